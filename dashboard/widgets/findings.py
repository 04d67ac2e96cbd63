"""The warnings and the doubtful candidates, each with the button that leads on."""

from collections.abc import Callable
from functools import partial
from typing import Any

from automodal.common.notices import warnings_of
from automodal.data.doubts import all_warnings

from ..components import Findings
from ..content.remedies import Remedy, in_page_words, remedies
from ..content.text import mode_cells
from ..stages import Analysis
from .parts import WIDE

# A closer look at a frequency shows this fraction of it to either side.
CLOSER = 0.1


def warnings_on_show(analysis: Analysis) -> tuple[str, ...]:
    """Those of the result or, until there is one, of the data."""
    if analysis.shown:
        return all_warnings(analysis.shown)
    return warnings_of(analysis.frf.notices) if analysis.frf else ()


class FindingsList:
    """What the result is unsure of."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._acts: list[list[Callable[[], None]]] = []
        self.pane = Findings(self._pressed, **WIDE, styles={"flex": "none"})

    def update(self, go: Callable[[str, str], None] | None) -> None:
        """`go(view, control)` leads to another view. Without it, buttons that need one are left out."""
        analysis, lines = self._analysis, []
        self._acts = []

        def line(kind: str, lead: str, text: str, buttons: list[tuple[str, Any]]) -> None:
            lines.append(
                {"kind": kind, "lead": lead, "text": text, "buttons": [label for label, _ in buttons]}
            )
            self._acts.append([act for _, act in buttons])

        for warning in warnings_on_show(analysis):
            ways = [(way.label, partial(self._follow, way, go)) for way in remedies(warning) if go or way.hz]
            line("warning", "Warning", in_page_words(warning), ways)
        if analysis.shown and (doubtful := analysis.shown.doubtful):
            chips = [
                (f"{mode_cells(m)['frequency']} Hz", partial(analysis.select, m.candidate)) for m in doubtful
            ]
            line("doubt", "Doubtful", "Nearly modes. Select one to see why, and to accept it:", chips)
        self.pane.param.update(lines=lines, visible=bool(lines))

    def _follow(self, remedy: Remedy, go: Callable[[str, str], None] | None) -> None:
        if remedy.hz:
            self._analysis.zoom = (remedy.hz * (1 - CLOSER), remedy.hz * (1 + CLOSER))
        elif go:
            go(remedy.view, remedy.control)

    def _pressed(self, line: int, button: int) -> None:
        # A click may have been on its way while the lines changed.
        if line < len(self._acts) and button < len(self._acts[line]):
            self._acts[line][button]()
