"""The time records of an FRF that is put together from several estimates, and other hits for one of them."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError
from ..model.frf import FRF
from ..model.settings import whole
from .estimation import averaged, sealed
from .takes import chosen

# Lines of an FRF by which it is recognised in a matrix.
MARKS = 16


def with_records(matrix: FRF, estimates: Sequence[FRF]) -> FRF:
    """`matrix`, which was assembled from these results of `estimate_frf`, with their records and window.

    Each estimate is recognised by its values, so rows and columns may have been sorted and labelled at
    will, and lines padded with NaN. If an FRF of the matrix is none of theirs, as after a mean or a
    conversion, the records no longer describe it, and it gets the window alone.
    """
    windows = {estimate.window for estimate in estimates}
    matrix = replace(matrix, window=windows.pop() if len(windows) == 1 else None, records=None)
    free, setups = np.array(np.isfinite(matrix.H).any(axis=0)), []
    for estimate in estimates:
        if estimate.records is None or estimate.window_decay != matrix.window_decay:
            return matrix
        for setup in estimate.records.setups:
            outputs, inputs = _place(matrix, estimate, setup.outputs, setup.inputs, free)
            if inputs:
                setups.append(replace(setup, outputs=outputs, inputs=inputs))
    return matrix if free.any() else sealed(matrix, setups)


def _place(
    matrix: FRF, estimate: FRF, outputs: tuple[int, ...], inputs: tuple[int, ...], free: Array
) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The rows and columns of `matrix` that hold a set-up's FRFs. They are struck off `free`."""
    block = estimate.H[:, outputs][:, :, inputs]
    lines = np.flatnonzero(np.isfinite(block).all(axis=(1, 2)) & np.isin(estimate.freq_hz, matrix.freq_hz))
    lines = lines[:: max(len(lines) // MARKS, 1)]
    marks = matrix.H[np.searchsorted(matrix.freq_hz, estimate.freq_hz[lines])]
    rows, columns = [-1] * len(outputs), np.empty(0, int)
    # A dead channel's zeros would match those of any other set-up, so the live ones settle the columns.
    for o in np.argsort(~block[lines].any(axis=(0, 2)), kind="stable") if lines.size else ():
        same = (marks[..., None] == block[lines, o][:, None, None]).all(axis=0) & free[..., None]
        fits = same[:, columns, range(len(inputs))] if columns.size else same.any(axis=1)
        if outputs[o] >= 0 and (found := np.flatnonzero(fits.all(axis=1))).size:
            rows[o] = int(found[0])
            columns = columns if columns.size else same[found[0]].argmax(axis=0)
            free[found[0], columns] = False
    return tuple(rows), tuple(columns.tolist())


def with_hits(frf: FRF, hits: Iterable[int] | str | None, setup: int = 0) -> FRF:
    """`frf` with one set-up averaged again from other hits. Lines, windows and labels stay as they are.

    hits: as for `estimate_frf`. setup: an index into `frf.records.setups`.
    """
    if frf.records is None:
        raise InputError("This FRF has no time records, so its hits cannot be chosen. Read the records.")
    setups = list(frf.records.setups)
    old = setups[whole(setup, "setup", 0, len(setups) - 1)]
    estimate, setups[setup] = averaged(chosen(old, hits), frf.freq_hz)
    held = np.array(old.outputs) >= 0
    block = np.ix_(np.arange(len(frf.H)), np.array(old.outputs)[held], np.array(old.inputs))
    H = frf.H.copy()
    coherence = np.full(H.shape, np.nan) if frf.coherence is None else frf.coherence.copy()
    H[block] = estimate.H[:, held]
    coherence[block] = np.nan if estimate.coherence is None else estimate.coherence[:, held]

    # A reader may have put a file's name before a notice, and set-ups share those that read alike.
    notices = list(frf.notices)
    for gone in set(old.notices) - {notice for each in setups for notice in each.notices}:
        notices = [notice for notice in notices if not notice.endswith(gone)]
    place = f"Set-up {setup + 1}: " if len(setups) > 1 else ""
    notices += [type(new)(place + new) for new in setups[setup].notices if new not in old.notices]
    known = None if np.isnan(coherence).all() else coherence
    return sealed(replace(frf, H=H, coherence=known, notices=tuple(notices), records=None), setups)
