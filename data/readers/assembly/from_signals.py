"""From recordings to FRFs on one grid, averaging those that repeat."""

from typing import Any

import numpy as np

from automodal import FRF, Channel, InputError, estimate_frf
from automodal.common.words import listed
from automodal.model.frf import KINDS

from ...files.sources import stem
from ...options import AmbiguousInput, ReadSettings
from ..common import words
from ..common.contents import Signal, Trace, grouped
from ..common.points import numbered
from .signal_roles import Recording, recordings_of

# Rates that were worked out from rounded times differ by up to this share.
SAME_RATE = 1e-3
# Hits at one point agree better than this coherence, weighted by the response's power; hits at
# different points do not.
SAME_POINT = 0.8


def frfs_from(signals: list[Signal], settings: ReadSettings, notices: list[str]) -> list[Trace]:
    """The FRFs of all time records. Records of the same channels are averaged, unless a point roves."""
    recordings = recordings_of(signals, settings, notices)
    rate = _rate(recordings, settings)
    if settings.repeats in ("roving-sensor", "roving-hammer"):
        tests = [[recording] for recording in recordings]
    else:
        by_points = grouped(recordings, lambda recording: recording.points)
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
            where + notice if notice.startswith(("Double", "Hit")) else notice
            for notice in frf.notices
            if len(tests) == 1 or "40 dB" not in notice
        ]
        traces += _traces(test[0], frf, grid)
    return traces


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


def _check_one_point(test: list[Recording], frf: FRF, rate: float, options: dict[str, Any]) -> None:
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
    power = (np.abs(H) ** 2).mean(axis=0).sum(axis=(1, 2))
    agreed = (np.abs(H.mean(axis=0)) ** 2).sum(axis=(1, 2))
    typical = np.median(np.abs(H), axis=0).sum(axis=(1, 2))[: max(1, len(power) // 2)]
    peaks = np.argsort(typical)[-max(1, len(typical) // 10) :]
    if np.median(agreed[peaks] / np.maximum(power[peaks], np.finfo(float).tiny)) < SAME_POINT:
        raise AmbiguousInput(
            f"The {len(test)} time records have the same channels but give different FRFs, as if the hammer "
            "or the sensor had moved between them.",
            "repeats",
            ("roving-hammer", "roving-sensor", "mean"),
        )


def _traces(recording: Recording, frf: FRF, grid: Any) -> list[Trace]:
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
