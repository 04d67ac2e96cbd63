"""Sliding a resonance over every FRF, at every width; and the peaks that turn the wrong way."""

from bisect import bisect
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import fdtri

from ..common.arrays import Array, halved, squared
from .small import median

TINY = np.finfo(float).tiny
# The chance that noise alone passes for a mode anywhere in the band.
FALSE_ALARM = 0.002
# The F test takes the noise as even and Gaussian. It is neither to better than this factor.
SAFETY = 1.5
# An error level is known about as well as from this many samples of each FRF.
SAMPLES = 20
# The resonance is one bin wide and reaches this many bins to each side. Then the bins are doubled.
SIDE = 4
# Its level is the median over this many bins.
STRETCH = 32
# A peak turns the wrong way if an unstable resonance fits this many times better than a stable one.
WRONG_WAY = 2
# Noise is taken to be alike within this fraction of a frequency.
REGION = 0.15


@cache
def chance_gain(parameters: int, places: int) -> float:
    """What so many complex parameters seldom gain from noise of unit level, if tried in so many places."""
    return float(parameters * fdtri(2 * parameters, 2 * SAMPLES * parameters, 1 - FALSE_ALARM / places))


@cache
def matched_taps() -> tuple[Array, float]:
    """Unit taps that match a resonance and ignore a parabola, and their gain for a peak of height 1."""
    bins = np.arange(-SIDE, SIDE + 1)
    basis, triangle = np.linalg.qr(np.column_stack([np.vander(bins, 3), 1 / (1 + 1j * bins)]))
    return basis[:, -1].conj(), abs(triangle[-1, -1]) ** 2


def filtered(values: Array, taps: Array) -> Array:
    """The taps at every place along axis 0 that has room for them."""
    return sliding_window_view(values, len(taps), axis=0) @ taps


def usual_level(gain: Array) -> Array:
    """The usual gain around each bin, (bins, FRFs)."""
    count, size = len(gain), min(STRETCH, len(gain))
    starts = np.linspace(0, count - size, -(-count // size)).astype(int)
    medians = np.partition(gain[starts[:, None] + np.arange(size)], size // 2, axis=1)[:, size // 2]
    nearest = np.interp(np.arange(count), starts + size // 2, np.arange(len(starts))).round().astype(int)
    return medians[nearest] / np.log(2) + TINY**0.5


class FalsePeaks:
    """The peaks through which the phase turns the wrong way, as it does at no mode.

    Where the force is lost in noise, each of its chance zeros is a true pole of the FRF, and the stable half
    of them cannot be told from local modes. The unstable half shows how high they stand.
    omega, frf, height: (peaks,) in rad/s, which of the FRFs, and the power over that around it.
    """

    def __init__(self, omega: Array, values: Array) -> None:
        lines, (taps, unit_gain) = omega, matched_taps()
        self.frfs, found = values.shape[1], [np.zeros((3, 0))]
        while len(omega) >= STRETCH + 2 * SIDE:
            stable, unstable = (squared(filtered(values, each)) for each in (taps, taps.conj()))
            power = squared(values)[SIDE:-SIDE]
            height = np.minimum(unstable / unit_gain, power) / (usual_level(power) * np.log(2))
            bins, frf = np.nonzero(height > 1)
            near = (bins[:, None] + np.arange(-SIDE, SIDE + 1)).clip(0, len(power) - 1), frf[:, None]
            own = unstable[bins, frf]
            peak = (own >= unstable[near].max(axis=1)) & (own > WRONG_WAY * stable[near].max(axis=1))
            peak &= own > chance_gain(1, len(power)) * usual_level(unstable)[bins, frf]
            found.append(np.array([omega[SIDE + bins], frf, height[bins, frf]])[:, peak])
            omega, values = halved(omega), halved(values)
        peaks = np.hstack(found)
        # One peak shows at several widths.
        peaks = peaks[:, np.lexsort((peaks[0], peaks[1]))]
        apart = (np.diff(peaks[1], prepend=-1) > 0) | (
            np.diff(peaks[0], prepend=0) > STRETCH / 2 * np.interp(peaks[0], lines, np.gradient(lines))
        )
        self.omega, self.frf = peaks[0, apart], peaks[1, apart].astype(int)
        self.height = np.maximum.reduceat(peaks[2], np.flatnonzero(apart)) if apart.any() else peaks[2]
        self._order = np.argsort(self.omega)
        self._rising = self.omega[self._order].tolist()
        self._seconds: dict[tuple[int, int], Array] = {}

    def around(self, omega: float) -> Array:
        """The second highest near `omega`, since one may be hum: in the typical FRF, and then in each."""
        span = bisect(self._rising, omega * (1 - REGION)), bisect(self._rising, omega * (1 + REGION))
        if span not in self._seconds:
            near, second = self._order[slice(*span)], np.zeros(1 + self.frfs)
            near = near[np.lexsort((-self.height[near], self.frf[near]))]
            later = near[1:][np.diff(self.frf[near]) == 0]
            np.maximum.at(second, 1 + self.frf[later], self.height[later])
            second[0] = median(second[1:])
            self._seconds[span] = second
        return self._seconds[span]
