"""From the signals of any files to FRFs: which are forces, which belong together, and which repeat."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from automodal import FRF, Channel, InputError, estimate_frf
from automodal.frf import KINDS
from automodal.impact import is_impulsive
from automodal.time_records import LEAST_BLOCK

from ..options import AmbiguousInput, ReadSettings, chosen, listed
from ..sources import stem
from . import words
from .contents import Signal, Trace
from .points import numbered

# Rates that were worked out from rounded times differ by up to this share.
SAME_RATE = 1e-3
# Hits at one point agree better than this coherence, weighted by the response's power; hits at
# different points do not.
SAME_POINT = 0.8
_INPUT_NAMES, _OUTPUT_NAMES = r"u|f|in|inputs?|ref|reference", r"y|a|out|outputs?|resp\w*"


@dataclass
class _Recording:
    forces: list[Signal]
    responses: list[Signal]

    @property
    def points(self) -> tuple[object, ...]:
        return tuple(s.channel or (s.name.casefold(),) for s in (*self.forces, *self.responses))


def frfs_from(signals: list[Signal], settings: ReadSettings, notices: list[str]) -> list[Trace]:
    """The FRFs of all time records. Records of the same channels are averaged, unless a point roves."""
    groups = _simultaneous(signals, settings)
    recordings = [each for group in groups for each in _hit_by_hit(_split(group, settings, notices))]
    rate = _rate(recordings, settings)
    if settings.repeats in ("roving-sensor", "roving-hammer"):
        tests = [[recording] for recording in recordings]
    else:
        by_points = defaultdict(list)
        for recording in recordings:
            by_points[recording.points].append(recording)
        tests = [same[-1:] if settings.repeats == "last" else same for same in by_points.values()]
    options = {
        name: value
        for name in ("excitation", "estimator", "block_size", "overlap", "exponential_window")
        if (value := getattr(settings, name)) is not None
    }
    frfs = [_estimate(test, rate, options) for test in tests]
    # All points need one grid and one window, or their poles would differ.
    steps = [frf.freq_hz[1] - frf.freq_hz[0] for frf in frfs]
    if len({round(rate / step) for step in steps}) > 1 or len({frf.window_decay for frf in frfs}) > 1:
        size = round(rate / max(steps))
        window = np.exp(-max(frf.window_decay for frf in frfs) * size / rate)
        frfs = [
            _estimate(test, rate, {"exponential_window": window, **options, "block_size": size})
            for test in tests
        ]
    grid = np.unique(np.concatenate([frf.freq_hz for frf in frfs]))
    traces = []
    for test, frf in zip(tests, frfs, strict=True):
        if not settings.repeats:
            _check_one_point(test, frf, rate, options)
        where = f"{stem(test[0].forces[0].file)}: " if len(tests) > 1 else ""
        notices += [
            where * notice.startswith(("Double", "Hit")) + notice
            for notice in frf.notices
            if len(tests) == 1 or "40 dB" not in notice
        ]
        traces += _traces(test[0], frf, grid)
    return traces


def _simultaneous(signals: list[Signal], settings: ReadSettings) -> list[list[Signal]]:
    """The signals in groups that were sampled together."""
    by_file = defaultdict(list)
    for signal in signals:
        by_file[signal.file].append(signal)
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


def _split(signals: list[Signal], settings: ReadSettings, notices: list[str]) -> _Recording:
    samples, rate = len(signals[0].samples), signals[0].rate
    count = f"{len(signals)} channel{'s' * (len(signals) > 1)} of {samples:,} samples"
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
    return _Recording(forces, responses)


def _hit_by_hit(recording: _Recording) -> list[_Recording]:
    """Several hammer forces, each with its responses, are separate hits: nobody swings two hammers."""
    forces, responses = recording.forces, recording.responses
    if len(forces) < 2 or len(responses) % len(forces) or any(force.channel for force in forces):
        return [recording]
    if not all(is_impulsive(_first_record(force)) for force in forces):
        return [recording]
    hits = len(forces)
    return [
        _Recording(
            [replace(force, name=forces[0].name)],
            [
                replace(s, name=first.name)
                for s, first in zip(responses[n::hits], responses[::hits], strict=True)
            ],
        )
        for n, force in enumerate(forces)
    ]


def _rate(recordings: list[_Recording], settings: ReadSettings) -> float:
    if settings.sample_rate:
        return settings.sample_rate
    signals = [signal for each in recordings for signal in (*each.forces, *each.responses)]
    rates = [signal.rate for signal in signals if signal.rate]
    if not rates:
        raise AmbiguousInput(f"{signals[0].file} holds time records but not their rate in Hz.", "sample_rate")
    if max(rates) > min(rates) * (1 + SAME_RATE):
        raise InputError(
            f"The time records have rates from {min(rates):.6g} to {max(rates):.6g} Hz. All must have the "
            "same; resample them, or read them apart."
        )
    return float(f"{np.median(rates):.10g}")


def _estimate(test: list[_Recording], rate: float, options: dict[str, Any]) -> FRF:
    def stacked(signals: list[Signal]) -> Any:
        return np.stack([s.samples.reshape(len(s.samples), -1) for s in signals], axis=1)

    for recording in test:
        signals = recording.forces + recording.responses
        if len({(len(signal.samples), signal.samples.size) for signal in signals}) > 1:
            lengths = listed(f"{signal.name} has {signal.samples.size:,}" for signal in signals)
            raise InputError(
                f"The channels of {signals[0].file} differ in their count of samples: {lengths}. They must "
                "be sampled together; choose them with the options force and responses."
            )
    try:
        return estimate_frf(
            [stacked(r.forces) for r in test], [stacked(r.responses) for r in test], rate, **options
        )
    except InputError as error:
        raise InputError(f"{test[0].forces[0].file}: {error}") from None


def _check_one_point(test: list[_Recording], frf: FRF, rate: float, options: dict[str, Any]) -> None:
    """Refuse to average unlabelled records that agree within themselves but not with each other."""
    if len(test) < 2 or frf.coherence is None or test[0].forces[0].channel or len(test[0].forces) > 1:
        return
    size = round(rate / (frf.freq_hz[1] - frf.freq_hz[0]))
    window = np.exp(-frf.window_decay * size / rate)
    lines = dict.fromkeys(frf.freq_hz.tolist())
    alone = []
    for recording in test:
        try:
            alone.append(
                _estimate([recording], rate, {**options, "block_size": size, "exponential_window": window})
            )
        except InputError:
            continue
        lines = dict.fromkeys(lines.keys() & set(alone[-1].freq_hz.tolist()))
    if len(alone) < 2 or not lines:
        return
    H = np.nan_to_num([each.H[np.isin(each.freq_hz, list(lines))] for each in alone])
    # The median over the strongest lines ignores those where a weak force makes H large by noise.
    power, agreed = (
        (np.abs(H) ** 2).mean(axis=0).sum(axis=(1, 2)),
        (np.abs(H.mean(axis=0)) ** 2).sum(axis=(1, 2)),
    )
    typical = np.median(np.abs(H), axis=0).sum(axis=(1, 2))[: max(1, len(power) // 2)]
    peaks = np.argsort(typical)[-max(1, len(typical) // 10) :]
    if np.median(agreed[peaks] / np.maximum(power[peaks], np.finfo(float).tiny)) < SAME_POINT:
        raise AmbiguousInput(
            f"The {len(test)} time records have the same channels but give different FRFs, as if the hammer "
            "or the sensor had moved between them.",
            "repeats",
            ("roving-hammer", "roving-sensor", "mean"),
        )


def _traces(recording: _Recording, frf: FRF, grid: Any) -> list[Trace]:
    def channels(signals: list[Signal]) -> list[Channel]:
        guessed = numbered([signal.name for signal in signals])
        return [signal.channel or point for signal, (point, _, _) in zip(signals, guessed, strict=True)]

    def on_grid(values: Any) -> Any:
        full = np.full(len(grid), np.nan, values.dtype)
        full[np.searchsorted(grid, frf.freq_hz)] = values
        return full

    traces = []
    for o, (response, output) in enumerate(
        zip(recording.responses, channels(recording.responses), strict=True)
    ):
        for i, (force, input) in enumerate(zip(recording.forces, channels(recording.forces), strict=True)):
            kind = response.quantity if response.quantity in KINDS else ""
            trace = Trace(grid, on_grid(frf.H[:, o, i]), force.file, output, input, bool(response.channel))
            trace.kind = "dimensionless" if kind and force.quantity in KINDS else kind
            trace.units, trace.window_decay = words.ratio(response.units, force.units), frf.window_decay
            trace.coherence = None if frf.coherence is None else on_grid(frf.coherence[:, o, i])
            traces.append(trace)
    return traces
