"""The errors on the lines around one pole, from which its interval follows.

The errors of a real test are smooth, so they are measured by *trial resonances* of the pole's own width,
fitted to the residual beside it. Stable ones also answer to modes that are not in the model, so their median
counts. No structure has unstable poles, so whatever the unstable ones find is error.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array
from .channels import TINY
from .scanning import SAFETY, chance_gain
from .small import RIDGE, along, energy, evenly, median, orthonormal, power, products
from .window import REACH, Window

# Trial resonances two half-widths apart take nearly independent samples of the residual.
TRIALS = range(-REACH, REACH + 1, 2)
# A window function spreads a sharp peak over this many lines, so the trials lie at least so far apart.
LEAKAGE_LINES = 2
# Even exact data is fitted to no better than this, in units of the expected error: 0.1 % of |H|.
EXACT = 1e-3
# The noise on a peak counts up to this many times that around it. More is the peak's own wrong shape.
MOST_EXCESS = 4
# A value is taken to keep at least this share of its error after a fit.
LEAST_FREE = 0.2
# Up to this misfit, what a fit leaves is white noise.
WHITE = 1.3


@dataclass(frozen=True)
class LocalErrors:
    """misfit: what is left beside the peak, on it, and of its drift, over what white noise would leave.

    level: (FRFs,) the weighted error that a resonance of this width sees.
    rise: the weighted residual's power on the peak, over that in the whole window.
    aligned: the factor on that level for errors that the FRFs share, along the pole's own residues.
    shift: (FRFs,) the weighted response that only a shift of the pole in each FRF can explain.
    shift_noise: its random variance.
    """

    misfit: float
    level: Array
    rise: float
    aligned: float
    shift: Array
    shift_noise: Array

    @property
    def shifts(self) -> bool:
        """Whether the pole differs between the FRFs by more than errors of that level would make it."""
        others = len(self.shift) - 1
        return others > 0 and bool((power(self.shift) / self.level).sum() >= SAFETY * chance_gain(others, 1))


def local_errors(window: Window) -> LocalErrors:
    """Those of the window's own pole, whose neighbours may all shift a little from FRF to FRF."""
    linear = len(window.inverse)
    order = [*range(1, linear), *range(linear + 1, len(window.terms)), 0, linear]
    basis = orthonormal(window.terms.take(order, axis=0))
    coefficients = products(basis, window.target)
    residual = window.target - coefficients.T.dot(basis)
    (own, shift), shares, error = coefficients[-2:], power(basis), power(residual)

    poles = _trial_poles(window)
    trials = np.square(window.kernels(np.concatenate((poles, -poles.conj())))) * window.root
    trials, count = _outside(trials, along(basis, trials)), len(poles)
    amplitudes = products(trials, residual)
    found = power(amplitudes)
    variances = window.white(np.concatenate((power(trials[:count]), shares[-2:]))) + EXACT
    where, (white, shift_noise) = shares[-2], variances[-2:]
    on_peak = error.dot(where / np.maximum(1 - shares.sum(axis=0), LEAST_FREE))
    noise = np.maximum(white, _typical(found[count:]))
    noise = np.minimum(np.maximum(on_peak, noise), MOST_EXCESS * noise)
    level = np.maximum(noise, _typical(found[:count]))

    votes, mean, direction = power(window.coefficients[0]), evenly(len(own)), own.conj() / level
    beside = median((found[:count] / variances[:count]).dot(mean))
    aligned = _typical(power(amplitudes[:count].dot(direction))) / (direction.dot(own).real + TINY)
    return LocalErrors(
        misfit=float(2 * beside + (on_peak / white + power(shift) / shift_noise).dot(mean)) / 4,
        level=level,
        rise=float(votes.dot(on_peak) / (votes.dot(error).dot(evenly(len(where))) + TINY)),
        aligned=max(float(aligned), 1),
        shift=shift,
        shift_noise=shift_noise,
    )


def _outside(whole: Array, explained: Array) -> Array:
    """Trial resonances (trials, bins) less what the fit explains of them, at unit length.

    The one on the pole itself may leave only rounding error, and stays 0.
    """
    trials = whole - explained
    trials.view(float)[:] *= ((energy(trials) + RIDGE * energy(whole)) ** -0.5)[:, None]
    return trials


def _trial_poles(window: Window) -> Array:
    """Those of the stable trial resonances."""
    pole, spacing = window.poles.item(0), window.spacing.item(0)
    low, high = window.omega.item(0), window.omega.item(-1)
    step = min(max(-pole.real, LEAKAGE_LINES * spacing), (high - low) / REACH)
    width, middle = min(max(-pole.real, 0.7 * spacing), step), min(max(pole.imag, low), high)
    return np.array([complex(-width, place) for n in TRIALS if low <= (place := middle + step * n) <= high])


def _typical(powers: Array) -> Array:
    """The mean of exponentially distributed powers along axis 0, from their median."""
    return median(powers) / math.log(2)
