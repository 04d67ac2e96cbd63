"""Curves that plots draw again and again: computed once for each test, and thinned for the screen."""

from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from automodal import FRF, cmif, mmif, summed_frf

# About one for each pixel of a wide plot. Each bin keeps its lowest and its highest point.
BINS = 1200
# What lies beside the visible range only has to look right while it is panned into view.
BINS_BESIDE = 200


class LogSpan(tuple[float, float]):
    """A range of positive frequencies that is drawn on a logarithmic axis."""

    __slots__ = ()


def along(span: tuple[float, float], x: Any) -> NDArray:
    """Where `x` lies on an axis over `span`, from 0 to 1."""
    x, (low, high) = np.asarray(x, float), span
    if isinstance(span, LogSpan):
        return np.log(np.where(x > 0, x, np.nan) / low) / np.log(high / low)
    return (x - low) / (high - low)


@dataclass(frozen=True)
class Indicators:
    """The mode indicator functions of one test, each (lines, curves)."""

    cmif: NDArray
    mmif: NDArray
    summed: NDArray


_indicators: WeakKeyDictionary[FRF, Indicators] = WeakKeyDictionary()


def indicators(frf: FRF) -> Indicators:
    """The CMIF, the MMIF and the summed FRFs, kept for as long as the FRF lives."""
    if frf not in _indicators:
        _indicators[frf] = Indicators(cmif(frf), mmif(frf), summed_frf(frf))
    return _indicators[frf]


def thinned(x: NDArray, y: NDArray, span: tuple[float, float]) -> tuple[NDArray, NDArray]:
    """Few enough points to draw quickly, with every peak and dip that the screen can show within `span`."""
    start, stop = np.searchsorted(x, span)
    parts = ((0, start, BINS_BESIDE), (start, stop, BINS), (stop, len(x), BINS_BESIDE))
    drawn = np.log(x.clip(min=span[0] / 2)) if isinstance(span, LogSpan) else x
    kept = np.concatenate(
        [first + _extremes(drawn[first:end], y[first:end], bins) for first, end, bins in parts]
    )
    return x[kept], y[kept]


def _extremes(x: NDArray, y: NDArray, bins: int) -> NDArray:
    if len(y) <= 2 * bins:
        return np.arange(len(y))
    # Bins are equal in frequency, not in lines, because a grid may be much finer in one part.
    starts = np.unique(np.searchsorted(x, np.linspace(x[0], x[-1], bins, endpoint=False)))
    sizes = np.diff(starts, append=len(y))
    kept = [np.array([0, len(y) - 1])]
    for extreme in (np.fmin, np.fmax):
        values = np.repeat(extreme.reduceat(y, starts), sizes)
        # A bin of nothing but NaN keeps one, so that the gap stays a gap.
        hits = np.flatnonzero((y == values) | np.isnan(values))
        kept.append(hits[np.searchsorted(hits, starts)])
    return np.unique(np.concatenate(kept))
