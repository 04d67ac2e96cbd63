"""A card that shows any one FRF."""

from typing import Any

import numpy as np

from automodal import FRF

from .. import plots
from ..widgets.live_plot import STACKED
from ..widgets.parts import Text, card, choice, offer, picker, row, stack
from .base import View

# Enough to tell a strong FRF from a weak one.
SAMPLED_LINES = 200


class FRFCard:
    """One FRF of the user's choice, in the form of the user's choice."""

    def __init__(self, view: View, title: str, whole: bool = False, weight: float = 1) -> None:
        self._view = view
        self._frf: FRF | None = None
        self.output, self.input = view._control(picker("output")), view._control(picker("input", 120))
        self._form = view._control(choice(["Phase", "Coherence", "Nyquist"]))
        self._upper = view._frequency_plot(whole=whole, weight=1.15)
        self._lower = view._frequency_plot(whole=whole)
        self._circle = view._plot(fixed=True)
        self._circle.pane.visible = False
        spectra = stack(self._upper.pane, self._lower.pane)
        controls = [self.output, Text("over", soft=True, sizing_mode=None).pane, self.input, self._form]
        self.pane = card(title, row(spectra, self._circle.pane), controls=controls, weight=weight)

    def offer_channels(self) -> None:
        """Let the controls choose among the present test's FRFs."""
        frf = self._view._data
        offer(self.output, frf.output_labels)
        offer(self.input, frf.input_labels)
        if frf is not self._frf:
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
        self._upper.show(plots.magnitude, *which, **both, frame=STACKED)
        if self._form.value == "Coherence":
            self._lower.show(plots.coherence, *which, **marks)
        else:
            self._lower.show(plots.phase, *which, **both)
        self._circle.pane.visible = self._form.value == "Nyquist"
        if self._circle.pane.visible:
            self._circle.show(plots.nyquist, *which, **both, span=analysis.zoom)
