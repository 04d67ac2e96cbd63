"""Resonances that the model lacks, found by sliding one over the residual of every FRF, at every width.

The subspace steps see principal directions, in which a mode of one FRF, or of the weak ones, may not show.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..common.arrays import Array, halved, squared
from ..local.scanning import SIDE, TINY, chance_gain, filtered, matched_taps, usual_level
from ..local.window import overlap
from .pole_fit import PoleFit

# Finds that overlap by more than this are the same.
SAME = 0.3
# Ripple that is larger than this share of the power is no error of the test, but modes that the model lacks.
LARGEST_RIPPLE = 0.01


def missing_poles(fit: PoleFit, residual: Array, most: int, least_height: float = 0) -> Array:
    """At most so many starting values, the most significant first.

    least_height: the share that a find must add to the power around it, as the mean of the FRFs.
    """
    omega, (taps, unit_gain) = fit.channels.omega, matched_taps()
    power, noise, frfs = fit.power, fit.noise, residual.shape[1]
    poles, scores = [np.zeros(0, complex)], [np.zeros(0)]
    while (count := len(omega) - 2 * SIDE) >= 2 * SIDE:
        gain = squared(filtered(residual, taps))
        level = unit_gain * usual_level(power)[SIDE:-SIDE]
        ripple = np.minimum(usual_level(gain), LARGEST_RIPPLE * level)
        ratio = gain / (np.maximum(ripple, noise[SIDE:-SIDE]) + TINY)
        score = np.maximum(
            ratio.sum(axis=1) / chance_gain(frfs, count), ratio.max(axis=1) / chance_gain(1, count * frfs)
        )
        if least_height:
            score *= (gain / (gain + level)).mean(axis=1) > least_height
        peaks = np.flatnonzero((score > 1) & (score == maximum_filter1d(score, 2 * SIDE - 1)))
        poles.append(1j * omega[peaks + SIDE] - (omega[peaks + SIDE + 1] - omega[peaks + SIDE - 1]) / 2)
        scores.append(score[peaks])
        omega, residual, power, noise = halved(omega), halved(residual), halved(power), halved(noise) / 2
    ranked = np.concatenate(poles)[np.argsort(-np.concatenate(scores), kind="stable")[: 4 * most]]
    return ranked[distinct(ranked, SAME)][:most]


def distinct(poles: Array, limit: float) -> Array:
    """Which poles overlap no earlier distinct one by more than `limit`."""
    same, kept = np.triu(overlap(poles[:, None], poles) > limit, 1), np.ones(len(poles), bool)
    for row in np.flatnonzero(same.any(axis=1)):
        if kept[row]:
            kept &= ~same[row]
    return kept
