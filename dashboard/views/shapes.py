"""The shapes of the modes."""

from typing import Any

import numpy as np
import panel as pn

from automodal import InputError, Mode, Result
from automodal.data.placing import roving_force
from automodal.data.reading import geometry_and_notices

from .. import plots
from ..components import ShapeCanvas
from ..content import shapes
from ..plots.spectra import cursor
from ..stages import Analysis
from ..widgets.controls import drop_area
from ..widgets.geometry_editor import GeometryEditor
from ..widgets.parts import STRETCH, Text, bar, button, card, choice, column, heading_text, offer, picker, row
from ..widgets.tables import ModeTable
from .base import View

NO_MODES = "No mode was found in this band. The rejected candidates have their reasons."
_ONE, _ALL, _TWO, _MEASURED, _GEOMETRY = _TABS = (
    "Shape",
    "Gallery",
    "Side by side",
    "Deflection",
    "Geometry",
)


def _fitted(result: Result, **options: Any) -> Any:
    return plots.magnitude(result, synthesized=result.synthesize(), **options)


class SelectedShape:
    """The canvas, following the selection."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self.pane = ShapeCanvas(analysis.select, **STRETCH)

    def update(self, numbered: bool = False) -> None:
        analysis = self._analysis
        if analysis.frf is None or analysis.selected is None:
            self.pane.clear()
        else:
            self.pane.draw(shapes.one_mode, analysis.frf, analysis.shown, analysis.selected, numbered)


class ShapesView(View):
    """One shape, all of them, two in step or the measured deflection; and the geometry that they move."""

    title = "Shapes"
    hint = (
        "Drag to turn the structure; Ctrl and the wheel zoom. Blue and orange move in opposite directions, "
        "pale is a nodal line, and grey has no sensor. Bars by channel are 95 % intervals."
    )

    def _build(self) -> pn.Column:
        analysis = self.analysis
        self._tab = self._control(choice(list(_TABS)))
        self._shape, self._shape_title, self._channels = SelectedShape(analysis), heading_text(), self._plot()
        self._table = ModeTable(analysis, "Modes", ("number", "frequency", "damping", "mpc"), actions=False)
        self._second = self._control(picker("second-mode", width=220))
        self._reference = self._control(picker("reference", width=110))
        self._spectrum = self._plot(linked=analysis, on_tap=self._put_cursor)
        # Where the cursor was put, and the selection then: it follows any other.
        self._cursor: tuple[float, Mode | None] | None = None
        self._editor: GeometryEditor | None = None
        self._invitation = bar(
            Text("This test has no geometry, so its points stand in a row.", soft=True).pane,
            button("Make a geometry", lambda: self._tab.param.update(value=_GEOMETRY), "contained"),
            margin=(4, 12),
        )
        self._main = card(
            self._shape_title, self._invitation, self._shape.pane, controls=[self._second], weight=1.6
        )
        self._modes = card("Modes", self._table.pane)
        self._by_channel = card("Shape by channel", self._channels.pane, weight=1.15)
        self._at_cursor = card(
            "Click to move the cursor", self._spectrum.pane, controls=[self._reference], weight=1.15
        )
        self._side = column()
        drop = drop_area(analysis, self._add_geometry, "Drop a geometry file", width=150)
        self._fit = self._frequency_plot()
        self._lone = card("One point has no shape. This is its fit", self._fit.pane)
        top = bar(self._tab, drop, styles={"flex-wrap": "wrap", "justify-content": "space-between"})
        self._several = column(top, row(self._main, self._side))
        return column(self._several, self._lone)

    def _update(self) -> None:
        result = self._shown
        several = shapes.has_shapes(result.frf)
        self._several.visible, self._lone.visible = several, not several
        if several:
            self._show_tab()
        else:
            self._fit.show(_fitted, result, selected=self.analysis.selected)

    def _show_tab(self) -> None:
        result, mode, tab = self._shown, self.analysis.selected, self._tab.value
        canvas, title, side = self._shape.pane, self._name(mode), [self._modes, self._by_channel]
        self._table.show(result.modes, NO_MODES)
        if tab == _ALL:
            canvas.draw(shapes.gallery, result)
            title, side = "All modes; click one to select it" if result.modes else NO_MODES, []
        elif tab == _TWO and mode and result.modes:
            canvas.draw(shapes.two_modes, result, mode, self._second_mode(mode))
            title, side = "The selected mode beside another", []
        elif tab == _MEASURED:
            self._show_deflection()
            title, side = canvas.shape["title"], [self._modes, self._at_cursor]
        else:
            self._shape.update(numbered=tab == _GEOMETRY)
        if tab == _GEOMETRY:
            self._editor = self._editor or GeometryEditor(self.analysis)
            self._editor.update()
            side = [self._editor.pane]
        if mode and self._by_channel in side:
            self._channels.show(plots.shape, result, mode)
        canvas.selected = mode and int(mode.candidate)
        self._shape_title.show(title)
        self._second.visible = tab == _TWO and bool(mode and result.modes)
        self._invitation.visible = tab != _GEOMETRY and not shapes.is_drawn_in_space(result.frf)
        self._side.visible = bool(side)
        if side != self._side.objects:
            self._side.objects = side

    def _second_mode(self, first: Mode) -> Mode:
        modes = self._shown.modes
        offer(self._second, ["the next mode", *map(self._name, modes)])
        if self._second.value:
            return modes[self._second.value - 1]
        return modes[(modes.index(first) + 1) % len(modes) if first in modes else 0]

    def _show_deflection(self) -> None:
        result, mode = self._shown, self.analysis.selected
        frf = result.frf
        offer(self._reference, frf.output_labels if roving_force(frf) else frf.input_labels)
        self._reference.visible = min(frf.H.shape[1:]) > 1
        if self._cursor and self._cursor[1] is not mode:
            self._cursor = None
        hz = self._cursor[0] if self._cursor else mode.frequency_hz if mode else np.mean(result.prepared.band)
        line = int(abs(frf.freq_hz - hz).argmin())
        self._shape.pane.draw(shapes.deflection, result, line, self._reference.value)
        self._spectrum.show(cursor, result, float(frf.freq_hz[line]))

    def _put_cursor(self, hz: float, _: Any) -> None:
        self._cursor = hz, self.analysis.selected
        self._refresh()

    def _add_geometry(self, files: list[tuple[str, bytes]]) -> None:
        try:
            geometry, notices = geometry_and_notices(files)
            self.analysis._attach(geometry, files)
            self.analysis.note = " ".join(notices)
        except InputError as error:
            self.analysis.error = error
