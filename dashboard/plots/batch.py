"""The modes of a batch against test or time."""

from dataclasses import dataclass
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.models import DatetimeTicker, DatetimeTickFormatter
from numpy.typing import NDArray

from automodal import InputError
from automodal.data import Batch
from automodal.tracking.tracks import Track

from .style import BLUE, GREEN, GREY, PURPLE, SLATE, curve, framed, hover, limits, whole_ticks

# Red is kept for the flags, and orange for the selection.
RED = "#dc3d43"
COLORS = (BLUE, GREEN, PURPLE, "#a98b00", "#7a6fe0", "#2aa9c4", "#a0694b")
# A browser draws this many markers without delay. Beyond it, each stretch of a track keeps its extremes.
MOST_POINTS = 12_000
# A track found in less than this share of the tests is drawn as grey dots, with no line or number.
STRAY_SHARE = 0.1
# With more tests than this, markers would merge into a thick line.
ROOMY_TESTS = 120
# The height of a track's number, as a share of the plot's.
LABEL_SIZE = 0.05
# The share by which the axis runs on, for the numbers at the ends of the tracks.
LABEL_ROOM = 0.06
_UNITS = {"frequency": ("Frequency", "Hz", 1), "damping": ("Damping", "%", 100)}


@dataclass(frozen=True)
class Points:
    """What is drawn of one track. rows: its sightings' indices. band, limits: (points, 2)."""

    track: Track
    rows: NDArray
    x: NDArray
    y: NDArray
    band: NDArray
    limits: NDArray


def places(batch: Batch, against: str) -> NDArray:
    """Each test's x: its number from 1, or its time in milliseconds as Bokeh counts it; NaN if unknown."""
    if against not in ("test", "time"):
        raise InputError(f'against is {against!r}. It must be "test" or "time".')
    if against == "test":
        return np.arange(1.0, len(batch.tests) + 1)
    return (np.array(batch.times, "datetime64[ms]") - np.datetime64(0, "ms")) / np.timedelta64(1, "ms")


def points(
    batch: Batch, quantity: str, track: int | None, against: str, relative: bool, tests: range | None
) -> list[Points]:
    """The points of `history`, which documents the arguments."""
    if quantity not in _UNITS:
        raise InputError(f'quantity is {quantity!r}. It must be "frequency" or "damping".')
    chosen = [each for each in batch.tracking.tracks if track in (None, each.number)]
    if track is not None and not chosen:
        raise InputError(f"There is no track {track!r}. They count from 1 to {len(batch.tracking.tracks)}.")
    x, tests = places(batch, against), range(len(batch.tests)) if tests is None else tests
    shown = [
        np.flatnonzero((tests.start <= each.tests) & (each.tests < tests.stop) & np.isfinite(x[each.tests]))
        for each in chosen
    ]
    stride = -(-sum(map(len, shown)) // MOST_POINTS)
    found = []
    for each, rows in zip(chosen, shown, strict=True):
        series = getattr(each, quantity)
        rows = rows[np.argsort(x[each.tests[rows]], kind="stable")]
        if stride > 1 and len(rows):
            kept = _extremes(series.values[rows], 2 * stride)
            rows = rows[np.union1d(kept, np.flatnonzero(series.stepped[rows]))]
        centre = series.baseline if np.isfinite(series.baseline) else np.median(series.values)
        scale, offset = (100 / centre, 100) if relative else (_UNITS[quantity][2], 0)
        scaled = (
            scale * values[rows] - offset for values in (series.values, series.intervals, series.limits)
        )
        found += [Points(each, rows, x[each.tests[rows]], *scaled)] if len(rows) else []
    return found


def history(
    batch: Batch,
    quantity: str = "frequency",
    *,
    track: int | None = None,
    against: str = "test",
    relative: bool = False,
    tests: range | None = None,
) -> hv.Overlay:
    """The "frequency" or "damping" of a batch's tracks, with 95 % bands, flags and the shaded baseline.

    track: the number of one track, which is drawn with its limits; by default all. against: "test" or "time".
    relative: as the change from the baseline's mean, in per cent. tests: the indices to show.
    """
    drawn, x = points(batch, quantity, track, against, relative, tests), places(batch, against)
    xlim = limits(x if tests is None else x[tests.start : tests.stop], 0.06)
    if track is None:
        xlim = xlim[0], xlim[1] + LABEL_ROOM * (xlim[1] - xlim[0])
    extent = [np.ravel(part) for each in drawn for part in (each.y, each.band)]
    if track is not None and drawn and np.isfinite(drawn[0].limits).all():
        # Limits far beyond the data would flatten it.
        low, high = limits(np.concatenate(extent), 3)
        extent.append(np.median(drawn[0].limits, axis=0).clip(low, high))
    ylim = limits(np.concatenate([[], *extent]), 0.08)

    usual = len(batch.tests) - len(batch.failures)
    lasting = [each for each in drawn if track or len(each.track.tests) >= STRAY_SHARE * usual]
    layers = [_baseline(batch, x, ylim), *_bands_and_lines(lasting)]
    if track is not None and drawn and np.isfinite(drawn[0].limits).all():
        low, high = drawn[0].limits.T
        edges = np.r_[drawn[0].x, np.nan, drawn[0].x], np.r_[low, np.nan, high]
        layers.append(curve(*edges, RED, "Limits", line_dash="dashed", line_width=1))
    size = 5 if len(tests or batch.tests) <= ROOMY_TESTS else 2.5
    layers += [_markers(batch, quantity, drawn, {each.track.number for each in lasting}, size)]
    layers += _flags(quantity, drawn, size)
    if track is None and lasting:
        layers.append(_numbers(lasting, xlim, ylim))
    name, unit, _ = _UNITS[quantity]
    label = f"{name} change (%)" if relative else f"{name} ({unit})"
    ticks = _dates if against == "time" else lambda plot, element: whole_ticks(plot, element, "x")
    return framed(layers, against.capitalize(), label, xlim, ylim, legend=True, hooks=[ticks])


def _extremes(values: NDArray, length: int) -> NDArray:
    """The indices of the lowest and the highest value in each stretch of this length."""
    stretches = np.pad(values, (0, -len(values) % length), "edge").reshape(-1, length)
    starts = length * np.arange(len(stretches))
    return np.r_[starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1)]


def _color(track: Track) -> str:
    return COLORS[(track.number - 1) % len(COLORS)]


def _baseline(batch: Batch, x: NDArray, ylim: tuple[float, float]) -> hv.Rectangles:
    """A grey field behind each run of baseline tests, tall enough to survive zooming out."""
    members = np.array(batch.tracking.baseline, int)
    gaps = np.diff(np.unique(x[np.isfinite(x)]))
    pad, tall = np.median(gaps) / 2 if len(gaps) else 0.5, 10 * (ylim[1] - ylim[0])
    runs = (
        x[run][np.isfinite(x[run])] for run in np.split(members, np.flatnonzero(np.diff(members) > 1) + 1)
    )
    boxes = [(run.min() - pad, ylim[0] - tall, run.max() + pad, ylim[1] + tall) for run in runs if len(run)]
    return hv.Rectangles(boxes, label="Baseline").opts(color=GREY, alpha=0.15, line_alpha=0, show_legend=True)


def _bands_and_lines(drawn: list[Points]) -> list[Any]:
    """Two layers for all tracks, since each layer costs a tenth of a second."""
    if not drawn:
        return []
    bands, lines = [], []
    for each in drawn:
        low, high = np.where(np.isfinite(each.band), each.band, each.y[:, None]).T
        color = {"color": _color(each.track)}
        bands.append({"x": np.r_[each.x, each.x[::-1]], "y": np.r_[low, high[::-1]], **color})
        lines.append({"x": each.x, "y": each.y, **color})
    look = {"color": "color", "show_legend": False}
    return [
        hv.Polygons(bands, vdims="color").opts(fill_alpha=0.22, line_alpha=0, **look),
        hv.Contours(lines, vdims="color").opts(line_width=1.3, **look),
    ]


def _markers(batch: Batch, quantity: str, drawn: list[Points], lasting: set[int], size: float) -> hv.Scatter:
    _, unit, scale = _UNITS[quantity]
    rows = []
    for each in drawn:
        track, values = each.track, getattr(each.track, quantity).values
        color = _color(track) if track.number in lasting else SLATE
        for n, x, y in zip(each.rows, each.x, each.y, strict=True):
            rows.append((x, y, batch.tests[track.tests[n]], track.number, scale * values[n], color))
    tooltip = hover(
        ("Test", "@test"), ("Track", "@track"), (quantity.capitalize(), f"@value{{0.000}} {unit}")
    )
    markers = hv.Scatter(rows, "x", ["y", "test", "track", "value", "color"])
    return markers.opts(color="color", size=size, show_legend=False, **tooltip)


def _flags(quantity: str, drawn: list[Points], size: float) -> list[hv.Scatter]:
    shifts: list[tuple[float, float]] = []
    steps: list[tuple[float, float]] = []
    for each in drawn:
        series = getattr(each.track, quantity)
        stepped = series.stepped[each.rows]
        for flags, which in ((steps, stepped), (shifts, series.shifted[each.rows] & ~stepped)):
            flags += zip(each.x[which], each.y[which], strict=True)
    looks: list[tuple[list[tuple[float, float]], str, dict[str, Any]]] = [
        (shifts, "Shift: beyond the limits", {"size": size + 4, "fill_alpha": 0, "line_width": 1.2}),
        (steps, "Step: a sudden change", {"size": 15, "marker": "diamond"}),
    ]
    return [hv.Scatter(flags, label=label).opts(color=RED, **look) for flags, label, look in looks if flags]


def _numbers(drawn: list[Points], xlim: tuple[float, float], ylim: tuple[float, float]) -> hv.Labels:
    """Each track's number at its end. Numbers that would overprint are written as one list."""
    groups: list[list[Points]] = []
    for each in sorted(drawn, key=lambda each: each.y[-1]):
        first = groups[-1][0] if groups else None
        if first and all(
            abs(ours[-1] - theirs[-1]) < LABEL_SIZE * np.ptp(span)
            for ours, theirs, span in ((each.x, first.x, xlim), (each.y, first.y, ylim))
        ):
            groups[-1].append(each)
        else:
            groups.append([each])
    labels = [
        (
            max(each.x[-1] for each in group),
            np.mean([each.y[-1] for each in group]),
            ", ".join(map(str, sorted(each.track.number for each in group))),
            _color(group[0].track) if len(group) == 1 else GREY,
        )
        for group in groups
    ]
    look = {"text_color": "color", "text_font_size": "12px", "text_align": "left", "hooks": [_aside]}
    return hv.Labels(labels, vdims=["text", "color"]).opts(**look)


def _aside(plot: Any, _: Any) -> None:
    plot.handles["glyph"].x_offset = 9


def _dates(plot: Any, _: Any) -> None:
    """Milliseconds as dates. The data stay numbers, so that a click gives a number too."""
    formats = DatetimeTickFormatter(days="%Y-%m-%d", months="%Y-%m", hours="%d %b %H:%M", hourmin="%H:%M")
    plot.handles["xaxis"].update(ticker=(ticker := DatetimeTicker()), formatter=formats)
    plot.state.xgrid.ticker = ticker
