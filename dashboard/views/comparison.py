"""Whether the modes agree with modes from elsewhere."""

from typing import Any

import numpy as np
import panel as pn

from automodal import InputError, Result
from automodal.common.words import counted

from .. import plots
from ..components import Table
from ..content.comparison import Reference, paired
from ..content.origins import read_reference
from ..content.text import mode_cells
from ..stages.jobs import Job
from ..widgets.controls import drop_area
from ..widgets.parts import STRETCH, button, card, heading_text, row
from .base import View

_PAIR_COLUMNS = [
    {"field": "number", "title": "Mode"},
    {"field": "frequency", "title": "Frequency (Hz)"},
    {"field": "their_frequency", "title": "Reference", "style": "soft"},
    {"field": "shift", "title": "Difference (%)"},
    {"field": "damping", "title": "Damping (%)"},
    {"field": "their_damping", "title": "Reference", "style": "soft"},
    {"field": "mac", "title": "MAC", "tip": "For a double mode, with the plane of the two reference shapes"},
]


class ComparisonView(View):
    """The modes beside an example's true ones, another result's, or those of a UFF 55 file."""

    title = "Comparison"
    hint = (
        "Modes are paired by frequency and shape. Drop a saved analysis or UFF 55 modes here to compare with "
        "them, or keep this result as the reference and then change a setting or open another test."
    )

    def _build(self) -> pn.Row:
        analysis = self.analysis
        self._table = Table(analysis.select, columns=_PAIR_COLUMNS, caption="Pairs", **STRETCH)
        self._mac, self._heading = self._plot(on_tap=self._select_number), heading_text()
        self._paired: tuple[Any, ...] = ()
        self._reading: Job | None = None
        drop = drop_area(analysis, self._read, "Drop reference modes", width=190)
        keep = button("Keep this result", lambda: self._compare(self._shown))
        self._forget = button("Forget reference", self._forget_reference)
        return row(
            card(self._heading, self._table, controls=[self._forget], weight=1.25),
            card("Cross-MAC", self._mac.pane, controls=[keep, drop]),
        )

    def _update(self) -> None:
        result, reference, mode = self._shown, self.analysis.reference, self.analysis.selected
        self._table.selected = mode and int(mode.candidate)
        self._forget.visible = self.analysis._compared is not None
        self._table.empty = self.analysis._incomparable or "There is nothing to compare with yet."
        if reference is None:
            unfit = self.analysis._incomparable
            self._heading.show("The reference does not suit this test" if unfit else "No reference")
            self._table.rows, self._paired = [], ()
            return
        if self._paired != (result, reference):
            self._paired, pairs = (result, reference), paired(result, reference)
            self._table.rows = _pair_rows(result, reference, pairs)
            heading = f"{len(pairs)} of {counted(len(result.modes), 'mode')} paired with {reference.name}"
            missed = len(self._table.rows) - len(result.modes)
            self._heading.show(f"{heading}; {missed} more in the reference" if missed else heading)
        self._mac.show(plots.mac, result, reference.shapes, selected=mode)

    def _forget_reference(self) -> None:
        self.analysis._refer_to(None)
        self._refresh()

    def _read(self, files: list[tuple[str, bytes]]) -> None:
        def done(job: Job) -> None:
            if job.error:
                self.analysis.error = job.error
            else:
                self._compare(job.value)

        if self._reading:
            self._reading.cancel()
        self._reading = Job(lambda _: read_reference(files), done)
        self._reading.start()

    def _compare(self, other: Any) -> None:
        try:
            self.analysis.compare(other)
            self.analysis._dismiss()
        except InputError as error:
            self.analysis.error = error


def _pair_rows(
    result: Result, reference: Reference, pairs: dict[int, tuple[int, float]]
) -> list[dict[str, Any]]:
    """A row for each mode, and one for each reference mode in the band that has no partner."""

    def theirs(index: int) -> dict[str, str]:
        damping = reference.damping_ratio[index]
        return {
            "their_frequency": f"{reference.frequency_hz[index]:#.6g}",
            "their_damping": f"{100 * damping:#.3g}" if damping else "–",
        }

    blank = {column["field"]: "–" for column in _PAIR_COLUMNS}
    rows: list[tuple[float, dict[str, Any]]] = []
    for index, mode in enumerate(result.modes):
        cells: dict[str, Any] = blank | mode_cells(mode, index + 1)
        if index in pairs:
            partner, likeness = pairs[index]
            shift = 100 * (mode.frequency_hz / reference.frequency_hz[partner] - 1)
            cells |= theirs(partner) | {"shift": f"{shift:+z.3f}".replace("-", "−"), "mac": f"{likeness:.3f}"}
        rows.append((mode.frequency_hz, cells | {"key": int(mode.candidate)}))
    missed = set(np.flatnonzero(result.prepared.in_band(reference.frequency_hz)).tolist())
    for index in missed - {partner for partner, _ in pairs.values()}:
        rows.append(
            (reference.frequency_hz[index], {**blank, **theirs(index), "key": -1 - index, "faint": True})
        )
    return [cells for _, cells in sorted(rows, key=lambda row: row[0])]
