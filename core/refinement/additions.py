"""Modes where the engineer points, whether or not the method had a candidate there."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError
from ..judge.choice import rivals
from ..judge.features import Candidates, gather
from ..judge.local_fits import LocalFits
from ..judge.network import judge
from ..judge.pole_fit import PoleFit
from ..judge.ratings import rate
from ..local.channels import Channels
from ..local.together import with_residues
from ..local.window import CLOSE, Window, converged, overlap
from ..model.modeset import joined
from ..model.settings import Settings
from .selection import Selection, as_modes

# A mode that is asked for is sought within this fraction of the frequency, or within its own peak.
POINTING = 0.01
# It is tried with half-widths from one line up to this damping ratio, each this many times the last.
BROADEST = 0.1
WIDTH_STEP = 2.5


def with_added(
    channels: Callable[[], Channels], candidates: Candidates, selection: Selection, settings: Settings
) -> tuple[Selection, dict[int, str]]:
    """The selection with a new candidate for each of `settings.add`, and a notice for each by its number."""
    notices = {}
    for hz in settings.add:
        prepared, number = channels().prepared, len(selection.reasons)
        if not prepared.in_band(hz):
            low, high = prepared.band
            raise InputError(f"A mode cannot be added at {hz:g} Hz: the band is from {low:g} to {high:g} Hz.")
        poles, numbers, fit = selection.modes.poles, selection.candidates, PoleFit(channels())
        computational = np.array(
            [bool(selection.reasons[n]) and n not in settings.accept for n in numbers], bool
        )
        # The new mode takes the place of any computational pole there.
        replaced = computational & _near(channels(), poles, hz) & (-poles.real < BROADEST * poles.imag)
        fitted = _pointed_at(
            fit, np.unique(poles[~np.isin(numbers, settings.drop) & ~replaced]), hz, settings
        )
        evidence = gather(fit, fitted, candidates)
        rating = rate(channels(), evidence, judge(evidence), len(fitted) - 1, settings)[0]
        notices[number] = f"Added by the user near {hz:g} Hz. {rating.reason}".strip()
        replaced = computational & rivals(channels(), np.append(poles, rating.pole))[-1, :-1]
        kept = ~replaced | (number in settings.drop)
        selection = replace(
            selection,
            modes=joined([selection.modes[kept], as_modes(channels(), [rating])]),
            candidates=np.append(numbers[kept], number),
            physicalness=np.append(selection.physicalness, rating.physicalness),
            reasons=(*selection.reasons, ""),
        )
    return selection, notices


def _near(channels: Channels, poles: Array, hz: float) -> Array:
    omega = 2 * np.pi * hz
    return abs(abs(poles) - omega) < np.maximum(POINTING * omega, channels.spacing(1j * omega) - poles.real)


def _pointed_at(fit: PoleFit, poles: Array, hz: float, settings: Settings) -> LocalFits:
    """The distinct `poles`, and then the most significant pole near `hz`."""
    channels, omega = fit.channels, 2 * np.pi * hz
    model, narrowest = with_residues(channels, poles), float(channels.spacing(1j * omega))
    steps = np.log(max(BROADEST * omega / narrowest, 1)) / np.log(WIDTH_STEP)
    found = []
    for width in narrowest * WIDTH_STEP ** np.arange(int(steps) + 1):
        window = converged(Window(channels, model.plus(complex(-width, omega)), len(model)))
        pole, moved = window.poles[0], window.fitted().poles[:-1]
        hz_now, damping = abs(pole) / (2 * np.pi), -pole.real / abs(pole)
        settled = bool(
            _near(channels, pole, hz)
            and overlap(channels.blurred(poles), channels.blurred(moved)).min(initial=1) > 2 * CLOSE
            and window.sound()
            and channels.prepared.in_band(hz_now)
            and damping <= settings.max_damping
        )
        found.append((settled, LocalFits(fit, np.append(poles, pole if settled else complex(-width, omega)))))
    return max(found, key=lambda each: (each[0], each[1].significance[-1]))[1]
