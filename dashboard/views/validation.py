"""Whether the modes explain the measurement."""

import numpy as np
import panel as pn

from .. import plots
from ..content.text import in_terms_of
from ..stages.amending import by_number
from ..widgets.parts import button, card, column, heading_text, row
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
        self._fit_title = heading_text("Measured and synthesized")
        self._frf = FRFCard(self, self._fit_title, weight=2.3)
        self._errors = self._plot(on_tap=self._choose_frf)
        self._mac, self._complexity = self._plot(on_tap=self._select_number), self._plot(fixed=True)
        self._errors_title, self._complexity_title = heading_text(), heading_text()
        self._leave = button("Leave this one out", self._leave_out)
        self._errors_card = card(self._errors_title, self._errors.pane, controls=[self._leave])
        self._shapes = column(
            card("MAC between the modes", self._mac.pane, weight=1.2),
            card(self._complexity_title, self._complexity.pane),
        )
        return row(column(self._frf.pane, self._errors_card, weight=2.1), self._shapes)

    def _update(self) -> None:
        result, mode = self._shown, self.analysis.selected
        fit = self._derive("fit", result, lambda _: (result.synthesize(), result.fit_quality()))
        # One FRF has no shapes to compare, and no others to be worse than.
        several = self._shapes.visible = self._errors_card.visible = result.frf.H[0].size > 1
        self._leave.visible = result.frf.ambient is None
        if several:
            self._mac.show(plots.mac, result, selected=mode)
        if mode and several:
            deviation = f"phase deviation {mode.mean_phase_deviation:.1f}°"
            self._complexity_title.show(f"Complexity: MPC {mode.mpc:.2f}, {deviation}")
            self._complexity.show(plots.complexity, result, mode)
        else:
            self._complexity_title.show("Complexity")
        if fit is None:
            self._frf.offer_channels()
            self._errors_title.show(in_terms_of(result.frf, "Synthesizing the FRFs…"))
            return
        synthesized, quality = fit
        self._frf.update(synthesized)
        which = self._frf.output.value, self._frf.input.value
        median, own = 100 * np.nanmedian(quality.error), 100 * quality.error[which]
        this = f"this one {own:.2f} %" if np.isfinite(own) else "this one is not in the fit"
        self._fit_title.show("Measured and synthesized" + ("" if several else f": the error is {own:.2f} %"))
        if not several:
            return
        self._errors_title.show(in_terms_of(result.frf, f"Error of each FRF: median {median:.2f} %; {this}"))
        marked = int(np.ravel_multi_index(which, quality.error.shape))
        self._errors.show(plots.fit_error, result, quality, marked=marked)

    def _leave_out(self) -> None:
        name, stage = (
            f"output {self._frf.output.value + 1} / input {self._frf.input.value + 1}",
            self.analysis.data,
        )
        if name not in (by_number(self._data, each) for each in stage.exclude):
            stage.exclude = (*stage.exclude, name)

    def _choose_frf(self, x: float, _: float) -> None:
        _, outputs, inputs = self._shown.frf.H.shape
        if 1 <= round(x) <= outputs * inputs:
            self._frf.output.value, self._frf.input.value = divmod(round(x) - 1, inputs)
