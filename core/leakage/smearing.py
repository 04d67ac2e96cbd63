"""The difference that a window makes to a model's FRFs, so that model and measurement can be compared."""

from dataclasses import replace

import numpy as np

from ..common.arrays import Array
from ..model.modeset import ModeSet
from ..preparation.prepared import Prepared
from .sources import taper_seconds
from .tapers import kernel

# Beyond this many half-widths and lines from a peak, a window has changed less than 0.1 % of it.
REACH = 30


def smear(prepared: Prepared, modes: ModeSet, freq_hz: Array) -> Array | None:
    """What the FRF's window adds to these modes, in the form of its H; None if there is no such window.

    modes: over the scaled rows and columns.
    """
    frf = prepared.frf
    if prepared.method == "paper" or not (seconds := taper_seconds(frf)):
        return None
    omega = 2 * np.pi * freq_hz
    added = np.zeros((len(omega), *prepared.measured.shape), complex)
    for pole, residue in zip(modes.poles, modes.residues, strict=True):
        reach = REACH * (2 * np.pi / seconds - pole.real)
        lines, own = slice(*np.searchsorted(omega, [pole.imag - reach, pole.imag + reach])), np.array([pole])
        change = kernel(frf.window, seconds, omega[lines], own) - kernel(None, seconds, omega[lines], own)
        added[lines] += change[:, :, None] * residue / pole**prepared.derivatives
    added *= np.outer(prepared.row_scale, prepared.column_scale) * prepared.measured
    added = added.conj() if prepared.conjugated else added
    return added.swapaxes(1, 2) if prepared.transposed else added


def unsmeared(prepared: Prepared, modes: ModeSet) -> Prepared:
    """`prepared` as it would be if these modes had not been seen through a window."""
    frf = prepared.frf
    if (added := smear(prepared, modes, frf.freq_hz)) is None:
        return prepared
    prepared = replace(prepared, frf=replace(frf, H=frf.H - added, records=None, window="none"))
    parts = [
        prepared.row_basis.T @ prepared.scaled(part) @ prepared.column_basis
        for part in prepared.line_blocks()
    ]
    return replace(prepared, data=np.concatenate(parts))
