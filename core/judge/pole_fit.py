"""A fit of many poles to all FRFs over the whole band.

    H(ω) = Σᵣ Rᵣ / (iω − λᵣ) + residual terms

The poles are common, and each FRF has residues Rᵣ of its own, so one pole can hold a double mode. The mirror
images of the poles are smooth in the band, and the residual terms stand for them.
"""

import numpy as np

from ..common.arrays import Array, adjoint, squared
from ..fitting.kernel_sums import KernelSums
from ..fitting.lines import BACKGROUND_DEGREE, BACKGROUND_TOLERANCE, LINES_PER_TERM, background_terms
from ..fitting.modal_fit import LONGEST_STEP, NARROWEST
from ..local.channels import STRETCHES, TINY, Channels
from ..preparation.noise import EXACT, MODEL_ERROR, line_weights

# Added to the diagonal as fractions of it: against rounding, where a pole is nearly all residual terms, and
# so that poles that coincide stay solvable.
ROUNDING, RIDGE = 1e-12, 1e-8
# The terms 1 / (ω + c) that stand for the mirror images, with c from the first line to the last.
MIRRORS_PER_DECADE = 3
FEWEST_MIRRORS = 7
# Where the FRFs differ by decades, up to so many of them each get weights of their own.
MOST_GROUPS = 12
# Up to so many poles take so many steps together, if they leave less than this many times the expected error.
# A step that changes the error by less than this share is the last.
MOST_TOGETHER = 80
POLISH_STEPS = 12
CLOSE_FIT = 2
SETTLED = 0.01
# Their result counts only if it leaves less than this many times the random noise.
NEARLY_WHITE = 4


class RunningSums:
    """Means of `values` (lines, FRFs) over any runs of lines."""

    def __init__(self, values: Array) -> None:
        self._sums = np.zeros((len(values) + 1, *values.shape[1:]), values.dtype)
        np.cumsum(values, axis=0, out=self._sums[1:])

    def means(self, edges: Array) -> Array:
        """(poles, bins, FRFs) between the lines `edges` (poles, bins + 1); 0 in a bin without lines."""
        return np.diff(self._sums[edges], axis=1) * (1 / np.maximum(np.diff(edges), 1))[..., None]


class PoleFit:
    """The weighted FRFs of one test, ready for any set of poles.

    noise: (lines, FRFs) the random variance, which is never less than a fit can reach.
    power: (lines, FRFs) |H|². error: the noise and the relative error of every real test together.
    """

    def __init__(self, channels: Channels) -> None:
        self.channels, omega = channels, channels.omega
        self.power = squared(channels.values)
        self.noise = channels.noise + EXACT**2 * (self.power + EXACT * channels.usual)
        self.error = self.expected_error(self.noise, self.power)
        self.power_sums, self.value_sums = RunningSums(self.power), RunningSums(channels.values)
        frfs, terms = self.power.shape[1], _residual_terms(omega)
        groups = (
            [slice(n, n + 1) for n in range(frfs)]
            if channels.uneven and frfs <= MOST_GROUPS
            else [slice(None)]
        )
        self._groups, self._noise_cost = [], 0.0
        for group in groups:
            # Each FRF counts by its own usual error, and each line by its mean error over the FRFs.
            share = 1 / np.median(self.error[:: max(len(omega) // STRETCHES, 1), group], axis=0)
            weights = line_weights(self.noise[:, group] @ share, self.power[:, group] @ share, MODEL_ERROR)
            self._noise_cost += weights @ self.noise[:, group] @ share * len(share)
            self._groups.append(_Group(channels.lines.sums, terms, weights, share, channels.values[:, group]))

    @staticmethod
    def expected_error(noise: Array, power: Array) -> Array:
        """The variance of a value that has this random noise and this power."""
        return noise + MODEL_ERROR**2 * power

    def solved(self, poles: Array) -> tuple[Array, Array]:
        """The best residues (poles, FRFs), by linear least squares, and the residual (lines, FRFs)."""
        residues, residuals = zip(*(group.solved(poles) for group in self._groups), strict=True)
        return np.hstack(residues), np.hstack(residuals)

    def polished(self, poles: Array) -> Array:
        """The poles after Levenberg–Marquardt steps of all together, if they fit the FRFs closely.

        Only such steps part poles that overlap much. But a poor fit would pull them from their peaks.
        """
        if not 1 < len(poles) <= MOST_TOGETHER:
            return poles

        def linearised(poles: Array) -> list[Array]:
            return [
                sum(part) for part in zip(*(group.linearised(poles) for group in self._groups), strict=True)
            ]

        (cost, normal, gradient), damping = linearised(poles), 1e-2
        start = poles
        for _ in range(POLISH_STEPS if cost < CLOSE_FIT * self.power.size else 0):
            spacing = self.channels.spacing(poles)
            # A pole that the data hardly holds is damped until its step is no longer than its width.
            raised = (
                damping * abs(np.diag(normal)) + abs(gradient) / (spacing / 2 - poles.real) / 4 + TINY**0.5
            )
            moved = stepped(poles, np.linalg.solve(normal + np.diag(raised), gradient), spacing)
            trial = linearised(moved)
            if (gain := cost - trial[0]) > 0:
                poles, (cost, normal, gradient) = moved, trial
            if abs(gain) < SETTLED * cost:
                break
            damping *= 0.2 if gain > 0 else 20
        return poles if cost < NEARLY_WHITE * self._noise_cost else start


def stepped(poles: Array, steps: Array, spacing: Array) -> Array:
    """The poles after as much of their steps as the linearisation allows. They stay stable."""
    length = abs(steps) / (spacing / 2 - poles.real)
    moved = poles + steps * (LONGEST_STEP / np.maximum(length, LONGEST_STEP))
    omega = np.maximum(moved.imag, poles.imag / 2)
    narrowest = np.maximum(-poles.real * (1 - LONGEST_STEP), NARROWEST * spacing)
    return 1j * omega - np.maximum(np.minimum(-moved.real, omega), narrowest)


class _Group:
    """FRFs that share the weights of their lines, and so the matrix of their normal equations."""

    def __init__(self, sums: KernelSums, terms: Array, weights: Array, share: Array, values: Array) -> None:
        self.sums, self.values, self.root = sums, values, np.sqrt(weights)[:, None]
        self.smooth = _orthonormal(terms * self.root)
        whitened, self.share = self._whitened(values), share * len(share)
        self.energy = squared(whitened).sum(axis=0) @ self.share
        against = np.hstack([self.root, self.smooth, whitened.conj()])
        self.against = np.multiply(against, self.root, order="C")
        self.condensed = sums.condensed(self.against)

    def solved(self, poles: Array) -> tuple[Array, Array]:
        """The residues and the residual."""
        residues = np.linalg.solve(*self._products(poles, slopes=False))
        return residues, self._whitened(self.values - self.sums.over_poles(poles, residues)) * (1 / self.root)

    def linearised(self, poles: Array) -> tuple[float, Array, Array]:
        """The weighted squared error, and the poles' Gauss–Newton equations (residues projected out)."""
        n, (gram, projections) = len(poles), self._products(poles, slopes=True)
        follow, residues = np.split(
            np.linalg.solve(gram[:n, :n], np.hstack([gram[:n, n:], projections[:n]])), [n], 1
        )
        votes = residues.conj() * self.share
        normal = (gram[n:, n:] - gram[n:, :n] @ follow) * (votes @ residues.T)
        gradient = (votes * (projections[n:] - gram[n:, :n] @ residues)).sum(axis=1)
        return self.energy - (votes * projections[:n]).sum().real, normal, gradient

    def _products(self, poles: Array, *, slopes: bool) -> tuple[Array, Array]:
        """Inner products of the kernels g, and of their slopes g², with each other and with the data.

        They follow from plain sums as in `Weighted.products`, but without the mirror images.
        """
        sums = self.sums.over_lines(poles, self.against, self.condensed, slopes=slopes)
        factor, terms = -1 / (poles.conj()[:, None] + poles), 1 + self.smooth.shape[1]
        gram = factor * (sums[0, :, :1].conj() + sums[0, :, 0])
        if slopes:
            mixed = factor * (gram + sums[1, :, 0])
            gram = np.block([[gram, mixed], [adjoint(mixed), factor * (mixed + adjoint(mixed))]])
        diagonal, sums = np.diag_indices(len(gram)), sums.reshape(len(gram), self.against.shape[1])
        gram[diagonal] *= 1 + ROUNDING
        gram -= sums[:, 1:terms].conj() @ sums[:, 1:terms].T
        gram[diagonal] *= 1 + RIDGE
        return gram, sums[:, terms:].conj()

    def _whitened(self, values: Array) -> Array:
        """Weighted values, less what the residual terms can explain."""
        parts = np.multiply(values, self.root, order="C").view(float)
        return (parts - self.smooth @ (self.smooth.T @ parts)).view(complex)


def _residual_terms(omega: Array) -> Array:
    """(lines, terms); a short band gets fewer."""
    smooth = background_terms(omega, (omega[0], omega[-1]), BACKGROUND_DEGREE + 3)
    count = max(round(MIRRORS_PER_DECADE * np.log10(omega[-1] / omega[0])) + 1, FEWEST_MIRRORS)
    mirrors = 1 / (omega[:, None] + np.geomspace(omega[0], omega[-1], count))
    return np.hstack([smooth, mirrors])[:, : len(omega) // LINES_PER_TERM]


def _orthonormal(terms: Array) -> Array:
    left, values, _ = np.linalg.svd(terms / np.linalg.norm(terms, axis=0), full_matrices=False)
    return left[:, values > BACKGROUND_TOLERANCE * values[0]]
