"""Resonances whose frequency differs a little from FRF to FRF, as when a sensor or the hammer moves.

Each FRF gets one pole of its own. Their mean is the mode's pole, and their scatter widens its interval.
"""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array
from .channels import TINY
from .small import along, energy, orthonormal, power, products
from .window import Window

# Moving a sensor shifts a resonance by some tenths of a per cent. No two FRFs differ by more than this.
WIDEST_DRIFT = 0.02
# A drift below this fraction of the half-width changes no figure that a user reads.
NOTABLE_DRIFT = 0.05
# An FRF has a full vote on the mean pole once the mode explains this many times its error.
SURE_VOTE = 100
# Each FRF starts from the best of a grid of shifts and widths, which these steps then polish.
GRID_PLACES = np.linspace(0, 1, 15)[:, None]
GRID_WIDTHS = np.array([0.5, 1, 1.7])
POLISH_STEPS = 3
# The half-width in one FRF stays within these factors of the common pole's, which drift widens.
WIDTH_LIMITS = (0.25, 2.5)


@dataclass(frozen=True)
class OwnPoles:
    """For each FRF, in the window's weighted units: its pole, and what that explains."""

    poles: Array
    explained: Array

    def mean_and_spread(self, level: Array) -> tuple[complex, complex]:
        """Of the poles, the second for each part on its own. level: (FRFs,) of the weighted errors."""
        # A weak FRF's pole is mostly noise, so it gets less than its share of the vote.
        votes = self.explained**2 / (self.explained + SURE_VOTE * level) + TINY
        mean = np.average(self.poles, weights=votes)
        parts = (self.poles - mean).real, (self.poles - mean).imag
        return complex(mean), complex(*(np.sqrt(np.average(part**2, weights=votes)) for part in parts))


def own_poles(window: Window, level: Array) -> OwnPoles | None:
    """Each FRF's value of a pole that `LocalErrors.shifts`; None unless they differ by enough to matter."""
    own = _pole_for_each(window)
    pole, spread = own.mean_and_spread(level)
    return own if spread.imag > -NOTABLE_DRIFT * pole.real else None


def _pole_for_each(window: Window) -> OwnPoles:
    """One pole for each FRF in place of the window's own pole."""
    linear, spacing = len(window.inverse), window.spacing.item(0)
    basis = orthonormal(window.terms[[n for n in range(len(window.terms)) if n not in (0, linear)]])

    def apart(rows: Array) -> Array:
        return rows - along(basis, rows)

    target, main = apart(window.target), window.poles.item(0)
    reach = min(spacing - main.real, max(WIDEST_DRIFT * main.imag, spacing))
    low, high = main.imag - reach, main.imag + reach
    grid = np.append(1j * (low + (high - low) * GRID_PLACES) + main.real * GRID_WIDTHS, main)
    trials = apart(window.kernels(grid) * window.root)
    poles = grid[(power(products(target, trials)) / energy(trials)).argmax(axis=1)]

    best = np.zeros((2, len(poles)), complex)
    narrowest, widest = (main.real * limit for limit in WIDTH_LIMITS)
    for step in range(POLISH_STEPS + 1):
        kernels = window.kernels(poles)
        weighted = kernels * window.root
        g = apart(weighted)
        sizes = energy(g)
        residues = np.vecdot(g, target) / sizes
        explained = power(residues) * sizes
        best = np.where(explained >= best[1].real, [poles, explained], best)
        if step < POLISH_STEPS:
            slope = apart(weighted * kernels)
            slope -= g * (np.vecdot(g, slope) / sizes)[:, None]
            change = np.vecdot(slope, target) / (energy(slope) * residues + TINY**0.5)
            poles = poles + change / np.maximum(abs(change) / (spacing / 2 - poles.real), 1)
            decays = np.minimum(np.maximum(poles.real, widest), narrowest)
            poles = decays + 1j * np.minimum(np.maximum(poles.imag, low), high)
    return OwnPoles(best[0], best[1].real)
