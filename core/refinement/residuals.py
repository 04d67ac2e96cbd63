"""What the residual of the joint fit tells about the errors."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..common.arrays import Array, squared
from ..fitting.lines import Lines
from ..fitting.modal_fit import Fit

# Lines to each side of a peak, at least, over which its misfit is judged.
PEAK_LINES = 5
# A mode's surroundings reach this many half-widths to each side, and at least this many lines.
SURROUNDINGS = 12
SURROUNDING_LINES = 30
# Resonances this many half-widths apart take nearly independent samples of the residual.
PROBE_SPACING = 2
# Standard errors beyond which a correlation is not chance, and the size beyond which it matters.
CORRELATION_ERRORS = 4
NOTABLE_CORRELATION = 0.1


def windows(lines: Lines, poles: Array, half_widths: float, fewest: int) -> tuple[Array, Array]:
    """Start and stop of the lines within so many half-widths of each pole; at least `fewest` a side."""
    omega = lines.omega
    centre, reach = np.searchsorted(omega, poles.imag), -half_widths * poles.real
    start = np.minimum(np.searchsorted(omega, poles.imag - reach), centre - fewest)
    stop = np.maximum(np.searchsorted(omega, poles.imag + reach), centre + fewest)
    return start.clip(min=0), stop.clip(max=len(omega))


def window_sums(values: Array, start: Array, stop: Array) -> Array:
    """Σ values[start:stop] for each window."""
    total = np.r_[0, np.cumsum(values)]
    return total[stop] - total[start]


def autocorrelation(fit: Fit, lags: int) -> Array:
    """|ρ| of the residual between lines 1 … `lags` apart, with every stretch counted alike; 0 if white."""
    residual = fit.residual.reshape(len(fit.residual), -1)
    level = uniform_filter1d(squared(residual).mean(axis=1), SURROUNDING_LINES)
    residual = residual / np.sqrt(np.maximum(level, np.finfo(float).tiny))[:, None]
    sums = np.array([abs(np.vdot(residual[:-lag], residual[lag:])) for lag in range(1, lags + 1)])
    correlation = sums / max(squared(residual).sum(), 1)
    notable = max(NOTABLE_CORRELATION, CORRELATION_ERRORS / np.sqrt(residual.size))
    return np.where(correlation > notable, correlation, 0)


def relative_error(fit: Fit, power: Array) -> float:
    """The error that grows with |H|, as a fraction of it: what is left at the best-fitted peaks."""
    peaks = windows(fit.lines, fit.modes.poles, 1, PEAK_LINES)
    shares = window_sums(squared(fit.residual).sum(axis=(1, 2)), *peaks) / window_sums(power, *peaks)
    return float(np.sqrt(np.quantile(shares, 0.25, method="lower")))


def error_levels(fit: Fit) -> tuple[Array, Array]:
    """For each mode, the residual's power as a resonance of its width sees it: in one channel, and along the
    mode's own residue if that is more. Errors that are smooth, or common to the channels, raise them."""
    lines, poles = fit.lines, fit.modes.poles
    _, outputs, inputs = fit.residual.shape
    start, stop = windows(lines, poles, SURROUNDINGS, SURROUNDING_LINES)
    samples = (stop - start) * outputs * inputs
    around = (poles.imag >= lines.omega[start, None]) & (poles.imag <= lines.omega[stop - 1, None])
    free = np.maximum(samples - around.sum(axis=1) * (outputs + inputs), samples / 4)
    white = window_sums(squared(fit.residual).sum(axis=(1, 2)), start, stop) / free
    probed = np.array([_probed(fit, r, slice(start[r], stop[r])) for r in range(len(fit))])
    overall, aligned = np.maximum(probed.T, white)
    # Where poles crowd, they absorb the probes. The other modes then show how smooth the errors are.
    smoothness = np.median(overall / (white + np.finfo(float).tiny))
    overall = np.maximum(overall, white * np.minimum(smoothness, -np.pi * poles.real / lines.spacing(poles)))
    return overall, np.maximum(overall, aligned)


def _probed(fit: Fit, mode: int, part: slice) -> tuple[float, float]:
    """The mean gain of a trial resonance: for one channel, and along the mode's own residue."""
    lines, pole = fit.lines, fit.modes.poles[mode]
    omega = lines.omega[part]
    width = max(-pole.real, lines.spacing(pole))
    centres = pole.imag + width * np.arange(-SURROUNDINGS, SURROUNDINGS + 1, PROBE_SPACING)
    centres = centres[(centres >= omega[0]) & (centres <= omega[-1])]
    if not centres.size:
        return 0, 0
    probes = lines.root[part] / (width - 1j * (omega - centres[:, None]))
    gains = probes @ fit.residual[part].reshape(len(omega), -1) / np.linalg.norm(probes, axis=1)[:, None]
    residue = np.outer(fit.modes.shapes[mode], fit.modes.participation[mode]).ravel()
    aligned = squared(gains @ residue.conj()).mean() / max(squared(residue).sum(), np.finfo(float).tiny)
    return squared(gains).mean(), aligned
