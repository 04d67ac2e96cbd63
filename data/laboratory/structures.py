"""Random structures: sparse and dense, with close, double, local and faint modes."""

from dataclasses import dataclass

import numpy as np

from automodal.common.arrays import Array

from .chance import Chance
from .grid import Grid

# The highest damping ratio of most structures, and of the few that are as soft as a rubber mount.
HIGHEST_DAMPING, SOFT_DAMPING = 0.17, 0.5


@dataclass(frozen=True, eq=False)
class Structure:
    """poles: (modes,) λ / 2π in Hz. shapes: (outputs, modes). participation: (inputs, modes)."""

    poles: Array
    shapes: Array
    participation: Array


def draw_structure(chance: Chance, grid: Grid, outputs: int, inputs: int) -> Structure:
    """Modes in and around the band of `grid`."""
    hz, widths = _main_modes(chance, grid)
    strength = chance.factors(chance.rng.uniform(0.05, 1.2), len(hz))
    if chance.happens(0.2):
        strength *= chance.several(chance.between(1e-4, 0.1), 1, len(hz))
    modes = np.array([hz, widths, strength])
    for share, more in ((0.4, _close_modes), (0.45, _faint_modes), (0.45, _support_modes)):
        if chance.happens(share):
            modes = np.hstack([modes, more(chance, grid, np.array([hz, widths, strength]))])
    if min(outputs, inputs) > 1 and chance.happens(0.35):
        modes = np.hstack([modes, _double_modes(chance, np.array([hz, widths, strength]))])
    first_part = modes.shape[1]
    if outputs > 1 and chance.happens(0.3):
        modes = np.hstack([modes, _modes_of_parts(chance, grid, np.array([hz, widths, strength]))])
    hz, widths, strength = modes
    shapes, participation = (_vectors(chance, count, len(hz)) for count in (outputs, inputs))
    for mode in range(first_part, len(hz)):
        shapes[:, mode] *= chance.between(1e-3, 0.05)
        shapes[chance.rng.integers(outputs, size=chance.rng.choice([1, 1, 2])), mode] = 1
    if outputs > 2 and chance.happens(0.2):
        local = chance.rng.random(len(hz)) < chance.between(0.05, 0.3)
        contrast = chance.factors(chance.rng.uniform(1.5, 5), outputs, len(hz))
        shapes *= np.where(local, contrast / contrast.max(axis=0) * chance.several(0.1, 3, len(hz)), 1)
    if outputs > 1 and chance.happens(0.5 if inputs > 1 and outputs < 5 else 0.1):
        # Axes that are hardly coupled: each mode, each sensor and each force belongs to one of them.
        axis, coupling = chance.rng.integers(2, size=len(hz)), chance.between(1e-4, 0.1)
        for vectors in (shapes, participation):
            vectors *= np.where(np.arange(len(vectors))[:, None] % 2 == axis, 1, coupling)
    shapes *= chance.factors(chance.rng.uniform(0, 0.8), outputs, 1)
    widths = np.minimum(widths, hz * (SOFT_DAMPING if chance.happens(0.15) else HIGHEST_DAMPING))
    return Structure(1j * hz - widths, shapes * strength, participation)


def _main_modes(chance: Chance, grid: Grid) -> tuple[Array, Array]:
    """Frequencies and half-widths. Their spacing is even, grows as in a beam, or shrinks as in a room."""
    rng, lines, dense = chance.rng, grid.kept[-1], chance.happens(0.12)
    most = min(90 if dense else 48, lines / 18)
    count = int(chance.between(most / 4 if dense else 1.3, most))
    places = (np.arange(count) + 0.5 + rng.uniform(0.1, 0.7) * rng.standard_normal(count)) / count
    power = rng.uniform(0.55, 1) if dense else rng.choice([1, 1, rng.uniform(1, 2.4)])
    positions = 4 / lines + 1.12 * abs(places).clip(0.02 / count, 1.08 ** (1 / power)) ** power
    if chance.happens(0.08):
        positions *= rng.uniform(0.15, 0.6)
    hz, spacing = grid.at(positions)
    gap = 1.12 * lines / count
    if dense or chance.happens(0.15):
        width = gap * chance.between(0.1, 0.8)
    else:
        width = min(chance.between(0.15, 40), gap * chance.between(0.03, 0.4))
    growth = (hz / hz.mean()) ** rng.uniform(0.1, 1.1) if grid.even else 1
    return hz, width * spacing * growth * chance.factors(rng.uniform(0.05, 0.65), count)


def _close_modes(chance: Chance, grid: Grid, modes: Array) -> Array:
    """A neighbour within a few half-widths for some of the modes. Here and below: (3, modes) frequencies,
    half-widths and strengths."""
    hz, widths, strength = modes[:, chance.rng.random(modes.shape[1]) < chance.rng.uniform(0.1, 0.5)]
    spacing, count = np.interp(hz, grid.freq_hz, np.gradient(grid.freq_hz)), len(hz)
    apart = np.maximum(np.minimum(widths, 0.05 * hz), spacing / 2) * chance.several(0.3, 7, count)
    side = np.where(hz > 2 * apart, chance.rng.choice([-1, 1], count), 1)
    strength = strength * chance.factors(0.8, count) * 0.7
    return np.array([hz + side * apart, widths * chance.factors(0.25, count), strength])


def _double_modes(chance: Chance, modes: Array) -> Array:
    """The partners that symmetry gives: one for some modes, and two for a few."""
    share, draws = chance.rng.uniform(0.1, 0.6), chance.rng.random(modes.shape[1])
    hz, widths, strength = np.hstack(
        [modes[:, draws < share], modes[:, draws < share * chance.happens(0.2) / 2]]
    )
    count, imperfection = len(hz), chance.between(0.01, 1)
    apart = np.minimum(widths, 0.05 * hz) * imperfection * chance.rng.uniform(-1, 1, count)
    widths = widths * chance.factors(chance.rng.choice([0, 0.1, 0.7]), count)
    return np.array([hz + apart, widths, strength * chance.factors(0.4, count)])


def _faint_modes(chance: Chance, grid: Grid, modes: Array) -> Array:
    """Those of the other planes, of the cables and of the air."""
    count = int(min(modes.shape[1], 30) * chance.rng.uniform(0.3, 1.6)) + int(chance.rng.integers(1, 5))
    hz, _ = grid.at(chance.rng.uniform(0.01, 1.1, count))
    order = np.argsort(modes[0])
    widths = np.interp(hz, *modes[:2, order]) * chance.several(0.4, 5, count)
    return np.array([hz, widths, np.median(modes[2]) * chance.several(0.001, 0.08, count)])


def _modes_of_parts(chance: Chance, grid: Grid, modes: Array) -> Array:
    """Those of a bracket or a panel, which only the sensor on that part shows."""
    count, order = int(chance.rng.integers(1, 3 + modes.shape[1] // 8)), np.argsort(modes[0])
    hz, _ = grid.at(chance.rng.uniform(0.03, 1, count))
    widths = np.interp(hz, *modes[:2, order]) * chance.several(0.4, 2.5, count)
    return np.array([hz, widths, np.median(modes[2]) * widths / hz * chance.several(8, 300, count)])


def _support_modes(chance: Chance, grid: Grid, modes: Array) -> Array:
    """The rigid-body motion of a softly supported structure."""
    hz = grid.freq_hz[grid.kept[-1]] * chance.several(1e-4, 0.02, int(chance.rng.integers(1, 3)))
    hz = np.minimum(hz, modes[0].min() / 3)
    return np.array([hz, hz * HIGHEST_DAMPING, np.median(modes[2]) * chance.several(0.3, 6, len(hz))])


def _vectors(chance: Chance, points: int, modes: int) -> Array:
    """Nearly real, or far from it as a radiated sound is. Some tests avoid the nodes."""
    values = chance.rng.standard_normal((points, modes))
    values += np.sign(values) * chance.rng.choice([0, 0, 0.5])
    turn = 0 if chance.happens(0.3) else chance.between(0.01, 2 if chance.happens(0.2) else 0.4)
    return values * np.exp(1j * turn * chance.rng.standard_normal(values.shape))
