"""Bringing FRFs, or the signals that they are estimated from, to one kind and one unit."""

from collections import Counter

import numpy as np

from automodal.common.notices import Caution
from automodal.common.words import listed
from automodal.model.frf import KINDS
from automodal.model.units import SI_UNITS, parsed, si_factor

from ...options import ReadSettings
from ..common import words
from ..common.contents import Signal, Trace


def one_kind(frfs: list[Trace], settings: ReadSettings, notices: list[str]) -> tuple[str, str]:
    """The kind and units of the matrix. FRFs of another kind or unit are converted in place."""
    kinds = Counter(trace.kind for trace in frfs if trace.kind in KINDS)
    stated = kinds.most_common(1)[0][0] if kinds else ""
    if frfs[0].kind == "dimensionless":
        notices.append(
            "The functions are dimensionless, like a transmissibility, and not motion over force. Their "
            "peaks are the modes of the structure with its reference point held still."
        )
    if not settings.kind and not stated:
        notices.append("The kind is not stated; accelerance was assumed. The option kind overrides that.")
    units = _one_unit(frfs, stated, notices)
    if len(kinds) > 1:
        notices.append(f"The FRFs are of several kinds ({listed(kinds)}); all were converted to {stated}.")
        freq_hz = frfs[0].frequencies
        s = 2j * np.pi * np.where(freq_hz > 0, freq_hz, np.nan)
        for trace in frfs:
            if trace.kind in KINDS and trace.kind != stated:
                trace.values = trace.values * s ** (KINDS[stated] - KINDS[trace.kind])
    overridden = stated and settings.kind not in (None, stated)
    return settings.kind or stated or "accelerance", "" if overridden else units


def _one_unit(frfs: list[Trace], kind: str, notices: list[str]) -> str:
    """Convert to SI if the units differ in size; a uniform test keeps its own numbers."""
    sizes = {trace.units: si_factor(trace.units, trace.kind) for trace in frfs if trace.units}
    known = {units: size for units, size in sizes.items() if size}
    foreign = {"".join(units.split()).casefold() for units in sizes.keys() - known.keys()}
    units = next(
        (trace.units for trace in frfs if trace.units and trace.kind in (kind, "", "dimensionless")), ""
    )
    if converted := _differ(list(known.values())):
        for trace in frfs:
            if known.get(trace.units, 1) != 1:
                trace.values = trace.values * known[trace.units]
        units = SI_UNITS[kind]
        notices.append(f"The FRFs in {listed(known)} were converted to SI units.")
    bare = sum(not trace.units for trace in frfs) if sizes else 0
    if len(foreign) + bool(known) > 1 or (bare and converted):
        notices.append(
            Caution(
                f"The FRFs differ in their units ({listed([*sizes, *['none stated'] * bool(bare)])}), which "
                "cannot be brought to one, so the mode shapes are distorted. Calibrate them, or leave "
                "some out."
            )
        )
        return ""
    if bare and units:
        notices.append(
            f"{bare} of {len(frfs)} FRFs state no unit and were taken to be in {units}, like the rest."
        )
    return units


def signals_in_one_unit(forces: list[Signal], responses: list[Signal], notices: list[str]) -> None:
    """Convert signals to SI in place if their units differ, so that records can be averaged and kept."""
    sides = [
        [
            (signal, unit.size)
            for signal in side
            if words.quantity("", signal.units) and (unit := parsed(signal.units))
        ]
        for side in (forces, responses)
    ]
    if any(_differ([size for _, size in side]) for side in sides):
        known = sides[0] + sides[1]
        notices.append(
            f"The signals in {listed(dict.fromkeys(s.units for s, _ in known))} were converted to SI units."
        )
        for signal, size in known:
            signal.samples = signal.samples * size if size != 1 else signal.samples
            signal.units = words.SI_OF_SIGNALS[words.quantity("", signal.units)]


def _differ(sizes: list[float]) -> bool:
    return bool(sizes) and not np.allclose(sizes, sizes[0], rtol=1e-9, atol=0)
