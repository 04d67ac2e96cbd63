"""The dashboard of a batch: its overview and, one click away, the analysis of any test."""

import os
from typing import Any

import panel as pn
import panel_material_ui as mui

from automodal import InputError
from automodal.common.words import counted
from automodal.data import Batch, load_batch

from ..components.notebook import prepare_notebook
from ..content.origins import Origin
from ..stages import Analysis
from ..views.batch import Overview
from ..widgets.parts import Text, bar, button, column
from .frames import framed_cell, framed_page
from .single_test import Dashboard


class BatchDashboard(pn.viewable.Viewer):
    """The tracks and flags of a `Batch`, or of its folder. Show it in a notebook, or serve its `page()`.

    dashboard: the `Dashboard` of the test that was opened last, or None. Nothing here changes a file.
    """

    def __init__(self, batch: Batch | str | os.PathLike[str]) -> None:
        super().__init__()
        if not isinstance(batch, Batch | str | os.PathLike):
            raise InputError(
                f"A {type(batch).__name__} is no batch. Pass what run_batch returns, or its folder."
            )
        prepare_notebook()
        batch = batch if isinstance(batch, Batch) else load_batch(batch)
        self.dashboard: Dashboard | None = None
        self._overview = Overview(batch, self._open_clicked)
        self._name = Text(batch.folder.name, size=15, strong=True, one_line=True)
        about = [counted(len(batch.tests), "test"), counted(len(batch.tracking.tracks), "track")]
        about += [f"{len(batch.failures):,} without a result"] if batch.failures else []
        self._about = Text(" · ".join(["Batch", *about]), size=12, soft=True, one_line=True)
        self._title = pn.Column(
            self._name.pane, self._about.pane, sizing_mode="stretch_width", margin=0, align="center"
        )
        self._problem = Text(strong=True, visible=False, css_classes=["batch-problem"])
        self._back = button("‹ Batch", self.show_overview, visible=False)
        self._header = bar(self._title, self._back, align="center")
        self._body = column(self._problem.pane, self._overview.pane)

    @property
    def batch(self) -> Batch:
        """The batch, judged by the baseline on show."""
        return self._overview.batch

    def open(self, test: str | int) -> Dashboard:
        """Show a test's saved analysis, by the test's name or index."""
        result, origin = self.batch.analysis(test), Origin((str(self.batch.path(test)),))
        analysis = self.dashboard.analysis if self.dashboard else Analysis()
        with pn.io.hold():
            analysis._begin(result, origin, result.settings)
            dashboard = self.dashboard or self._add_dashboard(analysis)
            self._turn(to_test=True)
        return dashboard

    def show_overview(self) -> None:
        """Go back from a test to the batch."""
        with pn.io.hold():
            self._turn(to_test=False)

    def page(self) -> mui.Page:
        """The dashboard as a page that fills the browser's window."""
        return framed_page(bar(self._header), self._body, self)

    def __panel__(self) -> pn.Column:
        return framed_cell(self._header, self._body)

    def _add_dashboard(self, analysis: Analysis) -> Dashboard:
        self.dashboard = Dashboard(analysis)
        self._header.append(self.dashboard._header(whole_page=False))
        self._body.append(self.dashboard._body)
        return self.dashboard

    def _turn(self, to_test: bool) -> None:
        """Both sides stay on the page, so that going back is instant and keeps the zoom."""
        self._problem.pane.visible = False
        self._title.visible = self._overview.pane.visible = not to_test
        self._back.visible = to_test
        if self.dashboard:
            self._header.objects[-1].visible = self.dashboard._body.visible = to_test

    def _open_clicked(self, test: int, mode: int) -> None:
        try:
            analysis = self.open(test).analysis
        except InputError as error:
            self._problem.show(f"{error} Running the batch again restores a missing or damaged analysis.")
            self._problem.pane.visible = True
        else:
            modes = analysis.result.modes
            analysis.selected = modes[mode] if mode < len(modes) else analysis.selected

    def _work(self, undo: bool) -> tuple[Any, Any, bool]:
        return self._overview.work(), self.dashboard and self.dashboard._work(undo), self._back.visible

    def _resume(self, work: tuple[Any, Any, bool]) -> None:
        overview, test, to_test = work
        self._overview.resume(overview)
        if test:
            (self.dashboard or self._add_dashboard(Analysis()))._resume(test)
            self._turn(to_test)

    def _stop(self) -> None:
        if self.dashboard:
            self.dashboard._stop()
