"""The answer: the modes, their shapes and their uncertainty."""

import numpy as np
import panel as pn

from .. import plots
from ..content.text import modes_found
from ..plots.uncertainty import pole_place
from ..widgets.parts import Text, bulleted, card, choice, column, heading_text, row
from ..widgets.tables import ModeTable
from .base import View
from .shapes import NO_MODES, SelectedShape


class ModesView(View):
    """The CMIF with a stem for each mode, the table of modes, and the selected one's shape."""

    title = "Modes"
    hint = (
        "Each stem is a mode, as high as its physicalness. Click a stem or a row to see its shape. "
        "Drag to zoom, and double-click to zoom out."
    )
    _needs_result = False

    def _build(self) -> pn.Column:
        self._curve = self._control(choice({"CMIF": plots.cmif, "Summed FRFs": plots.summed_frf}))
        self._rejected = self._control(choice({"Modes": False, "With rejected": True}))
        self._spectrum = self._frequency_plot(rejected=lambda: self._rejected.value)
        self._table, self._shape = ModeTable(self.analysis, "Modes"), SelectedShape(self.analysis)
        self._count, self._shape_title = heading_text(), heading_text()
        styles = {"max-height": "49px", "overflow-y": "auto", "scrollbar-width": "thin"}
        self._notices = Text(size=12, soft=True, margin=(4, 12), styles=styles, css_classes=["notices"])
        return column(
            card("Modes over the data", self._spectrum.pane, controls=[self._curve], weight=1.05),
            row(
                card(
                    self._count, self._table.pane, self._notices.pane, controls=[self._rejected], weight=2.15
                ),
                card(self._shape_title, self._shape.pane),
            ),
        )

    def _update(self) -> None:
        analysis, result, rejected = self.analysis, self.analysis.shown, self._rejected.value
        self._shape.update()
        self._shape_title.show(self._name(analysis.selected))
        listed = result.modes + (result.rejected if rejected else ()) if result else ()
        listed = tuple(sorted(listed, key=lambda mode: mode.frequency_hz))
        self._count.show(modes_found(result) if result else "Modes")
        self._table.show(listed, NO_MODES if result else "The modes appear here when the run has finished.")
        notices = (result or self._data).notices
        self._notices.show(bulleted(notices))
        self._notices.pane.visible = bool(notices)
        self._spectrum.show(
            self._curve.value, result or analysis.frf, selected=analysis.selected, rejected=rejected
        )


class UncertaintyView(View):
    """The bootstrap's poles with their ellipses, and the selected mode's histograms."""

    title = "Uncertainty"
    hint = (
        "Each dot is one resample's pole, and each ellipse one standard deviation (Fig. 12 of the paper). "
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
        self._pick(self._cloud, self._shown.modes, xs - x, ys - y)
