"""Among the signals of any files: which are forces, and which were sampled together."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from automodal import InputError
from automodal.common.words import counted, listed
from automodal.signals.impact import is_impulsive
from automodal.signals.periods import LEAST_BLOCK

from ...files.sources import stem
from ...options import AmbiguousInput, ReadSettings, chosen
from ..common import words
from ..common.contents import Signal, grouped

_INPUT_NAMES, _OUTPUT_NAMES = r"u|f|in|inputs?|ref|reference", r"y|a|out|outputs?|resp\w*"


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
    groups = _simultaneous(signals, settings)
    return [each for group in groups for each in _hit_by_hit(_split(group, settings, notices))]


def _simultaneous(signals: list[Signal], settings: ReadSettings) -> list[list[Signal]]:
    """The signals in groups that were sampled together."""
    by_file = grouped(signals, lambda signal: signal.file)
    stems = {file: stem(file) for file in by_file}
    wanted = [name.casefold() for name in chosen(settings.force or (), stems.values())]
    names = list(stems.values())
    apart = (
        any(name.casefold() in wanted for name in names)
        or all(len(each) == 1 for each in by_file.values())
        or (
            any(words.says(n, _INPUT_NAMES) for n in names)
            and any(words.says(n, _OUTPUT_NAMES) for n in names)
        )
        or {words.quantity(name) == "force" for name in names} == {True, False}
    )
    if len(by_file) > 1 and apart:
        # Each file holds some channels of one test, and is named after them.
        signals = [
            replace(
                signal,
                name=stems[file] if len(each) == 1 else f"{stems[file]} {signal.name}",
                group=stems[file],
                quantity=signal.quantity or words.quantity(stems[file]),
            )
            for file, each in by_file.items()
            for signal in each
        ]
        return _takes(signals)
    return [take for each in by_file.values() for take in _takes(each)]


def _takes(signals: list[Signal]) -> list[list[Signal]]:
    """Signals split into successive takes, where a channel stands more than once."""
    keys = [(signal.channel or signal.name, signal.quantity) for signal in signals]
    counts = Counter(keys)
    takes = max(counts.values())
    if takes == 1:
        return [signals]
    if len(counts) == 1:
        return [[replace(signal, name=f"channel {n}", channel=None) for n, signal in enumerate(signals, 1)]]
    if set(counts.values()) == {takes}:
        same = [[s for s, key in zip(signals, keys, strict=True) if key == each] for each in counts]
        return [list(take) for take in zip(*same, strict=True)]
    size = len(signals) // takes
    if len(signals) % takes == 0 and all(
        len(set(keys[n : n + size])) == size for n in range(0, len(keys), size)
    ):
        return [signals[n : n + size] for n in range(0, len(signals), size)]
    return [[replace(s, name=f"{s.name} ({n})", channel=None) for n, s in enumerate(signals, 1)]]


def _named(signals: list[Signal], wanted: tuple[str, ...], option: str) -> list[Signal]:
    found: list[Signal] = []
    for entry in chosen(wanted, [signal.name for signal in signals]):
        key = entry.casefold()
        matches = [s for s in signals if key in (s.name.casefold(), s.group.casefold())]
        matches = matches or [s for n, s in enumerate(signals, 1) if key == str(n)]
        if not matches:
            names = [signal.name for signal in signals]
            raise AmbiguousInput(f"{signals[0].file} has no channel {entry}.", option, names)
        found += [match for match in matches if not any(match is signal for signal in found)]
    return found


def _first_record(signal: Signal) -> Any:
    return np.nan_to_num(
        signal.samples.reshape(len(signal.samples), -1)[:, 0].astype(float), posinf=0, neginf=0
    )


def _split(signals: list[Signal], settings: ReadSettings, notices: list[str]) -> Recording:
    samples, rate = len(signals[0].samples), signals[0].rate
    count = f"{counted(len(signals), 'channel')} of {samples:,} samples"
    held = f"{signals[0].file} holds time records: {count}" + (f" at {rate:.6g} Hz." if rate else ".")
    if len(signals) == 1 or samples < LEAST_BLOCK:
        raise InputError(f"{held} An FRF needs records of a force and a response; read their files together.")
    if settings.force:
        forces = _named(signals, settings.force, "force")
    else:
        forces = [signal for signal in signals if signal.quantity == "force"]
        if not forces and any(words.says(s.group or s.name, _OUTPUT_NAMES) for s in signals):
            forces = [s for s in signals if not s.quantity and words.says(s.group or s.name, _INPUT_NAMES)]
        if not forces:
            pulses = [s for s in signals if not s.quantity and is_impulsive(_first_record(s))]
            forces = pulses if len(pulses) == 1 or len({s.group or id(s) for s in pulses}) == 1 else []
        if not forces or len(forces) == len(signals):
            raise AmbiguousInput(f"{held} Which is the force?", "force", [signal.name for signal in signals])
        if not all(signal.channel for signal in forces):
            notices.append(
                f"The force was taken from {listed(s.name for s in forces)}; the option force overrides that."
            )
    others = _named(signals, settings.responses, "responses") if settings.responses else signals
    responses = [signal for signal in others if not any(signal is force for force in forces)]
    if not settings.responses:
        idle = [s for s in responses if s.quantity == "force" or (s.samples == s.samples.flat[0]).all()]
        responses = [signal for signal in responses if not any(signal is each for each in idle)]
        if idle:
            notices.append(
                f"Constant channels and other forces were left out: {listed(s.name for s in idle)}."
            )
    if not responses:
        raise InputError(f"{held} None is left as a response; name fewer as the force.")
    return Recording(forces, responses)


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
