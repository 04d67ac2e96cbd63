"""The whole dashboard: a line for the test, the list of views, and the view in front."""

from typing import Any

import panel as pn
import panel_material_ui as mui

from automodal import FRF, InputError, Result
from automodal.data.examples import EXAMPLES, Example

from .. import views
from ..components.notebook import prepare_notebook
from ..content.origins import FIRST_EXAMPLE, Origin
from ..content.text import describe
from ..stages import Analysis
from ..stages.history import Work
from ..stages.jobs import later
from ..widgets.controls import Banner, SelectionBar, Status, dim_while_stale, drop_area
from ..widgets.parts import SMALL_BUTTON, Text, bar, button, column, row
from ..widgets.settings import method_panel
from .frames import framed_cell, framed_page

# The answer; then the method, in its own order; then the checks.
SECTIONS: tuple[tuple[type[views.View], ...], ...] = (
    (views.ModesView, views.ShapesView, views.UncertaintyView),
    (
        views.DataView,
        views.OrderView,
        views.ClusteringView,
        views.DoubleModesView,
        views.TrimmingView,
        views.ClassificationView,
    ),
    (views.StabilizationView, views.ValidationView, views.ComparisonView),
    (views.ExportView,),
)
_VIEWS = {view.title: view for section in SECTIONS for view in section}
# Seconds; long enough for clicks that queued up during the last drawing to arrive.
CLICK_PAUSE = 0.02


class Dashboard(pn.viewable.Viewer):
    """Every view of one analysis. Show it in a notebook as it is, or serve its `page()`.

    `test` is an `FRF`, an `Example`, a `Result` (shown without recomputing) or an `Analysis`; without
    one, an example is shown. `view` is the title of the view in front.
    """

    def __init__(self, test: Analysis | FRF | Example | Result | None = None, *, view: str = "Modes") -> None:
        super().__init__()
        prepare_notebook()
        analysis = self.analysis = test if isinstance(test, Analysis) else Analysis(test)
        if test is None:
            self._open_example()
        self._views: dict[str, views.View] = {}
        self._front: views.View | None = None
        self._name = Text(size=15, strong=True, one_line=True, css_classes=["test-name"])
        self._about = Text(size=12, soft=True, one_line=True)
        self._hint = Text(size=12, soft=True)
        self._stage = column()
        self._settings = pn.Column(sizing_mode="stretch_height", margin=0, visible=False)
        self._menu = self._list_of_views()
        self._menu.param.watch(self._menu_clicked, "value")
        guide = bar(self._hint.pane, SelectionBar(analysis).pane, min_height=33, styles={"gap": "20px"})
        self._body = row(self._menu, column(Banner(analysis).pane, guide, self._stage), self._settings)
        dim_while_stale(analysis, self._stage)
        analysis.param.watch(self._describe, "frf")
        self._describe()
        self.show_view(view)

    @property
    def result(self) -> Result:
        """The result on show, edits included. It waits for whatever is running."""
        return self.analysis.result

    def show_view(self, title: str) -> None:
        """Bring the view with this title to the front."""
        if title not in _VIEWS:
            raise InputError(f"There is no view {title!r}. The views are {', '.join(_VIEWS)}.")
        self._menu.active = [item and item["label"] for item in self._menu.items].index(title)
        self._bring_forward(title)

    def _menu_clicked(self, _: Any) -> None:
        # After a pause, so that of several quick clicks only the last one's view is drawn.
        later(
            CLICK_PAUSE, lambda: self._bring_forward(self._menu.value["label"]) if self._menu.value else None
        )

    def _bring_forward(self, title: str) -> None:
        if title not in self._views:
            self._views[title] = _VIEWS[title](self.analysis)
        before, view = self._front, self._views[title]
        if view is before:
            return
        self._front = view
        view._activate(True)
        with pn.io.hold():
            self._hint.show(view.hint)
            self._stage.objects = [view._frame]
        if before:
            before._activate(False)

    def page(self) -> mui.Page:
        """The dashboard as a page that fills the browser's window."""
        return framed_page(self._header(whole_page=True), self._body, self)

    def __panel__(self) -> pn.Column:
        if self._front:
            self._front._settle()
        return framed_cell(self._header(whole_page=False), self._body)

    def _work(self, undo: bool) -> tuple[Work, str]:
        assert self._front
        return self.analysis._work(undo), self._front.title

    def _resume(self, work: tuple[Work, str]) -> None:
        if self._front:
            # Or it would draw the work that is about to go behind another view.
            self._front._activate(False)
            self._front = None
        self.analysis._resume(work[0])
        self.show_view(work[1])

    def _stop(self) -> None:
        self.analysis._stop()

    def _open_example(self) -> None:
        origin = Origin(example=FIRST_EXAMPLE)
        if origin.ready(self.analysis.data.method):
            self.analysis._load(origin)
        else:
            # Panel loses what changes between sending a page and the browser's connecting.
            self.analysis.step = "Opening the example"
            pn.state.onload(lambda: self.analysis._load(origin))

    def _header(self, whole_page: bool) -> pn.Row:
        analysis = self.analysis
        drop = drop_area(
            analysis,
            lambda files: analysis._load(Origin(tuple(files))),
            "Drop your test's files here, or browse",
            whole_page=whole_page,
            width=270,
            height=34,
        )
        examples = mui.MenuButton(
            label="Examples",
            items=[{"label": name.capitalize()} for name in EXAMPLES],
            on_click=lambda item: analysis._load(Origin(example=item["label"].lower())),
            variant="outlined",
            size="small",
            margin=0,
            align="center",
            sx=SMALL_BUTTON,
        )
        title = pn.Column(
            self._name.pane,
            self._about.pane,
            sizing_mode="stretch_width",
            margin=0,
            align="center",
            styles={"min-width": "0"},
        )
        self._settings_button = button("Settings", self._toggle_settings)
        return bar(title, Status(analysis).pane, drop, examples, self._settings_button)

    def _list_of_views(self) -> mui.MenuList:
        items: list[Any] = []
        for section in SECTIONS:
            items += [None, *({"label": view.title, "icon": None} for view in section)]
        look = {
            "p": 0,
            "& .MuiListItemButton-root": {"py": "3px", "pl": "12px", "borderRadius": "6px"},
            "& hr": {"my": "6px"},
        }
        return mui.MenuList(items=items[1:], dense=True, width=126, margin=0, sx=look, css_classes=["views"])

    def _toggle_settings(self) -> None:
        if not self._settings.objects:
            self._settings.objects = [method_panel(self.analysis)]
        self._settings.visible = not self._settings.visible
        self._settings_button.variant = "contained" if self._settings.visible else "outlined"

    def _describe(self, *_: Any) -> None:
        frf = self.analysis.frf
        self._name.show("" if frf is None else frf.name or "Unnamed test")
        example = "Example · " if self.analysis._origin.truth() else ""
        self._about.show("" if frf is None else example + describe(frf))
