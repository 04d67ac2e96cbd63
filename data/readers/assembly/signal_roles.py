"""Among the signals of any files: which are forces, and which are responses."""

from dataclasses import dataclass, replace

import numpy as np

from automodal import InputError
from automodal.common.arrays import Array
from automodal.common.words import counted, listed
from automodal.model.frf import KINDS
from automodal.model.responses import FEWEST_SAMPLES
from automodal.signals.impact import is_impulsive
from automodal.signals.periods import LEAST_BLOCK

from ...options import NO_FORCE, AmbiguousInput, ReadSettings, chosen
from ..common import words
from ..common.contents import Signal, is_rising
from ..common.entries import names_for
from .sampled_together import INPUT_NAMES, OUTPUT_NAMES, simultaneous

CONSTANT, AXIS = "constant", "rising, like a time axis"
# A sample within this share of the range from its lowest or highest value is at that level. A trigger
# stays there for more than so many samples for each edge; a hammer's peak does not.
LEVEL, PLATEAU = 0.1, 4
# A hammer's pulse of up to so many samples can look square. What it strikes rings this much louder in the
# first third of the record than in the last.
FLANKLESS, DYING = 2, 1.3


@dataclass
class Recording:
    """Forces and responses that were sampled together."""

    forces: list[Signal]
    responses: list[Signal]

    @property
    def points(self) -> tuple[object, ...]:
        return tuple(s.channel or (s.name.casefold(),) for s in (*self.forces, *self.responses))


def recordings_of(signals: list[Signal], settings: ReadSettings, notices: list[str]) -> list[Recording]:
    """Each set of forces with the responses that were sampled together with it."""
    groups = simultaneous(signals, settings)
    recordings: dict[int, Recording] = {}
    doubts: dict[int, AmbiguousInput] = {}
    for n, group in enumerate(groups):
        try:
            recordings[n] = _split(group, settings, notices)
        except AmbiguousInput as doubt:
            doubts[n] = doubt
    # A clipped or weak hit may not look like one; the other records show which channel the hammer is on.
    usual = {tuple(force.name for force in recording.forces) for recording in recordings.values()}
    for n, question in doubts.items():
        if settings.force or question.option != "force" or len(usual) != 1 or len(doubts) > len(recordings):
            raise question
        recordings[n] = _split(groups[n], replace(settings, force=next(iter(usual))), notices)
    return [each for n in sorted(recordings) for each in _hit_by_hit(recordings[n])]


def _named(signals: list[Signal], wanted: tuple[str, ...], option: str) -> list[Signal]:
    found: list[Signal] = []
    for entry in chosen(wanted, [signal.name for signal in signals]):
        key = entry.casefold()
        matches = [s for s in signals if key in (s.name.casefold(), s.group.casefold())]
        matches = matches or [signal for signal in signals if entry in names_for(signal.entry)]
        matches = matches or [s for n, s in enumerate(signals, 1) if key == str(n)]
        if not matches:
            names = [signal.name for signal in signals]
            raise AmbiguousInput(f"{signals[0].file} has no channel {entry}.", option, names)
        found += [match for match in matches if not any(match is signal for signal in found)]
    return found


def _first_record(signal: Signal) -> Array:
    return np.nan_to_num(
        signal.samples.reshape(len(signal.samples), -1)[:, 0].astype(float), posinf=0, neginf=0
    )


def _split(signals: list[Signal], settings: ReadSettings, notices: list[str]) -> Recording:
    samples, rate = len(signals[0].samples), signals[0].rate
    count = f"{counted(len(signals), 'channel')} of {samples:,} samples"
    held = f"{signals[0].file} holds time records: {count}" + (f" at {rate:.6g} Hz." if rate else ".")
    if len(signals) == 1 or samples < LEAST_BLOCK:
        problem = f"{held} An FRF needs records of a force and a response; read their files together."
        if samples >= FEWEST_SAMPLES and signals[0].quantity != "force" and not settings.force:
            raise AmbiguousInput(f"{problem} Or was no force measured?", "force", [NO_FORCE])
        raise InputError(problem)
    forces = _forces(signals, settings, held, notices)
    if not (responses := _responses(signals, forces, settings, notices)):
        raise InputError(f"{held} None is left as a response; name fewer as the force.")
    for signal in forces:
        signal.entry.role = "force"
    return Recording(forces, responses)


def all_motions(signals: list[Signal]) -> bool:
    """Whether these are long records of motion by their names, units or stated roles, with no hammer."""
    if any(s.quantity == "force" or s.entry.role == "force" for s in signals):
        return False
    live = [signal for signal in signals if not _why_no_response(signal)]
    return bool(live) and all(
        len(s.samples) >= FEWEST_SAMPLES
        and (s.entry.role == "response" or s.quantity in KINDS or _is_called(s, r"resp\w*"))
        and not (len(live) > 1 and s.entry.role != "response" and _is_hammer(s, signals))
        for s in live
    )


def motions_of(signals: list[Signal], settings: ReadSettings, notices: list[str]) -> list[Signal]:
    """The responses of a test without a force."""
    if not (responses := _responses(signals, [], settings, notices)):
        raise InputError(f"{signals[0].file} holds no motion. Name its channels with the option responses.")
    return responses


def _responses(
    signals: list[Signal], forces: list[Signal], settings: ReadSettings, notices: list[str]
) -> list[Signal]:
    others = _named(signals, settings.responses, "responses") if settings.responses else signals
    responses = [signal for signal in others if not any(signal is force for force in forces)]
    if not settings.responses:
        idle = [(s, why) for s in responses if s.entry.role != "response" and (why := _why_no_response(s))]
        responses = [signal for signal in responses if not any(signal is each for each, _ in idle)]
        for signal, why in idle:
            signal.entry.leave_out(why)
        if idle:
            notices.append(f"These channels were left out: {listed(f'{s.name} ({why})' for s, why in idle)}.")
    for signal in responses:
        signal.entry.role = "response"
    return responses


def _forces(signals: list[Signal], settings: ReadSettings, held: str, notices: list[str]) -> list[Signal]:
    told = [signal for signal in signals if signal.entry.role == "force"]
    if told or settings.force:
        return told or _named(signals, settings.force or (), "force")
    free = [s for s in signals if s.entry.role != "response" and not words.is_auxiliary(s.name)]
    forces = [signal for signal in free if signal.quantity == "force"]
    unknown = [signal for signal in free if not signal.quantity]
    if not forces and any(_is_called(signal, OUTPUT_NAMES) for signal in signals):
        forces = [signal for signal in unknown if _is_called(signal, INPUT_NAMES)]
    if not forces:
        pulses = [signal for signal in unknown if _is_hammer(signal, signals)]
        forces = pulses if len(pulses) == 1 or len({s.group or id(s) for s in pulses}) == 1 else []
    if not forces or len(forces) == len(signals):
        question = "Which is the force?"
        if all(signal.quantity in KINDS for signal in free):
            question = (
                "All are motions, and an FRF needs a force. Taking one as the force gives "
                "transmissibilities, which suit only a structure that is shaken at that point, its base."
            )
        likely = [signal for signal in free if _why_no_response(signal) not in (CONSTANT, AXIS)]
        if len(signals[0].samples) >= FEWEST_SAMPLES:
            question += f' If none was measured, the answer is "{NO_FORCE}".'
        raise AmbiguousInput(f"{held} {question}", "force", [signal.name for signal in likely or signals])
    if not all(signal.channel for signal in forces):
        notices.append(
            f"The force was taken from {listed(s.name for s in forces)}; the option force overrides that."
        )
    return forces


def _is_called(signal: Signal, pattern: str) -> bool:
    own = not signal.group or not signal.name.startswith(signal.group)
    return words.says(signal.group, pattern) or (own and words.says(signal.name, pattern))


def _is_switched(record: Array) -> bool:
    """Whether a signal only jumps between two levels, as a trigger does and no motion can."""
    low, high = record.min(), record.max()
    share = (record - low) / ((high - low) or 1)
    at_a_level = (share < LEVEL) | (share > 1 - LEVEL)
    # A converter's filter may leave one sample on each edge.
    edges = np.count_nonzero(np.diff(share > 0.5))
    between = np.count_nonzero(~at_a_level)
    rarer = min(np.count_nonzero(share < LEVEL), np.count_nonzero(share > 1 - LEVEL))
    return bool(between == 0 or (between <= edges and rarer > PLATEAU * edges))


def _is_hammer(signal: Signal, signals: list[Signal]) -> bool:
    record = _first_record(signal)
    if not is_impulsive(record):
        return False
    if not _is_switched(record):
        return True
    # A square pulse is a trigger, unless it is too short to have flanks and all the others die away after it.
    peaks = np.flatnonzero(abs(record - np.median(record)) > np.ptp(record) / 2)
    later = peaks[peaks >= peaks[0] + FLANKLESS] if peaks.size else peaks
    if not peaks.size or (later.size and later[0] < peaks[0] + LEAST_BLOCK):
        return False
    others = [
        _first_record(s)[peaks[0] : later[0] if later.size else None] for s in signals if s is not signal
    ]
    levels = [
        [part.std() for part in np.array_split(other, 3)] for other in others if len(other) >= LEAST_BLOCK
    ]
    return bool(levels) and all(first >= DYING * last for first, _, last in levels)


def _why_no_response(signal: Signal) -> str:
    record = _first_record(signal)
    if (signal.samples == signal.samples.flat[0]).all():
        return CONSTANT
    if is_rising(record):
        return AXIS
    if signal.quantity == "force":
        return "another force"
    if words.is_auxiliary(signal.name):
        return "no motion, by its name"
    return "a trigger, with two levels" if np.ptp(record) and _is_switched(record) else ""


def _hit_by_hit(recording: Recording) -> list[Recording]:
    """Several hammer forces, each with its responses, are separate hits: nobody swings two hammers."""
    forces, responses = recording.forces, recording.responses
    if len(forces) < 2 or len(responses) % len(forces) or any(force.channel for force in forces):
        return [recording]
    if not all(is_impulsive(_first_record(force)) for force in forces):
        return [recording]
    hits = len(forces)
    return [
        Recording(
            [replace(force, name=forces[0].name)],
            [
                replace(s, name=first.name)
                for s, first in zip(responses[n::hits], responses[::hits], strict=True)
            ],
        )
        for n, force in enumerate(forces)
    ]
