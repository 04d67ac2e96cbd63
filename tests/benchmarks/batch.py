"""What a batch costs, and whether its memory grows with its size: python tests/benchmarks/batch.py

Runs `automodal batch` with one worker on the example campaign. Times are CPU times, so that other work on
the machine matters little. Prints the tables of docs/batch.md, and exits with 1 if the memory grows.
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

SAMPLE_SECONDS = 0.05
# Growth of the peak below this share is the allocator's whim.
FLAT = 0.10


def watched(tests, out):
    """CPU seconds and peak resident bytes, each of the caller and of its largest child, the worker.

    The seconds count from the first finished test, since the imports vary by more than the caller's work.
    """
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
    starts = {}
    while caller.poll() is None:
        with suppress(psutil.Error):
            for process in (caller, *caller.children()):
                peak = max(seen.get(process.pid, (0, 0))[1], process.memory_info().rss)
                seconds = sum(process.cpu_times()[:2])
                start = (
                    starts.setdefault(process.pid, seconds) if any(out.glob(".records/*.json")) else seconds
                )
                seen[process.pid] = seconds - start, peak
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
            "caller_mb": caller_bytes / 1e6,
            "worker_mb": worker_bytes / 1e6,
            "input_mb": size(tests) / 1e6,
            "output_mb": size(out) / 1e6,
        }


def tracking_bytes_per_mode(count=500):
    """The part of the memory that must grow: the table itself. Too small to see in the batches above."""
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
    parser.add_argument("--tests", type=int, nargs=2, default=(5, 55), metavar=("FEW", "MORE"))
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    few, more = runs = [batch_of(count) for count in arguments.tests]
    # Differences, which leave out the end of each process.
    each = {name: (more[name] - few[name]) / (more["tests"] - few["tests"]) for name in few}
    growth = max(more[name] / few[name] - 1 for name in ("caller_mb", "worker_mb"))
    if arguments.json:
        print(json.dumps({"runs": runs, "per_test": each, "growth": growth}, indent=2))
        return growth > FLAT
    seconds, sent, stored = plate_costs()
    print(
        f"""| For one test | The mast (401 lines × 6 × 2) | The plate (2,001 × 8 × 2) |
|---|---|---|
| A worker | {each["worker_s"]:.2f} s | {seconds:.1f} s |
| The caller | {1000 * each["caller_s"]:.0f} ms | |
| Input, as UFF text | {each["input_mb"]:.2f} MB | {sent:.1f} MB |
| Results | {each["output_mb"]:.2f} MB | {stored:.1f} MB |

| Peak memory | {few["tests"]} masts | {more["tests"]} masts |
|---|---|---|
| A worker | {few["worker_mb"]:.0f} MB | {more["worker_mb"]:.0f} MB |
| The caller | {few["caller_mb"]:.0f} MB | {more["caller_mb"]:.0f} MB |

Tracking adds {tracking_bytes_per_mode() / 1000:.1f} kB for each mode of each test."""
    )
    return growth > FLAT


if __name__ == "__main__":
    sys.exit(main())
