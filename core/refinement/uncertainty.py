"""A bootstrap of the refined estimate.

Each resample adds the residual to the fitted model again, with a random factor on each line (a wild
bootstrap, which keeps the noise of every line and the correlation between channels), and takes one
Gauss–Newton step from the solution. Where the residual is correlated between lines, the factors are too.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..common.arrays import Array, blocks, squared
from ..fitting.kernel_sums import BLOCK_LINES
from ..fitting.modal_fit import Fit
from ..fitting.pairing import solve_positive, stacked, unstacked
from .residuals import SURROUNDING_LINES, autocorrelation, error_levels, windows

# The longest correlation that is looked for, in lines.
MOST_LAGS = 64
# Resamples whose steps are solved together, which bounds the memory.
BATCH = 50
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
    factors, parts = _factors(fit, resamples, rng), []
    factors /= np.sqrt(1 - _leverage(fit))[:, None]
    for batch in blocks(resamples, BATCH):
        leftover = _projected(fit, factors[:, batch])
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
    factors = rng.standard_normal((lines, resamples), np.float32)
    return uniform_filter1d(factors, length, axis=0, mode="wrap") * np.float32(np.sqrt(length))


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


def _projected(fit: Fit, factors: Array) -> Array:
    """Each resampled residual's products with g and g², (2 · modes, outputs, inputs, resamples)."""
    lines, count = fit.lines, len(fit)
    residual = np.ascontiguousarray(fit.residual.reshape(len(factors), -1), np.complex64)
    factors = np.ascontiguousarray(factors, np.float32)
    # Single precision is ample for a standard deviation, and halves the time of the largest product here.
    scale = -fit.modes.poles.real
    scale = np.r_[scale, scale, scale**2, scale**2]

    def kernels(part: slice) -> Array:
        g = lines.kernels(fit.modes.poles, part)
        return np.hstack([g, g * g]) * scale * lines.root[part, None]

    parts = blocks(len(factors), BLOCK_LINES)
    smooth = sum(lines.background[part].T @ kernels(part) for part in parts)
    sums = np.zeros((4 * count, residual.shape[1] * factors.shape[1]), np.complex64)
    for part in parts:
        resampled = residual[part, :, None] * factors[part, None]
        projected = (kernels(part) - lines.background[part] @ smooth).astype(np.complex64)
        sums += projected.conj().T @ resampled.reshape(len(resampled), -1)
    sums = (sums / scale[:, None]).reshape(2, 2, count, -1)
    return (sums[:, 0] + sums[:, 1].conj()).reshape(2 * count, *fit.residual.shape[1:], -1)
