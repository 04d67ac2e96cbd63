"""Any set of poles, each fitted once more in its own window."""

from dataclasses import dataclass

import numpy as np

from ..choosing.channels import TINY, Channels
from ..choosing.drift import own_poles
from ..choosing.evidence import LEAST_FREE, Evidence, weigh
from ..choosing.together import with_residues
from ..choosing.window import CLOSE, Window, converged, has_mirror, overlap
from ..common.arrays import Array, squared


@dataclass(frozen=True)
class LocalMode:
    """A pole as its own lines give it.

    pole: common to the FRFs; for a drifting one, their mean. spread: the two parts' standard deviations
    between the FRFs; 0 unless it drifts. deviation: of each part.
    disagreement: the deviation that the FRFs' own poles imply by their scatter, beyond that of white noise.
    misfit, rise: as in `Evidence`.
    """

    pole: complex
    spread: complex
    deviation: float
    disagreement: float
    misfit: float
    rise: float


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
        found.append(LocalMode(pole, spread, *_deviations(window, evidence), evidence.misfit, evidence.rise))
    return found


def _deviations(window: Window, evidence: Evidence) -> tuple[float, float]:
    """`LocalMode.deviation` and `disagreement`."""
    residues, variance = window.coefficients[0], window.pole_variance()
    power = squared(residues) + TINY
    votes = power / power.sum()
    # The aligned level rests on a dozen samples, so it counts for half.
    level = (1 + evidence.aligned) / 2 * (votes @ evidence.level)
    # Errors as smooth as the peak leave no residual, since they only move it. But they move it differently in
    # each FRF.
    apart = evidence.shift - residues * np.vdot(residues, evidence.shift) / power.sum()
    excess = votes @ (squared(apart) / np.maximum(1 - votes, LEAST_FREE) - evidence.shift_noise)
    # That counts from two standard deviations of chance on, and soon in full.
    chance = 2 * np.linalg.norm(votes * evidence.shift_noise)
    beyond = excess - chance**2 / excess if excess > chance else 0
    return float(np.sqrt(variance * level)), float(np.sqrt(variance * beyond))
