"""The measurement itself, and what of it is analysed."""

import math
from typing import Any

import panel as pn

from .. import plots
from ..content.remedies import in_page_words
from ..plots.output_only import spectrogram
from ..widgets.controls import axis_choice
from ..widgets.parts import (
    Text,
    bulleted,
    button,
    card,
    choice,
    column,
    heading_text,
    offer,
    picker,
    row,
    side_panel,
)
from ..widgets.settings import band_fields, exclude_field, window_fields
from .base import View
from .frf_card import FRFCard

# A drag is good to about a pixel, so its edges are rounded to a thousandth of its width.
DRAG_DIGITS = 3


class DataView(View):
    """Indicator functions on which a drag chooses the band, any one FRF, the channels and the window."""

    title = "Data"
    hint = (
        "Drag across the upper plot to choose the band. The CMIF peaks and the MMIF dips at each mode, their "
        "second curves at a double mode. Hold keeps an FRF in the plot while you choose another."
    )
    _hint_without_force = (
        "Drag across the upper plot to choose the band. The first singular value peaks at each mode, and the "
        "second too at a double mode. Below, a mode is a flickering band, and a gust an upright one."
    )
    _needs_result = False

    def _build(self) -> pn.Row:
        kinds = {"CMIF": plots.cmif, "MMIF": plots.mmif, "Summed FRFs": plots.summed_frf}
        self._kind = self._control(choice(kinds))
        self._indicator = self._frequency_plot(whole=True, on_drag=self._choose_band)
        self._frf = FRFCard(self, "One FRF", whole=True, weight=1.3)
        self._title, self._setup, self._spectrogram = (
            heading_text(),
            self._control(picker("set-up")),
            self._plot(),
        )
        self._over_time = card("Spectrogram", self._spectrogram.pane, controls=[self._setup], weight=1.3)
        self._notices = Text(size=12, soft=True)
        everything = button(
            "All lines", lambda: setattr(self.analysis.data, "band", None), sizing_mode="stretch_width"
        )
        band, (window, decay) = band_fields(self.analysis), window_fields(self.analysis)
        self._fields = {"band": band[0], "exclude": exclude_field(self.analysis), "window": window}
        return row(
            column(
                card(
                    self._title,
                    self._indicator.pane,
                    controls=[axis_choice(self.analysis), self._kind],
                ),
                self._frf.pane,
                self._over_time,
            ),
            side_panel(
                Text("Band", strong=True).pane,
                band,
                everything,
                Text("Measurement", strong=True).pane,
                self._fields["exclude"],
                window,
                decay,
                self._notices.pane,
            ),
        )

    def _update(self) -> None:
        analysis = self.analysis
        self._notices.show(bulleted(map(in_page_words, self._data.notices)))
        self._notices.pane.visible = bool(self._data.notices)
        ambient = self._data.ambient
        self._kind.visible = self._frf.pane.visible = ambient is None
        self._over_time.visible = ambient is not None
        self._title.show("Singular values of the spectral matrix" if ambient else "All FRFs together")
        kind = plots.cmif if ambient else self._kind.value
        self._indicator.show(kind, analysis.shown or analysis.frf, selected=analysis.selected)
        if ambient:
            offer(self._setup, (f"Set-up {n + 1}" for n in range(len(ambient.recordings))))
            self._setup.visible = len(ambient.recordings) > 1
            self._spectrogram.show(spectrogram, self._data, self._setup.value)
        else:
            self._frf.update()

    def _field(self, name: str) -> Any:
        return self._fields.get(name)

    def _choose_band(self, low: float, high: float) -> None:
        decimals = DRAG_DIGITS - 1 - math.floor(math.log10(high - low))
        self.analysis.data.band = (max(round(low, decimals), 0.0), round(high, decimals))
