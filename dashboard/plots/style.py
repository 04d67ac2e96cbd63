"""What all plots share: colours, the frame, and labels that stay text."""

import re
from base64 import b64encode
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.models import (
    BasicTicker,
    BoxZoomTool,
    CustomAction,
    CustomJS,
    CustomJSTicker,
    HoverTool,
    NoOverlap,
    PanTool,
    PrintfTickFormatter,
    ResetTool,
    WheelZoomTool,
)
from numpy.typing import NDArray

from automodal import Mode

from ..components import asset
from ..components.notebook import prepare_notebook
from ..content.curves import LogSpan

Span = tuple[float, float]

# After Okabe and Ito, at a lightness that stands out on white and on near-black. No meaning rests on
# colour alone: modes are discs, rejected candidates crosses, and the selection a ring.
BLUE = "#2b84c6"
ORANGE = "#e8821e"
GREEN = "#12a37f"
PURPLE = "#c76fa8"
OCHRE = "#b59a12"
GREY = "#8b95a1"
SLATE = "#6b7887"
# From clear to blue, so that zero is the page's own background in either theme.
RAMP = [f"#1f78c1{alpha:02x}" for alpha in range(0, 256, 5)]

FREQUENCY = "Frequency (Hz)"
# Stacked plots line up if their left and right borders are equal, whatever their tick labels.
LEFT_BORDER = 76
# As a style sheet, because the page's theme overwrites a legend's own properties.
_LEGEND_LOOK = ":host { border: 0 !important; } .bk-label { font-size: 12px !important; }"
# 1, 2 and 5 in each decade; whole decades if there are many; even steps within less than one.
_LOG_TICKS = """
const {start, end} = cb_data, decades = Math.log10(end / start), ticks = []
if (!(decades > 0 && decades < 30)) return ticks
if (decades < 1) {
  const rough = (end - start) / 8, unit = 10 ** Math.floor(Math.log10(rough))
  const step = unit * [1, 2, 5, 10].find((each) => each * unit >= rough)
  for (let n = Math.ceil(start / step); n * step <= end; n++) ticks.push(n * step)
} else {
  for (let n = Math.floor(Math.log10(start)); 10 ** n <= end; n++) {
    ticks.push(...(decades > 5 ? [1] : [1, 2, 5]).map((each) => each * 10 ** n))
  }
}
return ticks.filter((tick) => tick >= start && tick <= end).map((tick) => Number(tick.toPrecision(10)))
"""
_SAVE = asset("save_plot.js")
_ICON = """<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24"><text y="17" fill="#8b95a1"
font-family="sans-serif" font-size="14" font-weight="bold" textLength="24"
lengthAdjust="spacingAndGlyphs">{}</text></svg>"""


@dataclass(frozen=True)
class Marks:
    """Where a plot marks the selection: a line, a ring or both, each (x, y) for a list of modes.

    It rides along among the plot's hooks, so that a live plot can move the marks and redraw nothing else.
    """

    selected: Mode | None
    line: Callable[[list[Mode]], tuple[Any, Any]] | None = None
    ring: Callable[[list[Mode]], tuple[Any, Any]] | None = None

    def places(self, selected: Mode | None) -> list[tuple[NDArray, NDArray]]:
        """The data of the layers."""
        found = (place([selected] if selected else []) for place in (self.line, self.ring) if place)
        return [(np.asarray(x, float), np.asarray(y, float)) for x, y in found]

    def layers(self) -> list[Any]:
        """The topmost layers of the plot."""
        places = self.places(self.selected)
        line = [curve(*places[0], ORANGE, line_width=2)] if self.line else []
        return line + ([ring(*places[-1])] if self.ring else [])

    def __call__(self, plot: Any, element: Any) -> None:
        pass


def plain(text: str) -> str:
    """Bokeh reads $$, \\[ and \\( in a label as the start of TeX; an invisible space breaks them up."""
    return re.sub(r"([$\\])", "\\1\u200b", text)


def limits(values: Any, margin: float = 0.06) -> Span:
    """The range of the finite values, with a margin; never empty."""
    values = np.asarray(values, float)
    values = values[np.isfinite(values)]
    if not values.size:
        return 0.0, 1.0
    low, high = float(values.min()), float(values.max())
    pad = margin * (high - low) if high > low else 0.05 * abs(high) or 1.0
    return low - pad, high + pad


def decibels(values: NDArray) -> NDArray:
    """20 log₁₀ |values|, with NaN for zero."""
    size = abs(values)
    return 20 * np.log10(np.where((size > 0) & np.isfinite(size), size, np.nan))


def framed(
    layers: Sequence[Any],
    x: str,
    y: str,
    xlim: Span,
    ylim: Span,
    *,
    along_x: bool = False,
    legend: bool = False,
    hooks: Sequence[Any] = (),
    marks: Marks | None = None,
    **options: Any,
) -> hv.Overlay:
    """The layers in one frame with labelled axes. along_x: only the x axis zooms."""
    prepare_notebook()
    if isinstance(xlim, LogSpan):
        ticks = {"xticks": CustomJSTicker(major_code=_LOG_TICKS), "xformatter": plain_numbers()}
        options = {"logx": True, **ticks, **options}
    return hv.Overlay([*layers, *(marks.layers() if marks else [])]).opts(
        **{
            "xlabel": plain(x),
            "ylabel": plain(y),
            "xlim": xlim,
            "ylim": ylim,
            "title": "",
            "responsive": True,
            "min_height": 300,
            "show_grid": True,
            "show_legend": legend,
            "legend_position": "top",
            "legend_opts": {"padding": 0, "margin": 2, "spacing": 14, "location": "left"},
            "shared_axes": False,
            "toolbar": "right",
            # With its own tools, HoloViews would turn each drag back into a pan at every update.
            "default_tools": [],
            "fontsize": {"labels": "13px", "ticks": "12px"},
            "hooks": [partial(_finish, along_x), *hooks, *filter(None, [marks])],
            **options,
        },
        backend="bokeh",
    )


def _finish(along_x: bool, plot: Any, _: Any) -> None:
    figure = plot.state
    # HoloViews sets the borders again at every update.
    figure.update(min_border_left=LEFT_BORDER, min_border_top=6)
    if plot.handles.get("finished"):
        return
    plot.handles["finished"] = True
    dimensions: Any = "width" if along_x else "both"
    box = BoxZoomTool(dimensions=dimensions)
    wheel = WheelZoomTool(dimensions=dimensions, maintain_focus=False, zoom_on_axis=not along_x)
    hovers = [tool for tool in figure.tools if isinstance(tool, HoverTool)]
    for hover in hovers:
        hover.visible = False
    figure.tools = [box, PanTool(dimensions=dimensions), wheel, ResetTool(), *_save_tools(), *hovers]
    figure.toolbar.update(logo=None, autohide=True, active_drag=box, active_scroll=None)
    # WebGL gains nothing on thinned curves, and is slow on a machine without a graphics card.
    figure.output_backend = "canvas"
    if isinstance(ticker := figure.xaxis[0].ticker, BasicTicker | CustomJSTicker):
        # A narrow plot has no room to label every tick.
        figure.xaxis[0].major_label_policy = NoOverlap(min_distance=10)
        if along_x and isinstance(ticker, BasicTicker):
            ticker.desired_num_ticks = 10
    for axis in figure.axis:
        axis.axis_label_text_font_style = "normal"
    for legend in figure.legend:
        legend.update(click_policy="hide", stylesheets=[_LEGEND_LOOK])


def _save_tools() -> list[CustomAction]:
    return [
        CustomAction(
            icon="data:image/svg+xml;base64," + b64encode(_ICON.format(format.upper()).encode()).decode(),
            description=description,
            callback=CustomJS(args={"format": format}, code=_SAVE),
        )
        for format, description in (("svg", "Save as SVG"), ("png", "Save as PNG, 300 dpi"))
    ]


def without_saving(plot: Any, _: Any) -> None:
    """A hook for a plot that is not to be taken away."""
    plot.state.tools = [tool for tool in plot.state.tools if not isinstance(tool, CustomAction)]


def plain_numbers() -> PrintfTickFormatter:
    """Labels such as 0.002 and 1000, where Bokeh would write powers of ten."""
    return PrintfTickFormatter(format="%.7g")


def square(pixels: int) -> dict[str, Any]:
    """Options for a frame in which circles stay circles."""
    return {"responsive": False, "min_height": None, "frame_width": pixels, "frame_height": pixels}


def hover(*rows: tuple[str, str]) -> dict[str, Any]:
    """Options for a tooltip. Bokeh inserts the fields' values as text."""
    return {"tools": [HoverTool(tooltips=list(rows))]}


def curve(x: Any, y: Any, color: str, label: str = "", **style: Any) -> hv.Curve:
    """A line."""
    return hv.Curve((x, y), label=label).opts(**{"color": color, "line_width": 1.3, **style})


def dots(x: Any, y: Any, color: str, label: str = "", **style: Any) -> hv.Scatter:
    """Markers."""
    return hv.Scatter((x, y), label=label).opts(**{"color": color, "size": 6, **style})


def ring(x: Any, y: Any) -> hv.Scatter:
    """The mark of the selection."""
    return dots(x, y, ORANGE, size=15, fill_alpha=0, line_width=2.5)


def broken(parts: Sequence[tuple[Any, Any]]) -> tuple[NDArray, NDArray]:
    """Several lines as one with gaps, so that a plot has the same layers however many there are."""
    x, y = ([np.append(np.asarray(part[axis], float), np.nan) for part in parts] for axis in (0, 1))
    return np.concatenate([[], *x]), np.concatenate([[], *y])


def candidates(modes: Sequence[Mode], x: Any, y: Any, numbers: Sequence[str], label: str = "") -> hv.Scatter:
    """A marker with a tooltip for each mode, or for each rejected candidate where `numbers` is empty."""
    columns = {
        "x": np.asarray(x, float),
        "y": np.asarray(y, float),
        "what": np.array(list(numbers) or ["rejected"] * len(modes), object),
        "hz": np.array([mode.frequency_hz for mode in modes]),
        "damping": np.array([100 * mode.damping_ratio for mode in modes]),
        "degree": np.array([mode.physicalness for mode in modes]),
    }
    tooltip = hover(
        ("Mode", "@what"),
        ("Frequency", "@hz{0.000} Hz"),
        ("Damping", "@damping{0.000} %"),
        ("Physicalness", "@degree{0.00}"),
    )
    return hv.Scatter(columns, "x", list(columns)[1:], label=label).opts(**tooltip)


def numbered(modes: Sequence[Mode]) -> list[str]:
    """The numbers by which the table knows the modes."""
    return [str(number) for number in range(1, len(modes) + 1)]


def _matrix(values: NDArray, name: str, first: int = 1) -> hv.Image:
    """Values from 0 to 1, with cell (i, j) at x = j + first and y = i + first."""
    values = values if values.size else np.zeros((1, 1))
    rows, columns = values.shape
    edge = first - 0.5
    bounds = (edge, edge, edge + columns, edge + rows)
    return hv.Image(values[::-1].astype(np.float32), vdims=[name], bounds=bounds).opts(
        cmap=RAMP,
        clim=(0, 1),
        colorbar=True,
        colorbar_opts={"width": 10, "padding": 6},
        **hover((name, "@image{0.00}")),
    )


def framed_matrix(values: NDArray, name: str, x: str, y: str, *layers: Any, **options: Any) -> hv.Overlay:
    """A matrix that fills its frame, under some layers."""
    rows, columns = (max(size, 1) for size in values.shape)
    options = {"show_grid": False, "hooks": [whole_ticks], **options}
    return framed([_matrix(values, name), *layers], x, y, (0.5, columns + 0.5), (0.5, rows + 0.5), **options)


def outline(left: float, bottom: float, right: float, top: float) -> tuple[list[float], list[float]]:
    """The corners of a rectangle, as a closed line."""
    return [left, right, right, left, left], [bottom, bottom, top, top, bottom]


def labels_apart(plot: Any, _: Any) -> None:
    """A hook for an x axis of names: those that have no room are left out."""
    plot.handles["xaxis"].major_label_policy = NoOverlap(min_distance=0)


def whole_ticks(plot: Any, _: Any, axes: str = "xy") -> None:
    """A hook for axes that count."""
    for name in axes:
        ticker = plot.handles[f"{name}axis"].ticker
        if hasattr(ticker, "min_interval"):
            ticker.update(min_interval=1, num_minor_ticks=0)
