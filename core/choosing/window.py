"""A fit of one pole and its nearest neighbours to the lines around it, with all other poles held.

    H(ω) = Σᵣ Rᵣ / (iω − λᵣ) + a parabola

The poles are common to the FRFs, and each FRF has residues Rᵣ of its own. Lines are averaged in bins that
widen away from the poles, so a fit costs about the same at any resolution.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.linalg.lapack import zgesv

from ..common.arrays import Array, adjoint, squared
from ..fitting.modal_fit import LONGEST_STEP, NARROWEST
from ..preparation.noise import MODEL_ERROR
from .channels import TINY, Channels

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
# Added to a unit diagonal, so that coinciding poles leave the normal equations solvable.
RIDGE = 1e-12
# The terms of the parabola.
TERMS = 3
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
        residues = np.vstack([self.residues, np.zeros((1, self.residues.shape[1]))])
        return Poles(np.append(self.poles, pole), residues, np.append(self.numbers, number))


def overlap(poles: Array, others: Array | complex) -> Array:
    """The squared correlation of two resonances: 1 if they are the same, 0.5 two half-widths apart."""
    return 4 * poles.real * np.real(others) / squared(poles + np.conj(others))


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
        blurred = channels.blurred(model.poles)
        # Seen from the band, a pole outside it is as wide as it is far.
        blurred -= abs(blurred.imag - blurred.imag.clip(*channels.omega[[0, -1]])) / NEIGHBOUR_REACH
        near = overlap(blurred, blurred[own])
        unlike = abs(np.log(blurred.real / blurred.real[own])) > np.log(LIKE_WIDTHS)
        near[unlike & (near < 2 * CLOSE)], near[own] = 0, np.inf
        ranked = np.argsort(-near, kind="stable")[: min(MOST_NEIGHBOURS + 1, len(channels.omega) // 6)]
        self.free = ranked[near[ranked] > LEAST_OVERLAP]
        self.poles = model.poles[self.free]
        edges = _edges(channels.omega, blurred, self.free)
        self.counts = np.diff(edges)
        self.omega, self.spread, self.values, noise = channels.binned(edges)
        self.noise = noise / self.counts[:, None]
        self.spacing = channels.spacing(self.poles)

        power = squared(self.values)
        # At an antiresonance the error is that of the terms that cancel there.
        error = noise + MODEL_ERROR**2 * (
            power + 1 / np.mean(1 / (power + power.mean(axis=0) / 100 + TINY), axis=0)
        )
        variance = 1 / np.mean(1 / (error + TINY**0.5), axis=0)
        self.scale, self.root = (
            np.sqrt(variance),
            np.sqrt(self.counts / np.mean(error / variance + TINY**0.5, axis=1)),
        )
        held = np.ones(len(model))
        held[self.free] = 0
        others: Array = (self.kernels(model.poles) * held) @ model.residues
        mirrors = has_mirror(model.poles, channels) / (1j * self.omega[:, None] - model.poles.conj())
        others = others + mirrors @ model.residues.conj()
        self.target = (self.values - others) * (self.root[:, None] / self.scale)
        x = (self.omega - self.omega.mean()) / np.ptp(self.omega)
        trend = np.vander(x, TERMS)
        if self.omega[-1] > 2 * self.omega[0] and len(x) > 2 * FEWEST_LINES:
            # Over more than an octave, the flanks of the modes outside the band bend more.
            trend = np.column_stack([trend, x**TERMS, (self.omega[0] / self.omega) ** 2])
        self.trend = trend * self.root[:, None]
        self._solve(self.poles)

    def kernels(self, poles: Array) -> Array:
        """The mean of 1 / (iω − λ) over each bin, (bins, poles); exact for one line and for two."""
        distance = 1j * self.omega[:, None] - poles
        return distance / (distance * distance + self.spread[:, None])

    def _solve(self, poles: Array) -> None:
        """The residues for these poles. `columns` are the kernels, the parabola and the kernels' slopes."""
        g, n = self.kernels(poles), len(poles) + self.trend.shape[1]
        weighted = g * self.root[:, None]
        self.poles, self.columns = poles, np.concatenate([weighted, self.trend, weighted * g], axis=1)
        against = adjoint(self.columns)
        self.gram, self.products = against @ self.columns, against @ self.target
        self.inverse = inverted(self.gram[:n, :n])
        self.coefficients = self.inverse @ self.products[:n]
        self.explained = np.vecdot(self.products[:n].T, self.coefficients.T).real

    def normal(self, say: Array | float = 1.0) -> tuple[Array, Array]:
        """The Gauss–Newton equations of the poles, with the residues projected out."""
        n, residues = len(self.inverse), self.coefficients[: len(self.poles)]
        coupling, votes = self.gram[n:, :n], residues.conj() * say
        slopes = self.gram[n:, n:] - coupling @ self.inverse @ adjoint(coupling)
        gradient = ((self.products[n:] - coupling @ self.coefficients) * votes).sum(axis=1)
        return slopes * (votes @ residues.T), gradient

    def improve(self, steps: int) -> None:
        """Move the poles until they have settled.

        An FRF has less say on a pole that it hardly shows, or the errors of many would drag away a mode of
        one.
        """
        damping, energy = 1e-4, np.vdot(self.target, self.target).real
        for _ in range(steps):
            before, state = self.explained, dict(vars(self))
            peaks = squared(
                self.coefficients[: len(self.poles)] / (self.spacing / 2 - self.poles.real)[:, None]
            )
            say = (peaks / (peaks + MODEL_ERROR**-2)) ** 2 + TINY**0.25
            say /= say.max(axis=1, keepdims=True)
            normal, gradient = self.normal(say)
            step = inverted(normal, damping) @ gradient
            length = abs(step) / (self.spacing / 2 - self.poles.real)
            promise = abs(np.vdot(gradient, step)) / max(energy - before.sum(), RIDGE * energy, TINY**0.5)
            if length.max() < SETTLED**3 or (length.max() < SETTLED and promise * self.target.size < 0.1):
                break
            moved = self.poles + step * (LONGEST_STEP / np.maximum(length, LONGEST_STEP))
            narrowest = np.maximum(-self.poles.real * (1 - LONGEST_STEP), NARROWEST * self.spacing)
            decay = np.minimum(np.maximum(-moved.real, narrowest), np.maximum(moved.imag / 2, narrowest))
            self._solve(-decay + 1j * np.maximum(moved.imag, self.poles.imag / 2))
            if (say @ (self.explained - before)).max() < 0:
                vars(self).update(state)
                damping = max(30 * damping, 0.1)
            elif length.max() < SETTLED and promise < SETTLED:
                break
            else:
                damping /= 10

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
        peaks = squared(self.kernels(self.poles)).max(axis=0) * squared(self.residues).sum(axis=1)
        return bool(peaks.max() < CANCELLING * squared(self.values).sum(axis=1).max())

    def outgrown(self) -> bool:
        """Whether the own pole has left what the bins were made for."""
        start, now = (
            pole - self.spacing[0] / 2 for pole in (self.model.poles[self.free[:1]], self.poles[:1])
        )
        return bool(overlap(start, now)[0] < 0.85)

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


def inverted(gram: Array, ridge: float = RIDGE) -> Array:
    """The inverse of a small Hermitian matrix whose diagonal was first raised by the fraction `ridge`."""
    raised = gram.copy()
    raised.flat[:: len(gram) + 1] = (1 + ridge) * gram.diagonal() + TINY**0.5
    return zgesv(raised, _identity(len(gram)), overwrite_a=True)[2]


@cache
def _identity(size: int) -> Array:
    return np.eye(size, dtype=complex)


def _edges(omega: Array, poles: Array, free: Array) -> Array:
    """The first line of each bin, and the end of the last."""
    centre, width = poles.imag.clip(omega[0], omega[-1]), -poles.real
    own = free == free[0]
    reach, lines = (
        np.where(own, REACH, NEIGHBOUR_REACH) * width[free],
        np.where(own, FEWEST_LINES, NEIGHBOUR_REACH),
    )
    low, middle, high = np.searchsorted(omega, [centre[free] - reach, centre[free], centre[free] + reach])
    start, stop = (
        max(np.minimum(low, middle - lines).min(), 0),
        min(np.maximum(high, middle + lines).max(), len(omega)),
    )
    # Bins resolve every pole that is in the window or near it, held or not.
    margin = (omega[stop - 1] - omega[start]) / 8
    inside = (centre > omega[start] - margin) & (centre < omega[stop - 1] + margin)
    points = centre[inside, None] + width[inside, None] * BIN_EDGES
    wanted = (points > omega[start]) & (points < omega[stop - 1])
    points, distance = points[wanted], (width[inside, None] ** 2 * (1 + BIN_EDGES**2))[wanted]
    points = points[
        distance < 1.5 * ((points[:, None] - centre[inside]) ** 2 + width[inside] ** 2).min(axis=1)
    ]
    even = np.linspace(start, stop, 2 * FEWEST_LINES + 1).astype(int)
    return np.unique(np.concatenate([np.searchsorted(omega, points), even]))
