"""A fit of one pole and its nearest neighbours to the lines around it, with all other poles held.

    H(ω) = Σᵣ Rᵣ / (iω − λᵣ) + a parabola

The poles are common to the FRFs, and each FRF has residues Rᵣ of its own. Lines are averaged in bins that
widen away from the poles, so a fit costs about the same at any resolution.
"""

from dataclasses import dataclass
from operator import add, sub

import numpy as np

from ..common.arrays import Array
from ..fitting.modal_fit import LONGEST_STEP, NARROWEST
from ..preparation.noise import MODEL_ERROR
from .channels import TINY, Channels
from .small import RIDGE, damped_solution, energy, evenly, highest, inverted, power, products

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
    values: (FRFs, bins) the data, unweighted. counts: (bins,) their lines.
    root, scale: (bins,) and (FRFs,); weighted is `root` times unweighted over `scale`.
    target: the weighted data less the held poles.
    terms: (terms, bins) weighted: the free poles' kernels, the parabola, and the kernels' slopes.
    """

    def __init__(self, channels: Channels, model: Poles, own: int) -> None:
        self.channels, self.model, poles = channels, model, model.poles
        spacing, (first, last), places = channels.spacing(poles), channels.band, poles.imag
        centres = np.minimum(np.maximum(places, first), last)
        # Seen from the band, a pole outside it is as wide as it is far.
        widths = spacing / 2 - poles.real + abs(places - centres) / NEIGHBOUR_REACH
        self.free = _free(places, widths, own)[: len(channels.omega) // 6]
        self.spacing = spacing[self.free]
        edges = _edges(channels.omega, centres, widths, self.free)
        self.counts, self.omega, spread, self.values, self._noise = channels.binned(edges)
        self._lines, self._spread, size = 1j * self.omega, spread.astype(complex), power(self.values)
        self._weights, self.scale = _weights(size, self._noise)
        self._loudest = highest(evenly(len(size)).dot(size)) * len(size)
        root = np.sqrt(self._weights * self.counts)
        self.root, self._trend = root.astype(complex), _trend(self.omega, root)

        held = model.residues.copy()
        held[self.free] = 0
        mirrors = np.reciprocal(self._lines - poles.conj()[:, None])
        self.target = self.values - held.T.dot(self.kernels(poles))
        self.target -= (model.residues.T.conj() * has_mirror(poles, channels)).dot(mirrors)
        self.target *= root / self.scale[:, None]
        self._solve(poles[self.free])

    def kernels(self, poles: Array) -> Array:
        """The mean of 1 / (iω − λ) over each bin, (poles, bins); exact for one line and for two."""
        distance = self._lines - poles[:, None]
        return distance / (distance * distance + self._spread)

    def _solve(self, poles: Array) -> None:
        """The residues for these poles."""
        g, count = self.kernels(poles), len(poles)
        weighted, n = g * self.root, count + len(self._trend)
        both = np.concatenate((weighted, self._trend, weighted * g, self.target))
        self.poles, self.resonances, self.terms, self.target = poles, g, both[: n + count], both[n + count :]
        self._products = sums = products(self.terms, both)
        self.inverse = inverted(sums[:n, :n])
        # What the residues make of the slopes, and then of the data.
        self._solved = self.inverse.dot(sums[:n, n:])
        self.coefficients = self._solved[:, count:]
        self._explained = np.vecdot(sums[:n, n + count :].T, self.coefficients.T).real

    def _normal(self, say: Array | float = 1.0) -> tuple[Array, Array]:
        """The Gauss–Newton equations of the poles, with the residues projected out."""
        n, count = len(self.inverse), len(self.poles)
        left = self._products[n:, n:] - self._products[n:, :n].dot(self._solved)
        residues = self.coefficients[:count]
        votes = residues * say
        return left[:, :count] * products(votes, residues), np.vecdot(votes, left[:, count:])

    def improve(self, steps: int) -> None:
        """Move the poles until they have settled."""
        damping, whole, spacing = 1e-4, np.vdot(self.target, self.target).real, self.spacing.tolist()
        say = self._say()
        votes = say.astype(complex)
        for _ in range(steps):
            normal, gradient = self._normal(votes)
            step, before = damped_solution(normal, gradient, damping), self._explained
            moved, lengths = zip(*map(_stepped, self.poles.tolist(), step.tolist(), spacing), strict=True)
            if (length := max(lengths)) < SETTLED:
                promise = abs(np.vdot(gradient, step)) / max(whole - before.sum(), RIDGE * whole, TINY**0.5)
                if length < SETTLED**3 or promise * self.target.size < 0.1:
                    break
            state = vars(self).copy()
            self._solve(np.array(moved))
            if highest(say.dot(self._explained - before)) < 0:
                vars(self).update(state)
                damping = max(30 * damping, 0.1)
            elif length < SETTLED and promise < SETTLED:
                break
            else:
                damping /= 10

    def _say(self) -> Array:
        """(poles, FRFs). An FRF has less on a pole that it hardly shows, or many would drag a mode of one."""
        widths = self.spacing / 2 - self.poles.real
        sizes = power(self.coefficients[: len(widths)])
        say = np.square(sizes / (sizes + np.square(widths / MODEL_ERROR)[:, None])) + TINY**0.25
        return say / say.max(axis=1, keepdims=True)

    @property
    def residues(self) -> Array:
        """Of the free poles, (poles, FRFs), unweighted."""
        return self.coefficients[: len(self.poles)] * self.scale

    def gains(self) -> Array:
        """(FRFs,) the rise in weighted squared error without the own pole, the other residues refitted."""
        return power(self.coefficients[0]) / abs(self.inverse.item(0))

    def own_share(self) -> float:
        """How much of the own resonance, beyond a parabola, its neighbours could not explain."""
        if len(self.poles) == 1:
            return 1
        gram, trend = self._products, slice(len(self.poles), len(self.inverse))
        alone = gram[0, 0] - gram[0, trend].dot(inverted(gram[trend, trend]).dot(gram[trend, 0]))
        return 1 / abs(self.inverse[0, 0] * alone)

    def white(self, shares: Array) -> Array:
        """The random variance of `target`, (…, FRFs), averaged over the bins with these shares (…, bins)."""
        return (shares * self._weights).dot(self._noise.T) / np.square(self.scale)

    def pole_variance(self) -> float:
        """That of the own pole's real or imaginary part, for errors of level 1."""
        return abs(inverted(self._normal()[0])[0, 0]) / 2

    def sound(self) -> bool:
        """Whether no pole is far larger than the data, as those are that only cancel other terms."""
        peaks = power(self.resonances) * energy(self.residues)[:, None]
        return highest(peaks.ravel()) < CANCELLING * self._loudest

    def outgrown(self) -> bool:
        """Whether the own pole has left what the bins were made for."""
        blur = self.spacing.item(0) / 2
        return bool(overlap(self.model.poles.item(self.free[0]) - blur, self.poles.item(0) - blur) < 0.85)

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
    width = widths.item(own)
    near = widths * (4 * width) / (np.square(widths + width) + np.square(places - places.item(own)))
    rows = [
        (-near.item(row), row)
        for row in (near > LEAST_OVERLAP).nonzero()[0].tolist()
        if row != own
        and (1 / LIKE_WIDTHS <= widths.item(row) / width <= LIKE_WIDTHS or near[row] >= 2 * CLOSE)
    ]
    return np.array([own, *(row for _, row in sorted(rows)[:MOST_NEIGHBOURS])])


def _edges(omega: Array, centres: Array, widths: Array, free: Array) -> Array:
    """The first line of each bin, and the end of the last."""
    places, reaches = centres[free].tolist(), (NEIGHBOUR_REACH * widths[free]).tolist()
    reaches[0] *= REACH / NEIGHBOUR_REACH
    marks = (
        min(map(sub, places, reaches)),
        max(map(add, places, reaches)),
        places[0],
        min(places),
        max(places),
    )
    low, high, own, first, last = omega.searchsorted(marks).tolist()
    start = max(min(low, own - FEWEST_LINES, first - NEIGHBOUR_REACH), 0)
    stop = min(max(high, own + FEWEST_LINES, last + NEIGHBOUR_REACH), len(omega))
    if stop - start <= EVEN_BINS:
        return np.arange(start, stop + 1)
    # Bins resolve every pole that is in the window or near it, held or not.
    begin, end = omega.item(start), omega.item(stop - 1)
    inside = abs(centres - (begin + end) / 2) < (end - begin) * (1 / 2 + 1 / 8)
    centres, widths = centres[inside][:, None], widths[inside][:, None]
    points = (centres + widths * BIN_EDGES).ravel()
    if len(centres) > 1:
        # Each pole sets the bins where no other is much nearer.
        within = (points > begin) & (points <= end)
        points, squares = points[within], np.square(widths)
        nearest = (np.square(points - centres) + squares).min(axis=0)
        points = points[(squares * (1 + BIN_EDGES**2)).ravel()[within] < 1.5 * nearest]
    is_edge = np.zeros(stop - start + 1, bool)
    is_edge[omega[start:stop].searchsorted(points)] = True
    is_edge[np.arange(0, (EVEN_BINS + 1) * (stop - start), stop - start) // EVEN_BINS] = True
    return start + is_edge.nonzero()[0]


def _weights(size: Array, noise: Array) -> tuple[Array, Array]:
    """The weight of a line in each bin and `Window.scale`, from the bins' power and their lines' noise."""
    frfs, bins = size.shape
    mean = evenly(bins)
    # At an antiresonance the error is that of the terms that cancel there.
    floor = np.reciprocal(np.reciprocal(size + (size.dot(mean) / 100 + TINY)[:, None]).dot(mean))
    error = noise + MODEL_ERROR**2 * (size + (floor + TINY**0.5)[:, None])
    precision = np.reciprocal(error).dot(mean)
    return frfs / precision.dot(error), precision**-0.5


def _trend(omega: Array, root: Array) -> Array:
    """The smooth terms times `root`, (terms, bins)."""
    low, high = omega.item(0), omega.item(-1)
    x = (omega - (low + high) / 2) / (high - low)
    line = x * root
    terms = [x * line, line, root]
    if high > 2 * low and len(x) > EVEN_BINS:
        # Over more than an octave, the flanks of the modes outside the band bend more.
        terms += [x * terms[0], np.square(low / omega) * root]
    return np.array(terms, complex)
