"""Resonances that the model lacks, found by sliding one over the residual of every FRF, at every width.

The subspace steps see principal directions, in which a mode of one FRF, or of the weak ones, may not show.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..common.arrays import Array, squared
from ..fitting.kernel_sums import KernelSums
from .channels import TINY, Channels
from .scanning import SIDE, chance_gain, filtered, halved, matched_taps, usual_level
from .window import Poles, has_mirror, overlap

# Finds that overlap by more than this are the same.
SAME = 0.3
# The taps fit a peak only roughly, so a high one is tried with this much less significance.
BENEFIT = 4


def missing_poles(channels: Channels, model: Poles, heights: Array | None) -> list[complex]:
    """Starting values, the best first. heights: the least that matter, of all FRFs together and of one."""
    omega, (taps, unit_gain) = channels.omega, matched_taps()
    mirrored = model[has_mirror(model.poles, channels)]
    residual = channels.values - KernelSums(omega).over_poles(
        np.r_[model.poles, mirrored.poles.conj()], np.vstack([model.residues, mirrored.residues.conj()])
    )
    power, frfs, found = squared(channels.values), residual.shape[1], []
    while (count := len(omega) - 2 * SIDE) >= 2 * SIDE:
        gain = squared(filtered(residual, taps))
        response = unit_gain * sum(power[n : n + count] for n in range(SIDE - 1, SIDE + 2)) / 3 + TINY**0.5
        ratio = gain / usual_level(gain)
        together = ratio.sum(axis=1) / chance_gain(frfs, count)
        each = ratio / chance_gain(1, count * frfs)
        if heights is not None:
            together *= np.minimum(gain.sum(axis=1) / response.sum(axis=1) / heights[0], BENEFIT)
            each *= np.minimum(gain / response / heights[1], BENEFIT)
        score = np.maximum(together, each.max(axis=1))
        for n in np.flatnonzero((score > 1) & (score == maximum_filter1d(score, 2 * SIDE - 1))) + SIDE:
            found.append((score[n - SIDE], complex((omega[n - 1] - omega[n + 1]) / 2, omega[n])))
        omega, residual, power = halved(omega), halved(residual), halved(power)
    poles: list[complex] = []
    for _, pole in sorted(found, key=lambda entry: -entry[0]):
        if overlap(np.array(poles, complex), pole).max(initial=0) < SAME:
            poles.append(pole)
    return poles
