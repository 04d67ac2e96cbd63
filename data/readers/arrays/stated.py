"""Arrays as the user's options say they are, where that differs from what was guessed."""

from dataclasses import replace

from automodal.common.arrays import Array

from ...options import UNUSED, ReadSettings
from ..common import words
from ..common.contents import Contents, Table
from ..common.entries import Entry, stated, stated_role
from ..common.variables import columns_of
from ..tables.columns import interpret

OF_FREQUENCY = ("frequency", "frf", "real", "imag", "magnitude", "phase", "coherence")
# Of a wider array that is not used, the account names only the whole.
MOST_LISTED_COLUMNS = 64


def account_for_the_rest(found: Contents, arrays: dict[str, Array], file: str, role: str, least: int) -> None:
    """Add an entry for each array of at least so many values, or each of its columns, that has none yet."""
    known = {entry.name for entry in found.entries}
    begun = {name.rpartition("[")[0] or name for name in known}
    for name, array in arrays.items():
        if array.size >= least and (name or "array") not in begun:
            count = array.size // max(array.shape)
            names = columns_of(name, array) if count <= MOST_LISTED_COLUMNS else [name]
            note = f"not needed; of shape {array.shape}" if role == UNUSED else ""
            found.entries += [Entry(file, each, role, max(array.shape), note) for each in names]


def as_stated(found: Contents, arrays: dict[str, Array], file: str, settings: ReadSettings) -> Contents:
    """`found`; or, if the options contradict it, the columns of the arrays read as one table."""
    changed = [entry for entry in found.entries if _is_contradicted(entry, settings)]
    if not changed:
        return found
    lines = changed[0].size
    columns = {key: c for name, a in arrays.items() for key, c in columns_of(name, a, lines).items()}
    told = {entry.name: stated_role(entry, settings) for entry in found.entries}
    roles = {
        name: role for name in columns if (role := told.get(name) or stated_role(Entry(file, name), settings))
    }
    for entry in found.entries:
        superseded = entry.role == "frequency" and "frequency" in told.values()
        if entry.name in columns and entry.role in OF_FREQUENCY and not superseded:
            roles.setdefault(entry.name, entry.role)
    roles = {name: roles[name] for name in columns if roles.get(name) in OF_FREQUENCY}
    # A matrix keeps its outputs and inputs through the names of its columns.
    several = len({trace.input for trace in found.frfs}) > 1
    labels = {
        id(entry): f"H {trace.output.node}/{trace.input.node}"
        for trace in found.frfs * several
        for entry in trace.entries
    }
    known = {entry.name: entry for entry in found.entries}
    entries = [known.get(name) or Entry(file, name, size=lines) for name in roles]
    table = Table(
        file,
        file,
        [columns[name] for name in roles],
        [labels.get(id(e), "") for e in entries],
        entries=entries,
    )
    table.roles = dict(enumerate(roles.values()))
    if "frequency" not in roles.values() and found.frfs and len(found.frfs[0].frequencies) == lines:
        table.roles[len(roles)] = "frequency"
        table.columns.append(found.frfs[0].frequencies)
        table.names.append(f"[{found.frfs[0].frequency_unit}]")
        table.entries = [*entries, Entry(file, "frequencies", size=lines)]
    elif found.frfs and "frequency" not in told.values() and "frequency" in roles.values():
        table.names[list(roles.values()).index("frequency")] = f"[{found.frfs[0].frequency_unit}]"
    if not roles:
        return found
    again = interpret(table, replace(settings, frequency=None))
    for trace in again.frfs if len({(each.kind, each.units) for each in found.frfs}) == 1 else ():
        trace.kind, trace.units = trace.kind or found.frfs[0].kind, trace.units or found.frfs[0].units
        trace.window_decay = found.frfs[0].window_decay
    for entry in found.entries:
        if entry.name not in roles:
            entry.leave_out(entry.note or "not needed")
    again.entries = found.entries + [entry for entry in entries if entry.name not in known]
    return again


def _is_contradicted(entry: Entry, settings: ReadSettings) -> bool:
    role = stated_role(entry, settings)
    if entry.role in ("frequency", "phase") and words.is_axis_unit(stated(settings.units, entry)):
        return True
    return role in OF_FREQUENCY and role != entry.role
