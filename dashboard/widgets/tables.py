"""Tables of modes, linked to the selection."""

from collections.abc import Sequence
from typing import Any

from automodal import Mode
from automodal.common.notices import warnings_of

from ..components import Table
from ..content.text import mode_cells
from ..stages import Analysis
from .controls import reverse_verdict
from .parts import STRETCH

_INTERVAL = {"title": "95 % interval", "style": "soft", "tip": "The digits shown are those that it justifies"}
COLUMNS: dict[str, dict[str, str]] = {
    "number": {"title": "Mode"},
    "frequency": {"title": "Frequency (Hz)", "tip": "The undamped natural frequency"},
    "frequency_interval": _INTERVAL,
    "damping": {"title": "Damping (%)", "tip": "Per cent of critical damping"},
    "damping_interval": _INTERVAL,
    "physicalness": {"title": "Physicalness", "style": "bar", "tip": "From 0 (noise) to 1; kept from 0.5"},
    "mpc": {"title": "MPC", "tip": "Modal phase collinearity: 1 for a real shape, 0 for a fully complex one"},
    "notes": {"title": "Notes", "style": "words"},
}


class ModeTable:
    """Modes or candidates, with a button in each row that reverses its verdict."""

    def __init__(
        self, analysis: Analysis, caption: str, fields: Sequence[str] = tuple(COLUMNS), actions: bool = True
    ) -> None:
        self._analysis, self._actions = analysis, actions
        self._listed: tuple[Mode, ...] | None = None
        columns = [{"field": field, **COLUMNS[field]} for field in fields]
        self.pane = Table(analysis.select, self._reverse, columns=columns, caption=caption, **STRETCH)

    def show(self, modes: Sequence[Mode], empty: str = "") -> None:
        """List these, and mark the selected one."""
        selected = self._analysis.selected
        changes: dict[str, Any] = {"selected": selected and int(selected.candidate), "empty": empty}
        if tuple(modes) != self._listed:
            self._listed = tuple(modes)
            changes["rows"] = [self._row(mode) for mode in modes]
        self.pane.param.update(changes)

    def _row(self, mode: Mode) -> dict[str, Any]:
        result = self._analysis.shown
        assert result is not None
        cells = mode_cells(mode, None if mode.reason else result.modes.index(mode) + 1)
        action = ("Accept" if mode.reason else "Reject") if self._actions else ""
        faint = bool(mode.reason) and any(not other.reason for other in self._listed or ())
        warned = bool(warnings_of(mode.notices))
        return {**cells, "key": int(mode.candidate), "action": action, "faint": faint, "warned": warned}

    def _reverse(self, candidate: int) -> None:
        self._analysis.select(candidate)
        reverse_verdict(
            self._analysis, next((m for m in self._listed or () if m.candidate == candidate), None)
        )
