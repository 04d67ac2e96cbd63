"""The shapes of the modes."""

from typing import Any

import panel as pn

from automodal import InputError, Mode
from automodal.data.reading import geometry_and_notices

from .. import plots
from ..components import ShapeCanvas
from ..content import shapes
from ..stages import Analysis
from ..widgets.controls import drop_area
from ..widgets.parts import STRETCH, card, column, heading_text, row
from ..widgets.tables import ModeTable
from .base import View

NO_MODES = "No mode was found in this band. The rejected candidates have their reasons."


class SelectedShape:
    """The canvas, following the selection."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._mode: Mode | None = None
        self._frf: Any = None
        self._scene: dict[str, Any] = {}
        self.pane = ShapeCanvas(**STRETCH)

    def update(self) -> None:
        frf, mode = self._analysis.frf, self._analysis.selected
        if frf is None or (frf is self._frf and mode is self._mode):
            return
        if frf is not self._frf:
            self._scene = shapes.scene(frf)
        self._frf, self._mode = frf, mode
        self.pane.shape = {"scene": self._scene, "motion": shapes.motion(frf, mode)} if mode else {}


class ShapesView(View):
    """The selected shape, large, and against its channels with the interval of each."""

    title = "Shapes"
    hint = (
        "Drag to turn the structure; Ctrl and the wheel zoom. Orange moves most, and grey points have no "
        "sensor. Bars on the right are 95 % intervals."
    )

    def _build(self) -> pn.Row:
        self._shape, self._shape_title, self._channels = (
            SelectedShape(self.analysis),
            heading_text(),
            self._plot(),
        )
        self._table = ModeTable(
            self.analysis, "Modes", ("number", "frequency", "damping", "mpc"), actions=False
        )
        drop = drop_area(self.analysis, self._add_geometry, "Drop a geometry file", width=170)
        return row(
            card(self._shape_title, self._shape.pane, controls=[drop], weight=1.6),
            column(
                card("Modes", self._table.pane), card("Shape by channel", self._channels.pane, weight=1.15)
            ),
        )

    def _update(self) -> None:
        mode = self.analysis.selected
        self._shape.update()
        self._shape_title.show(self._name(mode))
        self._table.show(self._shown.modes, NO_MODES)
        if mode:
            self._channels.show(plots.shape, self._shown, mode)

    def _add_geometry(self, files: list[tuple[str, bytes]]) -> None:
        try:
            geometry, notices = geometry_and_notices(files)
            self.analysis._attach(geometry, files)
            self.analysis.note = " ".join(notices)
        except InputError as error:
            self.analysis.error = error
