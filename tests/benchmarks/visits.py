"""Whether the server's memory stays level as visitors come and go: python tests/benchmarks/visits.py

Each visitor uploads a test of 19 MB, waits for its modes and closes the tab. The work is kept for a second,
and the memory is read when it has expired. Exits with 1 if it grows. Linux only.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from automodal.data import examples

sys.path.insert(0, str(Path(__file__).parents[1] / "dashboard"))

from driver import Visitor, census, launch, watched

VISITS = 10
LINES, OUTPUTS = 800, 1480
# A quarter of one upload.
MOST_GROWTH_MB = 5


def write_test(path):
    rng, freq_hz = np.random.default_rng(0), np.linspace(2, 80, LINES)
    shapes = rng.normal(size=(OUTPUTS, 3))
    frf = examples.simulate(freq_hz, [18, 36, 52], 0.02, shapes, np.ones((1, 3)), noise=0.01, rng=rng)
    np.savez(path, freq_hz=freq_hz, H=frf.H, kind=frf.kind)


def measure(browser, folder):
    """The server's megabytes after each visit."""
    write_test(upload := folder / "large.npz")
    with watched(log := folder / "log", kept_seconds=1) as url:
        *idle, megabytes = census(log)
        print(f"Idle: {megabytes} MB. Each upload: {upload.stat().st_size / 1e6:.0f} MB", flush=True)
        for number in range(1, VISITS + 1):
            visitor = Visitor(browser).open(url)
            visitor.upload(upload)
            visitor.settled("large")
            visitor.context.close()
            census(log, lambda *alive: list(alive) == idle)
            analyses, _, megabytes = census(log)
            print(f"After visit {number:2}: {megabytes} MB, {analyses - idle[0]} analyses alive", flush=True)
            yield megabytes


def main():
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        levels = list(measure(launch(driver), Path(folder)))
    # The allocator holds on to an upload's worth now and then, so the lowest levels are compared.
    half = VISITS // 2
    growth = (min(levels[half:]) - min(levels[:half])) / half
    print(f"Growth: {growth:.1f} MB a visit (at most {MOST_GROWTH_MB})")
    return int(growth > MOST_GROWTH_MB)


if __name__ == "__main__":
    sys.exit(main())
