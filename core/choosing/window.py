"""A fit of one pole and its nearest neighbours to the lines around it, with all other poles held.

    H(ω) = Σᵣ Rᵣ / (iω − λᵣ) + a parabola

The poles are common to the FRFs, and each FRF has residues Rᵣ of its own. Lines are averaged in bins that
widen away from the poles, so a fit costs about the same at any resolution.
"""

from dataclasses import dataclass
from operator import add, sub

import numpy as np
from scipy.linalg.blas import zgemm

from ..common.arrays import Array, squared
from ..fitting.modal_fit import LONGEST_STEP, NARROWEST
from ..preparation.noise import MODEL_ERROR
from .channels import TINY, Channels
from .small import RIDGE, inverted

# A window reaches this many half-widths, and at least this many lines, to each side of its pole.
REACH = 10
FEWEST_LINES = 20
# It also holds the peaks of the neighbours that move with it: this many half-widths and lines of each.
NEIGHBOUR_REACH = 3
# Neighbours move with the pole if their resonances overlap by this much: ten half-widths apart, if alike.
LEAST_OVERLAP = 0.04
MOST_NEIGHBOURS = 8
# One that is broader than this is a parabola here, and one that is narrower is better fitted on its own
# lines.
LIKE_WIDTHS = 4
# Poles that overlap by this much, three half-widths apart if alike, share a peak.
CLOSE = 0.3
# Gauss–Newton steps of one fit, and fits of a pole that keeps leaving its window.
STEPS = 6
FITS = 3
# The edges of a pole's bins, in half-widths. Each is a third as wide as it is far from the pole.
BIN_EDGES = np.sinh(np.arange(-24, 25) / 3)
# A window also has this many bins of equal length.
EVEN_BINS = 2 * FEWEST_LINES
# No mode has this many times the power of the highest line around it.
CANCELLING = 25
# A step of less than this many half-widths, that gains less than this share of the error, is the last.
SETTLED = 0.03


@dataclass(frozen=True)
class Poles:
    """poles: (n,) in rad/s. residues: (n, FRFs) over `Channels`. numbers: (n,) that they are known by."""

    poles: Array
    residues: Array
    numbers: Array

    def __len__(self) -> int:
        return len(self.poles)

    def __getitem__(self, which: Array) -> "Poles":
        return Poles(self.poles[which], self.residues[which], self.numbers[which])

    def plus(self, pole: complex, number: int) -> "Poles":
        """With one more pole, the last, that explains nothing yet."""
        residues = np.concatenate([self.residues, np.zeros((1, self.residues.shape[1]))])
        return Poles(np.concatenate([self.poles, [pole]]), residues, np.concatenate([self.numbers, [number]]))


def overlap(poles: Array, others: Array | complex) -> Array:
    """The squared correlation of two resonances: 1 if they are the same, 0.5 two half-widths apart."""
    return poles.real * (4 * others.real) / abs(poles + others.conjugate()) ** 2


def has_mirror(poles: Array, channels: Channels) -> Array:
    """Which poles bring their mirror image. One that is very broad or below the band stands for both."""
    return (poles.imag > channels.omega[0]) & (poles.imag > -3 * poles.real)


class Window:
    """The bins around pole `own` of a model, weighted so that every entry has an error of about 1.

    free: the poles that are fitted here, `own` first. poles: their present values.
    values, noise: (bins, FRFs) the data and its random variance, unweighted. counts: (bins,) their lines.
    root, scale: (bins,) and (FRFs,); weighted is `root` times unweighted over `scale`.
    target: the weighted data less the held poles.
    """

    def __init__(self, channels: Channels, model: Poles, own: int) -> None:
        self.channels, self.model = channels, model
        spacing, (first, last) = channels.spacing(model.poles), channels.band
        centres = np.minimum(np.maximum(model.poles.imag, first), last)
        # Seen from the band, a pole outside it is as wide as it is far.
        widths = spacing / 2 - model.poles.real + abs(model.poles.imag - centres) / NEIGHBOUR_REACH
        self.free = _free(model.poles.imag, widths, own)[: len(channels.omega) // 6]
        self.spacing = spacing[self.free]
        edges = _edges(channels.omega, centres, widths, self.free)
        self.counts, self.omega, self.spread, self.values, noise = channels.binned(edges)
        self.noise, self._lines = noise / self.counts[:, None], 1j * self.omega[:, None]
        self.root, self.scale = _weights(self.values, noise, self.counts)

        held = model.residues.copy()
        held[self.free] = 0
        mirrors = has_mirror(model.poles, channels) / (self._lines - model.poles.conj())
        others = self.kernels(model.poles) @ held + mirrors @ model.residues.conj()
        self.target = np.asfortranarray((self.values - others) * (self.root[:, None] / self.scale))
        self.trend = (_trend(self.omega) * self.root).T
        self._solve(model.poles[self.free])

    def kernels(self, poles: Array) -> Array:
        """The mean of 1 / (iω − λ) over each bin, (bins, poles); exact for one line and for two."""
        distance = self._lines - poles
        return distance / (distance * distance + self.spread)

    def _solve(self, poles: Array) -> None:
        """The residues for these poles. `columns` are the kernels, the parabola and the kernels' slopes."""
        g, n = self.kernels(poles).T, len(poles) + self.trend.shape[1]
        weighted, terms = g * self.root, n + len(poles)
        both = np.concatenate([weighted, self.trend.T, weighted * g, self.target.T]).T
        self.poles, self.columns = poles, both[:, :terms]
        self._products = zgemm(1, self.columns, both, trans_a=2)
        self.gram, self.inverse = self._products[:, :terms], inverted(self._products[:n, :n])
        # What the residues make of the slopes, and then of the data.
        self._solved = self.inverse @ self._products[:n, n:]
        self.coefficients = self._solved[:, len(poles) :]
        self.explained = np.vecdot(self._products[:n, terms:].T, self.coefficients.T).real

    def normal(self, say: Array | float = 1.0) -> tuple[Array, Array]:
        """The Gauss–Newton equations of the poles, with the residues projected out."""
        n, count = len(self.inverse), len(self.poles)
        left = self._products[n:, n:] - self._products[n:, :n] @ self._solved
        residues = self.coefficients[:count]
        votes = residues * say
        return left[:, :count] * (votes.conj() @ residues.T), np.vecdot(votes, left[:, count:])

    def improve(self, steps: int) -> None:
        """Move the poles until they have settled."""
        damping, energy, spacing = 1e-4, np.vdot(self.target.T, self.target.T).real, self.spacing.tolist()
        say = self._say()
        for _ in range(steps):
            before, state = self.explained, dict(vars(self))
            normal, gradient = self.normal(say)
            step = inverted(normal, damping) @ gradient
            moved, lengths = zip(*map(_stepped, self.poles.tolist(), step.tolist(), spacing), strict=True)
            if (length := max(lengths)) < SETTLED:
                promise = abs(np.vdot(gradient, step)) / max(energy - before.sum(), RIDGE * energy, TINY**0.5)
                if length < SETTLED**3 or promise * self.target.size < 0.1:
                    break
            self._solve(np.array(moved))
            if max((say @ (self.explained - before)).tolist()) < 0:
                vars(self).update(state)
                damping = max(30 * damping, 0.1)
            elif length < SETTLED and promise < SETTLED:
                break
            else:
                damping /= 10

    def _say(self) -> Array:
        """(poles, FRFs). An FRF has less on a pole that it hardly shows, or many would drag a mode of one."""
        widths = self.spacing / 2 - self.poles.real
        peaks = squared(self.coefficients[: len(widths)] / widths[:, None])
        say = (peaks / (peaks + MODEL_ERROR**-2)) ** 2 + TINY**0.25
        return say / say.max(axis=1, keepdims=True)

    @property
    def residues(self) -> Array:
        """Of the free poles, (poles, FRFs), unweighted."""
        return self.coefficients[: len(self.poles)] * self.scale

    def gains(self) -> Array:
        """(FRFs,) the rise in weighted squared error without the own pole, the other residues refitted."""
        return squared(self.coefficients[0]) / abs(self.inverse[0, 0])

    def weighted_noise(self) -> Array:
        """The random variance of `target`, (bins, FRFs)."""
        return self.noise * (self.root**2)[:, None] / self.scale**2

    def pole_variance(self) -> float:
        """That of the own pole's real or imaginary part, for errors of level 1."""
        return abs(inverted(self.normal()[0])[0, 0]) / 2

    def sound(self) -> bool:
        """Whether no pole is far larger than the data, as those are that only cancel other terms."""
        residues = self.residues
        peaks = abs(self.kernels(self.poles)) ** 2 * np.vecdot(residues, residues).real
        return bool(peaks.max() < CANCELLING * np.vecdot(self.values, self.values).real.max())

    def outgrown(self) -> bool:
        """Whether the own pole has left what the bins were made for."""
        start, now = (pole - self.spacing[0] / 2 for pole in (self.model.poles[self.free[0]], self.poles[0]))
        return bool(overlap(start, now) < 0.85)

    def fitted(self) -> Poles:
        """The model with the present values of the free poles."""
        poles, residues = self.model.poles.copy(), self.model.residues.copy()
        poles[self.free], residues[self.free] = self.poles, self.residues
        return Poles(poles, residues, self.model.numbers)


def converged(window: Window) -> Window:
    """The window after its fit; a new one, if the pole has moved far."""
    for _ in range(FITS):
        window.improve(STEPS)
        if not window.outgrown() or not window.sound():
            break
        window = Window(window.channels, window.fitted(), window.free[0])
    return window


def _stepped(pole: complex, step: complex, spacing: float) -> tuple[complex, float]:
    """The pole after as much of a step as is safe, and the whole step's length in half-widths."""
    length = abs(step) / (spacing / 2 - pole.real)
    moved = pole + step * (LONGEST_STEP / max(length, LONGEST_STEP))
    narrowest = max(-pole.real * (1 - LONGEST_STEP), NARROWEST * spacing)
    decay = max(min(-moved.real, moved.imag / 2), narrowest)
    return complex(-decay, max(moved.imag, pole.imag / 2)), length


def _free(places: Array, widths: Array, own: int) -> Array:
    """The own pole, and then the neighbours that move with it, the nearest first."""
    width = widths[own]
    near = widths * (4 * width) / ((widths + width) ** 2 + (places - places[own]) ** 2)
    rows = [
        row
        for row in (near > LEAST_OVERLAP).nonzero()[0].tolist()
        if row != own and (1 / LIKE_WIDTHS <= widths[row] / width <= LIKE_WIDTHS or near[row] >= 2 * CLOSE)
    ]
    return np.array([own, *sorted(rows, key=lambda row: -near[row])[:MOST_NEIGHBOURS]])


def _edges(omega: Array, centres: Array, widths: Array, free: Array) -> Array:
    """The first line of each bin, and the end of the last."""
    places, reaches = centres[free].tolist(), (NEIGHBOUR_REACH * widths[free]).tolist()
    reaches[0] *= REACH / NEIGHBOUR_REACH
    lowest, highest = min(map(sub, places, reaches)), max(map(add, places, reaches))
    low, high, own, first, last = omega.searchsorted([lowest, highest, places[0], min(places), max(places)])
    start = max(min(low, own - FEWEST_LINES, first - NEIGHBOUR_REACH), 0)
    stop = min(max(high, own + FEWEST_LINES, last + NEIGHBOUR_REACH), len(omega))
    if stop - start <= EVEN_BINS:
        return np.arange(start, stop + 1)
    # Bins resolve every pole that is in the window or near it, held or not.
    lines = omega[start:stop]
    inside = abs(centres - (lines[0] + lines[-1]) / 2) < (lines[-1] - lines[0]) * (1 / 2 + 1 / 8)
    centres, widths = centres[inside, None], widths[inside, None]
    offsets = widths * BIN_EDGES
    points = (centres + offsets).ravel()
    if len(centres) > 1:
        squares = widths**2
        nearest = ((points - centres) ** 2 + squares).min(axis=0)
        points = points[(offsets**2 + squares).ravel() < 1.5 * nearest]
    is_edge = np.zeros(len(lines) + 1, bool)
    is_edge[lines.searchsorted(points)] = is_edge[np.arange(EVEN_BINS + 1) * len(lines) // EVEN_BINS] = True
    return start + is_edge.nonzero()[0]


def _weights(values: Array, noise: Array, counts: Array) -> tuple[Array, Array]:
    """`Window.root` and `Window.scale`, from the mean values of the bins and the noise of their lines."""
    (bins, frfs), power = values.shape, squared(values)
    mean = np.full(bins, 1 / bins)
    # At an antiresonance the error is that of the terms that cancel there.
    floor = 1 / (mean @ (1 / (power + (mean @ power / 100 + TINY))))
    error = noise + MODEL_ERROR**2 * (power + (floor + TINY**0.5))
    precision = mean @ (1 / error)
    return np.sqrt(counts * frfs / (error @ precision)), precision**-0.5


def _trend(omega: Array) -> Array:
    """The smooth terms, (terms, bins)."""
    x = (omega - (omega[0] + omega[-1]) / 2) / (omega[-1] - omega[0])
    terms = [x * x, x, np.ones(len(x))]
    if omega[-1] > 2 * omega[0] and len(x) > EVEN_BINS:
        # Over more than an octave, the flanks of the modes outside the band bend more.
        terms += [x * x * x, (omega[0] / omega) ** 2]
    return np.array(terms, complex)
