"""Whether records of the same channels were taken at one point, and which belong together if not."""

import re
from collections.abc import Sequence

import numpy as np

from automodal import FRF
from automodal.common.arrays import Array

from ..common.contents import grouped

# Hits at one point agree better than this coherence, weighted by the response's power; hits at
# different points do not.
SAME_POINT = 0.8
# Neighbouring points can agree that well too. They are told apart by their files' names if the records
# scatter by more than this, and so many times more than those of one name.
SLIGHT_SCATTER, TIMES_WITHIN = 0.03, 4


def at_peaks(alone: Sequence[FRF]) -> Array | None:
    """(records, lines, pairs): each record's own FRFs on the strongest of the lines that all have."""
    lines = alone[0].freq_hz
    for each in alone[1:]:
        lines = np.intersect1d(lines, each.freq_hz)
    if not lines.size:
        return None
    H = np.nan_to_num([each.H[np.isin(each.freq_hz, lines)] for each in alone]).reshape(
        len(alone), len(lines), -1
    )
    # The median, and the lower half of the band, ignore lines where a weak force makes H large by noise.
    typical = np.median(np.abs(H), axis=0).sum(axis=1)[: max(1, len(lines) // 2)]
    return H[:, np.argsort(typical)[-max(1, len(typical) // 10) :]]


def scatter(H: Array) -> float:
    """The share of the power of `at_peaks` that the records' mean does not explain."""
    power = (np.abs(H) ** 2).mean(axis=0).sum(axis=1)
    agreed = (np.abs(H.mean(axis=0)) ** 2).sum(axis=1)
    return 1 - float(np.median(agreed / np.maximum(power, np.finfo(float).tiny)))


def agree(H: Array) -> bool:
    """Whether the records are of one point."""
    return scatter(H) <= 1 - SAME_POINT


def by_point(H: Array, files: list[str]) -> list[list[int]] | None:
    """The records of each point, where one number in the files' names counts the repeats; else None."""
    overall = scatter(H)
    pieces = [re.split(r"([0-9]+)", file) for file in files]
    if overall < SLIGHT_SCATTER or len({len(each) for each in pieces}) > 1:
        return None
    for repeat in range(len(pieces[0]) - 2, 0, -2):
        names = [(*each[:repeat], *each[repeat + 1 :]) for each in pieces]
        points = list(grouped(range(len(files)), names.__getitem__).values())
        repeated = [point for point in points if len(point) > 1]
        if len(points) > 1 and 2 * len(repeated) >= len(points):
            within = np.median([scatter(H[point]) for point in repeated])
            if within <= 1 - SAME_POINT and TIMES_WITHIN * within < overall:
                return points
    return None
