"""From single FRFs, in any order and from any files, to one matrix."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from automodal import FRF, Channel, InputError
from automodal.frf import COHERENCE_SLACK, KINDS

from ..options import AmbiguousInput, ReadSettings, listed
from ..sources import HARMLESS_BYTES, check_size, natural_key
from .contents import NOWHERE, Array, Trace, even_step, is_rising
from .repeats import without_repeats

HZ_PER = {"Hz": 1.0, "kHz": 1000.0, "rad/s": 1 / (2 * np.pi), "rpm": 1 / 60}
# Frequencies are written with five or six digits, so one line can differ by this much between files.
SAME_FREQUENCY = 1e-4
# Set-ups that share no point fill only a diagonal of blocks; emptier than this, the labels are wrong.
LEAST_FILL = 0.01
AXIS_ORDER = ("", "X", "Y", "Z", "RX", "RY", "RZ")


def assemble(frfs: list[Trace], coherences: list[Trace], settings: ReadSettings, notices: list[str]) -> FRF:
    """The matrix of all FRFs, with rows and columns in the order of node and direction."""
    _attach(coherences, frfs, notices)
    frfs = _one_set(_without_transmissibilities(frfs, notices), lambda trace: trace.format, settings)
    frfs = _one_grid(_in_hz(frfs, settings, notices), settings, notices)
    if len(decays := {trace.window_decay for trace in frfs}) > 1:
        raise InputError(
            f"The FRFs have different exponential windows ({listed(sorted(decays))} 1/s), so their damping "
            "differs. Estimate them together from their time records."
        )
    freq_hz = frfs[0].frequencies
    kind, units = _one_kind(frfs, settings, notices)
    frfs = without_repeats(frfs, settings.repeats, notices)
    outputs = {c: n for n, c in enumerate(sorted({trace.output for trace in frfs}, key=_order))}
    inputs = {c: n for n, c in enumerate(sorted({trace.input for trace in frfs}, key=_order))}
    shape = (len(freq_hz), len(outputs), len(inputs))
    pairs = len(outputs) * len(inputs)
    size = 16 * len(freq_hz) * pairs
    check_size(size, "The matrix of FRFs")
    if size > HARMLESS_BYTES and len(frfs) < LEAST_FILL * pairs:
        raise InputError(
            f"{len(frfs):,} FRFs name {len(outputs):,} outputs and {len(inputs):,} inputs, so they share "
            "almost no point. A modal test needs common references; check the labels."
        )
    H = np.full(shape, np.nan, complex)
    coherence = np.full(shape, np.nan) if any(trace.coherence is not None for trace in frfs) else None
    for trace in frfs:
        at = (slice(None), outputs[trace.output], inputs[trace.input])
        H[at] = trace.values
        if coherence is not None and trace.coherence is not None:
            coherence[at] = trace.coherence.real
    if len(frfs) < pairs:
        notices.append(f"{pairs - len(frfs)} of {pairs} pairs of output and input were not measured.")
    if gaps := sum(int((~np.isfinite(trace.values[freq_hz > 0])).sum()) for trace in frfs):
        notices.append(f"{gaps:,} values of the FRFs are missing or not finite; they are left out.")
    H[np.isinf(H)] = np.nan
    H.flags.writeable = False
    return FRF(
        freq_hz,
        H,
        kind,
        coherence=None if coherence is None else _mended(coherence, notices),
        units=units,
        outputs=_labels(list(outputs), any(trace.placed for trace in frfs)),
        inputs=_labels(list(inputs), any(trace.placed for trace in frfs)),
        window_decay=frfs[0].window_decay,
    )


def _order(channel: Channel) -> tuple[Any, ...]:
    return channel.node, AXIS_ORDER.index(channel.axis), -channel.sign, natural_key(channel.name)


def _labels(channels: list[Channel], placed: bool) -> tuple[Channel, ...]:
    if channels == [NOWHERE] or not (placed or any(channel.name for channel in channels)):
        return ()
    if any(channel.node for channel in channels):
        return tuple(channels)
    return tuple(replace(channel, node=n + 1) for n, channel in enumerate(channels))


def _grouped(traces: list[Trace], key: Callable[[Trace], Any]) -> dict[Any, list[Trace]]:
    groups = defaultdict(list)
    for trace in traces:
        groups[key(trace)].append(trace)
    return groups


def _attach(coherences: list[Trace], frfs: list[Trace], notices: list[str]) -> None:
    """Give each FRF the coherence of its pair, or else the multiple coherence of its output."""
    pairs = {(trace.output, trace.input) for trace in frfs}
    used = set()
    for same_file, multiple in ((True, False), (True, True), (False, False), (False, True)):

        def key(trace: Trace, by_file: bool = same_file, by_input: bool = not multiple) -> Hashable:
            return trace.output, by_file and trace.file, by_input and trace.input

        bare = _grouped([trace for trace in frfs if trace.coherence is None], key)
        free = [t for t in coherences if id(t) not in used and multiple != ((t.output, t.input) in pairs)]
        for name, offered in _grouped(free, key).items():
            wanting = bare.get(name, [])
            if multiple and len(offered) == 1:
                offered = offered * len(wanting)
            for coherence, trace in zip(offered, wanting, strict=False):
                if len(offered) == len(wanting) and _same_grid(coherence.frequencies, trace.frequencies):
                    trace.coherence = coherence.values
                    used.add(id(coherence))
    if unused := len(coherences) - len(used):
        notices.append(f"{unused} coherence functions match no FRF and were left out.")


def _mended(coherence: Array, notices: list[str]) -> Array | None:
    known = coherence[np.isfinite(coherence)]
    if known.size and np.median(known) > 2 and known.max() <= 100 * (1 + COHERENCE_SLACK):
        notices.append("The coherence was taken to be in per cent.")
        coherence = coherence / 100
    outside = (coherence < -COHERENCE_SLACK) | (coherence > 1 + COHERENCE_SLACK)
    if outside.any():
        notices.append(f"{outside.sum():,} values of the coherence lie outside 0 to 1 and were left out.")
        coherence[outside] = np.nan
    return None if np.isnan(coherence).all() or 2 * outside.sum() > known.size else coherence


def _without_transmissibilities(frfs: list[Trace], notices: list[str]) -> list[Trace]:
    kept = [trace for trace in frfs if trace.kind != "dimensionless"]
    if 0 < len(kept) < len(frfs):
        notices.append(f"{len(frfs) - len(kept)} transmissibilities among the FRFs were left out.")
    return kept or frfs


def _one_set(frfs: list[Trace], name: Callable[[Trace], str], settings: ReadSettings) -> list[Trace]:
    sets = _grouped(frfs, name)
    if len(sets) == 1:
        return frfs
    # A choice of format can be followed by a choice of grid, whose name begins with the format's.
    for candidate, traces in sets.items():
        if f"{settings.subset}:".casefold().startswith(f"{candidate}:".casefold()):
            return traces
    counts = listed(f"{len(each)} as {candidate} ({each[0].file})" for candidate, each in sets.items())
    raise AmbiguousInput(f"The files hold sets of FRFs that do not fit together: {counts}.", "subset", sets)


def _in_hz(frfs: list[Trace], settings: ReadSettings, notices: list[str]) -> list[Trace]:
    """Each FRF on rising, non-negative frequencies in Hz."""
    converted = []
    for traces in _grouped(frfs, lambda trace: (id(trace.frequencies), trace.frequency_unit)).values():
        unit = settings.frequency_unit or traces[0].frequency_unit
        if unit != "Hz" and not settings.frequency_unit:
            notices.append(f"The frequencies were taken to be in {unit}; frequency_unit overrides that.")
        freq_hz = traces[0].frequencies.real.astype(float) * HZ_PER[unit]
        # Rows below the last frequency belong to longer columns beside it.
        lines = np.arange(len(np.trim_zeros(~np.isnan(freq_hz), "b")))
        lines = lines[::-1] if is_rising(freq_hz[lines][::-1]) else lines
        if (freq_hz < 0).any() and is_rising(freq_hz[lines]):
            notices.append("The lines of negative frequency were left out.")
            lines = lines[freq_hz[lines] >= 0]
        whole = len(lines) == len(freq_hz) and not lines[:1].any()
        freq_hz = freq_hz[lines]
        if is_rising(freq_hz) and np.mean(np.diff(freq_hz) == 0) > 0.02 and even_step(freq_hz):
            notices.append("The frequencies are rounded so that they repeat; they were spaced evenly.")
            freq_hz = np.linspace(freq_hz[0], freq_hz[-1], len(freq_hz))
        try:
            FRF(freq_hz, np.ones((len(freq_hz), 1, 1)))
        except InputError as error:
            raise InputError(f"{traces[0].file}: {error}") from None
        for trace in traces:
            trace.frequencies = freq_hz
            if not whole:
                trace.values = trace.values[lines]
                trace.coherence = None if trace.coherence is None else trace.coherence[lines]
        converted += traces
    order = {id(trace): n for n, trace in enumerate(frfs)}
    return sorted(converted, key=lambda trace: order[id(trace)])


def _same_grid(one: Array, other: Array) -> bool:
    return one is other or (len(one) == len(other) and np.allclose(one, other, rtol=SAME_FREQUENCY, atol=0))


def _offset(part: Array, whole: Array) -> int | None:
    """Where `part` begins in `whole`, if it is a run of its lines."""
    start = int(np.abs(whole - part[0]).argmin())
    return start if _same_grid(part, whole[start : start + len(part)]) else None


def _one_grid(frfs: list[Trace], settings: ReadSettings, notices: list[str]) -> list[Trace]:
    """The FRFs on the longest grid, where each covers a run of its lines; else the set that is chosen."""
    grids = sorted({id(t.frequencies): t.frequencies for t in frfs}.values(), key=len, reverse=True)
    wholes: dict[str, Array] = {}
    homes: dict[int, tuple[str, int]] = {}
    for grid in grids:
        # Hundreds of different grids are refused anyway; comparing each with each would be slow.
        for name, whole in list(wholes.items())[:20]:
            if (start := _offset(grid, whole)) is not None:
                homes[id(grid)] = name, start
                break
        else:
            name = f"{frfs[0].format}: {len(grid)} lines from {grid[0]:g} to {grid[-1]:g} Hz"
            name += f" (set {len(wholes) + 1})" if name in wholes else ""
            wholes[name], homes[id(grid)] = grid, (name, 0)
    frfs = _one_set(frfs, lambda trace: homes[id(trace.frequencies)][0], settings)
    short = []
    for trace in frfs:
        name, start = homes[id(trace.frequencies)]
        if missing := len(wholes[name]) - len(trace.values):
            check_size(16 * len(wholes[name]) * len(frfs), "The matrix of FRFs")
            short.append(trace.file)
            edges = (start, missing - start)
            trace.values = np.pad(trace.values, edges, constant_values=np.nan)
            if trace.coherence is not None:
                trace.coherence = np.pad(trace.coherence.real.astype(float), edges, constant_values=np.nan)
        trace.frequencies = wholes[name]
    if short:
        notices.append(f"{len(short)} FRFs cover only part of the band: {listed(dict.fromkeys(short))}.")
    return frfs


def _one_kind(frfs: list[Trace], settings: ReadSettings, notices: list[str]) -> tuple[str, str]:
    """The kind and units of the matrix. FRFs of another kind are converted in place, by powers of iω."""
    kinds = Counter(trace.kind for trace in frfs if trace.kind in KINDS)
    stated = kinds.most_common(1)[0][0] if kinds else ""
    if frfs[0].kind == "dimensionless":
        notices.append(
            "The functions are dimensionless, like a transmissibility, and not motion over force. Their "
            "peaks are the modes of the structure with its reference point held still."
        )
    if not settings.kind and not stated:
        notices.append("The kind is not stated; accelerance was assumed. The option kind overrides that.")
    if len(kinds) > 1:
        notices.append(f"The FRFs are of several kinds ({listed(kinds)}); all were converted to {stated}.")
        freq_hz = frfs[0].frequencies
        s = 2j * np.pi * np.where(freq_hz > 0, freq_hz, np.nan)
        for trace in frfs:
            if trace.kind in KINDS and trace.kind != stated:
                trace.values = trace.values * s ** (KINDS[stated] - KINDS[trace.kind])
    units = list(dict.fromkeys(t.units for t in frfs if t.units and t.kind in (stated, "", "dimensionless")))
    if len(units) > 1:
        notices.append(f"The FRFs differ in their units ({listed(units)}), and so will the mode shapes.")
    overridden = stated and settings.kind not in (None, stated)
    return settings.kind or stated or "accelerance", units[0] if len(units) == 1 and not overridden else ""
