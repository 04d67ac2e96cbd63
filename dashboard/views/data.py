"""The measurement itself, the band, and how the files were read."""

import math

import panel as pn

from .. import plots
from ..widgets.parts import Text, bulleted, button, card, choice, column, row, side_panel
from ..widgets.reading import ReadingPanel
from ..widgets.settings import band_fields
from .base import View
from .frf_card import FRFCard

# A drag is good to about a pixel, so its edges are rounded to a thousandth of its width.
DRAG_DIGITS = 3


class DataView(View):
    """Indicator functions on which a drag chooses the band, any one FRF, and the options of reading."""

    title = "Data"
    hint = (
        "Drag across the upper plot to choose the band; shaded lines are left out. The CMIF peaks and the "
        "MMIF dips at each mode, and their second curves do too at a double mode."
    )
    _needs_result = False

    def _build(self) -> pn.Row:
        kinds = {"CMIF": plots.cmif, "MMIF": plots.mmif, "Summed FRFs": plots.summed_frf}
        self._kind = self._control(choice(kinds))
        self._indicator = self._frequency_plot(whole=True, on_drag=self._choose_band)
        self._frf = FRFCard(self, "One FRF", whole=True, weight=1.3)
        self._notices = Text(size=12, soft=True)
        everything = button(
            "All lines", lambda: setattr(self.analysis.data, "band", None), sizing_mode="stretch_width"
        )
        return row(
            column(card("All FRFs together", self._indicator.pane, controls=[self._kind]), self._frf.pane),
            side_panel(
                Text("Band", strong=True).pane,
                band_fields(self.analysis),
                everything,
                Text("Reading", strong=True).pane,
                self._notices.pane,
                ReadingPanel(self.analysis).pane,
            ),
        )

    def _update(self) -> None:
        analysis = self.analysis
        self._notices.show(bulleted(self._data.notices))
        self._notices.pane.visible = bool(self._data.notices)
        self._indicator.show(self._kind.value, analysis.shown or analysis.frf, selected=analysis.selected)
        self._frf.update()

    def _choose_band(self, low: float, high: float) -> None:
        decimals = DRAG_DIGITS - 1 - math.floor(math.log10(high - low))
        self.analysis.data.band = (max(round(low, decimals), 0.0), round(high, decimals))
