"""A plot that follows what it is asked to show, and that reports clicks and drags."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import holoviews as hv
import numpy as np
import panel as pn
from bokeh.events import DoubleTap, RangesUpdate, SelectionGeometry, Tap
from bokeh.models import BoxSelectTool, CustomJS, WheelZoomTool

from ..content.curves import LogSpan, along
from ..plots.frequency import default_span
from ..plots.style import Span
from ..stages import Analysis
from ..stages.jobs import later
from .drawing import Drawing, Picture
from .parts import NARROW, STRETCH

# A range within this fraction of the whole is the whole: the axis is not zoomed.
SAME_RANGE = 1e-6
# A drag shorter than this fraction of the axis was meant as a click.
SHORTEST_DRAG = 0.005
# Seconds after the wheel's last notch at which the curves are thinned anew and the other plots follow.
ZOOM_PAUSE = 0.15
# The frame of a plot that stands on another, whose axis it shares.
STACKED = {"xaxis": None}
# The arguments that change while the user's hand is on a plot, which must therefore stay in its place.
_FLEETING = ("selected", "span")
# Seconds within which a second click makes a double click of the first.
DOUBLE_CLICK = 0.4
# Where the page itself scrolls, the wheel and a finger are left to it.
_LET_SCROLL = f"""
// A phone has no room for the stems' axis.
for (const part of cb_obj.right) if (part.type === "LinearAxis") part.visible = innerWidth > 520
const narrow = matchMedia("{NARROW}").matches
if (narrow === cb_obj.tags.includes("narrow")) return
cb_obj.tags = narrow ? ["narrow"] : []
wheel.active = !narrow
if (narrow && matchMedia("(pointer: coarse)").matches) {{
  for (const tool of cb_obj.toolbar.gestures.pan.tools) tool.active = false
}}
"""


class LivePlot:
    """Shows what a function of `plots` returns.

    Other arguments give a new figure, so nothing of an earlier test or result can remain. Only a change of
    zoom or selection goes into the figure on show.

    linked: the x axis is frequency, and follows that analysis' zoom. whole: unzoomed, it shows all lines
    and not only the band. on_tap(x, y) and on_drag(low, high) get data coordinates. fixed: for a plot
    that has a size of its own.
    """

    def __init__(
        self,
        *,
        linked: Analysis | None = None,
        whole: bool = False,
        on_tap: Callable[[float, float], None] | None = None,
        on_drag: Callable[[float, float], None] | None = None,
        weight: float = 1,
        fixed: bool = False,
    ) -> None:
        styles = {"flex": f"{weight} 1 0", "min-height": "0", "min-width": "0"}
        self.pane = pn.Column(**STRETCH, styles=styles)
        if fixed:
            self.pane = pn.Column(margin=0, align="center")
        self._fixed = fixed
        self._linked, self._whole, self._on_tap, self._on_drag = linked, whole, on_tap, on_drag
        self._subject: tuple[Any, ...] = ()
        self._span: Span | None = None
        self._drawing: Drawing | None = None
        self._latest: Span | None = None
        self._zooming = False
        self._double_clicks = 0
        # How often `show` was called, by which a view finds the plots that it has no use for.
        self.showings = 0

    @property
    def limits(self) -> tuple[Span, Span]:
        """The ranges of x and y that were drawn."""
        options = self._drawing.object.options if self._drawing else {"xlim": (0, 1), "ylim": (0, 1)}
        return options["xlim"], options["ylim"]

    @property
    def layers(self) -> list[Any]:
        """The elements that were drawn."""
        return list(self._drawing.object.overlay) if self._drawing else []

    def offsets(self, xs: Any, x: float) -> Any:
        """How far `xs` lie from `x` on screen, in units of a linear axis over the same range."""
        span = self.limits[0]
        return (along(span, xs) - along(span, x)) * (span[1] - span[0])

    def after_single_click(self, act: Callable[[], None]) -> None:
        """Act on the last click, unless it turns out to be half of a double click."""
        before = self._double_clicks
        later(DOUBLE_CLICK, lambda: act() if self._double_clicks == before else None)

    def show(self, function: Callable[..., hv.Overlay], *args: Any, frame: Any = None, **kwargs: Any) -> None:
        """Draw `function(*args, **kwargs)`, unless that is on show. frame: more options for the axes."""
        home = self._home() if self._linked else None
        if self._linked:
            kwargs["span"] = self._on_axis(self._linked.zoom) if self._linked.zoom else home
        lasting = {name: value for name, value in kwargs.items() if name not in _FLEETING}
        subject = (function, frame, home, *args, *lasting, *lasting.values())
        selected, span = kwargs.get("selected"), kwargs.get("span")

        def picture() -> Picture:
            sizing = {} if self._fixed else {"min_height": 60}
            overlay = function(*args, **kwargs).opts(**sizing | (frame or {}), backend="bokeh")
            return Picture(overlay, selected, home, self._zooming)

        drawing = self._drawing
        same = len(subject) == len(self._subject) and all(map(_same, subject, self._subject))
        if not (drawing and same and (drawing.object.marks or selected is drawing.object.selected)):
            drawing = Drawing(picture(), self._equip)
        elif span != self._span:
            drawing.object = picture()
        elif selected is not drawing.object.selected:
            drawing.object = replace(drawing.object, selected=selected)
        self._subject, self._span, self.showings = subject, span, self.showings + 1
        if drawing is not self._drawing:
            self._drawing, self._latest = drawing, None
            self.pane.objects = [drawing]

    def clear(self) -> None:
        """Show nothing, and let go of what was shown."""
        self._subject, self._drawing, self._latest = (), None, None
        if self.pane.objects:
            self.pane.objects = []

    def _home(self) -> Span:
        assert self._linked and self._linked.frf
        test = self._linked.frf if self._whole else self._linked.shown or self._linked.frf
        return self._on_axis(default_span(test))

    def _on_axis(self, span: Any) -> Span:
        assert self._linked and self._linked.frf
        if not self._linked.log_frequency:
            return span
        lowest = next(hz for hz in self._linked.frf.freq_hz if hz > 0)
        return LogSpan((span[0] if span[0] > 0 else min(lowest, span[1] / 2), span[1]))

    def _equip(self, figure: Any, own_page: bool) -> None:
        figure.update(**({"align": "center", "margin": 0} if self._fixed else STRETCH))
        wheel = figure.toolbar.active_scroll = figure.select_one({"type": WheelZoomTool})
        wheel.visible = False  # it is always on, and a low plot needs the room for its other tools
        if not own_page:
            wheel.modifiers = {"ctrl": True}  # the plain wheel scrolls the notebook
        figure.js_on_change("inner_width", CustomJS(args={"wheel": wheel}, code=_LET_SCROLL))
        figure.js_on_event(DoubleTap, CustomJS(code="cb_obj.origin.reset.emit()"))
        if self._on_tap:
            figure.on_event(Tap, self._tapped)
            figure.on_event(DoubleTap, self._double_clicked)
        if self._linked and self._linked.frf:
            figure.x_range.bounds = tuple(self._on_axis(default_span(self._linked.frf)))
            figure.on_event(RangesUpdate, self._ranges_moved)
        if self._on_drag:
            drag = BoxSelectTool(dimensions="width", renderers=[], description="Choose the band")
            figure.add_tools(drag)
            figure.toolbar.active_drag = drag
            figure.on_event(SelectionGeometry, self._dragged)

    def _tapped(self, event: Any) -> None:
        if self._on_tap and self._drawing and event.x is not None and event.y is not None:
            self._on_tap(event.x, event.y)

    def _double_clicked(self, _: Any) -> None:
        self._double_clicks += 1

    def _dragged(self, event: Any) -> None:
        low, high = sorted(event.geometry.get(edge, 0.0) for edge in ("x0", "x1"))
        if self._on_drag and event.final and self.offsets(high, low) > SHORTEST_DRAG * np.ptp(self.limits[0]):
            self._on_drag(low, high)

    def _ranges_moved(self, event: Any) -> None:
        span = self._latest = (event.x0, event.x1)
        later(ZOOM_PAUSE, lambda: self._zoomed(span) if span is self._latest else None)

    def _zoomed(self, x_range: Span) -> None:
        if not self._linked or not self._drawing or not x_range[0] < x_range[1]:
            return
        home = self._home()
        unzoomed = np.allclose(x_range, home, rtol=0, atol=SAME_RANGE * np.ptp(home))
        self._zooming = True
        try:
            self._linked.zoom = None if unzoomed else (float(x_range[0]), float(x_range[1]))
        finally:
            self._zooming = False


def _same(a: Any, b: Any) -> bool:
    return a is b or (
        isinstance(a, int | float | str | tuple | range | dict) and type(a) is type(b) and a == b
    )
