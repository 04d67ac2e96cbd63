"""Step VI for a test that leaks: the choice is reviewed, and the last fit goes back to records or window."""

from dataclasses import dataclass, replace

import numpy as np

from ..choosing.channels import Channels
from ..choosing.reasons import HUM
from ..common.arrays import Array
from ..fitting.synthesis import ModalModel, modal_model
from ..leakage import treatment
from ..leakage.bands import Scatter, with_rows
from ..leakage.cautions import cautions
from ..leakage.smearing import unsmeared
from ..leakage.sources import reduced
from ..method.classification import PHYSICAL, Classification
from ..model.modeset import ModeSet, joined
from ..model.settings import Settings
from ..model.windows import SMEAR
from ..preparation.prepared import Prepared
from .doubles import real_basis, unresolved_pairs
from .final_fit import final_fit
from .scaling import Estimate
from .selection import Selection

LEAKAGE = "Leakage made it: once that is allowed for, the data shows no mode here beside its neighbours."
# A mode that the review finds has passed stricter tests than the others, but no bootstrap.
FOUND = 0.9
# Rejected candidates that are tried again; each costs a fit.
MOST_CHANCES = 12


@dataclass(frozen=True, eq=False)
class LastFit:
    """One estimate for each starting mode, and the model. channels: the FRFs that the model stands for."""

    estimates: list[Estimate]
    model: ModalModel
    channels: Channels
    notices: tuple[str, ...]


def reviewed(prepared: Prepared, selection: Selection, classification: Classification) -> Selection:
    """`selection` without the poles that leakage made, and with the modes that it hid."""
    seconds, hopefuls = _second_chances(prepared, selection, classification)
    modes, chosen = joined([selection.modes, hopefuls]), len(selection.modes)
    reported = np.array(
        [not selection.reasons[n] for n in selection.candidates] + [True] * len(seconds), bool
    )
    if (found := treatment.reviewed(prepared, modes, reported, np.arange(len(modes)) < chosen)) is None:
        return selection
    new = len(found.real) - len(modes)
    candidates = np.r_[selection.candidates, seconds, len(selection.reasons) + np.arange(new)]
    physicalness, reasons = np.r_[selection.physicalness, np.zeros(new)], [*selection.reasons, *[""] * new]
    for row, (number, real) in enumerate(zip(candidates, found.real, strict=True)):
        if real != (row < chosen):
            physicalness[number], reasons[number] = (FOUND, "") if real else (0, LEAKAGE)
    return replace(
        selection,
        modes=found.modes[found.real],
        candidates=candidates[found.real],
        physicalness=physicalness,
        reasons=tuple(reasons),
    )


def _second_chances(
    prepared: Prepared, selection: Selection, classification: Classification
) -> tuple[Array, ModeSet]:
    """The numbers and values of the rejected candidates that a distorted peak may have failed."""
    means = classification.statistics.means
    doubts = selection.modes[:0] if selection.doubts is None else selection.doubts
    numbers, modes = np.r_[selection.doubtful, : len(means)].astype(int), joined([doubts, means])
    recurring = np.r_[np.ones(len(doubts)), classification.features[:, 0]] >= PHYSICAL
    line = np.interp(modes.poles.imag, prepared.omega, np.gradient(prepared.omega))
    apart = abs(modes.poles[:, None] - selection.modes.poles).min(axis=1, initial=np.inf) > SMEAR * line
    narrow = (modes.poles.real < 0) & (-modes.poles.real - prepared.frf.window_decay < SMEAR * line)
    free = [selection.reasons[n] not in ("", HUM) and n not in selection.candidates for n in numbers]
    rows = np.flatnonzero(
        recurring & apart & narrow & prepared.in_band(modes.frequency_hz) & np.array(free, bool)
    )
    rows = rows[np.unique(numbers[rows], return_index=True)[1]]
    energy = (modes.contribution * modes.poles.real) ** 2 / (line - modes.poles.real)
    rows = rows[np.lexsort((-energy[rows], rows >= len(doubts)))][:MOST_CHANCES]
    return numbers[rows], modes[rows]


def last_fit(channels: Channels, start: ModeSet, reported: list[bool], settings: Settings) -> LastFit:
    """The `final_fit`, in which the modes that leakage has touched are replaced by a fit without it."""
    prepared, wanted = channels.prepared, np.array(reported, bool)
    modes, scatters = treatment.refitted(prepared, start, wanted)
    clear = {mode: scatter for mode, scatter in scatters.items() if scatter}
    own, begin = np.array(list(clear), int), start
    if clear:
        begin = with_rows(start, own, reduced(prepared, modes[own]))
        if (clean := unsmeared(prepared, modes[own])) is not prepared:
            channels = Channels(clean)
    estimates, model = final_fit(channels, begin, reported, settings)
    if clear:
        rng = np.random.default_rng(settings.seed)
        changes = np.array([_draws(scatter.pole, settings.resamples, rng) for scatter in clear.values()])
        fitted = _with_real_doubles(prepared, modes[own], changes)
        for row, (mode, scatter) in enumerate(clear.items()):
            estimates[mode] = _estimate(prepared, fitted[[row]], changes[row], scatter)
        model = modal_model(channels.prepared, channels.lines, with_rows(model.modes, own, fitted))

    of_modes, notices = cautions(prepared, start, wanted, modes, scatters)
    for mode, notice in of_modes.items():
        estimates[mode] = replace(estimates[mode], notices=(*estimates[mode].notices, notice))
    return LastFit(estimates, model, channels, notices)


def _draws(deviation: complex, count: int, rng: np.random.Generator) -> Array:
    """Normal samples of a pole's error, with exactly these deviations of its two parts."""
    draws = rng.standard_normal((2, count))
    real, imaginary = (draws - draws.mean(axis=1)[:, None]) / draws.std(axis=1, ddof=1)[:, None]
    return deviation.real * real + 1j * deviation.imag * imaginary


def _with_real_doubles(prepared: Prepared, modes: ModeSet, changes: Array) -> ModeSet:
    for pair in unresolved_pairs(modes, changes):
        two, mixing = modes[pair], real_basis(prepared, modes[pair])
        mixed = ModeSet(two.poles, mixing @ two.shapes, np.linalg.pinv(mixing).T @ two.participation)
        modes = with_rows(modes, np.array(pair), mixed)
    return modes


def _estimate(prepared: Prepared, mode: ModeSet, changes: Array, scatter: Scatter) -> Estimate:
    of_outputs = mode.participation if prepared.transposed else mode.shapes
    return Estimate(
        pole=mode.poles[0],
        pole_samples=mode.poles[0] + changes,
        rows=mode.shapes[0],
        columns=mode.participation[0],
        shape_deviation=(scatter.participation if prepared.transposed else scatter.shape)
        * np.linalg.norm(of_outputs),
        drift=scatter.drift,
    )
