"""Time and memory of steps II to V against the number of resamples: python resamples.py [COUNT...]

The memory is the peak that a step allocates, by tracemalloc, which also slows it a little.
"""

import sys
import time
import tracemalloc

from automodal import steps
from automodal.data import examples


def measured(step, *arguments, **options):
    tracemalloc.start()
    start = time.perf_counter()
    value = step(*arguments, **options)
    seconds, peak = time.perf_counter() - start, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(f"{seconds:8.2f} s{peak / 1e6:7.1f} MB", end="", flush=True)
    return value


def main(counts):
    prepared = steps.prepare(examples.chain().frf)
    exhaustive = steps.fit_exhaustive(prepared)
    print(f"The chain, {len(prepared.lines)} lines")
    print("resamples" + "".join(f"{name:>20}" for name in ("II", "III", "IV", "V")))
    for count in counts:
        print(f"{count:9}", end="")
        bootstrap = measured(steps.run_bootstrap, prepared, exhaustive, resamples=count, workers=1)
        clustering = measured(steps.cluster, exhaustive, bootstrap)
        trimming = measured(steps.trim, clustering)
        measured(steps.classify, prepared, clustering, trimming)
        print()


if __name__ == "__main__":
    main([int(count) for count in sys.argv[1:]] or [100, 1000, 10_000])
