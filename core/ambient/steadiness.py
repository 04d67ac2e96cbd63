"""Peaks that a machine made although its tone is not steady: it starts, stops or changes its speed.

Such a tone is as wide as a mode, and cannot be taken out. But while it sounds it holds its amplitude, whereas
that of random motion changes in a time τ by a share that its spectrum sets: ∝ √(1 − |ρ(τ)|²).
"""

from collections.abc import Sequence

import numpy as np
from scipy.fft import ifft, next_fast_len

from ..common.arrays import Array, squared
from .coordinate import WIDEST, Resonance
from .periodogram import Periodogram

# The bands that are tried, in half-widths to each side: narrow for a weak sweep, wide for a short run.
REACHES, FEWEST_LINES = (2, 5, 12, 30, 80), 8
# The amplitude is sampled this many times in τ, which is one over the width of the band.
PER_LAG = 4
# For Gaussian motion, the median of |ln a(t + τ) / a(t)| under the weights a(t + τ) a(t), over √(1 − |ρ|²).
RANDOM_CHANGE = 0.39
# A tone changes by less than this share of that, and by this many standard errors less. One random mode
# in 100 passes both if the record is ten of its decay times long, and next to none in a longer one.
STEADY, DEVIATIONS = 0.6, 4.0
# After a knock or a gust a mode is smooth too, but it mostly falls, by more than this share of its decay.
RINGING_DOWN = 0.2
# More pairs of amplitudes than this tell no more.
MOST_PAIRS = 20_000


def may_be_a_tone(lines: Periodogram, resonance: Resonance, tones: Sequence[float]) -> bool:
    """Whether a peak holds its amplitude in some set-up, or may be what is left of one of the `tones`."""
    hz, half_width = resonance.hz, resonance.half_width
    if any(abs(tone - hz) < half_width for tone in tones):
        return True
    setups = lines.setup.max() + 1
    reaches = np.minimum(np.multiply(REACHES, half_width), WIDEST * hz)
    for reach in np.unique(reaches.clip(min=FEWEST_LINES * setups * lines.spacing)):
        part = lines.between(hz - reach, hz + reach)
        taper = np.cos(np.pi / 2 * (lines.hz[part] - hz) / reach)
        motion = lines.values[part] @ resonance.mixture.conj() * taper
        decay = np.pi * half_width / reach
        if any(_holds_its_amplitude(motion[lines.setup[part] == n], decay) for n in range(setups)):
            return True
    return False


def _holds_its_amplitude(band: Array, decay: float) -> bool:
    """band: neighbouring lines of one record. decay: by how much a free vibration would fall in τ."""
    if len(band) < FEWEST_LINES or not band.any():
        return False
    size = PER_LAG * next_fast_len(len(band))
    amplitude, stride = abs(ifft(band, size)) + np.finfo(float).tiny, 1 + size // MOST_PAIRS
    before, after = amplitude[:-PER_LAG:stride], amplitude[PER_LAG::stride]
    changes, weights = np.log(after / before), before * after / amplitude.max() ** 2
    kept = np.average(np.exp(2j * np.pi * PER_LAG / size * np.arange(len(band))), weights=squared(band))
    random = RANDOM_CHANGE * np.sqrt(max(1 - abs(kept) ** 2, 0))
    lags = weights.sum() ** 2 / (weights @ weights) / max(PER_LAG / stride, 1)
    steady = _median(abs(changes), weights) < random * min(STEADY, np.exp(-DEVIATIONS / np.sqrt(lags)))
    return bool(steady and _median(changes, weights) > -RINGING_DOWN * decay)


def _median(values: Array, weights: Array) -> float:
    order = np.argsort(values)
    return float(values[order[np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)]])
