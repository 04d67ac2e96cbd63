"""Resonances whose frequency differs a little from FRF to FRF, as when a sensor or the hammer moves.

A fit of high order answers such a resonance with several poles. Here each FRF gets one pole of its own. That
fits a drifting mode, which has one peak in each FRF, and not a true pair, which has two peaks or a notch.
"""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array, adjoint, squared
from .channels import TINY
from .small import orthonormal
from .window import Window

# Moving a sensor shifts a resonance by some tenths of a per cent. No two FRFs differ by more than this.
WIDEST_DRIFT = 0.02
# A window spreads a sharp peak over this many lines, with the same shape on all of them.
LEAKAGE_LINES = 2
# A drift below this fraction of the half-width changes no figure that a user reads.
NOTABLE_DRIFT = 0.05
# An FRF has a full vote on the mean pole once the mode explains this many times its error.
SURE_VOTE = 100
# Each FRF starts from the best of a grid of shifts and widths, which these steps then polish.
GRID_POINTS = 15
GRID_WIDTHS = np.array([0.5, 1, 1.7])
POLISH_STEPS = 3
# The half-width in one FRF stays within these factors of the common pole's, which drift widens.
WIDTH_LIMITS = (0.25, 2.5)


@dataclass(frozen=True)
class OwnPoles:
    """For each FRF, in the window's weighted units: its pole and residue, what they explain and leave."""

    poles: Array
    residues: Array
    explained: Array
    unexplained: Array

    def mean_and_spread(self, level: Array) -> tuple[complex, complex]:
        """Of the poles, the second for each part on its own. level: (FRFs,) of the weighted errors."""
        # A weak FRF's pole is mostly noise, so it gets less than its share of the vote.
        votes = self.explained**2 / (self.explained + SURE_VOTE * level) + TINY
        mean = np.average(self.poles, weights=votes)
        parts = (self.poles - mean).real, (self.poles - mean).imag
        return complex(mean), complex(*(np.sqrt(np.average(part**2, weights=votes)) for part in parts))


def partner(window: Window) -> int | None:
    """The free neighbour, if any, of whose drifting resonance the window's own pole could be a part."""
    size = squared(window.residues).sum(axis=1) / -window.poles.real
    reach = max(WIDEST_DRIFT * window.poles[0].imag, (LEAKAGE_LINES + 1) * window.spacing[0])
    near = (size > size[0]) & (abs(window.poles.imag - window.poles[0].imag) < reach)
    return int(np.argmax(near)) if near.any() else None


def own_poles(window: Window, level: Array) -> OwnPoles | None:
    """Each FRF's value of a pole that `Evidence.shifts`; None unless they differ by enough to matter."""
    own = pole_for_each(window, [0])
    pole, spread = own.mean_and_spread(level)
    return own if spread.imag > -NOTABLE_DRIFT * pole.real else None


def pole_for_each(window: Window, group: list[int]) -> OwnPoles:
    """One pole for each FRF in place of the free poles `group`, the strongest first."""
    terms, spacing, root = len(window.inverse), window.spacing[0], window.root[:, None]
    replaced = {*group, *(terms + n for n in group)}
    basis = orthonormal(window.columns[:, [n for n in range(len(window.gram)) if n not in replaced]])
    against = adjoint(basis)

    def apart(values: Array) -> Array:
        return values - basis @ (against @ values)

    target, common = apart(window.target), window.poles[group]
    main, margin = common[0], spacing - common.real.min()
    reach = max(WIDEST_DRIFT * main.imag, spacing)
    low = max(common.imag.min() - margin, main.imag - reach)
    high = min(common.imag.max() + margin, main.imag + reach)
    grid = np.append(1j * np.linspace(low, high, GRID_POINTS)[:, None] + main.real * GRID_WIDTHS, main)
    trials = apart(window.kernels(grid) * root)
    poles = grid[(squared(adjoint(trials) @ target) / _dots(trials, trials).real[:, None]).argmax(axis=0)]

    best = np.zeros((3, len(poles)), complex)
    for step in range(POLISH_STEPS + 1):
        kernels = window.kernels(poles)
        g = apart(kernels * root)
        sizes = _dots(g, g).real
        residues = _dots(g, target) / sizes
        explained = squared(residues) * sizes
        best = np.where(explained >= best[2].real, [poles, residues, explained], best)
        if step < POLISH_STEPS:
            slope = apart(kernels * kernels * root)
            slope -= g * (_dots(g, slope) / sizes)
            change = _dots(slope, target) / (_dots(slope, slope) * residues + TINY**0.5)
            poles = poles + change / np.maximum(abs(change) / (spacing / 2 - poles.real), 1)
            widths = np.clip(poles.real / main.real, *WIDTH_LIMITS)
            poles = main.real * widths + 1j * poles.imag.clip(low, high)
    return OwnPoles(best[0], best[1], best[2].real, _dots(target, target).real - best[2].real)


def _dots(first: Array, second: Array) -> Array:
    return np.vecdot(first.T, second.T)
