"""Step VI without a force: the candidates are judged, and fitted, on the records' own likelihood.

Half spectra are smooth, so what a fit leaves of them says nothing of the error. They serve here only for the
model that is drawn over them.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..ambient.choice import Choice, Verdict
from ..ambient.coordinate import Resonance, overlap
from ..ambient.gusts import evened
from ..ambient.half_spectra import slowed
from ..ambient.peaks import Peak, direction, peaks_of
from ..ambient.periodogram import Periodogram
from ..ambient.precision import as_pole, length_notices
from ..ambient.shapes import whole_shapes
from ..ambient.steadiness import may_be_a_tone
from ..choosing.reasons import DROPPED
from ..common.arrays import Array
from ..common.errors import InputError
from ..common.notices import Caution
from ..common.running import Progress
from ..common.words import listed
from ..fitting.lines import Lines
from ..fitting.synthesis import ModalModel, modal_model
from ..leakage.sources import reduced
from ..method.classification import PHYSICAL, Classification, membership
from ..model.mode import Mode
from ..model.modeset import ModeSet
from ..model.responses import Ambient
from ..model.settings import Settings
from ..preparation.prepared import Prepared
from .selection import FEWEST_DOUBTFUL, Selection

# A rejected candidate is doubtful from this share of what it needed.
DOUBTFUL = 0.5
# A mode that is asked for is tried with these damping ratios, and sought within this share of its frequency.
ADDED_DAMPING, POINTING = (0.003, 0.01, 0.03), 0.02
# Rounds in which the half spectra's residues and residual terms are fitted in turn.
MODEL_ROUNDS = 4

LIKE_A_TONE = (
    "may be a machine's tone that starts, stops or changes its speed, and no mode; or a mode that such a "
    "tone "
    "drives, which falsifies its damping. Look at the spectrogram."
)


@dataclass(frozen=True)
class Outcome:
    """The fields of a `Refinement`."""

    modes: list[Mode]
    rejected: list[Mode]
    model: ModalModel
    selection: Selection
    notices: tuple[str, ...]
    doubtful: tuple[int, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class _Chosen(Selection):
    """With the automatic choice, from which the next edit starts. A saved analysis makes that again."""

    chosen: dict[int, Resonance]
    verdicts: dict[int, Verdict]
    numbered: int


def without_force(
    prepared: Prepared,
    ambient: Ambient,
    classification: Classification,
    settings: Settings,
    progress: Progress,
    earlier: Selection | None = None,
) -> Outcome:
    """Choose among the clusters and the peaks of the singular values, apply the edits, and fit.

    `earlier`, from the same inputs with other edits, spares making the automatic choice again.
    """
    if prepared.method == "paper":
        raise InputError(
            'The paper\'s method needs a measured force. For these records use method="default".'
        )
    live = np.asarray(prepared.measured.any(axis=0 if prepared.transposed else 1))
    references = [row for row in ambient.references if live[row]]
    if not references:
        raise InputError("Every channel that all set-ups share is excluded. Keep at least one of them.")
    ambient = slowed(ambient, prepared.frf.freq_hz[-1])
    lines = Periodogram.of(ambient.recordings, references, prepared.frf.freq_hz[-1])
    choice = Choice(lines, settings.max_damping, settings.min_share)
    if isinstance(earlier, _Chosen):
        choice.chosen, choice.verdicts = dict(earlier.chosen), dict(earlier.verdicts)
        numbered = earlier.numbered
    else:
        numbered = _choose(choice, prepared, ambient, references, classification, progress)
    unedited = dict(choice.chosen), dict(choice.verdicts)
    said = _edited(choice, prepared, settings, numbered)

    # Modes beyond the band stay in the fit, as neighbours.
    verdicts = {n: v for n, v in choice.verdicts.items() if n in said or prepared.in_band(v.resonance.hz)}
    found, chosen = [verdict.resonance for verdict in verdicts.values()], list(choice.chosen.values())
    shapes, deviations = whole_shapes(ambient, lines, references, found, chosen, len(live))
    tonal = [
        n for n in verdicts if n in choice.chosen and may_be_a_tone(lines, choice.chosen[n], ambient.tones)
    ]
    for number in tonal:
        said[number] = (Caution(f"This peak {LIKE_A_TONE}"), *said.get(number, ()))
    modes, rejected = [], []
    for (number, verdict), shape, deviation in zip(verdicts.items(), shapes, deviations, strict=True):
        mode = _as_mode(prepared, lines, number, verdict, shape * live, deviation * live, settings)
        if number in choice.chosen:
            modes.append(
                replace(mode, physicalness=max(mode.physicalness, PHYSICAL), notices=said.get(number, ()))
            )
        else:
            rejected.append(replace(mode, reason=verdict.reason or DROPPED))
    model = _half_spectra_model(prepared, modes)

    count = max([len(classification.reasons) - 1, *choice.verdicts]) + 1
    physicalness, reasons = np.zeros(count), ["It was not tried on the records."] * count
    for mode in modes + rejected:
        physicalness[mode.candidate], reasons[mode.candidate] = mode.physicalness, mode.reason
    numbers = np.array([mode.candidate for mode in modes], int)
    selection = _Chosen(
        reduced(prepared, model.modes),
        numbers,
        physicalness,
        tuple(reasons),
        choice.min_share,
        chosen=unedited[0],
        verdicts=unedited[1],
        numbered=numbered,
    )
    notices = length_notices(
        modes, [choice.chosen[n].gustiness for n in numbers], ambient.seconds, lines.blur
    )
    if tonal:
        where = listed([f"{hz:.4g}" for hz in sorted(choice.chosen[n].hz for n in tonal)], "Hz")
        notices = (Caution(f"{'Each' if len(tonal) > 1 else 'The'} peak at {where} {LIKE_A_TONE}"), *notices)
    return Outcome(modes, rejected, model, selection, notices, _doubtful(verdicts, chosen))


def _choose(
    choice: Choice,
    prepared: Prepared,
    ambient: Ambient,
    references: list[int],
    classification: Classification,
    progress: Progress,
) -> int:
    """Make the automatic choice, with any gusts evened out. Returns how many candidates have a number."""
    plain = choice.lines
    steady = tuple(evened(recording, references) for recording in ambient.recordings)
    if gusty := steady != ambient.recordings:
        choice.lines = Periodogram.of(steady, references, plain.hz[-1], plain.scale)
    del steady
    guesses = _guesses(prepared, classification, choice.lines, references)
    choice.make(guesses, lambda done: progress("Refinement", 0.9 * done))
    if gusty:
        choice.move_to(plain)
    return max([len(classification.reasons) - 1, *guesses]) + 1


def _guesses(
    prepared: Prepared, classification: Classification, lines: Periodogram, references: list[int]
) -> dict[int, Peak]:
    """By candidate number, in the order to try them: the physical clusters, then the peaks."""
    means = prepared.expanded(classification.statistics.means)
    shapes = (
        means.participation * prepared.column_scale
        if prepared.transposed
        else means.shapes * prepared.row_scale
    )
    shapes = shapes[:, references] / lines.scale
    poles = means.poles + prepared.frf.window_decay
    low, high = prepared.band
    clusters = {
        number: Peak(
            float(means.frequency_hz[number]), max(-poles[number].real / (2 * np.pi), 0), shapes[number]
        )
        for number in np.argsort(-means.contribution / np.sqrt(-means.poles.real), kind="stable").tolist()
        if low <= means.frequency_hz[number] <= high
        and classification.physicalness[number] >= PHYSICAL
        and shapes[number].any()
    }
    peaks = [peak for peak in peaks_of(lines.hz, lines.values) if low / 2 <= peak.hz <= 1.5 * high]
    return clusters | dict(enumerate(peaks, len(means)))


def _edited(choice: Choice, prepared: Prepared, settings: Settings, first: int) -> dict[int, tuple[str, ...]]:
    """Apply the edits to the choice, and say what was done to which mode. Added ones count from `first`."""
    said: dict[int, tuple[str, ...]] = {}
    for number in settings.drop:
        choice.chosen.pop(number, None)
    for number, hz in enumerate(settings.add, first):
        if not prepared.in_band(hz):
            low, high = prepared.band
            raise InputError(f"A mode cannot be added at {hz:g} Hz: the band is from {low:g} to {high:g} Hz.")
        verdict = choice.verdicts[number] = _pointed_at(choice, number, hz)
        said[number] = (f"Added by the user near {hz:g} Hz. {verdict.reason}".strip(),)
        if number not in settings.drop:
            choice.chosen[number] = verdict.resonance
    if unknown := sorted({*settings.accept, *settings.drop} - set(choice.verdicts)):
        raise InputError(
            f"There is no candidate {unknown[0]}. Use the `candidate` of a mode from the same settings."
        )
    for number in sorted(set(settings.accept) - set(choice.chosen)):
        choice.chosen[number] = choice.verdicts[number].resonance
        said[number] = (f"Accepted by the user. {choice.verdicts[number].reason}".strip(),)
    edited = [choice.verdicts[number].resonance for number in (*said, *settings.drop)]
    for number in sorted(set(choice.chosen) - set(said)):
        if not any(overlap(choice.chosen[number], other) for other in edited):
            continue
        refitted = choice.chosen[number] = choice.refit(number, choice.chosen[number], 1).resonance
        choice.verdicts[number] = replace(choice.verdicts[number], resonance=refitted)
    return said


def _pointed_at(choice: Choice, number: int, hz: float) -> Verdict:
    lines, tried = choice.lines, []
    for damping in ADDED_DAMPING:
        reach = max(damping * hz, 2 * lines.spacing)
        guess = Peak(hz, damping * hz, direction(lines.values[lines.between(hz - reach, hz + reach)]))
        tried.append(choice.refit(number, guess))
    near = [each for each in tried if abs(each.resonance.hz - hz) < POINTING * hz]
    if not near:
        raise InputError(f"The records show no peak near {hz:g} Hz: a fit that starts there moves away.")
    return max(near, key=lambda each: each.margin)


def _as_mode(
    prepared: Prepared,
    lines: Periodogram,
    number: int,
    verdict: Verdict,
    shape: Array,
    deviation: Array,
    settings: Settings,
) -> Mode:
    rng = np.random.default_rng([settings.seed, number])
    pole, frequency_interval, damping_interval, samples = as_pole(
        verdict.resonance, lines.blur, rng, settings.resamples
    )
    largest = shape[np.argmax(abs(shape))]
    return Mode(
        candidate=number,
        pole=pole,
        frequency_interval=frequency_interval,
        damping_interval=damping_interval,
        physicalness=float(membership(np.array(verdict.margin))),
        shape=shape / largest,
        # The references are other mixtures in every test, so a mode's part in them is nothing to compare.
        participation=np.ones(prepared.frf.H.shape[2], complex),
        unit_modal_mass=False,
        shape_deviation=deviation / abs(largest),
        pole_samples=samples,
    )


def _half_spectra_model(prepared: Prepared, modes: list[Mode]) -> ModalModel:
    """Fit each mode's part in the references, with its pole and shape held."""
    frf, lines = prepared.frf, Lines(prepared.omega, prepared.weights)
    scales = prepared.row_scale, prepared.column_scale
    output_scale, input_scale = scales[::-1] if prepared.transposed else scales
    poles = np.array([mode.pole for mode in modes], complex) - frf.window_decay
    shapes = np.array([mode.shape for mode in modes], complex).reshape(-1, len(output_scale)) / output_scale
    parts = np.zeros((len(modes), len(input_scale)), complex)
    if modes:
        values = prepared.scaled(slice(None))
        values = values.swapaxes(1, 2) if prepared.transposed else values
        kernels = lines.whitened(lines.kernels(poles)[:, : len(modes)])
        gram = (kernels.conj().T @ kernels) * (shapes.conj() @ shapes.T)
        for _ in range(MODEL_ROUNDS):
            left = lines.whitened(values - lines.synthesis(ModeSet(poles, shapes, parts)))
            against = np.einsum("moi,mo->mi", np.tensordot(kernels.conj().T, left, 1), shapes.conj())
            parts += np.linalg.lstsq(gram, against, rcond=1e-8)[0]
    fitted = ModeSet(poles, parts, shapes) if prepared.transposed else ModeSet(poles, shapes, parts)
    return modal_model(prepared, lines, fitted)


def _doubtful(verdicts: dict[int, Verdict], chosen: list[Resonance]) -> tuple[int, ...]:
    """The nearest misses, one for each peak."""
    numbers, taken = [], list(chosen)
    for number, verdict in sorted(verdicts.items(), key=lambda item: -item[1].margin):
        own = verdict.resonance
        known = any(
            abs(own.hz - other.hz) < max(own.half_width, other.half_width)
            and abs(np.vdot(own.shape, other.shape)) ** 2 > 0.5
            for other in taken
        )
        if DOUBTFUL < verdict.margin < 1 and not known and not any(own is other for other in chosen):
            numbers.append(number)
            taken.append(own)
    return tuple(numbers[:FEWEST_DOUBTFUL])
