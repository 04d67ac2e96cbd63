"""What the data says for each mode of a fit: its significance, and its share of the response."""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtri

from ..common.arrays import Array, squared
from ..fitting.lines import Lines
from ..fitting.modal_fit import Fit

# The chance that noise alone passes for a mode anywhere in the band.
FALSE_ALARM = 0.002
# A mode's surroundings reach this many half-widths to each side, and at least this many lines.
SURROUNDINGS = 12
SURROUNDING_LINES = 30
# Resonances this many half-widths apart take nearly independent samples of the residual.
PROBE_SPACING = 2
# The F test takes the noise as known, even and Gaussian. It is none of these to better than this factor.
SAFETY = 2
# A mode that rests on one line must gain this much more. Outliers larger still were removed as spikes.
LEAST_FLANKS = 0.02
# The noise estimate is not trusted beyond this ratio between a peak and its surroundings.
MOST_EXCESS = 4


@dataclass(frozen=True)
class Hurdles:
    """For each mode, in weighted squared error:

    noise: the gain that the residual around it could give by chance.
    response: the data's own energy in its half-power band.
    level: the residual's power in one channel, as a resonance of its width sees it.
    aligned_level: the same along the mode's own residue, if that is more.
    """

    noise: Array
    response: Array
    level: Array
    aligned_level: Array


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


def chance_gain(parameters: float, samples: Array | float, lines: int) -> Array:
    """The gain that so many complex parameters seldom exceed, over a noise level known from `samples`.

    It is a quantile of the F distribution, with each line counted as one more place to be lucky.
    """
    return SAFETY * parameters * fdtri(2 * parameters, 2 * samples, 1 - FALSE_ALARM / lines)


def hurdles(fit: Fit, power: Array, *, probe: bool) -> Hurdles:
    """What each mode must gain. power: (lines,) the weighted energy of the data on each line.

    Errors that are smooth from line to line, or common to the channels, give a false mode more than
    white noise of the same power does. With `probe`, resonances of the mode's own width are tried on
    the residual around it, and what they gain there is the level.
    """
    lines, poles = fit.lines, fit.modes.poles
    count, outputs, inputs = fit.residual.shape
    start, stop = windows(lines, poles, SURROUNDINGS, SURROUNDING_LINES)
    samples = (stop - start) * outputs * inputs
    around = (poles.imag >= lines.omega[start, None]) & (poles.imag <= lines.omega[stop - 1, None])
    free = np.maximum(samples - around.sum(axis=1) * (outputs + inputs), samples / 4)
    white = window_sums(squared(fit.residual).sum(axis=(1, 2)), start, stop) / free
    overall, aligned = white.copy(), white.copy()
    for r in range(len(fit) if probe else 0):
        overall[r], aligned[r] = np.maximum(_probed(fit, r, slice(start[r], stop[r])), white[r])
    if probe and len(fit):
        # Where poles crowd, they absorb the probes. The other modes then show how smooth the errors are.
        smoothness = np.median(overall / (white + np.finfo(float).tiny))
        overall = np.maximum(
            overall, white * np.minimum(smoothness, -np.pi * poles.real / lines.spacing(poles))
        )
    # The expected gain comes from all channels alike; a lucky excess from the loudest direction.
    parameters, level = outputs + inputs, np.maximum(overall, aligned)
    noise = overall * parameters + level * (chance_gain(parameters, free, count) - parameters)
    noise /= np.maximum(_beside_loudest_line(lines, poles), LEAST_FLANKS)
    return Hurdles(noise, window_sums(power, *windows(lines, poles, 1, 1)), overall, level)


def local_excess(lines: Lines, poles: Array, noise: Array) -> Array:
    """How much more weighted `noise` (lines,) each pole has on its own lines than around it; at least 1.

    On the flank of a strong peak the weights are low and the residual looks quiet, which says little of
    a weak stretch beside it.
    """

    def mean_within(half_widths: float, fewest: int) -> Array:
        start, stop = windows(lines, poles, half_widths, fewest)
        return window_sums(lines.weights * noise, start, stop) / (stop - start)

    around = mean_within(SURROUNDINGS, SURROUNDING_LINES) + np.finfo(float).tiny
    return np.clip(mean_within(1, 1) / around, 1, MOST_EXCESS)


def _beside_loudest_line(lines: Lines, poles: Array) -> Array:
    """The share of each mode's weighted energy off its loudest line, which a single outlier cannot fake."""
    offsets = np.arange(-SURROUNDING_LINES, SURROUNDING_LINES)
    near = np.searchsorted(lines.omega, poles.imag)[:, None] + offsets
    valid = near.clip(0, len(lines.omega) - 1)
    energy = (near == valid) * lines.weights[valid] / squared(1j * lines.omega[valid] - poles[:, None])
    return 1 - energy.max(axis=1) / energy.sum(axis=1)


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


def gains(inverse: Array, shapes: Array) -> Array:
    """The rise in weighted squared error if each mode alone were left out and the other shapes refitted.

    inverse: the inverse normal matrix of the shapes. shapes: `stacked`, (2 · modes, outputs).
    """
    n = len(inverse) // 2
    a, b, c = np.diag(inverse)[:n], np.diag(inverse, n), np.diag(inverse)[n:]
    x, y = shapes[:n], shapes[n:]
    determinant = np.maximum(a * c - b * b, np.finfo(float).eps * a * c)
    return (c * (x * x).sum(axis=1) - 2 * b * (x * y).sum(axis=1) + a * (y * y).sum(axis=1)) / determinant
