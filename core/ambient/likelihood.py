"""Whittle's likelihood of one signal's spectral lines, for resonances on a floor.

The power of each line is exponential about its mean

    g(f) = exp(t x) [ Σ aᵣ (2 fᵣ hᵣ)² (f / fᵣ)⁴ / ((fᵣ² − f²)² + (2 hᵣ f)²) + n exp(s x) ]

with x = ln(f / centre), heights aᵣ, frequencies fᵣ and half-widths hᵣ. The tilt t stands for the colour of
the force, and for the kind of motion that was measured. The parameters are (t, s, ln n), then
(ln aᵣ, fᵣ, ln hᵣ) for each resonance.
"""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array

FLOOR, HEIGHT, FREQUENCY, WIDTH = 2, 3, 4, 5
MOST_STEPS = 40
# A step that gains less than this in log-likelihood moves nothing by a tenth of its deviation.
SETTLED = 0.004
# No logarithm moves by more than this in a step, and no frequency by more than so many half-widths.
LONGEST_STEP = 1.5


@dataclass(frozen=True)
class Bins:
    """Runs of neighbouring lines, far narrower than the peak: mean Hz, mean power and count of each."""

    hz: Array
    power: Array
    counts: Array
    centre: float


@dataclass(frozen=True)
class Prior:
    """What is known of the parameters: Gaussian `means` and `precisions`, and the `highest` values."""

    means: Array
    precisions: Array
    highest: Array

    def without(self, which: slice) -> "Prior":
        return Prior(*(np.delete(each, which) for each in (self.means, self.precisions, self.highest)))


@dataclass(frozen=True)
class Fit:
    """The best parameters, minus their log-likelihood, and their Fisher information."""

    parameters: Array
    cost: float
    information: Array


def terms(parameters: Array, hz: Array, centre: float) -> Array:
    """The floor and then each resonance, (1 + resonances, lines). Their sum is g."""
    return _evaluated(parameters, hz, np.log(hz / centre))[0]


def fitted(bins: Bins, start: Array, prior: Prior) -> Fit:
    """Maximise the likelihood by Fisher's scoring, damped as by Levenberg and Marquardt."""
    x = np.log(bins.hz / bins.centre)

    def state(parameters: Array) -> tuple[float, Array, Array]:
        parts, slopes = _evaluated(parameters, bins.hz, x)
        mean, off = parts.sum(axis=0), parameters - prior.means
        ratio, slopes = bins.power / mean, slopes / mean
        cost = bins.counts @ (np.log(mean) + ratio) + prior.precisions @ off**2 / 2
        gradient = slopes @ (bins.counts * (ratio - 1)) - prior.precisions * off
        return cost, gradient, (slopes * bins.counts) @ slopes.T + np.diag(prior.precisions)

    parameters, caution = np.minimum(start, prior.highest), 0.01
    cost, gradient, information = state(parameters)
    for _ in range(MOST_STEPS):
        units = np.ones(len(start))
        units[:2], units[FREQUENCY::3] = 1 / np.ptp(x), np.exp(parameters[WIDTH::3])
        held = (parameters >= prior.highest) & (gradient > 0)
        step = np.linalg.solve(information + np.diag((caution + 1e12 * held) / units**2), gradient)
        step = step.clip(-LONGEST_STEP * units, LONGEST_STEP * units)
        trial = np.minimum(parameters + step, prior.highest)
        trial[FREQUENCY::3] = np.maximum(trial[FREQUENCY::3], parameters[FREQUENCY::3] / 2)
        new = state(trial)
        if new[0] < cost:
            gain, parameters, caution = cost - new[0], trial, caution / 4
            cost, gradient, information = new
            if gain < SETTLED:
                break
        elif abs(gradient @ step) < SETTLED:
            break
        else:
            caution = max(8 * caution, 1)
    return Fit(parameters, float(cost), information)


def _evaluated(parameters: Array, hz: Array, x: Array) -> tuple[Array, Array]:
    """The terms, and the derivatives (parameters, lines) of their sum."""
    tilt, slope, floor = parameters[:3]
    height, natural, width = parameters[3:].reshape(-1, 3).T[:, :, None]
    detuning, damping = natural**2 - hz**2, (2 * np.exp(width) * hz) ** 2
    size = detuning**2 + damping
    parts, slopes = np.empty((1 + len(height), len(hz))), np.empty((len(parameters), len(hz)))
    parts[0] = np.exp(floor + (slope + tilt) * x)
    parts[1:] = np.exp(height + tilt * x) * damping * (hz / natural) ** 2 / size
    slopes[0], slopes[1], slopes[FLOOR] = x * parts.sum(axis=0), x * parts[0], parts[0]
    slopes[HEIGHT::3] = parts[1:]
    slopes[FREQUENCY::3] = parts[1:] * (-2 / natural - 4 * natural * detuning / size)
    slopes[WIDTH::3] = parts[1:] * 2 * detuning**2 / size
    return parts, slopes
