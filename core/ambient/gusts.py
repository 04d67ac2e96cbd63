"""Even out gusts. Under an unsteady force neighbouring lines are alike, and noise makes false peaks."""

from dataclasses import replace

import numpy as np
from scipy.fft import irfft, rfft
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from ..common.arrays import squared
from ..model.responses import Recording

# The level is followed in so many steps, smoothed over this many. Faster changes would blur the peaks.
STEPS, SMOOTHING = 256, 3.0
# Lines over which a channel's spectrum is averaged to whiten it.
WHITENING_LINES = 33
# Records whose mean p² / (mean p)² of the level p is below this are steady already.
STEADY = 1.1
# Calm times are raised by at most this much in power, since they may hold nothing but the sensors' noise.
MOST_GAIN = 10


def evened(recording: Recording, rows: list[int]) -> Recording:
    """The record over the slowly changing level of its force, as the whitened channels `rows` show that."""
    count = len(recording.samples)
    power = np.zeros(count)
    for row in rows:
        spectrum = rfft(recording.samples[:, recording.outputs.index(row)])
        size = uniform_filter1d(squared(spectrum), WHITENING_LINES)
        power += irfft(spectrum / np.sqrt(np.maximum(size, 1e-12 * size.max())), count) ** 2
    starts = np.linspace(0, count, STEPS, endpoint=False).astype(int)
    level = gaussian_filter1d(np.add.reduceat(power, starts) / np.diff(np.r_[starts, count]), SMOOTHING)
    level /= level.mean()
    if np.mean(level**2) < STEADY:
        return recording
    gain = np.interp(np.arange(count), starts + count / STEPS / 2, (level + 1 / MOST_GAIN) ** -0.5)
    return replace(recording, samples=recording.samples * gain[:, None])
