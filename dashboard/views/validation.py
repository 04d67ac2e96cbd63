"""Whether the modes explain the measurement."""

import numpy as np
import panel as pn

from .. import plots
from ..widgets.parts import card, column, heading_text, row
from .base import View
from .frf_card import FRFCard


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
        if fit is None:
            self._frf.offer_channels()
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
