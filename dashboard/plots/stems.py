"""The modes as numbered stems, each as high as its physicalness."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.models import BasicTicker, CustomJS, LinearAxis, Range1d
from numpy.typing import NDArray

from automodal import Mode, Result

from ..content.curves import along
from . import style
from .style import BLUE, GREY, PURPLE, Span, curve

# The top of the physicalness axis, which leaves room for the modes' numbers above a full stem.
STEM_TOP = 1.16
NUMBER_HEIGHT = 1.065
# Numbers nearer than these fractions of the axis would overlap, in a wide plot and in a narrow one.
NUMBER_SPACINGS = {"wide": 0.018, "narrow": 0.038}
# Only the browser knows a plot's width. A phone has no room for either. save_plot.js takes the narrow ones.
_NUMBERS_THAT_FIT = """
const fitting = cb_obj.inner_width > 800 ? "wide" : cb_obj.inner_width > 380 ? "narrow" : ""
for (const layer of cb_obj.renderers) if (["wide", "narrow"].includes(layer.name)) layer.visible =
layer.name === fitting
"""


def stems_of(
    result: Result, ylim: Span, span: Span, selected: Mode | None, rejected: bool, alpha: float = 0.6
) -> tuple[list[Any], style.Marks]:
    """The layers of a result's stems, in a frame whose `ylim` stands for 0 to `STEM_TOP`."""

    def heads(modes: Sequence[Mode]) -> tuple[NDArray, NDArray]:
        degrees = np.array([mode.physicalness for mode in modes])
        return np.array([mode.frequency_hz for mode in modes]), height(degrees)

    def height(degree: Any) -> Any:
        return ylim[0] + degree * (ylim[1] - ylim[0]) / STEM_TOP

    def stalks(modes: Sequence[Mode]) -> tuple[NDArray, NDArray]:
        return style.broken([([hz, hz], [ylim[0], top]) for hz, top in zip(*heads(modes), strict=True)])

    modes = result.modes
    layers = [
        curve(*stalks(modes), BLUE, alpha=alpha),
        style.candidates(modes, *heads(modes), style.numbered(modes), "Mode").opts(color=BLUE, size=7),
    ]
    for name, spacing in NUMBER_SPACINGS.items():
        at, numbers = _numbers(modes, span, spacing)
        labels = hv.Labels((at, height(np.full(len(at), NUMBER_HEIGHT)), numbers), vdims="text")
        look = {"text_color": BLUE, "text_font_size": "11px", "text_baseline": "alphabetic"}
        layers.append(labels.opts(**look, hooks=[partial(_name_numbers, name)]))
    if doubtful := result.doubtful:
        diamonds = style.candidates(doubtful, *heads(doubtful), ["doubtful"] * len(doubtful), "Doubtful")
        layers.append(curve(*stalks(doubtful), PURPLE, alpha=alpha, line_dash="dashed"))
        layers.append(diamonds.opts(color=PURPLE, marker="diamond", size=11, fill_alpha=0.3, line_width=1.5))
    if rejected:
        crosses = style.candidates(result.rejected, *heads(result.rejected), (), "Rejected")
        layers.append(crosses.opts(color=GREY, marker="x", size=7, line_width=1.5))
    return layers, style.Marks(selected, stalks, heads)


def _numbers(modes: Sequence[Mode], span: Span, spacing: float) -> tuple[NDArray, NDArray]:
    """Where to write which numbers. Modes too near to have a label each share one, as in "2–3"."""
    at = np.array([mode.frequency_hz for mode in modes])
    place = along(span, at)
    groups = [[n] for n in np.flatnonzero((at >= span[0]) & (at <= span[1]))]

    def text(group: list[Any]) -> str:
        return f"{group[0] + 1}" if len(group) == 1 else f"{group[0] + 1}–{group[-1] + 1}"

    n = 0
    while n < len(groups) - 1:
        left, right = groups[n : n + 2]
        # The spacing is that of two numbers of two digits each.
        if place[right].mean() - place[left].mean() < spacing * (len(text(left)) + len(text(right)) + 1) / 5:
            groups[n : n + 2] = [left + right]
            n = max(n - 1, 0)
        else:
            n += 1
    return np.array([at[group].mean() for group in groups]), np.array(list(map(text, groups)), object)


def _name_numbers(name: str, plot: Any, _: Any) -> None:
    plot.handles["glyph_renderer"].update(name=name, visible=name == "wide")


def stem_scales(plot: Any, _: Any) -> None:
    """A hook that adds the stems' own axis on the right, and shows those of their numbers that fit."""
    figure = plot.state
    if "physicalness" not in figure.extra_y_ranges:
        figure.extra_y_ranges = {"physicalness": Range1d(start=0, end=STEM_TOP)}
        axis = LinearAxis(
            y_range_name="physicalness",
            axis_label="Physicalness",
            axis_label_text_font_style="normal",
            ticker=BasicTicker(min_interval=0.5, max_interval=0.5, num_minor_ticks=0),
        )
        figure.add_layout(axis, "right")
        figure.js_on_change("inner_width", CustomJS(code=_NUMBERS_THAT_FIT))
