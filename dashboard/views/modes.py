"""The answer: the modes and their uncertainty."""

import math
from typing import Any

import numpy as np
import panel as pn

from automodal import FRF, Mode, Result
from automodal.common.notices import Caution

from .. import plots
from ..content.remedies import in_page_words
from ..content.text import modal_mass, modes_found
from ..plots.spectra import lone_fit
from ..plots.uncertainty import pole_place
from ..widgets.controls import add_field, axis_choice
from ..widgets.findings import FindingsList
from ..widgets.parts import Fold, Text, card, choice, column, heading_text, row, small_field
from ..widgets.pointing import free_peak
from ..widgets.preview import EstimateTable
from ..widgets.tables import ModeTable
from .base import WAITING_HINT, View
from .shapes import NO_MODES, SelectedShape

# The close-up of a mode reaches this many half-power half-widths, or lines, to either side.
CLOSE_UP = 10


class ModesView(View):
    """The warnings, the CMIF with a stem for each mode, the table of modes, and the selected one's shape."""

    title = "Modes"
    hint = (
        "Click a stem or a row to select a mode, or the tip of a bare peak to add one. "
        "Drag to zoom, and double-click to zoom out."
    )
    _needs_result = False

    def _build(self) -> pn.Column:
        analysis = self.analysis
        self._curve = self._control(choice({"CMIF": plots.cmif, "Summed FRFs": plots.summed_frf}))
        self._rejected = self._control(choice({"Modes": False, "With rejected": True}))
        self._spectrum = self._frequency_plot(rejected=lambda: self._rejected.value, free=free_peak)
        self._table, self._shape = ModeTable(analysis, "Modes"), SelectedShape(analysis)
        self._count, self._shape_title = heading_text(), heading_text()
        self._findings, self._close_up = FindingsList(analysis), self._plot()
        self._notices = Fold("note", margin=(3, 12), css_classes=["notices"])
        self._fit: tuple[Result, FRF] | None = None
        self._mass = Text(size=12, soft=True, margin=(0, 12), css_classes=["modal-mass"])
        self._commenting: Mode | None = None
        self._comment = small_field("Comment on this mode", sizing_mode="stretch_width", margin=(0, 8, 6, 8))
        self._comment.param.watch(self._commented, "value")
        self._estimates, self._add = EstimateTable(), add_field(analysis)
        controls = [self._add, axis_choice(analysis), self._curve]
        listing = self._table.pane, self._estimates.pane, self._notices.pane
        return column(
            self._findings.pane,
            card("Modes over the data", self._spectrum.pane, controls=controls),
            row(
                card(self._count, *listing, controls=[self._rejected], weight=2.15),
                card(
                    self._shape_title, self._mass.pane, self._shape.pane, self._close_up.pane, self._comment
                ),
            ),
        )

    def _update(self) -> None:
        result, ambient = self.analysis.shown, self._data.ambient is not None
        lone = self._data.H[0].size == 1
        self._findings.update(self._go)
        self._show_list(result)
        self._show_selected()
        self._curve.visible = not (lone or ambient)
        self._shape.pane.visible, self._close_up.pane.visible = not lone, lone
        curves = self._curve.value if self._curve.visible else plots.cmif
        marks = {"selected": self.analysis.selected, "rejected": self._rejected.value}
        if not (lone and result):
            self._fit = None
        elif self._fit is None or self._fit[0] is not result:
            self._fit = result, result.synthesize()
        if result is None:
            self._preview.draw(self._spectrum, curves)
        elif self._fit and not ambient:
            self._spectrum.show(lone_fit, *self._fit, **marks)
        else:
            self._spectrum.show(curves, result, **marks)
        if self._fit and (mode := self.analysis.selected):
            span = _around(mode, self._data)
            self._close_up.show(plots.magnitude, result, synthesized=self._fit[1], selected=mode, span=span)

    def _show_list(self, result: Result | None) -> None:
        self._estimates.show(self._preview.estimates)
        self._table.pane.visible = not self._preview.estimates
        self._add.disabled, self._rejected.visible = result is None, result is not None
        notices = (result or self._data).notices
        self._notices.show([in_page_words(note) for note in notices if not isinstance(note, Caution)])
        if result is None:
            self._table.show([], "The modes appear here when the run has finished.")
            return
        chosen = [mode for mode in result.doubtful if mode is self.analysis.selected]
        listed = [*result.modes, *(result.rejected if self._rejected.value else chosen)]
        self._table.show(sorted(listed, key=lambda mode: mode.frequency_hz), NO_MODES)
        self._count.show(modes_found(result))

    def _show_selected(self) -> None:
        mode = self.analysis.selected
        self._shape.update()
        if mode is not self._commenting:
            self._commenting = mode
            self._comment.value = self._comment.value_input = mode.comment if mode else ""
        self._comment.disabled = mode is None or self.analysis.stale
        self._shape_title.show(self._name(mode) if self.analysis.shown else "Shapes come with the result")
        self._mass.show(modal_mass(mode, self._data) if mode and not mode.reason else "")

    def _hint(self) -> str:
        return super()._hint() if self.analysis.shown else WAITING_HINT

    def _explain_wait(self, *_: Any) -> None:
        if self._active and self.analysis.shown is None:
            self._count.show(self._preview.heading)
        super()._explain_wait()

    def _commented(self, event: Any) -> None:
        mode = self._commenting
        if (
            mode
            and mode is self.analysis.selected
            and not self.analysis.stale
            and event.new.strip() != mode.comment.strip()
        ):
            self.analysis.comment(mode, event.new.strip())


def _around(mode: Mode, frf: FRF) -> tuple[float, float]:
    spacing = np.interp(mode.frequency_hz, frf.freq_hz[1:], np.diff(frf.freq_hz))
    reach = CLOSE_UP * max(-mode.pole.real / (2 * math.pi), spacing)
    return max(mode.frequency_hz - reach, frf.freq_hz[0]), min(mode.frequency_hz + reach, frf.freq_hz[-1])


class UncertaintyView(View):
    """The bootstrap's poles with their ellipses, and the selected mode's histograms."""

    title = "Uncertainty"
    hint = (
        "Each dot is one resample's pole, and each ellipse one standard deviation. "
        "In the histograms, the solid line is the estimate and the dashed ones its 95 % interval."
    )

    _hint_without_force = (
        "Each dot is a pole drawn from the records' likelihood, and each ellipse one standard deviation. "
        "In the histograms, the solid line is the estimate and the dashed ones its 95 % interval."
    )

    def _build(self) -> pn.Column:
        self._cloud = self._plot(linked=self.analysis, on_tap=self._tapped)
        self._close, self._frequency, self._damping = self._plot(), self._plot(), self._plot()
        self._close_title = heading_text()
        return column(
            card("Poles of all resamples", self._cloud.pane),
            row(
                card(self._close_title, self._close.pane),
                card("Its frequency", self._frequency.pane),
                card("Its damping", self._damping.pane),
            ),
        )

    def _update(self) -> None:
        result, mode = self._shown, self.analysis.selected
        self._close_title.show(self._name(mode))
        self._cloud.show(plots.eigenvalues, result, selected=mode)
        if mode is None:
            return
        self._close.show(plots.close_up, result, mode)
        self._frequency.show(plots.histogram, mode, "frequency")
        self._damping.show(plots.histogram, mode, "damping")

    def _tapped(self, x: float, y: float) -> None:
        xs, ys = pole_place(np.array([mode.pole for mode in self._shown.modes], complex))
        self._pick(self._cloud, self._shown.modes, self._cloud.offsets(xs, x), ys - y)
