"""A plot that is redrawn in place, so that it keeps its zoom, and that reports clicks and drags."""

from collections.abc import Callable
from typing import Any
from weakref import WeakSet

import holoviews as hv
import numpy as np
import panel as pn
from bokeh.events import DoubleTap, RangesUpdate, SelectionGeometry, Tap
from bokeh.models import BoxSelectTool, CustomJS, WheelZoomTool

from automodal import Mode

from ..plots.frequency import default_span
from ..plots.style import Marks, Span
from ..stages import Analysis
from ..stages.jobs import later
from .parts import STRETCH

# A range within this fraction of the whole is the whole: the axis is not zoomed.
SAME_RANGE = 1e-6
# A drag shorter than this fraction of the axis was meant as a click.
SHORTEST_DRAG = 0.005
# Seconds after the wheel's last notch at which the curves are thinned anew and the other plots follow.
ZOOM_PAUSE = 0.15
# The frame of a plot that stands on another, whose axis it shares.
STACKED = {"xaxis": None}


class LivePlot:
    """Shows what a function of `plots` returns.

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
        self.limits: tuple[Span, Span] = ((0, 1), (0, 1))
        self._linked, self._whole, self._on_tap, self._on_drag = linked, whole, on_tap, on_drag
        self._call: tuple[Any, ...] = ()
        self._layout: Any = None
        self._pipe: Any = None
        self._latest: Span | None = None
        self._zooming = False
        self._selected: Mode | None = None
        self._marks: Marks | None = None
        self._drawn: WeakSet[Any] = WeakSet()

    def show(self, function: Callable[..., hv.Overlay], *args: Any, frame: Any = None, **kwargs: Any) -> None:
        """Draw `function(*args, **kwargs)`, unless that is on show. frame: more options for the axes."""
        if self._linked:
            kwargs["span"] = self._linked.zoom or self._home()
        selected = kwargs.get("selected")
        call = (function, frame, *args, *kwargs, *(kwargs[name] for name in kwargs if name != "selected"))
        if len(call) == len(self._call) and all(map(_same, call, self._call)):
            if selected is self._selected:
                return
            if self._marks:
                self._selected = selected
                for plot in self._drawn:
                    self._move_marks(plot)
                return
        self._call, self._selected, overlay = call, selected, function(*args, **kwargs)
        options = overlay.opts.get("plot", backend="bokeh").kwargs
        self.limits = options["xlim"], options["ylim"]
        self._marks = next((hook for hook in options["hooks"] if isinstance(hook, Marks)), None)
        extra = {"hooks": [*options["hooks"], self._adjust], **({} if self._fixed else {"min_height": 60})}
        overlay.opts(**extra, **(frame or {}), backend="bokeh")
        # A DynamicMap can change the data of its layers, but not which layers there are.
        layout = (function, frame, overlay.keys(), options.get("xticks"), self._linked and self._linked.frf)
        if layout == self._layout:
            self._pipe.send(overlay)
            return
        self._drawn.clear()
        self._layout, self._pipe = layout, hv.streams.Pipe(overlay)
        dynamic = hv.DynamicMap(lambda data: data, streams=[self._pipe], cache_size=1)
        sizing = {"align": "center", "margin": 0} if self._fixed else STRETCH
        self.pane.objects = [pn.pane.HoloViews(dynamic, backend="bokeh", linked_axes=False, **sizing)]

    def clear(self) -> None:
        """Show nothing, and let go of what was shown."""
        self._call, self._layout, self._pipe = (), None, None
        self._drawn.clear()
        if self.pane.objects:
            self.pane.objects = []

    def _home(self) -> Span:
        assert self._linked and self._linked.frf
        test = self._linked.frf if self._whole else self._linked.shown or self._linked.frf
        return default_span(test)

    def _adjust(self, plot: Any, _: Any) -> None:
        """Move an axis only when its limits have moved, which leaves the user's own zoom alone."""
        figure, before = plot.state, plot.handles.get("limits")
        plot.handles["limits"] = self.limits
        if before is None:
            self._equip(figure)
            self._drawn.add(plot)
        self._place_marks(plot)
        for index, axis in enumerate((figure.x_range, figure.y_range)):
            low, high = self.limits[index]
            if index == 0 and self._linked and self._linked.frf:
                home = self._home()
                axis.update(reset_start=home[0], reset_end=home[1], bounds=default_span(self._linked.frf))
                # The plot that is being zoomed is ahead of the server already.
                if not self._zooming and (before is None or before[0] != self.limits[0]):
                    axis.update(start=low, end=high)
            elif before is None or before[index] != self.limits[index]:
                axis.update(start=low, end=high, reset_start=low, reset_end=high)

    def _move_marks(self, plot: Any) -> None:
        """Straight to Bokeh's data, which takes a millisecond where HoloViews' update takes a hundred."""
        document = plot.document
        if document and document.session_context and not pn.state._unblocked(document):
            document.add_next_tick_callback(lambda: self._place_marks(plot))
            return
        self._place_marks(plot)
        if plot.comm:
            plot.push()

    def _place_marks(self, plot: Any) -> None:
        if self._marks and plot in self._drawn:
            places = self._marks.places(self._selected)
            for layer, (x, y) in zip(list(plot.subplots.values())[-len(places) :], places, strict=True):
                layer.handles["source"].data = {"x": x, "y": y}

    def _equip(self, figure: Any) -> None:
        figure.toolbar.active_scroll = next(tool for tool in figure.tools if isinstance(tool, WheelZoomTool))
        figure.js_on_event(DoubleTap, CustomJS(code="cb_obj.origin.reset.emit()"))
        if self._on_tap:
            figure.on_event(Tap, self._tapped)
        if self._linked:
            figure.on_event(RangesUpdate, self._ranges_moved)
        if self._on_drag:
            drag = BoxSelectTool(dimensions="width", renderers=[], description="Choose the band")
            figure.add_tools(drag)
            figure.toolbar.active_drag = drag
            figure.on_event(SelectionGeometry, self._dragged)

    def _tapped(self, event: Any) -> None:
        if self._on_tap and self._call and event.x is not None and event.y is not None:
            self._on_tap(event.x, event.y)

    def _dragged(self, event: Any) -> None:
        low, high = sorted(event.geometry.get(edge, 0.0) for edge in ("x0", "x1"))
        if self._on_drag and event.final and high - low > SHORTEST_DRAG * np.ptp(self.limits[0]):
            self._on_drag(low, high)

    def _ranges_moved(self, event: Any) -> None:
        span = self._latest = (event.x0, event.x1)
        later(ZOOM_PAUSE, lambda: self._zoomed(span) if span is self._latest else None)

    def _zoomed(self, x_range: Span) -> None:
        if not self._linked or not x_range[0] < x_range[1]:
            return
        home = self._home()
        unzoomed = np.allclose(x_range, home, rtol=0, atol=SAME_RANGE * np.ptp(home))
        self._zooming = True
        try:
            self._linked.zoom = None if unzoomed else (float(x_range[0]), float(x_range[1]))
        finally:
            self._zooming = False


def _same(a: Any, b: Any) -> bool:
    return a is b or (isinstance(a, int | float | str | tuple | dict) and type(a) is type(b) and a == b)
