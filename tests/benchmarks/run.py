"""Time per step, growth and peak memory of `identify`: python run.py [steps] [growth] [laser]

Every case runs in a process of its own, so that its peak memory is its own. Linux and macOS only.
"""

import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from automodal import FRF, identify
from automodal.data import examples

STEPS = ("Preparation", "Exhaustive model", "Bootstrap", "Clustering", "Refinement")
RUNS = 3
ROWS_AT_A_TIME = 20


def random_test(lines, outputs, inputs, modes):
    """Evenly spread modes with 3 % noise. The array is built in parts, to add no peak of its own."""
    rng, freq_hz = np.random.default_rng(0), np.linspace(10, 1000, lines)
    hz = 10 + 990 * (np.arange(modes) + rng.uniform(0.2, 0.8, modes)) / modes
    damping, participation = rng.uniform(0.003, 0.02, modes), rng.normal(size=(inputs, modes))
    H = np.empty((lines, outputs, inputs), complex)
    for first in range(0, outputs, ROWS_AT_A_TIME):
        part = H[:, first : first + ROWS_AT_A_TIME]
        shapes = rng.normal(size=(part.shape[1], modes))
        part[:] = examples.simulate(freq_hz, hz, damping, shapes, participation, noise=0.03, rng=rng).H
    return freq_hz, H


def peak_mb():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def measure(case):
    """The median run's seconds for each step, the modes, their shapes' length, and the memory."""
    identify(examples.chain().frf, resamples=5)
    idle = peak_mb()
    arrays = None if isinstance(case, str) else random_test(*case)
    frf = FRF(*arrays) if arrays else examples.EXAMPLES[case]().frf
    runs = []
    for _ in range(RUNS):
        starts = {}
        result = identify(frf, progress=lambda step, _, at=starts: at.setdefault(step, time.perf_counter()))
        runs.append(np.diff([*(starts[step] for step in STEPS), time.perf_counter()]))
    return sorted(runs, key=sum)[RUNS // 2], result.shapes.shape, peak_mb(), peak_mb() - idle


def report(label, case):
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        seconds, (entries, modes), peak, added = pool.submit(measure, case).result()
    steps = "".join(f"{s:8.2f}" for s in seconds)
    print(f"{label:22}{steps}{seconds.sum():8.2f}{modes:7}{entries:8}{peak:9.0f}{added:9.0f}", flush=True)
    return np.array([seconds.sum(), added])


def main(parts):
    columns = "".join(f"{name:>8}" for name in ("prepare", "I", "II", "III-V", "VI", "total s"))
    print(f"{'':22}{columns}{'modes':>7}{'entries':>8}{'peak MB':>9}{'added MB':>9}")
    if "steps" in parts:
        for name in examples.EXAMPLES:
            report(name, name)
    if "growth" in parts:
        base = report("2,000 x 10 x 2", (2000, 10, 2, 20))
        for label, case in (
            ("20,000 x 10 x 2", (20_000, 10, 2, 20)),
            ("2,000 x 100 x 2", (2000, 100, 2, 20)),
        ):
            time_ratio, memory_ratio = report(label, case) / base
            print(f"{'':22}{time_ratio:.1f} times the time, {memory_ratio:.1f} times the added memory")
    if "laser" in parts:
        report("4,000 x 1,000 x 4", (4000, 1000, 4, 40))


if __name__ == "__main__":
    main(sys.argv[1:] or ["steps", "growth", "laser"])
