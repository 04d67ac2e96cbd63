"""A card that shows any one FRF."""

from typing import Any

import numpy as np

from automodal import FRF

from .. import plots
from ..plots.one_frf import OTHERS
from ..widgets.live_plot import STACKED
from ..widgets.parts import Text, button, card, choice, offer, picker, row, stack
from ..widgets.pointing import free_peak
from .base import View

# Enough to tell a strong FRF from a weak one.
SAMPLED_LINES = 200


class FRFCard:
    """One FRF of the user's choice, in the form of the user's choice, over those that are held."""

    def __init__(self, view: View, title: str | Text, whole: bool = False, weight: float = 1) -> None:
        self._view = view
        self._frf: FRF | None = None
        self.output, self.input = view._control(picker("output", 130)), view._control(picker("input", 110))
        self._form = view._control(choice(["Phase", "Coherence", "Nyquist"]))
        self._upper = view._frequency_plot(free=free_peak, whole=whole, weight=1.15)
        self._lower = view._frequency_plot(whole=whole)
        self._circle = view._plot(fixed=True)
        self._circle.pane.visible = False
        spectra = stack(self._upper.pane, self._lower.pane)
        self._held: tuple[tuple[int, int], ...] = ()
        self._hold = button("Hold", self._hold_present)
        self._release = button("Clear", self._clear, visible=False)
        self._over = Text("over", soft=True, sizing_mode=None).pane
        controls = [self.output, self._over, self.input, self._hold, self._release, self._form]
        self.pane = card(title, row(spectra, self._circle.pane), controls=controls, weight=weight)

    def offer_channels(self) -> None:
        """Let the controls choose among the present test's FRFs."""
        frf = self._view._data
        offer(self.output, frf.output_labels)
        offer(self.input, frf.input_labels)
        for each in (self.output, self._over, self.input, self._hold):
            each.visible = frf.H[0].size > 1
        if frf is not self._frf:
            self._held = ()
            # The first channel may well sit on a support, and show nothing but noise.
            self._frf, sample = frf, np.nan_to_num(abs(frf.H[:: max(len(frf.H) // SAMPLED_LINES, 1)]))
            strongest = np.median(sample, axis=0).argmax()
            self.output.value, self.input.value = divmod(int(strongest), frf.H.shape[2])
        forms = ["Phase", *([] if frf.coherence is None else ["Coherence"]), "Nyquist"]
        if forms != self._form.options:
            self._form.param.update(options=forms, value="Phase")

    def update(self, synthesized: FRF | None = None) -> None:
        """Draw the chosen FRF, with a synthesized one over it."""
        analysis, frf = self._view.analysis, self._view._data
        self.offer_channels()
        which = analysis.shown or frf, self.output.value, self.input.value
        marks: dict[str, Any] = {"selected": analysis.selected}
        both = marks | {"synthesized": synthesized}
        others = tuple(pair for pair in self._held if pair != which[1:])
        self._release.visible, self._hold.disabled = bool(self._held), which[1:] in self._held
        self._upper.show(plots.magnitude, *which, **both, others=others, frame=STACKED)
        if self._form.value == "Coherence":
            self._lower.show(plots.coherence, *which, **marks)
        else:
            self._lower.show(plots.phase, *which, **both, others=others)
        self._circle.pane.visible = self._form.value == "Nyquist"
        if self._circle.pane.visible:
            self._circle.show(plots.nyquist, *which, **both, span=analysis.zoom)

    def _hold_present(self) -> None:
        self._held = (*self._held, (self.output.value, self.input.value))[-len(OTHERS) :]
        self._view._refresh()

    def _clear(self) -> None:
        self._held = ()
        self._view._refresh()
