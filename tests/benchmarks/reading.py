"""CPU time and peak memory of `read` on large text files: python tests/benchmarks/reading.py

Each file is read in a process of its own, so that its peak memory is its own. Linux only; it needs 1 GB of
temporary space.
"""

import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from automodal import FRF
from automodal.data import export, read

# Far from any other number in the file, so that it can be replaced as text.
PLACEHOLDER_NODE = 987654321


def write_uff(path, frfs, lines=6401):
    """One FRF of random values in double precision, again and again under another node."""
    H = np.random.default_rng(0).standard_normal((lines, 1, 2)).view(complex)
    one = export(FRF(np.arange(lines) / 2, H, outputs=[(PLACEHOLDER_NODE, "Z")], inputs=[(1, "Z")]), "uff58")
    with path.open("wb") as stream:
        for node in range(1, frfs + 1):
            stream.write(one.replace(b"%d" % PLACEHOLDER_NODE, b"%9d" % node))


def write_csv(path, frfs, lines=1601):
    names = ["Frequency (Hz)", *(f"{part} P{n + 1}" for n in range(frfs) for part in ("Real", "Imag"))]
    values = np.column_stack([np.arange(lines), np.random.default_rng(0).standard_normal((lines, 2 * frfs))])
    np.savetxt(path, values, "%.7g", ",", header=",".join(names), comments="")


def timed(path):
    start = time.process_time()
    shape = read(path).H.shape
    return shape, time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def main():
    for name, write, frfs in (("UFF", write_uff, 400), ("UFF", write_uff, 4000), ("CSV", write_csv, 2000)):
        with (
            tempfile.TemporaryDirectory() as folder,
            ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process,
        ):
            write(path := Path(folder, "test"), frfs)
            shape, seconds, peak = process.submit(timed, path).result()
            print(
                f"{name}, {path.stat().st_size / 1e6:,.0f} MB, {shape}: {seconds:.1f} s, peak {peak:.2f} GB"
            )


if __name__ == "__main__":
    main()
