"""One mode from the lines around its peak: its shape, its own motion, and the resonance in that motion.

The motion is u = wᴴy with w ∝ B⁻¹φ and B = Σ y yᴴ / g. That keeps the shape φ and, of the noise and the
other modes, as little as the channels allow. What remains of the neighbours is fitted along with it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..common.arrays import PASS_SIZE, Array, blocks, squared
from .likelihood import FLOOR, FREQUENCY, HEIGHT, WIDTH, Bins, Fit, Prior, fitted, terms
from .peaks import Peak
from .periodogram import Periodogram

# The window reaches so many half-widths and lines to each side, but at most this share of the frequency.
REACH, FEWEST_LINES, WIDEST = 10, 40, 0.45
BINS_IN_HALF_WIDTH = 4
# Each direction that w may use costs a bias of about one line's worth, so a window affords only a few.
LINES_PER_DIRECTION, MOST_DIRECTIONS = 16, 8
MOST_NEIGHBOURS = 8
# This share of the mode's own part in B is added to its diagonal. Without it, w would use the least error in
# the shape of a strong mode to cancel that mode.
LOADING = 0.01
# Measured shapes change a little with time and amplitude: this share of a mode's power may go anywhere.
STRAY = 0.005
# Shapes with a MAC above this are too alike to be told apart by regression.
ALIKE = 0.9
# Peaks further apart than this many of their half-widths together hardly enter each other's shapes.
OVERLAP = 3
# Standard deviations of the priors: the tilt, the floor's slope, a logarithm that is all but free, and a
# neighbour's frequency (in its half-widths) and log half-width.
TILT, SLOPE, FREE, NEIGHBOUR_HZ, NEIGHBOUR_WIDTH = 3.0, 6.0, 10.0, 0.35, 0.3
# Each side of a window is cut into so many parts, of which the lowest is its valley.
VALLEY_PARTS = 3
OWN = slice(HEIGHT, WIDTH + 1)


@dataclass(frozen=True)
class Resonance:
    """A fitted peak, in the units of the periodogram.

    half_width: in Hz, with the blur of the record's length. height: its power at the peak.
    shape: (channels,) of unit length. mixture: w, with wᴴ shape = 1.
    covariance: (2, 2) of the frequency and of ln half_width.
    evidence: the log-likelihood that it gains, over what gusts and misfit inflate that by.
    directions: how many w could use. contrast: its height over the rest of its own motion,
        there or in the valleys beside it.
    share: its part of the first singular value at its peak. gustiness: what gusts multiply variances by.
    inside: its peak falls to a fifth of its height on both sides within the lines.
    """

    hz: float
    half_width: float
    height: float
    shape: Array
    mixture: Array
    covariance: Array
    evidence: float
    directions: int
    contrast: float
    share: float
    gustiness: float
    inside: bool

    def power(self, hz: Array | float) -> Array:
        """Its spectrum near the peak."""
        return np.asarray(self.height / (1 + ((hz - self.hz) / self.half_width) ** 2))


def resonance_near(
    lines: Periodogram, start: Peak | Resonance, others: Sequence[Resonance], rounds: int = 3
) -> Resonance:
    """Fit a resonance from `start`, beside the `others`. Each round moves the window and mends the shape."""
    hz, half_width, shape = start.hz, max(start.half_width, 2 * lines.blur), start.shape
    for _ in range(rounds):
        window = _Window(lines, hz, half_width, others)
        mixture, shape = window.separated(shape)
        motion = window.values @ mixture.conj()
        bins = window.binned(motion)
        guess, prior = window.prior(bins, mixture)
        fit = fitted(bins, guess, prior)
        hz = float(np.clip(fit.parameters[FREQUENCY], window.hz[0], window.hz[-1]))
        half_width = max(float(np.exp(fit.parameters[WIDTH])), lines.blur)

    without = np.delete(fit.parameters, OWN)
    without[FLOOR] = np.log(np.median(bins.power))
    without[HEIGHT::3] = np.maximum(without[HEIGHT::3], np.delete(guess, OWN)[HEIGHT::3])
    gain = fitted(bins, without, prior.without(OWN)).cost - fit.cost
    parts = terms(fit.parameters, window.hz, bins.centre)
    own, *rest = terms(fit.parameters, np.array([hz]), bins.centre)[[1, 0, *range(2, len(parts))], 0]
    gustiness = window.gustiness(motion, parts, hz, half_width)
    inflation = max(gustiness, _misfit(bins, fit))
    near = np.sqrt(1 / (1 + ((window.hz - hz) / half_width) ** 4))[:, None]
    first = np.linalg.norm(window.reduced * near, 2) ** 2
    pole = [FREQUENCY, WIDTH]
    return Resonance(
        hz=hz,
        half_width=half_width,
        height=float(own),
        shape=shape,
        mixture=mixture,
        covariance=np.linalg.inv(fit.information)[np.ix_(pole, pole)] * inflation,
        evidence=gain / inflation,
        directions=window.basis.shape[1],
        contrast=min(float(own / sum(rest)), window.prominence(motion, parts, hz, half_width)),
        share=float(parts[1] @ near[:, 0] ** 2 / first),
        gustiness=gustiness,
        inside=bool(window.hz[0] < hz - 2 * half_width and hz + 2 * half_width < window.hz[-1]),
    )


def to_tell_from(mode: Peak | Resonance, others: Sequence[Resonance]) -> list[Array]:
    """The mixtures of those `others` that overlap with `mode` and have another shape."""
    return [
        other.mixture
        for other in others
        if abs(np.vdot(other.shape, mode.shape)) ** 2 < ALIKE * squared(mode.shape).sum()
        and overlap(mode, other)
    ]


def overlap(one: Peak | Resonance, other: Resonance) -> bool:
    """Whether two peaks enter each other's shapes."""
    return abs(one.hz - other.hz) < OVERLAP * (one.half_width + other.half_width)


def _misfit(bins: Bins, fit: Fit) -> float:
    """The deviance for each degree of freedom: about 1 if the model holds."""
    ratio = bins.power / terms(fit.parameters, bins.hz, bins.centre).sum(axis=0)
    deviance = 2 * bins.counts * (ratio - 1 - np.log(ratio)) / (1 + 1 / (6 * bins.counts))
    return float(deviance.sum() / max(len(ratio) - WIDTH - 1, 1))


class _Window:
    """The lines around one peak, and the other modes that reach into them."""

    def __init__(self, lines: Periodogram, hz: float, half_width: float, others: Sequence[Resonance]) -> None:
        reach = max(min(REACH * half_width, WIDEST * hz), FEWEST_LINES * lines.spacing)
        part = lines.between(max(hz - reach, hz / 4), hz + reach)
        self.hz, self.values, self.setup = lines.hz[part], lines.values[part], lines.setup[part]
        self.centre, self.half_width, self.spacing = hz, half_width, lines.spacing
        self.peak = 1 / (1 + ((self.hz - hz) / half_width) ** 2)
        near = [other for other in others if abs(other.hz - hz) < reach + 3 * other.half_width]
        self.others = sorted(near, key=lambda other: -other.power(self.hz).sum())[:MOST_NEIGHBOURS]
        count = int(np.clip(len(self.hz) // LINES_PER_DIRECTION, 1, MOST_DIRECTIONS))
        parts = blocks(len(self.hz), PASS_SIZE // self.values.shape[1])
        gram = sum((self.values[p].T * self.peak[p]) @ self.values[p].conj() for p in parts)
        sizes, vectors = np.linalg.eigh(gram)
        self.basis = vectors[:, sizes > 1e-10 * sizes[-1]][:, -count:]
        self.reduced = self.values @ self.basis.conj()

    def separated(self, shape: Array) -> tuple[Array, Array]:
        """w, and a better shape: the regression of the channels on the motions, near the peak."""
        mixture = self._mixture(shape)
        distinct = to_tell_from(Peak(self.centre, self.half_width, shape), self.others)
        mixtures = np.array([mixture, *distinct[: self.basis.shape[1] - 1]]).T
        root = np.sqrt(self.peak)
        shape = (np.linalg.pinv(self.values @ mixtures.conj() * root[:, None])[0] * root) @ self.values
        shape = shape / np.linalg.norm(shape)
        return self._mixture(shape), shape

    def _mixture(self, shape: Array) -> Array:
        own = self.basis.conj().T @ shape
        spread = (self.reduced.T / (self.peak + 1 / REACH**2)) @ self.reduced.conj()
        loading = LOADING * np.vdot(own, spread @ own).real / squared(own).sum()
        mixture = np.linalg.solve(spread + loading * np.eye(len(own)), own)
        return self.basis @ mixture / np.vdot(own, mixture)

    def binned(self, motion: Array) -> Bins:
        size = max(int(self.half_width / self.spacing / BINS_IN_HALF_WIDTH), 1)
        starts = np.arange(0, len(motion), size)
        counts = np.diff(np.r_[starts, len(motion)])
        hz, power = (np.add.reduceat(each, starts) / counts for each in (self.hz, squared(motion)))
        return Bins(hz, power + 1e-12 * power.mean(), counts, self.centre)

    def prior(self, bins: Bins, mixture: Array) -> tuple[Array, Prior]:
        """Where to start, and what is known. A neighbour is no higher than `mixture` lets through."""
        near = 1 / (1 + ((bins.hz - self.centre) / self.half_width) ** 4)
        height, floor = 1.3 * np.average(bins.power, weights=near), np.quantile(bins.power, 0.3) / 2
        rows = [
            (0, TILT, np.inf),
            (0, SLOPE, np.inf),
            (np.log(floor), FREE, np.inf),
            (np.log(height), FREE, np.inf),
            (self.centre, FREE * self.half_width, np.inf),
            (np.log(self.half_width), FREE, np.log(self.centre)),
        ]
        for other in self.others:
            through = self._let_through(mixture, other) + STRAY * squared(mixture).sum()
            rows += [
                (np.log(other.height * through / 2), FREE, np.log(2 * other.height * through)),
                (other.hz, NEIGHBOUR_HZ * other.half_width, np.inf),
                (np.log(other.half_width), NEIGHBOUR_WIDTH, np.inf),
            ]
        means, deviations, highest = np.array(rows, float).T
        return means, Prior(means, deviations**-2, highest)

    def _let_through(self, mixture: Array, other: Resonance) -> float:
        """The share of a neighbour's power that is in this motion."""
        by_shape = float(abs(np.vdot(mixture, other.shape)) ** 2)
        if abs(other.hz - self.centre) > OVERLAP * (other.half_width + self.half_width):
            return by_shape
        # The shape of a close neighbour may be a blend with this one. Its motion tells better.
        own, theirs = (self.values @ np.array([mixture, other.mixture]).T.conj()).T
        weighted = theirs * other.power(self.hz)
        return min(by_shape, float(squared(np.vdot(weighted, own) / np.vdot(weighted, theirs))))

    def prominence(self, motion: Array, parts: Array, hz: float, half_width: float) -> float:
        """By how many times the peak exceeds the higher of its two valleys in the data, less the neighbours.

        The shoulder of a filter can be fitted as a resonance, but falls to one side only.
        """
        alone, detuning = (
            squared(motion) * parts[:2].sum(axis=0) / parts.sum(axis=0),
            (self.hz - hz) / half_width,
        )
        sides = alone[detuning < -1], alone[detuning > 1]
        if min(map(len, sides)) < VALLEY_PARTS:
            return 0.0
        valley = max(min(part.mean() for part in np.array_split(side, VALLEY_PARTS)) for side in sides)
        return float(alone[abs(detuning) <= max(0.5, abs(detuning).min())].mean() / valley - 1)

    def gustiness(self, motion: Array, parts: Array, hz: float, half_width: float) -> float:
        """E[p(t) p(t − τ)] / E[p]² of the power p of the mode's force, over the lags τ that it remembers.

        That is the factor by which an unsteady force raises the variance of an autoregressive estimate.
        """
        mean, detuning = parts.sum(axis=0), (self.hz - hz) / half_width
        force = motion / np.sqrt(mean) * np.exp(1j * np.arctan(detuning))
        felt = abs(detuning[parts[1] > mean / 2]).max(initial=REACH / 2)
        products, squares, count = 0.0, 0.0, 0
        for setup in np.unique(self.setup):
            own = force[(self.setup == setup) & (abs(detuning) <= felt)]
            if len(own) > FEWEST_LINES // 4:
                power = squared(np.fft.ifft(own, norm="ortho"))
                lags = np.arange(1, min(len(own) // 2, 4 * REACH))
                memory = np.exp(-2 * np.pi * lags / felt)
                later = np.fft.ifft(squared(np.fft.fft(power))).real[lags]
                products += float(np.average(later, weights=memory))
                squares, count = squares + power.sum(), count + len(own)
        return max(products * count / squares**2, 1) if count else 1.0
