"""The whole dashboard: a line for the test, the list of views, and the view in front."""

from collections.abc import Callable
from typing import Any

import panel as pn
import panel_material_ui as mui

from automodal import FRF, InputError, Result
from automodal.data.examples import Example
from automodal.data.options import AmbiguousInput

from .. import views
from ..components import Menu
from ..components.notebook import prepare_notebook
from ..content.origins import FIRST_EXAMPLE, OFFERED_EXAMPLES, Origin
from ..content.text import describe
from ..stages import Analysis, amending
from ..stages.history import Work
from ..stages.jobs import later
from ..widgets.controls import Banner, SelectionBar, Status, dim_while_stale, drop_area
from ..widgets.findings import warnings_on_show
from ..widgets.parts import SMALL_BUTTON, Text, bar, button, column, row, small_field, when_narrow
from ..widgets.settings import method_panel
from .frames import framed_cell, framed_page

# In the order of the work, and then the method in its own.
SECTIONS: tuple[tuple[type[views.View], ...], ...] = (
    (views.DataView, views.SignalsView, views.ReadingView),
    (views.ModesView, views.ShapesView),
    (views.ValidationView, views.UncertaintyView, views.StabilizationView),
    (views.ComparisonView, views.ExportView),
    (
        views.OrderView,
        views.ClusteringView,
        views.DoubleModesView,
        views.TrimmingView,
        views.ClassificationView,
    ),
)
# By a section's first view.
_HEADINGS = {"Validation": "Checks", "Order": "How it decided"}
_VIEWS = {view.title: view for section in SECTIONS for view in section}
# Seconds; long enough for clicks that queued up during the last drawing to arrive.
CLICK_PAUSE = 0.02
# Long enough to find the control that a warning has led to.
RING_SECONDS = 6
_RING = {"outline": "2px solid #e8821e", "outline-offset": "8px", "border-radius": "4px"}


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
        # The view to go back to when a question has been answered.
        self._interrupted = ""
        self._name = Text(size=15, strong=True, one_line=True, sizing_mode=None, css_classes=["test-name"])
        self._name.pane.styles = self._name.pane.styles | {"flex": "0 1 auto"}
        self._new_name = small_field("Name of the test", visible=False, width=240)
        self._new_name.param.watch(self._renamed, ["value", "enter_pressed"])
        self._about = Text(size=12, soft=True, one_line=True, sizing_mode="stretch_width")
        self._hint = Text(size=12, soft=True)
        self._stage = column()
        self._settings = pn.Column(sizing_mode="stretch_height", margin=0, visible=False)
        self._settings.stylesheets = [when_narrow("order: -1", "height: auto", "width: 100%", "flex: none")]
        self._menu = self._list_of_views()
        guide = bar(self._hint.pane, SelectionBar(analysis).pane, min_height=33, styles={"gap": "20px"})
        banner = Banner(analysis, lambda: self._go("Reading"))
        self._body = row(self._menu, column(banner.pane, guide, self._stage), self._settings)
        dim_while_stale(analysis, self._stage)
        analysis.param.watch(self._describe, ["frf", "shown"])
        analysis.param.watch(self._follow_question, "error")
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
        self._menu.active = title
        self._bring_forward(title)

    def _menu_clicked(self, title: str) -> None:
        if title in _VIEWS:
            self._menu.active, self._interrupted = title, ""
            # After a pause, so that of several quick clicks only the last one's view is drawn.
            later(CLICK_PAUSE, lambda: self._bring_forward(self._menu.active))

    def _go(self, title: str, control: str = "") -> None:
        """Show a view, with a ring around one of its controls for a while."""
        self.show_view(title)
        if control and (field := self._views[title]._field(control)) is not None:
            plain = {name: value for name, value in field.styles.items() if name not in _RING}
            field.styles = plain | _RING
            later(RING_SECONDS, lambda: field.param.update(styles=plain))

    def _follow_question(self, *_: Any) -> None:
        """Which channel is the force can only be answered by looking, so that question shows the signals."""
        error, waiting = self.analysis.error, self.analysis._opener.unread
        if isinstance(error, AmbiguousInput) and error.option == "force" and waiting:
            self._interrupted = self._interrupted or self._menu.active
            self.show_view("Signals")
        elif self._interrupted and error is None:
            title, self._interrupted = self._interrupted, ""
            self.show_view(title)

    def _bring_forward(self, title: str) -> None:
        if title not in self._views:
            self._views[title] = _VIEWS[title](self.analysis)
            self._views[title]._go = self._go
        before, view = self._front, self._views[title]
        if view is before:
            return
        self._front = view
        view._activate(True)
        with pn.io.hold():
            self._hint.show(view._hint())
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
            self._when_connected("Opening the example", lambda: self.analysis._load(origin))

    def _when_connected(self, step: str, start: Callable[[], None]) -> None:
        """Panel loses what changes between sending a page and the browser's connecting."""

        def unless_resumed() -> None:
            if self.analysis.frf is None:
                start()

        self.analysis.step = step
        pn.state.onload(unless_resumed)

    def _header(self, whole_page: bool) -> pn.Row:
        analysis = self.analysis
        drop = drop_area(
            analysis,
            lambda files: analysis._load(Origin(tuple(files))),
            "Drop your test's files, or browse",
            whole_page=whole_page,
            width=226,
            height=34,
            css_classes=["opener"],
        )
        examples = mui.MenuButton(
            label="Examples",
            items=[{"label": name.capitalize()} for name in OFFERED_EXAMPLES],
            on_click=lambda item: analysis._load(Origin(example=item["label"].lower())),
            variant="outlined",
            size="small",
            margin=0,
            align="center",
            sx=SMALL_BUTTON,
        )
        rename = button("Rename", self._ask_name, "text", height=20, margin=(0, 2))
        title = pn.Column(
            pn.Row(self._name.pane, self._new_name, rename, sizing_mode="stretch_width", margin=0),
            self._about.pane,
            sizing_mode="stretch_width",
            margin=0,
            align="center",
            styles={"min-width": "0"},
            stylesheets=[when_narrow("min-width: 170px")],
        )
        self._settings_button = button("Settings", self._toggle_settings)
        return bar(title, Status(analysis).pane, drop, examples, self._settings_button)

    def _list_of_views(self) -> Menu:
        titles = [[view.title for view in section] for section in SECTIONS]
        sections = [{"heading": _HEADINGS.get(each[0], ""), "titles": each} for each in titles]
        layout = {"width": 126, "sizing_mode": "stretch_height", "margin": 0, "css_classes": ["views"]}
        return Menu(self._menu_clicked, sections=sections, **layout)

    def _toggle_settings(self) -> None:
        if not self._settings.objects:
            self._settings.objects = [method_panel(self.analysis)]
        self._settings.visible = not self._settings.visible
        self._settings_button.variant = "contained" if self._settings.visible else "outlined"

    def _ask_name(self) -> None:
        if self.analysis.frf and not self._new_name.visible:
            self._new_name.value = self._new_name.value_input = self.analysis.frf.name
            self._new_name.visible, self._name.pane.visible = True, False
            self._new_name.focus()
        else:
            self._renamed()

    def _renamed(self, *_: Any) -> None:
        if not self._new_name.visible or self.analysis.frf is None:
            return
        self._new_name.visible, self._name.pane.visible = False, True
        if (name := (self._new_name.value_input or "").strip()) != self.analysis.frf.name:
            self.analysis._amend(amending.renamed, name)

    def _describe(self, *_: Any) -> None:
        frf = self.analysis.frf
        if self._front:
            self._hint.show(self._front._hint())
        self._menu.badges = {"Modes": len(warnings_on_show(self.analysis))}
        self._name.show("" if frf is None else frf.name or "Unnamed test")
        example = "Example · " if self.analysis._origin.truth() else ""
        self._about.show("" if frf is None else example + describe(frf))
