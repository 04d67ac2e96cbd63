"""From recordings to FRFs on one grid, averaging those that repeat."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from automodal import FRF, Channel, InputError, estimate_frf
from automodal.common.arrays import Array
from automodal.common.notices import Caution
from automodal.common.words import listed
from automodal.model.frf import KINDS
from automodal.signals.takes import APART

from ...files.sources import stem
from ...options import AmbiguousInput, ReadSettings, hit_numbers
from ..common import words
from ..common.contents import NOWHERE, Contents, Signal, Trace, grouped
from ..common.entries import stated
from ..common.points import numbered
from .agreement import agree, at_peaks, by_point
from .signal_roles import Recording, recordings_of
from .units import signals_in_one_unit
from .unrelated import unrelated

# Rates that were worked out from rounded times differ by up to this share.
SAME_RATE = 1e-3
# Hits that `estimate_frf` leaves out as faulty are slips if they are no more than this share; more of
# them are other points.
MOST_SLIPS = 1 / 3


def frfs_from(found: Contents, settings: ReadSettings) -> tuple[list[FRF], ReadSettings]:
    """Put the FRFs of all time records in `found.frfs`. Records of one point are averaged.

    Returns the estimates, which hold the records, and the settings with what was learnt of the repeats.
    """
    notices = found.notices
    if not settings.sample_rate and (uneven := next((s.uneven for s in found.signals if s.uneven), None)):
        recordings_of(found.signals, settings, [])  # Without a force they would do, so that is asked first.
        raise uneven.question
    recordings = recordings_of(found.signals, settings, notices)
    rate = _rate(recordings, settings)
    forces, responses = (
        [s for r in recordings for s in getattr(r, side)] for side in ("forces", "responses")
    )
    signals_in_one_unit(forces, responses, notices)
    options = {
        name: value
        for name in ("excitation", "estimator", "block_size", "overlap", "exponential_window")
        if (value := getattr(settings, name)) is not None
    }
    tests, frfs = [], []
    for same in grouped(recordings, lambda recording: _points(recording, settings)).values():
        same = same[-1:] if settings.repeats == "last" else same
        for test, frf in _by_point(same, rate, options, settings, notices):
            tests.append(test)
            frfs.append(frf)
    if settings.hits:
        options["hits"] = hit_numbers(settings.hits)
    frfs = [
        frf if frf and not settings.hits else _estimate(t, rate, options)
        for t, frf in zip(tests, frfs, strict=True)
    ]
    estimates = _on_one_grid(tests, frfs, rate, options)
    grid = np.unique(np.concatenate([frf.freq_hz for frf in estimates]))
    found.frfs, found.coherences = [], []
    for test, frf in zip(tests, estimates, strict=True):
        where = f"{stem(test[0].forces[0].file)}: " if len(tests) > 1 else ""
        notices += [
            type(notice)(where + notice) if notice.startswith(("Hit", "Record")) else notice
            for notice in frf.notices
            if len(tests) == 1 or "40 dB" not in notice
        ]
        found.frfs += _traces(test, frf, grid)
    notices += _of_unrelated(tests, estimates)
    # One sensor and one hammer give the same FRF whichever of them moves, and it is usually the hammer.
    lone = all(len(test[0].responses) == 1 for test in tests)
    hammer = all(frf.records and frf.records.setups[0].excitation == "hammer" for frf in estimates)
    if not settings.repeats and lone and hammer and len({test[0].points for test in tests}) == 1 < len(tests):
        notices.append(
            "The hammer was taken to have moved between the points; the option repeats overrides that."
        )
        settings = replace(settings, repeats="roving-hammer")
    return estimates, settings


def _of_unrelated(tests: list[list[Recording]], estimates: list[FRF]) -> list[str]:
    """A warning of the responses that follow the force in no test. They are kept: it is only a sign."""
    related: dict[str, bool] = {}
    for test, frf in zip(tests, estimates, strict=True):
        odd = unrelated(frf)
        for n, signal in enumerate(test[0].responses):
            related[signal.name] = related.get(signal.name, False) or n not in odd
    if all(related.values()):
        return []
    names = listed(name for name in related if not related[name])
    advice = "If they are no sensors on the structure, choose the others with the option responses."
    if not any(related.values()):
        advice = "Check which channel is the force, and that all were sampled together."
    return [Caution(f"These channels were taken as responses but do not follow the force: {names}. {advice}")]


def _points(recording: Recording, settings: ReadSettings) -> tuple[object, ...]:
    signals = (*recording.forces, *recording.responses)
    return *recording.points, *(stated(settings.points, signal.entry) for signal in signals)


def _on_one_grid(
    tests: list[list[Recording]], frfs: list[Any], rate: float, options: dict[str, Any]
) -> list[FRF]:
    """All points need one grid and one window, or their poles would differ."""
    steps = [frf.freq_hz[1] - frf.freq_hz[0] for frf in frfs]
    if len({round(rate / step) for step in steps}) == 1 == len({frf.window_decay for frf in frfs}):
        return frfs
    size = round(rate / max(steps))
    window = np.exp(-max(frf.window_decay for frf in frfs) * size / rate)
    return [
        _estimate(test, rate, {"exponential_window": window, **options, "block_size": size}) for test in tests
    ]


def _by_point(
    same: list[Recording], rate: float, options: dict[str, Any], settings: ReadSettings, notices: list[str]
) -> list[tuple[list[Recording], FRF | None]]:
    """Records of the same channels as one test for each point, with its FRF if that is already known."""
    roving = settings.repeats in ("roving-sensor", "roving-hammer")
    apart: list[tuple[list[Recording], FRF | None]] = [([recording], None) for recording in same]
    if len(same) == 1 or (roving and len(same[0].forces) > 1):
        return apart
    try:
        frf = _estimate(same, rate, options)
    except InputError:
        if roving:
            return apart
        raise
    if settings.repeats == "mean" or len(same[0].forces) > 1:
        return [(same, frf)]
    alone = _alone(same, frf, rate, options)
    H = at_peaks(list(alone.values())) if len(alone) > 1 else None
    if (
        H is not None
        and len(alone) == len(same)
        and (points := by_point(H, [r.forces[0].file for r in same]))
    ):
        notices.append(
            f"By their names and their FRFs, the {len(same)} records are repeats at {len(points)} points."
        )
        return [([same[n] for n in point], None) for point in points]
    if roving:
        return apart
    if H is not None and not agree(H) and not _has_slips(H, list(alone), frf, settings):
        raise AmbiguousInput(
            f"The {len(same)} time records have the same channels but give different FRFs, as if the hammer "
            "or the sensor had moved between them.",
            "repeats",
            ("roving-hammer", "roving-sensor", "mean"),
        )
    return [(same, frf)]


def _alone(same: list[Recording], frf: FRF, rate: float, options: dict[str, Any]) -> dict[int, FRF]:
    """The FRF of each record that gives one by itself, on the lines and with the window of their mean."""
    size = round(rate / (frf.freq_hz[1] - frf.freq_hz[0]))
    options = {**options, "block_size": size, "exponential_window": np.exp(-frf.window_decay * size / rate)}
    alone = {}
    for n, recording in enumerate(same):
        with suppress(InputError):
            alone[n] = replace(_estimate([recording], rate, options), records=None)
    return alone


def _has_slips(H: Array, records: list[int], frf: FRF, settings: ReadSettings) -> bool:
    """Whether the records agree once a few faulty ones, or those not among the chosen hits, are out."""
    takes = frf.records.setups[0].takes if frf.records else ()
    hits = hit_numbers(settings.hits)
    used = [take for n, take in enumerate(takes, 1) if (n in hits if isinstance(hits, list) else take.used)]
    rows = [row for row, record in enumerate(records) if any(take.record == record for take in used)]
    # A clipped or double hit disagrees for a reason that shows, however many of them there are.
    odd = {take.record for take in takes if take.faults == (APART,)}
    return bool(rows) and agree(H[rows]) and (isinstance(hits, list) or len(odd) <= MOST_SLIPS * len(records))


def _rate(recordings: list[Recording], settings: ReadSettings) -> float:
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


def _estimate(test: list[Recording], rate: float, options: dict[str, Any]) -> FRF:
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


def _traces(test: list[Recording], frf: FRF, grid: Any) -> list[Trace]:
    recording = test[0]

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
            # A lone force without a point has no number; 1 would make a driving point of the first response.
            input = input if force.channel or input.name or len(recording.forces) > 1 else NOWHERE
            kind = response.quantity if response.quantity in KINDS else ""
            trace = Trace(grid, on_grid(frf.H[:, o, i]), force.file, output, input, bool(response.channel))
            trace.kind = "dimensionless" if kind and force.quantity in KINDS else kind
            trace.units, trace.window_decay = words.ratio(response.units, force.units), frf.window_decay
            trace.coherence = None if frf.coherence is None else on_grid(frf.coherence[:, o, i])
            trace.entries = tuple(each.responses[o].entry for each in test)
            trace.references = tuple(each.forces[i].entry for each in test)
            traces.append(trace)
    return traces
