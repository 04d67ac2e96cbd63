"""The pane that turns a plot into a Bokeh figure."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import holoviews as hv
import panel as pn
from bokeh.document import Document
from bokeh.models import Range1d
from holoviews.plotting.bokeh import BokehRenderer

from automodal import Mode

from ..plots.style import Marks, Span


@dataclass(frozen=True, eq=False)
class Picture:
    """All that a figure shows.

    home: the x range that a double click goes back to, if that is not the overlay's own. ahead: the browser
    has moved the x axis itself, perhaps further by now.
    """

    overlay: hv.Overlay
    selected: Mode | None
    home: Span | None = None
    ahead: bool = False

    @property
    def options(self) -> dict[str, Any]:
        """Those of its frame."""
        return self.overlay.opts.get("plot", backend="bokeh").kwargs

    @property
    def marks(self) -> Marks | None:
        """Where it marks the selection, if it can do so without being made anew."""
        return next((hook for hook in self.options["hooks"] if isinstance(hook, Marks)), None)


class Drawing(pn.pane.base.Pane):
    """Each place that shows it gets a figure made from the present `Picture` alone.

    A later picture must have the same layers and labels, since only data and ranges are carried over.
    `equip(figure, own_page)` adds what a figure does; own_page is false in a notebook.
    """

    priority = False  # `pn.panel` must not choose it
    _updates = True

    def __init__(self, picture: Picture, equip: Callable[[Any, bool], None]) -> None:
        super().__init__(picture)
        self._equip = equip
        self._filled_from: WeakKeyDictionary[Any, hv.Overlay] = WeakKeyDictionary()

    @classmethod
    def applies(cls, object: Any) -> bool:
        return isinstance(object, Picture)

    def _get_model(self, doc: Document, root: Any = None, parent: Any = None, comm: Any = None) -> Any:
        figure = rendered(self.object.overlay)
        self._filled_from[figure] = self.object.overlay
        self._place_ranges(figure, moved=True)
        self._place_marks(figure)
        self._equip(figure, comm is None and doc.session_context is not None)
        # The page's theme restyles every part in the browser, and would report each change to the server.
        for model in figure.references():
            model.syncable = isinstance(model, Range1d)
        self._models[(root or figure).ref["id"]] = figure, parent
        return figure

    def _update(self, ref: str, model: Any) -> None:
        picture = self.object
        if self._filled_from[model] is not picture.overlay:
            self._filled_from[model], fresh = picture.overlay, rendered(picture.overlay)
            for shown, new in zip(model.renderers, fresh.renderers, strict=True):
                shown.data_source.data = dict(new.data_source.data)
            self._place_ranges(model, moved=not picture.ahead)
        self._place_marks(model)

    def _place_ranges(self, figure: Any, moved: bool) -> None:
        (left, right), (bottom, top) = (self.object.options[name] for name in ("xlim", "ylim"))
        first, last = self.object.home or (left, right)
        figure.x_range.update(
            reset_start=first, reset_end=last, **({"start": left, "end": right} if moved else {})
        )
        figure.y_range.update(start=bottom, end=top, reset_start=bottom, reset_end=top)

    def _place_marks(self, figure: Any) -> None:
        """Straight to Bokeh's data, which takes a millisecond where making a figure takes a hundred."""
        if marks := self.object.marks:
            places = marks.places(self.object.selected)
            for layer, (x, y) in zip(figure.renderers[-len(places) :], places, strict=True):
                layer.data_source.data, layer.name = {"x": x, "y": y}, "selection"  # see save_plot.js


def rendered(overlay: hv.Overlay) -> Any:
    """The Bokeh figure. `hv.render` would keep the last plot, and through it the result, for good."""
    return BokehRenderer.instance(mode="server").get_plot(overlay, doc=Document()).state
