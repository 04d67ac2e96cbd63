"""Adding a function or a signal that a file describes, together with its entry in the account."""

import numpy as np

from automodal import Channel
from automodal.common.arrays import Array
from automodal.model.frf import COHERENCE_SLACK

from ...options import UNUSED
from . import words
from .complex_pairs import over
from .contents import NOWHERE, Contents, Signal, Trace
from .entries import Entry


def add_entry(found: Contents, file: str, name: str, role: str, size: int = 0, note: str = "") -> Entry:
    """Account for something that is no function or signal itself, such as an axis."""
    found.entries.append(Entry(file, name, role, size, note))
    return found.entries[-1]


def add_function(
    found: Contents,
    file: str,
    name: str,
    what: str,
    axis: Array,
    values: Array,
    points: tuple[Channel, Channel] = (NOWHERE, NOWHERE),
    units: str = "",
) -> Trace:
    """Add a function of frequency. what: "frf", "coherence", or else a plural that says why it is unused."""
    if what == "frf" and not np.iscomplexobj(values):
        what = "FRFs without phase"
    used = what in ("frf", "coherence")
    entry = add_entry(found, file, name, what if used else UNUSED, len(values), "" if used else what)
    trace = Trace(axis, values, file, *points, placed=bool(points[0].node), entries=(entry,))
    if what == "coherence":
        trace.values = values.real
        found.coherences.append(trace)
    elif what == "frf":
        set_units(trace, units, found.notices)
        found.frfs.append(trace)
    else:
        trace.units = entry.units = units
        trace.kind = words.kind(units)
        found.others[what] += 1
        found.spare.append(trace)
    return trace


def add_signal(
    found: Contents,
    file: str,
    name: str,
    samples: Array,
    rate: float | None,
    units: str = "",
    title: str = "",
    point: Channel | None = None,
) -> Signal:
    """Add a time signal. title: the channel's own name, where `name` is only its place in the file."""
    entry = add_entry(found, file, name, "signal", len(samples))
    entry.title, title = title * (title not in name), title or name
    found.signals.append(Signal(samples, title, entry, rate, words.quantity(title, units), units, point))
    return found.signals[-1]


def set_units(trace: Trace, units: str, notices: list[str], name: str = "") -> None:
    """Give an FRF its units and kind; force over motion is inverted."""
    for entry in trace.entries:
        if entry.role not in ("phase", "coherence", "force"):
            entry.units = units
    inverse = words.inverse_kind(units)
    if bool(inverse) != trace.inverted:
        trace.values, trace.inverted = over(1, trace.values), bool(inverse)
    if inverse:
        notices.append("The file holds force over motion; it was inverted.")
    trace.kind = inverse or words.kind(units, name) or words.quantity("", units).replace("force", "")
    trace.units = f"1/({units})" if inverse else units


def is_coherence(values: Array) -> bool:
    """Whether the values are real and between 0 and 1, as no FRF is."""
    known = values[np.isfinite(values)]
    inside = (known.real >= -COHERENCE_SLACK) & (known.real <= 1 + COHERENCE_SLACK)
    # Single precision leaves a trace of an imaginary part, and the lowest lines can overshoot.
    return bool(known.size and abs(known.imag).max() <= 1e-6 * known.real.max() > 0 and inside.mean() > 0.98)
