"""The FRFs around each pole, averaged in bins that are laid out by the pole's own width.

So every pole looks alike, whatever its frequency, its damping and the spacing of the lines.
"""

import numpy as np

from ..common.arrays import Array, squared
from ..local.channels import TINY
from .pole_fit import PoleFit, RunningSums

# The edges of the bins to one side of a pole, in steps of this many half-widths and of at least one line.
EDGES = np.array([1, 2, 3, 4, 5, 6, 8, 10, 13, 17, 22])
STEP = 0.6
# Robust weights count twice the residual on a peak as an error of every line in its band.
MISFIT_WEIGHT = 4
BINS = 2 * len(EDGES)


class Bands:
    """Arrays are (poles, bins, FRFs), and each FRF is divided by its expected error at that pole.

    values, power, noise: the mean of H, of |H|² and of the random variance of a line.
    residual: the mean of what the fit over the whole band leaves, which is `whole_residual` (lines, FRFs).
    residues: (poles, FRFs) of that fit, not divided.
    counts, omega, root: (poles, bins) the number of lines, their mean frequency, and the bin's weight.
    step: (poles,) the width of the inner bins. peak: (poles, bins) weights for a mean over the peak.
    scale: (poles, FRFs) the divisors.
    robust: where a peak has another shape than a resonance, its flanks must not outweigh it.
    """

    def __init__(self, fit: PoleFit, poles: Array, *, robust: bool) -> None:
        omega = fit.channels.omega
        self.spacing = fit.channels.spacing(poles)
        self.step = np.maximum(-STEP * poles.real, self.spacing)
        self.centre = poles.imag.clip(omega[0], omega[-1])
        edges = np.searchsorted(
            omega, self.centre[:, None] + self.step[:, None] * np.r_[-EDGES[::-1], 0, EDGES]
        )
        self.counts = np.diff(edges)
        first, last = omega[edges[:, :-1].clip(max=len(omega) - 1)], omega[(edges[:, 1:] - 1).clip(min=0)]
        self.omega = (first + last) / 2
        self._spread = (last - first) ** 2 * (self.counts + 1) / (12 * np.maximum(self.counts - 1, 1))
        self._spread *= self.counts > 1
        width = np.maximum(-poles.real, self.spacing / 2)[:, None]
        self.peak = self.counts / np.square(1 + np.square((self.omega - self.centre[:, None]) / width))
        self.peak /= self.peak.sum(axis=1, keepdims=True) + TINY

        residues, self.whole_residual = fit.solved(poles)
        residual, self._edges = RunningSums(self.whole_residual).means(edges), edges
        values = fit.value_sums.means(edges)
        power = np.maximum(fit.power_sums.means(edges), squared(values))
        middle = ((edges[:, :-1] + edges[:, 1:]) // 2).clip(max=len(omega) - 1)
        noise = fit.noise[middle]
        error = fit.expected_error(noise, power)
        if robust:
            error = error + MISFIT_WEIGHT * self.on_peak(squared(residual))[:, None]
        self.scale = np.sqrt(((self.counts > 0)[:, None] @ np.reciprocal(error))[:, 0] / BINS + TINY) ** -1
        factor = 1 / self.scale[:, None]
        self.values, self.residual, factor = values * factor, residual * factor, factor**2
        self.power, self.noise, self.residues = power * factor, noise * factor, residues
        self.weights = 1 / (error * factor).mean(axis=2)
        self.root = np.sqrt(self.weights * self.counts)

    def scatter(self) -> Array:
        """The variance of the residual within each bin."""
        power = RunningSums(squared(self.whole_residual)).means(self._edges) / np.square(self.scale)[:, None]
        return (power - squared(self.residual)).clip(min=0)

    def kernels(self, poles: Array) -> Array:
        """The mean of 1 / (iω − λ) over each bin, (poles, k, bins), for k other `poles` (poles, k) each."""
        distance = 1j * self.omega[:, None] - poles[..., None]
        return distance / (distance * distance + self._spread[:, None])

    def on_peak(self, values: Array) -> Array:
        """The mean of (poles, bins, FRFs) values over each pole's peak, (poles, FRFs)."""
        return (self.peak[:, None] @ values)[:, 0]
