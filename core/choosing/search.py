"""Resonances that the model lacks, found by sliding one over the residual of every FRF, at every width.

The subspace steps see principal directions, in which a mode of one FRF, or of the weak ones, may not show.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..common.arrays import halved, squared
from .channels import TINY, Channels
from .rules import HOPELESS, Rules
from .scanning import SAFETY, SIDE, chance_gain, filtered, matched_taps, usual_level
from .window import Poles, has_mirror, overlap

# Finds that overlap by more than this are the same.
SAME = 0.3
# The taps fit a peak only roughly. So a high one is tried with this much less significance, and one with
# less than this share of the height that a mode needs is not tried at all.
BENEFIT = 4
LOWEST = 0.1


def missing_poles(channels: Channels, model: Poles, rules: Rules | None) -> list[complex]:
    """Starting values, the best first; with `rules`, only those that may stand high enough."""
    omega, (taps, unit_gain) = channels.omega, matched_taps()
    mirrored = model[has_mirror(model.poles, channels)]
    residual = channels.values - channels.lines.sums.over_poles(
        np.r_[model.poles, mirrored.poles.conj()], np.vstack([model.residues, mirrored.residues.conj()])
    )
    power, noise, frfs, found = squared(channels.values), channels.noise, residual.shape[1], []
    while (count := len(omega) - 2 * SIDE) >= 2 * SIDE:
        gain = squared(filtered(residual, taps))
        response = unit_gain * sum(power[n : n + count] for n in range(SIDE - 1, SIDE + 2)) / 3 + TINY**0.5
        # With the benefit of a high peak, most finds would be spikes of white noise.
        ratio = gain / np.maximum(usual_level(gain), SAFETY * noise[SIDE:-SIDE] if rules else 0)
        together = ratio.sum(axis=1) / chance_gain(frfs, count)
        scores = np.column_stack([together, ratio / chance_gain(1, count * frfs)])
        if rules is not None:
            height = np.column_stack([gain.sum(axis=1) / response.sum(axis=1), gain / response])
            high = height / rules.least_of_each
            scores *= np.minimum(high / HOPELESS, BENEFIT) * (high > LOWEST)
        score = scores.max(axis=1)
        for n in np.flatnonzero((score > 1) & (score == maximum_filter1d(score, 2 * SIDE - 1))):
            pole = complex((omega[n + SIDE - 1] - omega[n + SIDE + 1]) / 2, omega[n + SIDE])
            if rules is None or (height[n] > LOWEST * rules.heights(pole)).any():
                found.append((score[n], pole))
        omega, residual, power, noise = halved(omega), halved(residual), halved(power), halved(noise) / 2
    poles = np.array([pole for _, pole in sorted(found, key=lambda entry: -entry[0])], complex)
    distinct = np.ones(len(poles), bool)
    for row, pole in enumerate(poles):
        if distinct[row]:
            distinct[row + 1 :] &= overlap(poles[row + 1 :], pole) < SAME
    return poles[distinct].tolist()
