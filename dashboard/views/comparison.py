"""Whether the modes agree with modes from elsewhere."""

from typing import Any

import numpy as np
import panel as pn

from automodal import InputError
from automodal.data.files.sources import name_of

from .. import plots
from ..components import ShapeCanvas, Table
from ..content.comparison import (
    Reference,
    beside_partner,
    pair_rows,
    paired,
    pairing_summary,
    read_comparable,
)
from ..content.shapes import has_shapes
from ..plots.one_frf import overlaid
from ..stages.jobs import Job
from ..widgets.controls import drop_area
from ..widgets.parts import STRETCH, Text, button, card, column, heading_text, offer, picker, row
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
    """The modes beside an example's true ones, another measurement's, or a finite-element model's."""

    title = "Comparison"
    hint = (
        "Modes are paired by frequency and shape. Drop another measurement, a saved analysis or UFF "
        "modes here, or keep this result as the reference and then change a setting or open another test."
    )

    def _build(self) -> pn.Column:
        analysis = self.analysis
        self._table = Table(analysis.select, columns=_PAIR_COLUMNS, caption="Pairs", **STRETCH)
        self._mac, self._heading = self._plot(on_tap=self._select_number), heading_text()
        self._note = Text(size=12, soft=True, margin=(4, 12))
        self._paired: tuple[Any, ...] = ()
        self._pairs: dict[int, tuple[int, float]] = {}
        self._reading: Job | None = None
        self._awaited = ""
        self._shapes, self._shapes_title = ShapeCanvas(**STRETCH), heading_text()
        self._overlay = self._frequency_plot()
        self._output, self._input = (self._control(picker(name, 110)) for name in ("output", "input"))
        self._frfs = card("FRFs", self._overlay.pane, controls=[self._output, self._input], weight=1.25)
        self._both = card(self._shapes_title, self._shapes)
        self._details = row(self._frfs, self._both)
        self._lone = Text(
            "One point has no shape, so its modes are paired by frequency alone.", soft=True, margin=12
        )
        drop = drop_area(analysis, self._read, "Drop reference modes or FRFs", width=222)
        keep = button("Keep this result", lambda: self._compare(self._shown))
        self._forget = button("Forget reference", self._forget_reference)
        return column(
            row(
                card(self._heading, self._table, self._note.pane, controls=[self._forget], weight=1.25),
                card("Cross-MAC", self._lone.pane, self._mac.pane, controls=[keep, drop]),
            ),
            self._details,
        )

    def _update(self) -> None:
        result, reference, mode = self._shown, self.analysis.reference, self.analysis.selected
        self._table.selected = mode and int(mode.candidate)
        self._forget.visible = self.analysis._comparison.given is not None
        self._table.empty = self.analysis._comparison.problem or "There is nothing to compare with yet."
        several = has_shapes(result.frf)
        self._both.visible, self._lone.pane.visible = several, not several
        self._details.visible = reference is not None and (several or reference.frf is not None)
        self._note.show(reference.note if reference else "")
        self._note.pane.visible = bool(reference and reference.note)
        if reference is None:
            heading = (
                "The reference does not suit this test"
                if self.analysis._comparison.problem
                else "No reference"
            )
            self._table.rows, self._paired = [], ()
            self._shapes.clear()
        else:
            if self._paired != (result, reference):
                self._paired, self._pairs = (result, reference), paired(result, reference)
                self._table.rows = pair_rows(result, reference, self._pairs)
            heading = pairing_summary(result, reference, self._pairs)
            if several:
                self._mac.show(plots.mac, result, reference.shapes, selected=mode)
            self._show_details(reference)
        self._heading.show(f"Reading and analysing {self._awaited}…" if self._awaited else heading)

    def _show_details(self, reference: Reference) -> None:
        result, mode = self._shown, self.analysis.selected
        pair = self._pairs.get(result.modes.index(mode)) if mode in result.modes else None
        if pair:
            self._shapes.draw(beside_partner, result, mode, reference, pair[0])
        else:
            self._shapes.clear()
        self._shapes_title.show(f"Shapes · MAC {pair[1]:.3f}" if pair else "Select a mode that has a partner")
        self._frfs.visible = reference.frf is not None
        if reference.frf is not None:
            shared = np.asarray(np.isfinite(reference.frf.H).any(axis=0))
            outputs, inputs = (np.flatnonzero(shared.any(axis=axis)).tolist() for axis in (1, 0))
            labels = result.frf.output_labels, result.frf.input_labels
            offer(self._output, [labels[0][n] for n in outputs])
            offer(self._input, [labels[1][n] for n in inputs])
            which = outputs[self._output.value], inputs[self._input.value]
            self._overlay.show(overlaid, result, reference.frf, *which, selected=mode)

    def _forget_reference(self) -> None:
        self.analysis._refer_to(None)
        self._refresh()

    def _read(self, files: list[tuple[str, bytes]]) -> None:
        def done(job: Job) -> None:
            self._awaited = ""
            if job.error:
                self.analysis.error = job.error
            else:
                self._compare(job.value)
            self._refresh()

        if self._reading:
            self._reading.cancel()
        settings, self._awaited = self._shown.settings, name_of(list(files))
        self._refresh()
        self._reading = Job(lambda progress: read_comparable(files, settings, progress), done)
        self._reading.start()

    def _compare(self, other: Any) -> None:
        try:
            self.analysis.compare(other)
            self.analysis._dismiss()
        except InputError as error:
            self.analysis.error = error
