"""From single FRFs, in any order and from any files, to one matrix."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from automodal import FRF, Channel, InputError
from automodal.common.arrays import Array
from automodal.common.words import listed
from automodal.model.frf import COHERENCE_SLACK
from automodal.model.geometry import AXES

from ...files.limits import HARMLESS_BYTES, check_size
from ...files.sources import natural_key
from ...options import ReadSettings
from ..common.contents import NOWHERE, Contents, Trace, grouped
from .grids import in_hz, one_grid, one_set, same_grid
from .repeats import without_repeats
from .units import one_kind

# Set-ups that share no point fill only a diagonal of blocks; emptier than this, the labels are wrong.
LEAST_FILL = 0.01


def assemble(found: Contents, settings: ReadSettings) -> FRF:
    """The matrix of all FRFs, with rows and columns in the order of node and direction.

    `found.frfs` becomes those that are in it, and their entries get their points.
    """
    frfs, notices = found.frfs, found.notices
    _attach(found.coherences, frfs, notices)
    frfs = one_set(_without_transmissibilities(frfs, notices), lambda trace: trace.format, settings)
    frfs = one_grid(in_hz(frfs, settings, notices), settings, notices)
    if len(decays := {trace.window_decay for trace in frfs}) > 1:
        raise InputError(
            f"The FRFs have different exponential windows ({listed(sorted(decays))} 1/s), so their damping "
            "differs. Estimate them together from their time records."
        )
    freq_hz = frfs[0].frequencies
    kind, units = one_kind(frfs, settings, notices)
    frfs = without_repeats(frfs, settings, notices)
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
    placed, found.frfs = any(trace.placed for trace in frfs), frfs
    rows, columns = _labels(list(outputs), placed), _labels(list(inputs), placed)
    for trace in frfs:
        output = rows[outputs[trace.output]] if rows else trace.output
        input = columns[inputs[trace.input]] if columns else trace.input
        for entry in trace.entries:
            entry.place(output, None if entry.role == "response" else input)
        for entry in trace.references:
            entry.place(input)
    if len(windows := {trace.window for trace in frfs} - {None}) > 1:
        notices.append(
            f"The FRFs state different windows ({listed(sorted(map(str, windows)))}); none was used."
        )
    return FRF(
        freq_hz,
        H,
        kind,
        coherence=None if coherence is None else _mended(coherence, notices),
        units=units,
        outputs=rows,
        inputs=columns,
        window=windows.pop() if len(windows) == 1 else None,
        window_decay=frfs[0].window_decay,
    )


def _order(channel: Channel) -> tuple[Any, ...]:
    return channel.node, AXES.index(channel.axis), -channel.sign, natural_key(channel.name)


def _labels(channels: list[Channel], placed: bool) -> tuple[Channel, ...]:
    if channels == [NOWHERE] or not (placed or any(channel.name for channel in channels)):
        return ()
    if any(channel.node for channel in channels):
        return tuple(channels)
    return tuple(replace(channel, node=n + 1) for n, channel in enumerate(channels))


def _attach(coherences: list[Trace], frfs: list[Trace], notices: list[str]) -> None:
    """Give each FRF the coherence of its pair, or else the multiple coherence of its output."""
    pairs = {(trace.output, trace.input) for trace in frfs}
    used = set()
    for same_file, multiple in ((True, False), (True, True), (False, False), (False, True)):

        def key(trace: Trace, by_file: bool = same_file, by_input: bool = not multiple) -> Hashable:
            return trace.output, by_file and trace.file, by_input and trace.input

        bare = grouped([trace for trace in frfs if trace.coherence is None], key)
        free = [t for t in coherences if id(t) not in used and multiple != ((t.output, t.input) in pairs)]
        for name, offered in grouped(free, key).items():
            wanting = bare.get(name, [])
            if multiple and len(offered) == 1:
                offered = offered * len(wanting)
            for coherence, trace in zip(offered, wanting, strict=False):
                if len(offered) == len(wanting) and same_grid(coherence.frequencies, trace.frequencies):
                    trace.coherence = coherence.values
                    trace.entries += coherence.entries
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
        for entry in (entry for trace in frfs if trace.kind == "dimensionless" for entry in trace.entries):
            entry.leave_out("a transmissibility among FRFs")
        notices.append(f"{len(frfs) - len(kept)} transmissibilities among the FRFs were left out.")
    return kept or frfs
