"""Whether the modes explain the measurement, and whether they agree with modes from elsewhere."""

from typing import Any

import numpy as np
import panel as pn

from automodal import InputError, Result
from automodal._words import counted

from .. import plots
from ..comparison import Reference, paired
from ..components import DropArea, Table
from ..sources import read_reference
from ..stages.jobs import Job
from ..text import mode_cells
from .base import View
from .data import FRFCard
from .parts import STRETCH, button, card, column, heading_text, row


class ValidationView(View):
    """Measured against synthesized FRFs, the error of each, the MAC, and the selected shape's complexity."""

    title = "Validation"
    hint = (
        "The modes should rebuild every FRF; click an error to see its FRF. A strong cell off the MAC's "
        "diagonal is a pair that the sensors cannot tell apart. A real shape lies on one line."
    )

    def _build(self) -> pn.Row:
        self._frf = FRFCard(self, "Measured and synthesized", weight=2.3)
        self._errors = self._plot(on_tap=self._choose_frf)
        self._mac, self._complexity = self._plot(on_tap=self._select_number), self._plot(fixed=True)
        self._errors_title, self._complexity_title = heading_text(), heading_text()
        return row(
            column(self._frf.pane, card(self._errors_title, self._errors.pane), weight=2.1),
            column(
                card("MAC between the modes", self._mac.pane, weight=1.2),
                card(self._complexity_title, self._complexity.pane),
            ),
        )

    def _update(self) -> None:
        result, mode = self._shown, self.analysis.selected
        fit = self._derive("fit", result, lambda _: (result.synthesize(), result.fit_quality()))
        self._mac.show(plots.mac, result, selected=mode)
        if mode:
            deviation = f"phase deviation {mode.mean_phase_deviation:.1f}°"
            self._complexity_title.show(f"Complexity: MPC {mode.mpc:.2f}, {deviation}")
            self._complexity.show(plots.complexity, result, mode)
        else:
            self._complexity_title.show("Complexity")
            self._complexity.clear()
        if fit is None:
            self._errors_title.show("Synthesizing the FRFs…")
            return
        synthesized, quality = fit
        self._frf.update(synthesized)
        which = self._frf.output.value, self._frf.input.value
        median, own = 100 * np.nanmedian(quality.error), 100 * quality.error[which]
        this = f"this one {own:.2f} %" if np.isfinite(own) else "this one was not measured"
        self._errors_title.show(f"Error of each FRF: median {median:.2f} %; {this}")
        marked = int(np.ravel_multi_index(which, quality.error.shape))
        self._errors.show(plots.fit_error, result, quality, marked=marked)

    def _choose_frf(self, x: float, _: float) -> None:
        _, outputs, inputs = self._shown.frf.H.shape
        if 1 <= round(x) <= outputs * inputs:
            self._frf.output.value, self._frf.input.value = divmod(round(x) - 1, inputs)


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
        "them, or keep this result as the reference and then change a setting."
    )

    def _build(self) -> pn.Row:
        analysis = self.analysis
        self._table = Table(analysis.select, columns=_PAIR_COLUMNS, caption="Pairs", **STRETCH)
        self._table.empty = "There is nothing to compare with yet."
        self._mac, self._heading = self._plot(on_tap=self._select_number), heading_text()
        self._paired: tuple[Any, ...] = ()
        self._reading: Job | None = None
        drop = DropArea(
            self._read,
            self._refused,
            text="Drop reference modes",
            width=190,
            height=26,
            margin=0,
            align="center",
        )
        keep = button("Keep this result", lambda: self._compare(self._shown))
        return row(
            card(self._heading, self._table, weight=1.25),
            card("Cross-MAC", self._mac.pane, controls=[keep, drop]),
        )

    def _update(self) -> None:
        result, reference, mode = self._shown, self.analysis.reference, self.analysis.selected
        self._table.selected = mode and int(mode.candidate)
        if reference is None:
            self._heading.show("No reference")
            self._table.rows, self._paired = [], ()
            self._mac.clear()
            return
        if self._paired != (result, reference):
            self._paired, pairs = (result, reference), paired(result, reference)
            self._table.rows = _pair_rows(result, reference, pairs)
            heading = f"{len(pairs)} of {counted(len(result.modes), 'mode')} paired with {reference.name}"
            unpaired = reference.shapes.shape[1] - len(pairs)
            self._heading.show(f"{heading}, of which {unpaired} not found" if unpaired else heading)
        self._mac.show(plots.mac, result, reference.shapes, selected=mode)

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

    def _refused(self, message: str) -> None:
        self.analysis.error = InputError(message)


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
            cells |= theirs(partner) | {"shift": f"{shift:+.3f}".replace("-", "−"), "mac": f"{likeness:.3f}"}
        rows.append((mode.frequency_hz, cells | {"key": int(mode.candidate)}))
    missed = set(np.flatnonzero(result.prepared.in_band(reference.frequency_hz)).tolist())
    for index in missed - {partner for partner, _ in pairs.values()}:
        rows.append(
            (reference.frequency_hz[index], {**blank, **theirs(index), "key": -1 - index, "faint": True})
        )
    return [cells for _, cells in sorted(rows, key=lambda row: row[0])]
