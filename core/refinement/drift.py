"""Resonances whose frequency differs a little from FRF to FRF, as when a sensor or the hammer moves.

A fit of high order answers such a resonance with several poles. Here each FRF gets one pole of its
own, free to shift a little. That fits a drifting mode as well as several common poles do, and a true
pair of modes worse.
"""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array, squared
from ..fitting.lines import Lines
from ..fitting.modal_fit import Fit
from ..fitting.recovery import recover
from ..model.modeset import ModeSet
from ..preparation.prepared import Prepared
from ..preparation.screening import complete_block
from .evidence import SAFETY, chance_gain, windows

# Moving a sensor shifts a resonance by some tenths of a per cent, and hardly by this much either way.
WIDEST_DRIFT = 0.01
# A drift below this fraction of the half-width changes no figure that a user reads.
NOTABLE_DRIFT = 0.05
# A resonance is judged within this many half-widths, and on at least this many lines, to each side.
REACH = 4
FEWEST_LINES = 8
# The drift shows well enough in this many rows of a large test.
MOST_ROWS = 48
# Each FRF starts from the best of a grid of shifts, which these steps then polish.
GRID_POINTS = 15
POLISH_STEPS = 4
# The half-width in one FRF stays within these factors of the common poles'. Drift widens a common pole.
WIDTH_LIMITS = (0.25, 2)
TINY = np.finfo(float).tiny


@dataclass(frozen=True)
class Resonance:
    """One resonance in place of a group of common poles.

    pole: the FRFs' poles averaged by their energy. spread: the standard deviations of its two parts.
    participation: in the inputs of `Prepared.data`.
    loss: the rise in weighted squared error against the group. chance: what noise could make of that.
    energy: what the resonance explains, in the same units.
    disagreement: the share of that which the FRFs' own poles and residues explain, and the group did not.
    drifts: the FRFs' poles differ by more than noise explains, and by enough to matter.
    """

    pole: complex
    spread: complex
    participation: Array
    loss: float
    chance: float
    energy: float
    disagreement: float
    drifts: bool


class _Window:
    """The lines around some poles, under their weights, with a straight line taken off."""

    def __init__(self, lines: Lines, poles: Array) -> None:
        start, stop = windows(lines, poles, REACH, FEWEST_LINES)
        self.part = slice(start.min(), stop.max())
        self.omega, self.root = lines.omega[self.part], lines.root[self.part, None]
        self.spacing = float(lines.spacing(poles).max())
        self.trend = np.linalg.qr(np.vander(self.omega - self.omega.mean(), 2) * self.root)[0]

    def __call__(self, values: Array) -> Array:
        flat = np.ascontiguousarray(values.reshape(len(self.omega), -1) * self.root).view(float)
        return (flat - self.trend @ (self.trend.T @ flat)).view(complex)

    def kernels(self, poles: Array) -> Array:
        return 1 / (1j * self.omega[:, None] - poles)


class ChannelView:
    """A fit seen in the test's own channels, since principal directions mix the FRFs' shifts."""

    def __init__(self, prepared: Prepared, fit: Fit) -> None:
        rows, self.columns = complete_block(prepared.measured)
        if len(rows) > MOST_ROWS:
            ranked = rows[np.argsort(-np.linalg.norm(prepared.row_basis[rows], axis=1), kind="stable")]
            rows = ranked[np.linspace(0, len(rows) - 1, MOST_ROWS).astype(int)]
        self.prepared, self.lines, self.rows = prepared, fit.lines, rows
        modes = recover(prepared, fit.lines, fit.modes, rows)
        self.modes = ModeSet(modes.poles, modes.shapes, modes.participation[:, self.columns])
        measured = prepared.scaled(slice(None), rows)[:, :, self.columns]
        measured -= self.lines.synthesis(self.modes)
        self.residual = self.lines.whitened(measured) / self.lines.root[:, None, None]

    def as_one(self, group: Array) -> Resonance:
        """Fit one resonance to what the modes in `group` explain, with the other modes taken off."""
        lines, shape = self.lines, (len(self.rows), len(self.columns))
        window = _Window(lines, self.modes.poles[group])
        residual = window(self.residual[window.part])
        modes = self.modes[group]
        target = residual + window(np.tensordot(window.kernels(modes.poles), modes.residues, 1))
        free = residual.size - 4 * residual.shape[1]
        luck = chance_gain(residual.shape[1], free, len(lines.omega)) / free
        if len(group) == 1 and (steady := self._steady(modes, window, residual, target, luck)):
            return steady
        poles, residues, sizes = _pole_for_each(target, window, self.modes.poles[group])
        energy = squared(residues) * sizes

        # One mode has a residue matrix of rank one; a double mode has not.
        left, values, right = np.linalg.svd(residues.reshape(shape), full_matrices=False)
        beyond_rank_one = squared(residues - values[0] * np.outer(left[:, 0], right[0]).ravel()) @ sizes
        before, unexplained = squared(residual).sum(), max(squared(target).sum() - energy.sum(), 0)
        level, chance = min(before, unexplained) / free, min(before, unexplained) * luck

        # A weak FRF's pole is mostly noise, so it gets less than its share of the vote.
        votes = energy**2 / (energy + chance + TINY) + TINY
        pole = np.average(poles, weights=votes)
        spread = np.sqrt(
            [np.average(x**2, weights=votes) for x in ((poles - pole).real, (poles - pole).imag)]
        )
        # Noise that is smooth over many lines shifts each FRF's pole as much as fewer, louder lines would.
        rest = target - window(window.kernels(poles)) * residues
        correlation = max(np.vdot(rest[:-1], rest[1:]).real / (squared(rest).sum() + TINY), 0)
        smoothness = min((1 + correlation) / (1 - correlation + TINY), 1 - np.pi * pole.real / window.spacing)
        return Resonance(
            pole=complex(pole),
            spread=complex(*spread),
            participation=right[0] @ self.prepared.column_basis[self.columns],
            loss=float(unexplained + beyond_rank_one - before),
            chance=float(level * chance_gain((len(group) - 1) * sum(shape) + 1, free, len(lines.omega))),
            energy=float(energy.sum()),
            disagreement=float((before - unexplained - chance / SAFETY) / (energy.sum() + TINY)),
            drifts=bool(
                before - unexplained > smoothness * chance and spread[1] > -NOTABLE_DRIFT * pole.real
            ),
        )

    def _steady(
        self, mode: ModeSet, window: _Window, residual: Array, target: Array, luck: float
    ) -> Resonance | None:
        """The mode as it is, if even to first order the FRFs' own poles gain only what noise would."""
        g = window.kernels(mode.poles)
        basis = np.linalg.qr(window(np.hstack([g, g * g])))[0].conj().T
        gain, energy = squared(basis @ residual).sum(), squared(basis @ target).sum()
        chance = (squared(residual).sum() - gain) * luck
        if gain >= chance:
            return None
        participation = mode.participation[0] @ self.prepared.column_basis[self.columns]
        disagreement = (gain - chance / SAFETY) / (energy + TINY)
        return Resonance(mode.poles[0], 0j, participation, -gain, chance, energy, disagreement, drifts=False)


def _pole_for_each(target: Array, window: _Window, common: Array) -> tuple[Array, Array, Array]:
    """For each column of `target`: its best pole near the `common` ones, its residue, and ‖kernel‖²."""
    width, middle = -common.real, (common.imag.min() + common.imag.max()) / 2
    reach = min(np.ptp(common.imag) / 2 + width.max() + window.spacing, WIDEST_DRIFT * middle)
    narrowest, widest = WIDTH_LIMITS[0] * width.min(), WIDTH_LIMITS[1] * width.max()
    shifts, widths = np.linspace(-reach, reach, GRID_POINTS), np.geomspace(narrowest, widest, 5)[1:-1]
    grid = np.r_[(1j * (middle + shifts)[:, None] - widths).ravel(), common]
    trials = window(window.kernels(grid))
    poles = grid[(squared(trials.conj().T @ target) / squared(trials).sum(axis=0)[:, None]).argmax(axis=0)]

    best = np.zeros((3, len(poles)), complex)
    for step in range(POLISH_STEPS + 1):
        kernels = window.kernels(poles)
        g, slope = window(kernels), window(kernels * kernels)
        sizes = _dots(g, g).real
        residues = _dots(g, target) / sizes
        better = (squared(residues) * sizes > squared(best[1]) * best[2].real) | (step == 0)
        best = np.where(better, [poles, residues, sizes], best)
        slope -= g * (_dots(g, slope) / sizes)
        change = _dots(slope, target) / _dots(slope, slope) / np.where(residues, residues, 1)
        poles = poles + change / np.maximum(abs(change) / (window.spacing / 2 - poles.real), 1)
        poles = poles.real.clip(-widest, -narrowest) + 1j * poles.imag.clip(middle - reach, middle + reach)
    return best[0], best[1], best[2].real


def _dots(first: Array, second: Array) -> Array:
    return np.einsum("kc,kc->c", first.conj(), second)


def neighbour_groups(poles: Array) -> list[Array]:
    """Runs of poles that could be one drifting resonance, the longest and then the tightest first."""
    rising = np.argsort(poles.imag)
    omega = poles.imag[rising]
    ends = np.searchsorted(omega, omega * (1 + 2 * WIDEST_DRIFT), side="right")
    runs = [rising[first:stop] for first, end in enumerate(ends) for stop in range(first + 2, end + 1)]
    return sorted(runs, key=lambda run: (-len(run), np.ptp(poles.imag[run])))
