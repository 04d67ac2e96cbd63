"""Seconds to identify each measured test on its whole band, and to refit it after each kind of edit.

AUTOMODAL_SHARED=../shared python tests/benchmarks/edits.py [SET ...]
"""

import os
import sys
import time
from pathlib import Path

import numpy as np

from automodal import FRF, identify
from automodal.data import examples

FOLDER = Path(os.environ["AUTOMODAL_SHARED"], "measured")


def seconds(work, *arguments):
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def main(names):
    identify(examples.chain().frf)
    print(f"{'':24}{'modes':>6}" + "".join(f"{name:>9}" for name in ("identify", "drop", "accept", "add")))
    for name in names:
        data, start = np.load(FOLDER / f"{name}.npz"), time.perf_counter()
        result = identify(FRF(data["freq_hz"], data["H"].astype(complex), str(data["kind"])))
        times = (
            time.perf_counter() - start,
            seconds(result.drop, result.modes[-1]),
            seconds(result.accept, (result.doubtful or result.rejected)[0]),
            seconds(result.add, float(np.mean(result.prepared.band))),
        )
        print(f"{name:24}{len(result.modes):6}" + "".join(f"{each:9.2f}" for each in times), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or sorted(path.stem for path in FOLDER.glob("*.npz")))
