"""What a click in a plot points at, if that is a place to add a mode."""

from collections.abc import Sequence

import holoviews as hv
import numpy as np
from numpy.typing import NDArray
from scipy.signal import find_peaks

from .live_plot import LivePlot

# A click points at what is within this fraction of the plot's width: some 20 pixels.
POINTING = 0.02
# A peak stands out by this fraction of the plot's height. The ripple of noise does not.
PROMINENCE = 0.03


def free_peak(plot: LivePlot, x: float, y: float, taken_hz: Sequence[float]) -> float | None:
    """The frequency of the drawn peak at the click, unless one of `taken_hz` lies in it or nearer."""
    bottom, top = plot.limits[1]
    places = []
    for layer in plot.layers:
        if not isinstance(layer, hv.Curve):
            continue
        hz, level = layer.dimension_values(0), np.nan_to_num(layer.dimension_values(1), nan=bottom)
        if len(hz) < 3 or not (np.diff(hz) > 0).all():
            continue  # stems and marks
        peaks, found = find_peaks(level, prominence=PROMINENCE * (top - bottom), width=0, rel_height=0.25)
        edges = (np.interp(found[side], np.arange(len(hz)), hz) for side in ("left_ips", "right_ips"))
        places += [
            (hz[peak], level[peak])
            for peak, low, high in zip(peaks, *edges, strict=True)
            if not any(low <= taken <= high for taken in taken_hz)
        ]
    xs, ys = np.reshape(places, (-1, 2)).T
    return nearest(plot, x, y, xs, ys, taken_hz)


def nearest(
    plot: LivePlot, x: float, y: float, xs: NDArray, ys: NDArray, taken_hz: Sequence[float]
) -> float | None:
    """The x of the point at the click, unless the click is as near to a stem at one of `taken_hz`."""
    width, height = (high - low for low, high in plot.limits)
    # A plot is some three times as wide as it is high.
    distances = np.nan_to_num(np.hypot(plot.offsets(xs, x) / width, (ys - y) / (3 * height)), nan=np.inf)
    to_stem = abs(plot.offsets(taken_hz, x)).min(initial=np.inf) / width
    if not distances.size or distances.min() > min(POINTING, to_stem):
        return None
    return float(f"{xs[distances.argmin()]:.6g}")
