"""Modes where the engineer points, whether or not the method had a candidate there."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..choosing.channels import Channels
from ..choosing.evidence import weigh
from ..choosing.reasons import in_words
from ..choosing.rules import Rules, Verdict
from ..choosing.together import with_residues
from ..choosing.window import CLOSE, Window, converged, overlap
from ..common.arrays import Array
from ..common.errors import InputError
from ..method.classification import membership
from ..model.modeset import ModeSet, joined
from ..model.settings import Settings
from .selection import Selection

# A mode that is asked for is sought within this fraction of the frequency, or within its own peak.
POINTING = 0.01
# It is tried with half-widths from one line up to this damping ratio, each this many times the last.
BROADEST = 0.1
WIDTH_STEP = 2.5


def with_added(
    channels: Callable[[], Channels], selection: Selection, settings: Settings
) -> tuple[Selection, dict[int, str]]:
    """The selection with a new candidate for each of `settings.add`, and a notice for each by its number."""
    notices = {}
    for hz in settings.add:
        prepared, number = channels().prepared, len(selection.reasons)
        if not prepared.in_band(hz):
            low, high = prepared.band
            raise InputError(f"A mode cannot be added at {hz:g} Hz: the band is from {low:g} to {high:g} Hz.")
        present = np.unique(selection.modes.poles[~np.isin(selection.candidates, settings.drop)])
        mode, verdict = _pointed_at(channels(), Rules.of(channels(), settings), present, hz)
        doubt = f" {in_words(verdict)}" if verdict.margin < 1 else ""
        notices[number] = f"Added by the user near {hz:g} Hz.{doubt}"
        selection = replace(
            selection,
            modes=joined([selection.modes, mode]),
            candidates=np.append(selection.candidates, number),
            physicalness=np.append(selection.physicalness, membership(np.array(verdict.margin))),
            reasons=(*selection.reasons, ""),
        )
    return selection, notices


def _pointed_at(channels: Channels, rules: Rules, poles: Array, hz: float) -> tuple[ModeSet, Verdict]:
    """The best mode near `hz` beside the distinct `poles`, and the verdict that the rules would give it."""
    model, omega = with_residues(channels, poles), 2 * np.pi * hz
    narrowest = float(channels.spacing(1j * omega))
    steps = np.log(max(BROADEST * omega / narrowest, 1)) / np.log(WIDTH_STEP)
    found = []
    for width in narrowest * WIDTH_STEP ** np.arange(int(steps) + 1):
        start = model.plus(complex(-width, omega), -1)
        window = converged(Window(channels, start, len(model)))
        pole = window.poles[0]
        others = overlap(channels.blurred(poles), channels.blurred(window.fitted().poles[:-1])).min(initial=1)
        near = abs(abs(pole) - omega) < max(POINTING * omega, narrowest - pole.real)
        settled = bool(near and others > 2 * CLOSE and window.sound() and rules.reportable(pole))
        window = window if settled else Window(channels, start, len(model))
        found.append((settled, rules.judge(window.poles[0], weigh(window)), window))
    _, verdict, window = max(found, key=lambda each: (each[0], each[1].margin))
    return channels.as_modes(window.poles[0], channels.as_matrix(window.residues[0])), verdict
