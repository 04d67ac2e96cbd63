"""What each column and array of the files was taken for, and the means to say otherwise."""

from typing import Any

import panel as pn

from automodal import InputError
from automodal.common.words import counted, listed
from automodal.data.options import ROLES, UNUSED, stated_points
from automodal.data.readers.common.entries import Entry
from automodal.model.geometry import DIRECTIONS

from ..components import Table
from ..widgets.parts import STRETCH, card, heading_text, row, side_panel
from ..widgets.reading import ReadingPanel
from .base import View

_AUTOMATIC, _LEFT_OUT = "automatic", "left out"
_ROLES = [_AUTOMATIC, *(role for role in ROLES if role != UNUSED), _LEFT_OUT]
_COLUMNS: dict[str, dict[str, Any]] = {
    "name": {"title": "Name", "style": "name"},
    "role": {"title": "Role", "style": "name", "edit": _ROLES},
    "units": {"title": "Unit", "style": "name", "edit": "text"},
    "node": {"title": "Node", "style": "name", "edit": "text"},
    "direction": {"title": "Direction", "style": "name", "edit": list(DIRECTIONS)},
    "input_node": {"title": "Input node", "style": "name", "edit": "text"},
    "input_direction": {"title": "Input direction", "style": "name", "edit": list(DIRECTIONS)},
    "size": {"title": "Values"},
    "note": {"title": "Note", "style": "words"},
}
_WITHOUT_POINT = ("frequency", "time")
_WITHOUT_INPUT = (*_WITHOUT_POINT, "force", "response", "signal")


class ReadingView(View):
    """The account of the files as a table that can be changed, and the options of reading."""

    title = "Reading"
    hint = (
        "What each column or array was taken for. Change a role, unit, node or direction, or choose the role "
        "“left out”; then press Read again."
    )
    _needs_result = False

    def _build(self) -> pn.Row:
        self._panel, self._heading = ReadingPanel(self.analysis), heading_text()
        self._entries: tuple[Entry, ...] | None = None
        self._rows: list[dict[str, Any]] = []
        self._table = Table(lambda _: None, on_edit=self._edited, caption="What was read", **STRETCH)
        self.analysis.param.watch(self._refresh, "error")
        return row(card(self._heading, self._table), side_panel(self._panel.pane))

    def _update(self) -> None:
        origin = self._panel.origin
        account = self._derive("account", origin, lambda _: origin.account()) if origin.files else None
        programs = f", an export of {listed(account.programs)}" if account and account.programs else ""
        entries = account.entries if account else ()
        self._heading.show(
            f"{origin.name}: {counted(len(entries), 'item')}{programs}" if account else "What was read"
        )
        waiting = "Nothing could be read." if account else "Reading the files…"
        self._table.empty = (
            waiting if origin.files else "This test came from no file. Open one to see its contents."
        )
        if entries is not self._entries:
            self._entries, self._rows = entries, [_row(n, entry) for n, entry in enumerate(entries)]
            used = [field for field in _COLUMNS if any(field in each for each in self._rows)]
            columns = [{"field": field, **_COLUMNS[field]} for field in used]
            self._table.param.update(columns=columns, rows=[dict(each) for each in self._rows])

    def _field(self, name: str) -> Any:
        return self._panel.field(name)

    def _edited(self, index: int, field: str, value: str) -> None:
        if not self._entries or index >= len(self._entries):
            return
        key, cells = self._entries[index].key, self._rows[index]
        cells[field] = value = value.strip()
        try:
            if field == "role":
                self._panel.state("roles", key, {_AUTOMATIC: "", _LEFT_OUT: UNUSED}.get(value, value))
            elif field == "units":
                self._panel.state("units", key, value)
            else:
                sides = (
                    cells.get(f"{side}node", "") + cells.get(f"{side}direction", "")
                    for side in ("", "input_")
                )
                point = "/".join(sides).rstrip("/")
                stated_points(point)
                self._panel.state("points", key, point)
        except InputError as error:
            self.analysis.note = str(error)


def _row(index: int, entry: Entry) -> dict[str, Any]:
    cells = {
        "key": index,
        "name": f"{entry.key} ({entry.title})" if entry.title else entry.key,
        "role": _LEFT_OUT if entry.role == UNUSED else entry.role,
        "size": str(entry.size or ""),
        "note": entry.note,
        "faint": entry.role == UNUSED,
    }
    if entry.name:
        cells["units"] = entry.units
    if entry.name and entry.role not in _WITHOUT_POINT:
        cells |= {"node": str(entry.node or ""), "direction": entry.direction}
    if entry.name and entry.role not in _WITHOUT_INPUT and entry.samples is None:
        cells |= {"input_node": str(entry.input_node or ""), "input_direction": entry.input_direction}
    return cells
