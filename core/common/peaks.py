"""Prominent peaks, as `scipy.signal.find_peaks` has them; loading that outlasts most analyses."""

import numpy as np

from .arrays import Array


def prominent_peaks(values: Array, least: float) -> tuple[Array, Array]:
    """The places of the local maxima that stand at least this far above their valleys, and how far.

    A peak's valley is the higher of the lowest points between it and a higher value, or the end, on each
    side.
    """
    steps = np.flatnonzero(np.diff(values))
    rising = values[steps + 1] > values[steps]
    turns = np.flatnonzero(rising[:-1] & ~rising[1:])
    peaks = (steps[turns] + 1 + steps[turns + 1]) // 2
    dips, tops = np.minimum.reduceat(values, np.r_[0, peaks]).tolist(), values[peaks].tolist()
    valleys = np.maximum(_valleys(tops, dips[:-1]), _valleys(tops[::-1], dips[:0:-1])[::-1])
    prominence = values[peaks] - valleys
    return peaks[prominence >= least], prominence[prominence >= least]


def span(values: Array, peak: int, level: float) -> tuple[float, float]:
    """Where the flanks of a peak first come down to `level`, as fractional places. Both must get there."""
    left, right = (_reach(flank, level) for flank in (values[peak::-1], values[peak:]))
    return peak - left, peak + right


def _valleys(tops: list[float], dips: list[float]) -> list[float]:
    """The lowest point before each top and since a higher one. dips: the lowest since the last top."""
    higher: list[tuple[float, float]] = []
    found = []
    for top, valley in zip(tops, dips, strict=True):
        while higher and higher[-1][0] <= top:
            valley = min(valley, higher.pop()[1])
        higher.append((top, valley))
        found.append(valley)
    return found


def _reach(flank: Array, level: float) -> float:
    below = int(np.argmax(flank <= level))
    return float(below - (level - flank[below]) / (flank[below - 1] - flank[below]))
