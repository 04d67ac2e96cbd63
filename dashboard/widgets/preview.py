"""What a view shows until a test has its first result: the data, and the first estimates over it."""

from collections.abc import Callable
from typing import Any

import holoviews as hv

from automodal.common.words import counted

from ..components import Table
from ..content.provisional import Estimate, first_estimates
from ..plots.spectra import provisional
from ..stages import Analysis
from ..stages.jobs import later
from .live_plot import LivePlot
from .parts import STRETCH, Text, column

# Seconds from the end of a step to the drawing of its estimates. Drawing takes time from the run, so a run
# that ends sooner is spared it.
PATIENCE = 0.5
_CAVEAT = (
    "These are the clearest peaks only, and have not been judged. Some may not be modes, weak and close "
    "modes are missing, and damping may be off by a factor of two."
)
_COLUMNS = [
    {"field": "frequency", "title": "About (Hz)"},
    {"field": "damping", "title": "Rough damping (%)"},
    {"field": "status", "title": "Status", "style": "words"},
]


class Preview:
    """The first estimates of an analysis that has no result yet. `refresh()` follows when there are new ones.

    They are worked out from the stages for the screen alone, so no edit, file or report can reach them.
    """

    def __init__(self, analysis: Analysis, refresh: Callable[[], None]) -> None:
        self._analysis, self._refresh = analysis, refresh
        self.estimates: tuple[Estimate, ...] = ()
        for stage in (analysis.exhaustive, analysis.classification):
            stage.param.watch(self._step_changed, "output")

    def update(self) -> None:
        """Take the estimates of the latest step that has any."""
        analysis, self.estimates = self._analysis, ()
        if analysis.shown is None and (prepared := analysis.data.output):
            for step in filter(None, (analysis.classification.output, analysis.exhaustive.output)):
                if not self.estimates:
                    self.estimates = first_estimates(prepared, step, analysis.classification.max_damping)

    def draw(self, plot: LivePlot, curves: Callable[..., hv.Overlay]) -> None:
        """Show `curves` of the data, with the estimates."""
        if self.estimates:
            plot.show(provisional, curves, self._analysis.frf, self.estimates)
        else:
            plot.show(curves, self._analysis.frf)

    @property
    def heading(self) -> str:
        """How things stand."""
        state = "Finding the modes…" if self._analysis.step else "There is no result."
        return f"{state} Provisional: {counted(len(self.estimates), 'peak')}" if self.estimates else state

    def _step_changed(self, event: Any) -> None:
        if self._analysis.shown is None and (event.new is not None or self.estimates):
            later(PATIENCE if event.new is not None else 0, self._refresh_if_waiting)

    def _refresh_if_waiting(self) -> None:
        if self._analysis.shown is None:
            self._refresh()


class EstimateTable:
    """The estimates, rounded, and what they are worth. Its rows select nothing."""

    def __init__(self) -> None:
        self._caveat = Text(_CAVEAT, size=12, soft=True, margin=(2, 12, 0, 12))
        self._table = Table(lambda _: None, columns=_COLUMNS, caption="Provisional estimates", **STRETCH)
        self.pane = column(self._caveat.pane, self._table, visible=False)

    def show(self, estimates: tuple[Estimate, ...]) -> None:
        """List these; without any, it is hidden."""
        self.pane.visible = bool(estimates)
        self._table.rows = [
            {
                "key": key,
                "frequency": _rounded(each.frequency_hz, 4),
                "damping": _rounded(100 * each.damping_ratio, 1),
                "status": "provisional",
                "faint": True,
            }
            for key, each in enumerate(estimates)
        ]


def _rounded(value: float, digits: int) -> str:
    return f"{float(f'{value:.{digits}g}'):g}"
