"""A bootstrap of the refined estimate.

Each resample adds the residual to the fitted model again, with a random factor on each line (a wild
bootstrap, which keeps the noise of every line and the correlation between channels), and takes one
Gauss–Newton step from the solution. Where the residual is correlated between lines, the factors are too.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..common.arrays import Array, blocks, squared
from ..fitting.lines import Lines
from ..fitting.modal_fit import Fit
from ..fitting.pairing import real_products, solve_positive, stacked, unstacked
from ..preparation.runs import run_starts
from .residuals import SURROUNDING_LINES, autocorrelation, error_levels, windows

# The longest correlation that is looked for, in lines.
MOST_LAGS = 64
# Resamples times channels whose steps are solved together, which bounds the memory.
BATCH = 1600
BLOCK_RUNS = 128
# With so many runs of lines within a peak's half-width, a deviation is right to 1 %.
RUNS_PER_WIDTH = 6
# A line that the fit has absorbed more than this has too little residual left to scale back up.
MOST_LEVERAGE = 0.6


@dataclass(frozen=True)
class Deviations:
    """Each resample's change of the modes.

    poles: (modes, resamples). shapes: (modes, outputs, resamples). participation: (modes, inputs, resamples).
    """

    poles: Array
    shapes: Array
    participation: Array


def resample_fit(fit: Fit, resamples: int, rng: np.random.Generator) -> Deviations:
    """Bootstrap a converged fit."""
    count, modes, linear = len(fit), fit.modes, fit.linearised
    factors, runs, parts = _factors(fit, resamples, rng), _Runs(fit), []
    factors /= np.sqrt(1 - _leverage(fit), dtype=np.float32)[:, None]
    for batch in blocks(resamples, BATCH // fit.residual[0].size):
        leftover = runs.projected(factors[:, batch])
        step = linear.step(leftover)
        turn = np.einsum("rdb,rdi->rib", step[:, 1:], linear.directions[:, 1:])
        direct = np.einsum("roib,ri->rob", leftover[:count], modes.participation.conj())
        moved = linear.shapes[:, :, None] * step.reshape(-1, 1, step.shape[2])
        shapes = np.tensordot(fit.inverse, stacked(direct), 1)
        shapes -= np.tensordot(linear.follow, stacked(moved), 1)
        parts.append((step[:, 0], unstacked(shapes), turn))
    poles, shapes, participation = (np.concatenate(part, axis=-1) for part in zip(*parts, strict=True))

    # A fit absorbs the noise on the few lines of a sharp peak, and smooth errors of the peak's own width.
    # The level of the residual around the peak then gives the larger, and the truer, variance.
    inputs = modes.participation.shape[1]
    unit = np.eye(len(linear.normal))[:, ::inputs]
    variance = np.diag(unit.T @ solve_positive(linear.normal, unit)).reshape(2, count).sum(axis=0) / 2
    level, aligned_level = error_levels(fit)
    shape_variance = np.diag(fit.inverse).reshape(2, count).sum(axis=0) / 2
    # The aligned level rests on a dozen samples, so it counts for half.
    for_poles = _widening(poles, variance * (level + aligned_level) / 2)[:, None]
    for_shapes = _widening(shapes, shape_variance * level)[:, None, None]
    return Deviations(poles * for_poles, shapes * for_shapes, participation * for_shapes)


def _widening(changes: Array, least_variance: Array) -> Array:
    """For each mode, the factor of at least 1 that brings its `changes` up to that variance."""
    variance = squared(changes).reshape(len(changes), -1).mean(axis=1) + np.finfo(float).tiny
    return np.sqrt(np.maximum(least_variance / variance, 1))


def _factors(fit: Fit, resamples: int, rng: np.random.Generator) -> Array:
    """Factors (lines, resamples) of unit variance, correlated over twice as many lines as the residual."""
    lines = len(fit.residual)
    length = 1 + 2 * round(2 * autocorrelation(fit, min(MOST_LAGS, lines // 8)).sum())
    factors = rng.random((resamples, lines), np.float32) - np.float32(0.5)
    factors = uniform_filter1d(factors, length, mode="wrap") if length > 1 else factors
    return np.ascontiguousarray(factors.T) * np.float32(np.sqrt(12 * length))


def _leverage(fit: Fit) -> Array:
    """The share of each line's noise that the nearest mode's residue and pole have absorbed, (lines,)."""
    lines, leverage = fit.lines, np.zeros(len(fit.residual))
    for pole, start, stop in zip(
        fit.modes.poles, *windows(lines, fit.modes.poles, 4, SURROUNDING_LINES), strict=True
    ):
        g = 1 / (1j * lines.omega[start:stop] - pole)
        basis = np.linalg.qr(np.column_stack([g, g * g]) * lines.root[start:stop, None])[0]
        leverage[start:stop] = np.maximum(leverage[start:stop], squared(basis).sum(axis=1))
    return leverage.clip(max=MOST_LEVERAGE)


class _Runs:
    """A fit's kernels on runs of lines, over which they hardly change.

    Single precision is ample for a standard deviation, and halves the time of the largest product here.
    """

    def __init__(self, fit: Fit) -> None:
        lines, poles, self.shape = fit.lines, fit.modes.poles, fit.residual.shape[1:]
        starts = run_starts(lines.omega, poles, RUNS_PER_WIDTH)
        self.parts = [*map(slice, starts.tolist(), [*starts[1:].tolist(), None])]
        weights = np.add.reduceat(lines.weights, starts)
        runs = Lines(np.add.reduceat(lines.weights * lines.omega, starts) / weights, weights)
        g, self.scale = runs.kernels(poles), -np.r_[poles.real, poles.real**2]
        own, mirrored = (
            runs.whitened(np.hstack([each, each * each]) * self.scale) for each in np.split(g, 2, axis=1)
        )
        self.kernels = real_products(own, mirrored).astype(np.float32)
        share = lines.root / np.repeat(runs.root, np.diff(starts, append=len(lines.root)))
        residual = fit.residual.reshape(len(share), -1) * share[:, None]
        self.residual = np.array([residual.real, residual.imag], np.float32)

    def projected(self, factors: Array) -> Array:
        """Each resampled residual's products with g and g², (2 · modes, outputs, inputs, resamples)."""
        size = (factors.shape[1], self.residual.shape[2])
        sums = np.zeros((self.kernels.shape[2], size[0] * size[1]), np.float32)
        for block in blocks(len(self.parts), BLOCK_RUNS):
            resampled = np.empty((block.stop - block.start, 2, *size), np.float32)
            for out, part in zip(resampled, self.parts[block], strict=True):
                np.matmul(factors[part].T, self.residual[:, part], out=out)
            sums += self.kernels[block].reshape(-1, len(sums)).T @ resampled.reshape(-1, sums.shape[1])
        sums = unstacked(sums) / self.scale[:, None]
        return np.moveaxis(sums.reshape(-1, size[0], *self.shape), 1, -1)
