"""Steady tones, as from machines: find them in the DFT of a whole record, and take them out.

A mode under random force swells and fades. A tone keeps its amplitude, even if its frequency wanders.
"""

import numpy as np
from scipy.fft import rfft
from scipy.ndimage import maximum_filter1d
from scipy.optimize import minimize_scalar

from ..common.arrays import Array, squared

# Lines on each side of a tone from which its surroundings are judged, and those right next to it.
AROUND, BESIDE = 24, 5
# The power of a random line exceeds this multiple of its mean once in 10⁹ lines.
STANDS_OUT = 21
# Once a pure tone is taken off, the lines beside it are at most this many times their surroundings.
BARE = 2.5
# A tone is pure if those lines are left with less than this share of its power.
PURE = 0.15
# mean |z|⁴ / (mean |z|²)² of a band's envelope z is 1 for a tone and 2 for random motion.
STEADY = 1.15
# A machine's speed wanders by up to this fraction.
WANDER = 0.01
MOST_TONES = 200


def remove_tones(spectrum: Array, stretches: Array) -> list[float]:
    """Take the tones out of `spectrum` (lines, channels), the real DFT of a record, in place.

    stretches: (pieces, 2) where the record has samples; between them it is 0. Returns their frequencies in
    lines.
    """
    found: list[float] = []
    for line in _suspects(spectrum):
        around = spectrum[line - AROUND : line + AROUND + 1]
        scale = np.median(abs(around), axis=0) + np.finfo(float).tiny
        direction = (spectrum[line] / scale**2).conj()
        motion = around @ direction
        floor = _mean_level(squared(motion))
        if squared(motion[AROUND]) < STANDS_OUT * floor:
            continue
        place, kernel = _sinusoid(motion, line, stretches)
        size = np.vdot(kernel, motion) / np.vdot(kernel, kernel)
        left = squared(motion - size * kernel)
        beside = left[AROUND - BESIDE : AROUND + BESIDE + 1]
        if beside.mean() < BARE * _mean_level(left) and beside.sum() < PURE * squared(size * kernel).sum():
            amplitudes = kernel.conj() @ around / np.vdot(kernel, kernel)
            phasor = np.zeros(stretches[-1, 1], complex)
            for start, stop in stretches:
                phasor[start:stop] = np.exp(2j * np.pi * place * np.arange(start, stop) / len(phasor))
            cosine, sine = (rfft(part) * 2 / len(phasor) for part in (phasor.real, phasor.imag))
            for column, amplitude in zip(spectrum.T, amplitudes, strict=True):
                column -= amplitude.real * cosine - amplitude.imag * sine
            found.append(float(place))
        elif (centre := _flatten_if_steady(spectrum, line, direction)) is not None:
            found.append(centre)
    return sorted(found)


def _suspects(spectrum: Array) -> list[int]:
    """Lines that stand out in some channel, the highest first."""
    size = 2 * AROUND + 1
    height = np.zeros(len(spectrum))
    for column in spectrum.T:
        power = squared(column)
        for step in (size, 8 * size):
            if whole := len(power) // step * step:
                levels = np.median(power[:whole].reshape(-1, step), axis=1) / np.log(2)
                level = np.interp(np.arange(len(power)), np.arange(step // 2, whole, step), levels)
                height = np.maximum(height, power / (level + np.finfo(float).tiny))
    lines = np.flatnonzero((height > STANDS_OUT) & (height == maximum_filter1d(height, 2 * BESIDE + 1)))
    lines = lines[(lines > AROUND) & (lines < len(spectrum) - AROUND - 1)]
    return lines[np.argsort(-height[lines])][:MOST_TONES].tolist()


def _mean_level(power: Array) -> float:
    """The mean of exponential values, from their median."""
    return float(np.median(power) / np.log(2))


def _kernel(offsets: Array, stretches: Array) -> Array:
    """The DFT, over the record's length, of a unit phasor that lies `offsets` lines above each line."""
    turns, lengths = offsets[:, None] / stretches[-1, 1], np.diff(stretches)[:, 0]
    parts = (
        np.exp(1j * np.pi * turns * (stretches.sum(axis=1) - 1)) * np.sinc(turns * lengths) / np.sinc(turns)
    )
    return parts @ lengths / stretches[-1, 1]


def _sinusoid(motion: Array, line: int, stretches: Array) -> tuple[float, Array]:
    offsets = np.arange(-AROUND, AROUND + 1)

    def unexplained(shift: float) -> float:
        kernel = _kernel(shift - offsets, stretches)
        return -(abs(np.vdot(kernel, motion)) ** 2) / squared(kernel).sum()

    shift = minimize_scalar(unexplained, bounds=(-0.75, 0.75), method="bounded", options={"xatol": 1e-7}).x
    return line + shift, _kernel(shift - offsets, stretches)


def _flatten_if_steady(spectrum: Array, line: int, direction: Array) -> float | None:
    """Bring a wandering tone's lines down to their surroundings, and return its centre."""
    reach = AROUND
    while 2 * reach < min(line, len(spectrum) - line - 1) and reach <= max(4 * WANDER * line, AROUND):
        wide = spectrum[line - 2 * reach : line + 2 * reach + 1]
        band = wide[reach:-reach]
        motion = band @ direction
        envelope = squared(np.fft.ifft(motion, 2 * len(motion)))
        if np.mean(envelope**2) < STEADY * envelope.mean() ** 2:
            centre = line + np.average(np.arange(-reach, reach + 1), weights=squared(motion))
            # The band takes on the lines on either side of it, and with them their statistics.
            band[:] = np.concatenate([wide[:reach], wide[:1], wide[-reach:]])
            return float(centre)
        reach *= 2
    return None
