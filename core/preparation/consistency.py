"""What every linear, passive structure obeys, checked where the labels allow it."""

from itertools import combinations

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..common.arrays import Array, squared
from ..common.notices import Caution
from ..common.words import counted, listed
from ..model.frf import FRF, KINDS, driving_points

# Lines within this share of the size of the nearest peak count as its resonance.
NEAR_PEAK = 0.5
# The nearest peak is looked for within this share of the lines.
PEAK_REACH = 0.05
# The mean cosine of the mobility's phase at resonances is near 1; below this, it points the wrong way.
WRONG_WAY = -0.5
# Good tests are reciprocal to within a tenth or so. Beyond this share something is amiss.
NOT_RECIPROCAL = 0.3
# Reciprocity is judged among this many driving points; a full matrix has more pairs than anybody reads.
MOST_POINTS = 24


def consistency(frf: FRF, lines: Array, measured: Array, conjugated: bool) -> list[str]:
    """Notices on the sign of driving points and on reciprocity. measured: (outputs, inputs)."""
    # Without a direction, equal numbers may be no more than the order in a file.
    points = [(o, i, sign) for o, i, sign in driving_points(frf) if frf.outputs[o].axis]
    notices: list[str] = []
    to_mobility = (2j * np.pi * frf.freq_hz[lines]) ** (1 - KINDS[frf.kind])
    wrong = []
    for o, i, sign in (point for point in points if measured[point[:2]]):
        H = frf.H[lines, o, i]
        mobility = sign * (H.conj() if conjugated else H) * to_mobility
        if np.average(np.cos(np.angle(mobility)), weights=_at_peaks(mobility)) < WRONG_WAY:
            wrong.append(_pair(frf, o, i))
    if wrong:
        notices.append(
            Caution(
                f"The driving point {listed(wrong)} has the wrong sign: it moves against the force. Check "
                "the directions of sensor and force, and the kind. Poles are not affected, but modal masses "
                "and the signs of shapes are."
            )
        )

    differences = {}
    for (o, i, sign), (p, j, other) in combinations(points[:MOST_POINTS], 2):
        if measured[o, j] and measured[p, i] and i != j:
            there, back = sign * frf.H[lines, o, j], other * frf.H[lines, p, i]
            size = (abs(there) + abs(back)) / 2
            name = f"{_pair(frf, o, j)} and {_pair(frf, p, i)}"
            differences[name] = _typical(abs(there - back), size)
    if bad := [f"{name} by {share:.0%}" for name, share in differences.items() if share > NOT_RECIPROCAL]:
        advice = "Check calibrations, directions and the force's level."
        notices.append(
            Caution(f"Reciprocity fails. At their peaks these FRFs differ: {listed(bad)}. {advice}")
        )
    elif differences:
        worst = max(differences, key=differences.__getitem__)
        notices.append(
            f"Reciprocity holds in {counted(len(differences), 'pair')} of FRFs. At their peaks, {worst} "
            f"differ most, by {differences[worst]:.0%}."
        )
    return notices


def _typical(difference: Array, size: Array) -> float:
    """The median of difference / size at the peaks, weighted by power so that peaks of noise do not count."""
    peaks = _at_peaks(size) > 0
    shares, power = difference[peaks] / size[peaks], size[peaks] ** 2
    rising = np.argsort(shares)
    return float(shares[rising[np.searchsorted(np.cumsum(power[rising]), power.sum() / 2)]])


def _at_peaks(values: Array) -> Array:
    """A weight for each line: its size if it is near the top of a peak, and 0 otherwise."""
    power = squared(values)
    tops = maximum_filter1d(power, 2 * round(PEAK_REACH * len(power)) + 1)
    return np.where((power >= NEAR_PEAK**2 * tops) & (power >= np.median(power)), np.sqrt(power), 0)


def _pair(frf: FRF, output: int, input: int) -> str:
    return f"{frf.output_labels[output]} / {frf.input_labels[input]}"
