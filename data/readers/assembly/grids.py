"""Bringing FRFs from any files onto one grid of frequencies in Hz."""

from collections.abc import Callable

import numpy as np

from automodal import FRF, InputError
from automodal.common.arrays import Array
from automodal.common.words import listed

from ...files.limits import check_size
from ...options import AmbiguousInput, ReadSettings
from ..common.contents import Trace, even_step, grouped, in_fft_order, is_rising

HZ_PER = {"Hz": 1.0, "kHz": 1000.0, "rad/s": 1 / (2 * np.pi), "rpm": 1 / 60}
# Frequencies are written with five or six digits, so one line can differ by this much between files.
SAME_FREQUENCY = 1e-4
# Hundreds of different grids are refused anyway; comparing each with each would be slow.
MOST_GRIDS = 20
# The halves of an FFT agree to the digits of the file; those of a measurement never agree to this share.
MIRRORED, LEAST_MIRRORED = 0.01, 16


def one_set(frfs: list[Trace], name: Callable[[Trace], str], settings: ReadSettings) -> list[Trace]:
    """The FRFs that share one `name`; where there are several such sets, the option `subset` chooses."""
    sets = grouped(frfs, name)
    if len(sets) == 1:
        return frfs
    # A choice of format can be followed by a choice of grid, whose name begins with the format's.
    for candidate, traces in sets.items():
        if f"{settings.subset}:".casefold().startswith(f"{candidate}:".casefold()):
            return traces
    counts = listed(f"{len(each)} as {candidate} ({each[0].file})" for candidate, each in sets.items())
    raise AmbiguousInput(f"The files hold sets of FRFs that do not fit together: {counts}.", "subset", sets)


def in_hz(frfs: list[Trace], settings: ReadSettings, notices: list[str]) -> list[Trace]:
    """Each FRF on rising, non-negative frequencies in Hz."""
    converted = []
    for traces in grouped(frfs, lambda trace: (id(trace.frequencies), trace.frequency_unit)).values():
        unit = settings.frequency_unit or traces[0].frequency_unit
        if unit != "Hz" and not settings.frequency_unit:
            notices.append(f"The frequencies were taken to be in {unit}; frequency_unit overrides that.")
        freq_hz = traces[0].frequencies.real.astype(float) * HZ_PER[unit]
        # Rows below the last frequency belong to longer columns beside it.
        lines = np.arange(len(np.trim_zeros(~np.isnan(freq_hz), "b")))
        lines = lines[::-1] if is_rising(freq_hz[lines][::-1]) else lines
        if in_fft_order(freq_hz[lines]):
            lines = lines[np.argsort(freq_hz[lines], kind="stable")]
        elif _is_mirrored(traces, freq_hz[lines], lines):
            notices.append(
                "The upper half of the lines mirrors the lower, as in a whole FFT from 0 Hz to the sample "
                "rate; it was left out."
            )
            lines = lines[: len(lines) // 2 + 1]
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


def _is_mirrored(traces: list[Trace], freq_hz: Array, lines: Array) -> bool:
    """Whether H(fs − f) is the conjugate of H(f), with or without the line at 0 Hz."""
    if len(lines) < LEAST_MIRRORED or not is_rising(freq_hz) or freq_hz[0] < 0:
        return False
    H = np.nan_to_num(
        max(traces[:5], key=lambda trace: np.count_nonzero(trace.values)).values[lines], posinf=0, neginf=0
    )
    for part in (H[1:], H, H[:-1]):
        mismatch = np.median(abs(part - part[::-1].conj()))
        # A constant, or a mere delay, is its own mirror image too.
        if mismatch < MIRRORED * min(np.median(abs(part.imag)), abs(part).std()):
            return True
    return False


def same_grid(one: Array, other: Array) -> bool:
    """Whether two grids differ by no more than the digits that files keep."""
    return one is other or (len(one) == len(other) and np.allclose(one, other, rtol=SAME_FREQUENCY, atol=0))


def _offset(part: Array, whole: Array) -> int | None:
    """Where `part` begins in `whole`, if it is a run of its lines."""
    start = int(np.abs(whole - part[0]).argmin())
    return start if same_grid(part, whole[start : start + len(part)]) else None


def one_grid(frfs: list[Trace], settings: ReadSettings, notices: list[str]) -> list[Trace]:
    """The FRFs on the longest grid, where each covers a run of its lines; else the set that is chosen."""
    grids = sorted({id(t.frequencies): t.frequencies for t in frfs}.values(), key=len, reverse=True)
    wholes: dict[str, Array] = {}
    homes: dict[int, tuple[str, int]] = {}
    for grid in grids:
        for name, whole in list(wholes.items())[:MOST_GRIDS]:
            if (start := _offset(grid, whole)) is not None:
                homes[id(grid)] = name, start
                break
        else:
            name = f"{frfs[0].format}: {len(grid)} lines from {grid[0]:g} to {grid[-1]:g} Hz"
            name += f" (set {len(wholes) + 1})" if name in wholes else ""
            wholes[name], homes[id(grid)] = grid, (name, 0)
    frfs = one_set(frfs, lambda trace: homes[id(trace.frequencies)][0], settings)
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
