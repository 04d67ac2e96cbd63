"""How noisy each FRF and each line is, judged from the data itself."""

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from ..common.arrays import Array, squared

# No real test fits a modal model to better than a few per cent of |H|, however quiet its sensors are.
MODEL_ERROR = 0.03
# No line weighs more than this many usual ones, which would leave too few digits in the normal equations.
WEIGHT_RANGE = 1e4
# Even exact data is fitted to no better than this fraction of its usual size.
EXACT = 1e-3
# Lines in a running median: enough for a steady variance, and more than a sharp peak disturbs.
NOISE_WINDOW = 63
# A fourth difference (1, −4, 6, −4, 1) of white noise has 70 times its variance, and hardly any signal.
DIFFERENCE_GAIN = 70
# A spike stands this many times above the local roughness in power; white noise never does.
SPIKE_POWER = 20
# The flanks of a resonance must stand this many times above the noise in power to count as seen.
FLANK_POWER = 8
# Two lines away, even a resonance a seventieth of a line wide has flanks of this fraction of its peak.
FLANK_SIZE = 0.01
# Power grids hold their frequency to this fraction, and hum is seldom seen beyond this harmonic.
MAINS_HZ = np.array([50, 60])
MAINS_TOLERANCE = 0.002
MAINS_HARMONICS = 9
# A fit gives a steady tone a half-width below this fraction of the line spacing.
TONE_WIDTH = 0.3


def roughness(values: Array) -> Array:
    """A raw estimate of the noise variance at each line, from fourth differences along axis 0."""
    rough = squared(np.diff(values, 4, axis=0)) / DIFFERENCE_GAIN
    return np.concatenate([rough[:2], rough, rough[-2:]])


def running_level(power: Array, channels: int) -> Array:
    """The local mean of a noise power (lines,) that was averaged over `channels`, unmoved by peaks."""
    median_over_mean = (1 - 1 / (9 * channels)) ** 3  # of a gamma distribution, by Wilson and Hilferty
    return median_filter(power, min(NOISE_WINDOW, len(power)), mode="mirror") / median_over_mean


def line_weights(noise: Array, power: Array, relative_error: float) -> Array:
    """1 / (noise + relative_error² · power) for each line, within a bounded range."""
    error = noise + relative_error**2 * median_filter(power, 3, mode="mirror")
    return 1 / np.maximum(error, max(np.median(error), EXACT**2 * np.median(power)) / WEIGHT_RANGE)


def find_spikes(data: Array, noise: Array) -> Array:
    """Indices of lines that stand alone above their neighbours, as mains hum does.

    data: (lines, channels). noise: (lines,) variance of one channel. However sharp a resonance is, its
    flanks fall off as 1 / (ω − ωᵣ), with opposite signs on the two sides. A spike has no flanks.
    """
    reach = 4

    def shifted(by: int) -> Array:
        return data[reach + by : len(data) - reach + by]

    bump = shifted(0) - (shifted(-2) + shifted(2)) / 2
    power = squared(bump).sum(axis=1)
    usual = running_level(power, data.shape[1])
    peaks = np.flatnonzero((power > SPIKE_POWER * usual) & (power == maximum_filter1d(power, 5)))
    # The outer pair cancels the slope of the background.
    flank = (shifted(2) - shifted(-2))[peaks] - (shifted(4) - shifted(-4))[peaks] / 2
    along = squared(np.sum(flank * bump[peaks].conj(), axis=1)) / power[peaks]
    flank_noise = 2.5 * np.maximum(noise[reach:-reach], usual / (1.5 * data.shape[1]))[peaks]
    return reach + peaks[along < np.maximum(FLANK_POWER * flank_noise, FLANK_SIZE**2 * power[peaks])]


def spike_lines(data: Array, spikes: Array, noise: Array) -> Array:
    """The spikes, and those of their direct neighbours into which a window has spread them."""
    lines = [spikes]
    for side in (-1, 1):
        expected = (3 * data[spikes + 2 * side] + data[spikes - 2 * side]) / 4
        excess = squared(data[spikes + side] - expected).mean(axis=1)
        lines.append(spikes[excess > FLANK_POWER * noise[spikes]] + side)
    return np.unique(np.concatenate(lines))


def mains_hum(poles: Array, spacing: Array, window_decay: float) -> Array:
    """Which poles are a steady tone at a harmonic of 50 or 60 Hz. Off a line, leakage gives a tone flanks.

    poles, spacing (of the lines there): in rad/s. window_decay: in 1/s, the only damping that a tone has.
    """
    width, hz = abs(poles.real + window_decay) / spacing, poles.imag / (2 * np.pi)
    hum = np.zeros(len(poles), bool)
    # The mains wander a little, which widens a tone. That is believed once one harmonic is plainly steady.
    narrow = width < (1 if mains_harmonics(hz[width < TONE_WIDTH]).any() else TONE_WIDTH)
    hum[narrow] = mains_harmonics(hz[narrow])
    return hum


def mains_harmonics(hz: Array, slack_hz: Array | float = 0.0) -> Array:
    """Which of these tones are harmonics of the mains. High ones count only beside a low one."""
    harmonic = np.maximum(np.round(hz[:, None] / MAINS_HZ), 1)
    tuned = abs(hz[:, None] - harmonic * MAINS_HZ) < (MAINS_TOLERANCE * hz + slack_hz)[:, None]
    return np.asarray((tuned & (tuned & (harmonic <= MAINS_HARMONICS)).any(axis=0)).any(axis=1))
