"""Any set of poles, each fitted once more in its own window."""

from dataclasses import dataclass

import numpy as np

from ..choosing.channels import Channels
from ..choosing.drift import own_poles
from ..choosing.evidence import Evidence, weigh
from ..choosing.window import CLOSE, Poles, Window, converged, has_mirror, overlap
from ..common.arrays import Array
from ..fitting.lines import Lines, Weighted
from ..fitting.pairing import solve_positive, stacked, unstacked


@dataclass(frozen=True)
class LocalMode:
    """A pole as its own lines give it.

    pole: common to the FRFs; for a drifting one, their mean. spread: the two parts' standard deviations
    between the FRFs; 0 unless it drifts. residues: over `Channels`.
    """

    pole: complex
    spread: complex
    residues: Array
    evidence: Evidence


def with_residues(channels: Channels, poles: Array) -> Poles:
    """The poles with the residues that a linear fit over the whole band gives each FRF."""
    if not len(poles):
        return Poles(poles, channels.values[:0], np.zeros(0, int))
    lines, count = Lines(channels.omega, channels.prepared.weights), len(poles)
    gram, projections = Weighted(lines, channels.values[:, :, None]).products(poles)
    residues = unstacked(
        solve_positive(gram[:count, :count].real(), stacked(projections[:count, :, 0]), 1e-7)
    )
    # A window gives such a pole no mirror image. It gets its residues there, and until then explains nothing.
    return Poles(poles, residues * has_mirror(poles, channels)[:, None], np.arange(count))


def fit_locally(channels: Channels, poles: Array) -> list[LocalMode]:
    """Refit distinct `poles`. One that would leave its peak, as an accepted candidate may, stays as it is."""
    model, start, found = with_residues(channels, poles), channels.blurred(poles), []
    for row in np.flatnonzero(~has_mirror(poles, channels)).tolist():
        if (window := Window(channels, model, row)).sound():
            model = window.fitted()
    for row in range(len(poles)):
        window = converged(Window(channels, model, row))
        if not window.sound() or overlap(start, channels.blurred(window.fitted().poles)).min() < 3 * CLOSE:
            window = Window(channels, model, row)
        model, evidence = window.fitted() if window.sound() else model, weigh(window)
        own = own_poles(window, evidence.level) if evidence.shifts else None
        pole, spread = (window.poles[0], 0j) if own is None else own.mean_and_spread(evidence.level)
        found.append(LocalMode(pole, spread, window.residues[0], evidence))
    return found
