"""What every view has: an analysis to follow, plots that select modes, and work done on the side."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np
import panel as pn

from automodal import FRF, Mode, Result
from automodal.common.running import Progress
from automodal.data.examples import Example

from .. import plots
from ..components.notebook import fitted_cell, in_notebook, prepare_notebook
from ..content.text import in_terms_of, mode_name
from ..stages import Analysis
from ..stages.jobs import Job, explained
from ..widgets.controls import Banner, SelectionBar, Status, add_mode, dim_while_stale
from ..widgets.live_plot import LivePlot
from ..widgets.parts import Text, bar, card, column, heading_text
from ..widgets.preview import Preview

# A click selects what is within this fraction of the plot.
REACH = 0.04
# Marks nearer than this fraction overprint, as those of a double mode do; clicks go through them in turn.
OVERPRINT = 0.004
WAITING_HINT = "Drag to zoom, and double-click to zoom out."
_FOLLOWED = ["frf", "shown", "selected", "zoom", "log_frequency", "reference", "stale"]


class View(pn.viewable.Viewer):
    """One screen of the dashboard, which can also stand alone in a notebook.

    `test` is an `FRF`, an `Example` or a `Result`; or an `Analysis`, to link several views.
    """

    title: ClassVar[str]
    hint: ClassVar[str]
    # Where an output-only test needs other advice, and not only other words.
    _hint_without_force: ClassVar[str] = ""
    # Otherwise it has something to show as soon as there is data.
    _needs_result: ClassVar[bool] = True
    # `_go(title, control)` leads to another view, where there is a dashboard.
    _go: Callable[[str, str], None] | None = None

    def __init__(self, test: Analysis | FRF | Example | Result) -> None:
        super().__init__()
        prepare_notebook()
        self.analysis = test if isinstance(test, Analysis) else Analysis(test)
        self._plots: list[LivePlot] = []
        self._active = self._updating = False
        self._derived: dict[str, tuple[Any, Job]] = {}
        self._preview, self._wait_title = Preview(self.analysis, self._refresh), heading_text()
        self._data_plot = self._plot(linked=self.analysis)
        self._waiting = card(self._wait_title, self._data_plot.pane)
        self._body = self._build()
        self._frame = column(css_classes=[self.title.lower().replace(" ", "-") + "-view"])
        self._alone: pn.Column | None = None
        self.analysis.param.watch(self._refresh, _FOLLOWED)
        self.analysis.param.watch(self._explain_wait, "step")

    @property
    def result(self) -> Result:
        """The result on show, edits included. It waits for whatever is running."""
        return self.analysis.result

    def __panel__(self) -> pn.Column:
        if self._alone is None:
            analysis, hint = self.analysis, Text(self._hint(), size=12, soft=True)
            top = bar(hint.pane, Status(analysis).pane, SelectionBar(analysis).pane, min_height=40)
            analysis.param.watch(lambda *_: hint.show(self._hint()), ["frf", "shown"])
            dim_while_stale(analysis, self._frame)
            whole = column(Banner(analysis).pane, top, self._frame)
            whole.styles = whole.styles | {"gap": "4px"}
            self._alone = fitted_cell(whole, margin=0)
            self._activate(True)
        self._settle()
        return self._alone

    def _build(self) -> pn.viewable.Viewable:
        """The layout, still without content."""
        raise NotImplementedError

    def _update(self) -> None:
        """Show all content. A plot with unchanged arguments is not drawn again; one left out is emptied."""
        raise NotImplementedError

    def _hint(self) -> str:
        frf = self.analysis.frf
        if self._needs_result and self.analysis.shown is None:
            return WAITING_HINT
        return (
            self._hint_without_force
            if frf and frf.ambient and self._hint_without_force
            else in_terms_of(frf, self.hint)
        )

    def _field(self, name: str) -> Any:
        """The control that a `Remedy` names, brought into sight; None if this view has none."""
        return None

    @property
    def _shown(self) -> Result:
        assert self.analysis.shown is not None
        return self.analysis.shown

    @property
    def _data(self) -> FRF:
        assert self.analysis.frf is not None
        return self.analysis.frf

    def _activate(self, active: bool) -> None:
        """A view that is out of sight does no work."""
        self._active = active
        if active:
            self._refresh()
        else:
            for plot in self._plots:
                plot.clear()

    def _settle(self) -> None:
        """A notebook loses what changes before it has drawn a cell's output, so that must be complete."""
        if in_notebook():
            self.analysis._wait()
            for _, job in list(self._derived.values()):
                job.wait()

    def _refresh(self, *_: Any) -> None:
        if not self._active or self._updating:
            return
        ready = (self.analysis.shown if self._needs_result else self.analysis.frf) is not None
        self._updating = True
        try:
            with pn.io.hold():
                self._preview.update()
                self._draw(ready)
                self._explain_wait()
                content = self._body if ready else self._waiting
                if content not in self._frame.objects:
                    self._frame.objects = [content]
        finally:
            self._updating = False

    def _draw(self, ready: bool) -> None:
        before = [plot.showings for plot in self._plots]
        try:
            if ready:
                self._update()
            elif self.analysis.frf:
                self._preview.draw(self._data_plot, plots.cmif)
        finally:
            for plot, showings in zip(self._plots, before, strict=True):
                if plot.showings == showings:
                    plot.clear()

    def _explain_wait(self, *_: Any) -> None:
        if self._active and self.analysis.shown is None:
            self._wait_title.show(self._preview.heading)

    def _control(self, widget: Any) -> Any:
        """A widget whose value the view depends on."""
        widget.param.watch(self._refresh, "value")
        return widget

    def _plot(self, **options: Any) -> LivePlot:
        self._plots.append(LivePlot(**options))
        return self._plots[-1]

    def _frequency_plot(
        self,
        rejected: Callable[[], bool] = lambda: False,
        free: Callable[..., float | None] | None = None,
        **options: Any,
    ) -> LivePlot:
        """A plot against frequency, in which a click selects the nearest mode.

        `free(plot, x, y, frequencies of the modes)` gives the place at which the click adds one instead.
        """

        def tapped(x: float, y: float) -> None:
            if not (result := self.analysis.shown):
                return
            modes = result.modes + (result.rejected if rejected() else result.doubtful)
            taken = [mode.frequency_hz for mode in modes]
            if free and (hz := free(plot, x, y, taken)) and result.prepared.in_band(hz):
                plot.after_single_click(lambda: add_mode(self.analysis, hz))
            else:
                self._pick(plot, modes, plot.offsets(taken, x), np.zeros(len(modes)))

        plot = self._plot(linked=self.analysis, on_tap=tapped, **options)
        return plot

    def _pick(self, plot: LivePlot, modes: Sequence[Mode], dx: Any, dy: Any) -> None:
        """Select the one of `modes` that is least far, by (dx, dy), from a click."""
        width, height = (high - low for low, high in plot.limits)
        # A plot is some three times as wide as it is high.
        distances = np.nan_to_num(np.hypot(np.divide(dx, width), np.divide(dy, 3 * height)), nan=np.inf)
        if not len(modes) or distances.min() > REACH:
            return
        near = [modes[n] for n in np.flatnonzero(distances <= distances.min() + OVERPRINT).tolist()]
        selected = self.analysis.selected
        if selected is not None and selected in near:
            self.analysis.selected = near[(near.index(selected) + 1) % len(near)]
        else:
            self.analysis.selected = modes[int(distances.argmin())]

    def _select_number(self, x: float, _: float) -> None:
        """For plots whose x axis counts the modes from 1."""
        if 1 <= round(x) <= len(self._shown.modes):
            self.analysis.selected = self._shown.modes[round(x) - 1]

    def _derive(self, name: str, key: Any, work: Callable[[Progress], Any]) -> Any:
        """The value of `work`, kept while `key` is the same object; None until its thread has finished."""
        known = self._derived.get(name)
        if known is None or known[0] is not key:
            if known:
                known[1].cancel()
            known = self._derived[name] = key, Job(work, self._derivation_done)
            known[1].start()
        return known[1].value

    def _derivation_done(self, job: Job) -> None:
        if job.error:
            self.analysis.note = explained(job.error)
        self._refresh()

    def _name(self, mode: Mode | None) -> str:
        return mode_name(self.analysis.shown, mode)
