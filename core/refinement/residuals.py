"""What the residual of a fit tells: how consistent the test is, and where a mode may be missing."""

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from ..common.arrays import Array, adjoint, squared
from ..fitting.modal_fit import Fit
from ..model.modeset import ModeSet
from ..preparation.noise import running_level
from .evidence import SURROUNDING_LINES, chance_gain, window_sums, windows

# Lines to each side of a peak, at least, over which its misfit is judged.
PEAK_LINES = 5
# Lags at which the residual is tested for whiteness; more than one, to catch a ripple.
LAGS = 6
# Standard errors beyond which a correlation is not chance, and the size beyond which it matters.
CORRELATION_ERRORS = 4
NOTABLE_CORRELATION = 0.1
# The same size for the correlation between channels, which is taken over short stretches.
NOTABLE_COHERENCE = 0.15
# Missing modes proposed in one search.
MOST_PROPOSALS = 4


def autocorrelation(fit: Fit, lags: int = LAGS) -> Array:
    """|ρ| of the residual between lines 1 … `lags` apart, with every stretch counted alike; 0 if white."""
    residual = fit.residual.reshape(len(fit.residual), -1)
    level = uniform_filter1d(squared(residual).mean(axis=1), SURROUNDING_LINES)
    residual = residual / np.sqrt(np.maximum(level, np.finfo(float).tiny))[:, None]
    sums = np.array([abs(np.vdot(residual[:-lag], residual[lag:])) for lag in range(1, lags + 1)])
    correlation = sums / max(squared(residual).sum(), 1)
    notable = max(NOTABLE_CORRELATION, CORRELATION_ERRORS / np.sqrt(residual.size))
    return np.where(correlation > notable, correlation, 0)


def correlated_share(fit: Fit, power: Array) -> float:
    """The share of the data's weighted `power` (lines,) that is error, but not white noise."""
    return float(autocorrelation(fit).max() * squared(fit.residual).sum() / power.sum())


def peak_misfit(fit: Fit, power: Array, modes: Array) -> float:
    """The share of a typical peak's energy that the model misses and random noise does not account for.

    Noise is uncorrelated from one line to the next, and misfit is not. The flanks of other modes are
    taken off as a straight line.
    """
    shares = []
    for start, stop in zip(*windows(fit.lines, fit.modes.poles[modes], 2, PEAK_LINES), strict=True):
        trend = np.linalg.qr(np.vander(np.arange(stop - start), 2) * fit.lines.root[start:stop, None])[0]
        residual = fit.residual[start:stop].reshape(stop - start, -1)
        residual = residual - trend @ (trend.T @ residual)
        products = (residual[1:] * residual[:-1].conj()).real
        shares.append((products.sum() - np.linalg.norm(products)) / power[start:stop].sum())
    return max(float(np.median(shares)), 0) if shares else 0


def relative_error(fit: Fit, power: Array) -> float:
    """The error that grows with |H|, as a fraction of it: what is left at the best-fitted peaks."""
    peaks = windows(fit.lines, fit.modes.poles, 1, PEAK_LINES)
    shares = window_sums(squared(fit.residual).sum(axis=(1, 2)), *peaks) / window_sums(power, *peaks)
    return float(np.sqrt(np.quantile(shares, 0.25, method="lower")))


def missing_modes(fit: Fit) -> ModeSet:
    """Starting values for resonances that stand out of the residual in sums over 2, 4, 8, … lines."""
    lines, (count, outputs, inputs) = fit.lines, fit.residual.shape
    residual = fit.residual.reshape(count, -1)
    level = running_level(squared(np.diff(residual, axis=0)).mean(axis=1) / 2, outputs * inputs)
    running = np.cumsum(np.vstack([residual[:1] * 0, residual]), axis=0)
    bar = chance_gain(outputs * inputs, count * outputs * inputs, count)
    found = []
    for width in 2 ** np.arange(1, int(np.log2(count)) - 2):
        sums = running[width:] - running[:-width]
        excess = squared(sums).sum(axis=1) / (
            width * bar * level[width // 2 - 1 :][: len(sums)] + np.finfo(float).tiny
        )
        for first in np.flatnonzero((excess > 1) & (excess == maximum_filter1d(excess, 4 * width))):
            found.append((excess[first], lines.omega[first], lines.omega[first + width - 1], sums[first]))
    poles: list[complex] = []
    participation = []
    for _, low, high, residue in sorted(found, key=lambda entry: -entry[0]):
        pole = complex((low - high) / 2, (low + high) / 2)
        if len(poles) < MOST_PROPOSALS and all(abs(pole.imag - p.imag) > -4 * (pole + p).real for p in poles):
            poles.append(pole)
            participation.append(np.linalg.svd(residue.reshape(outputs, inputs))[2][0])
    return ModeSet(
        np.array(poles, complex), np.ones((len(poles), outputs)), np.reshape(participation, (-1, inputs))
    )


def common_share(residual: Array, power: Array) -> float:
    """The share of `power` (lines,) that is noise common to the channels of `residual` (lines, channels).

    Sensors err each on their own. What the channels share comes from the force or from a structure that
    is not quite linear. Differences of neighbouring lines keep modes that are missing out of it.
    """
    length = 2 * SURROUNDING_LINES
    pairs = residual[: len(residual) // length * length].reshape(-1, length // 2, 2, residual.shape[1])
    steps, channels = pairs[:, :, 0] - pairs[:, :, 1], residual.shape[1]
    if channels < 2 or not steps.size:
        return 0
    # Unit phasors, so that the loud lines at a peak count no more than the others.
    phases = steps / np.maximum(abs(steps), np.finfo(float).tiny)
    together = squared(phases @ adjoint(phases)).sum(axis=(1, 2)) / len(phases[0]) ** 2 - channels
    by_chance, others = 1 / len(phases[0]), channels * (channels - 1)
    coherence = np.median(together) / others - by_chance
    notable = NOTABLE_COHERENCE**2 + CORRELATION_ERRORS * by_chance / np.sqrt(len(phases) * others / 2)
    return float(np.sqrt(coherence) * squared(steps).sum() / power.sum()) if coherence > notable else 0
