"""What the user's options say of the functions and signals of any format."""

from dataclasses import replace

import numpy as np

from automodal import Channel, InputError
from automodal.common.words import listed

from ...options import UNUSED, ReadSettings, chosen, stated_points, statements
from ..common import words
from ..common.adding import set_units
from ..common.contents import NOWHERE, Contents, Trace
from ..common.entries import Entry, matches, names_for, stated, stated_role

AS_ASKED = "left out as asked"


def check_names(entries: list[Entry], settings: ReadSettings) -> None:
    """Refuse a statement about something that the files do not hold."""
    options = {name: list(statements(getattr(settings, name) or ())) for name in ("roles", "units", "points")}
    if not (settings.leave_out or any(options.values())):
        return
    known = {name for entry in entries for name in names_for(entry)}
    for option, keys in {**options, "leave_out": chosen(settings.leave_out or (), known)}.items():
        for key in keys:
            if key not in known and not ("*" in key and any(matches(key, entry) for entry in entries)):
                raise InputError(
                    f"The option {option} names {key!r}, which the files do not hold. They hold "
                    f"{listed(dict.fromkeys(entry.name for entry in entries if entry.name))}."
                )


def restate(found: Contents, settings: ReadSettings) -> None:
    """Apply the stated roles, units and windows in place, and take out what is to be left out."""
    roles = {id(entry): stated_role(entry, settings) for entry in found.entries}
    homes: dict[str, list[Trace]] = {"frf": [], "coherence": [], UNUSED: []}
    for old, traces in zip(homes, (found.frfs, found.coherences, found.spare), strict=True):
        for trace in traces:
            homes[_restated(trace, old, roles, settings, found.notices)].append(trace)
    found.frfs, found.coherences, found.spare = homes.values()
    for signal in found.signals:
        if (units := stated(settings.units, signal.entry)) and not words.is_axis_unit(units):
            signal.units, signal.quantity = units, words.quantity(signal.name, units)
        signal.entry.units, signal.entry.samples, signal.entry.rate = (
            signal.units,
            signal.samples,
            signal.rate,
        )
        signal.entry.place(signal.channel)
        if roles.get(id(signal.entry)) in ("force", "response"):
            signal.entry.role = roles[id(signal.entry)]
    found.signals = [signal for signal in found.signals if roles.get(id(signal.entry)) != UNUSED]
    for entry in found.entries:
        if (role := roles[id(entry)]) == UNUSED:
            entry.leave_out(AS_ASKED)
        elif role and role != entry.role and not found.problems and entry.role != UNUSED:
            raise InputError(f"{entry.name} in {entry.file} was stored as {entry.role}; it cannot be {role}.")
        elif role and entry.role == UNUSED and not found.problems:
            found.notices.append(
                f"{entry.name} could not be used as {role}: {entry.note or 'it fits no FRF'}."
            )


def _restated(
    trace: Trace, home: str, roles: dict[int, str], settings: ReadSettings, notices: list[str]
) -> str:
    """Change a function as stated, and give the list that it now belongs in."""
    own = [entry for entry in trace.entries if home != "frf" or entry.role != "coherence"]
    if any(roles.get(id(entry)) == UNUSED for entry in trace.entries if entry not in own):
        trace.coherence, trace.entries = None, tuple(own)
    told = {roles.get(id(entry), "") for entry in (*own, *trace.references)}
    if UNUSED in told:
        for entry in trace.entries:
            entry.leave_out("its FRF was left out")
        return UNUSED
    if len(own) == 1 and (told == {"coherence"} or (told == {"frf"} and np.iscomplexobj(trace.values))):
        home = own[0].role = told.pop()
        own[0].note, trace.values = "", trace.values.real if home == "coherence" else trace.values
    sides = [[stated(settings.units, entry) for entry in side] for side in (own, trace.references)]
    units, of_force = (
        next((each for each in side if each and not words.is_axis_unit(each)), "") for side in sides
    )
    if units and home == "frf" and not trace.references:
        set_units(
            trace, words.units_of(f"[{units}]") if words.says(units, "db|d") else units, notices, trace.kind
        )
    elif units and of_force:
        set_units(trace, words.ratio(units, of_force), notices, trace.kind)
    trace.window = settings.window or trace.window
    trace.window_decay = trace.window_decay if settings.window_decay is None else settings.window_decay
    for entry in trace.entries:
        entry.place(trace.output, trace.input)
    return home


def at_stated_points(frfs: list[Trace], settings: ReadSettings) -> list[Trace]:
    """The FRFs with the nodes and directions that are stated for their columns."""
    if not settings.points:
        return frfs
    told = [_points_of(trace, settings) for trace in frfs]
    inputs = {input for _, input in told} - {NOWHERE}
    # Where the files name no input, the one that is stated is that of all.
    if len(inputs) == 1 == len({trace.input for trace in frfs}) and not (
        frfs[0].placed and frfs[0].input.node
    ):
        told = [(output, next(iter(inputs))) for output, _ in told]
    return [
        replace(trace, output=_moved(trace.output, output), input=_moved(trace.input, input), placed=True)
        if (output, input) != (NOWHERE, NOWHERE)
        else trace
        for trace, (output, input) in zip(frfs, told, strict=True)
    ]


def _points_of(trace: Trace, settings: ReadSettings) -> tuple[Channel, Channel]:
    def first(entries: tuple[Entry, ...]) -> list[Channel]:
        text = next(filter(None, (stated(settings.points, entry) for entry in entries)), "")
        return [Channel(*point) for point in stated_points(text)]

    (output, input), (force, _) = first(trace.entries), first(trace.references)
    return output, input if force == NOWHERE else force


def _moved(old: Channel, new: Channel) -> Channel:
    if new == NOWHERE:
        return old
    return Channel(
        new.node or old.node, new.direction or old.direction, "" if new.node or old.node else old.name
    )
