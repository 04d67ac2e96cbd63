"""What a batch costs, and whether its memory grows with its size: python tests/benchmarks/batch.py

Runs `automodal batch` with one worker on the example campaign. Times are CPU times, so that other work on
the machine matters little.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
import tracemalloc
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import psutil

from automodal import identify, track
from automodal.data import examples, export, read

MANY = 100_000
SAMPLE_SECONDS = 0.05
# Growth of the peak below this share is the allocator's whim.
FLAT = 0.10


def watched(tests, out):
    """CPU seconds and peak resident bytes, each of the caller and of its largest child, the worker."""
    command = [
        sys.executable,
        "-m",
        "automodal.dashboard.cli",
        "batch",
        tests,
        "--out",
        out,
        "--workers",
        "1",
    ]
    caller, seen = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL), {}
    while caller.poll() is None:
        with suppress(psutil.Error):
            for process in (caller, *caller.children()):
                peak = max(seen.get(process.pid, (0, 0))[1], process.memory_info().rss)
                seen[process.pid] = sum(process.cpu_times()[:2]), peak
        time.sleep(SAMPLE_SECONDS)
    if caller.returncode:
        sys.exit(f"The batch ended with status {caller.returncode}.")
    return seen.pop(caller.pid), max(seen.values(), key=lambda each: each[1], default=(0, 0))


def size(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def batch_of(count):
    with tempfile.TemporaryDirectory() as folder:
        tests, out = Path(folder, "tests"), Path(folder, "out")
        examples.campaign(count).write(tests)
        (caller_s, caller_bytes), (worker_s, worker_bytes) = watched(tests, out)
        return {
            "tests": count,
            "caller_s": caller_s,
            "worker_s": worker_s,
            "again_s": watched(tests, out)[0][0],
            "caller_mb": caller_bytes / 1e6,
            "worker_mb": worker_bytes / 1e6,
            "input_mb": size(tests) / 1e6,
            "output_mb": size(out) / 1e6,
        }


def tracking_bytes_per_mode(count=1000):
    """The part of the memory that must grow: the table itself. Too small to see in 200 tests."""
    modes = identify(examples.campaign()[0].frf).modes
    tracemalloc.start()
    track([replace(mode) for mode in modes] for _ in range(count))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / (count * len(modes))


def plate_costs():
    """A larger test: CPU seconds, and megabytes in and out."""
    upload = "plate.uff", export(examples.plate().frf, "uff58")
    start = time.process_time()
    saved = export(identify(read(upload), workers=1), "automodal")
    return time.process_time() - start, len(upload[1]) / 1e6, len(saved) / 1e6


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tests", type=int, nargs=2, default=(20, 200), metavar=("FEW", "MORE"))
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    few, more = runs = [batch_of(count) for count in arguments.tests]
    # Differences, which leave out the start of each process.
    each = {name: (more[name] - few[name]) / (more["tests"] - few["tests"]) for name in few}
    growth = max(more[name] / few[name] - 1 for name in ("caller_mb", "worker_mb"))
    if arguments.json:
        print(json.dumps({"runs": runs, "per_test": each, "growth": growth}, indent=2))
        return growth > FLAT
    print("".join(f"{name:>11}" for name in few))
    for run in runs:
        print("".join(f"{value:11.4g}" for value in run.values()))
    print(f"\nPeak memory grows by {100 * growth:.1f} %: {'flat' if growth <= FLAT else 'NOT FLAT'}")
    print(f"Tracking keeps {tracking_bytes_per_mode():.0f} bytes for each mode of each test\n")
    for name, label in (
        ("worker_s", "workers"),
        ("caller_s", "caller"),
        ("again_s", "caller, nothing to do"),
    ):
        print(
            f"{label:<22}{1000 * each[name]:8.1f} ms a test, {MANY * each[name] / 3600:7.2f} h for {MANY:,}"
        )
    for name, label in (("input_mb", "input"), ("output_mb", "output")):
        print(f"{label:<22}{each[name]:8.2f} MB a test, {MANY * each[name] / 1000:7.0f} GB for {MANY:,}")
    print("\nThe plate example: {:.2f} s, {:.2f} MB in, {:.2f} MB out".format(*plate_costs()))
    return growth > FLAT


if __name__ == "__main__":
    sys.exit(main())
