"""Resonances whose frequency differs a little from FRF to FRF, as when a sensor or the hammer moves.

A fit of high order answers such a resonance with several poles. Here each FRF gets one pole of its own. That
fits a drifting mode, which has one peak in each FRF, and not a true pair, which has two peaks or a notch.
"""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array
from .channels import TINY
from .small import along, energy, orthonormal, power, products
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
GRID_PLACES = np.linspace(0, 1, 15)[:, None]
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
    poles = window.poles.tolist()
    reach = max(WIDEST_DRIFT * poles[0].imag, (LEAKAGE_LINES + 1) * window.spacing[0])
    if not (near := [n for n in range(1, len(poles)) if abs(poles[n].imag - poles[0].imag) < reach]):
        return None
    size = energy(window.residues) / -window.poles.real
    return next((n for n in near if size[n] > size[0]), None)


def own_poles(window: Window, level: Array) -> OwnPoles | None:
    """Each FRF's value of a pole that `Evidence.shifts`; None unless they differ by enough to matter."""
    own = pole_for_each(window, [0])
    pole, spread = own.mean_and_spread(level)
    return own if spread.imag > -NOTABLE_DRIFT * pole.real else None


def pole_for_each(window: Window, group: list[int]) -> OwnPoles:
    """One pole for each FRF in place of the free poles `group`, the strongest first."""
    linear, spacing = len(window.inverse), window.spacing.item(0)
    replaced = {*group, *(linear + n for n in group)}
    basis = orthonormal(window.terms[[n for n in range(len(window.terms)) if n not in replaced]])

    def apart(rows: Array) -> Array:
        return rows - along(basis, rows)

    target, common = apart(window.target), window.poles[group].tolist()
    main, margin = common[0], spacing - min(pole.real for pole in common)
    reach = max(WIDEST_DRIFT * main.imag, spacing)
    low = max(min(pole.imag for pole in common) - margin, main.imag - reach)
    high = min(max(pole.imag for pole in common) + margin, main.imag + reach)
    grid = np.append(1j * (low + (high - low) * GRID_PLACES) + main.real * GRID_WIDTHS, main)
    trials = apart(window.kernels(grid) * window.root)
    poles = grid[(power(products(target, trials)) / energy(trials)).argmax(axis=1)]

    best = np.zeros((3, len(poles)), complex)
    narrowest, widest = (main.real * limit for limit in WIDTH_LIMITS)
    for step in range(POLISH_STEPS + 1):
        kernels = window.kernels(poles)
        weighted = kernels * window.root
        g = apart(weighted)
        sizes = energy(g)
        residues = np.vecdot(g, target) / sizes
        explained = power(residues) * sizes
        best = np.where(explained >= best[2].real, [poles, residues, explained], best)
        if step < POLISH_STEPS:
            slope = apart(weighted * kernels)
            slope -= g * (np.vecdot(g, slope) / sizes)[:, None]
            change = np.vecdot(slope, target) / (energy(slope) * residues + TINY**0.5)
            poles = poles + change / np.maximum(abs(change) / (spacing / 2 - poles.real), 1)
            decays = np.minimum(np.maximum(poles.real, widest), narrowest)
            poles = decays + 1j * np.minimum(np.maximum(poles.imag, low), high)
    return OwnPoles(best[0], best[1], best[2].real, energy(target) - best[2].real)
