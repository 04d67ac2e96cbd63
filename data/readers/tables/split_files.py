"""FRFs whose two parts are saved apart, such as p1_real.txt and p1_imag.txt."""

from dataclasses import replace

from ...files.sources import stem
from ...options import ReadSettings
from ..common import words
from ..common.contents import Table
from .columns import axis_of, roles_of
from .functions import PART_ROLES


def half_of(table: Table) -> str:
    """The one part that a table holds, by its columns' names or else its file's; "" if it has both."""
    named = {role for role in roles_of(table) if role in PART_ROLES}
    by_file = words.role(stem(table.file))
    if by_file in PART_ROLES and named <= {by_file, "magnitude"}:
        return by_file
    return named.pop() if len(named) == 1 and len(table.columns) == 2 else ""


def with_halves_joined(tables: list[Table], settings: ReadSettings) -> list[Table]:
    """Join each table of real parts or magnitudes to its twin, whose file differs only by the part's name."""

    def key(table: Table, part: str) -> tuple[object, ...]:
        return part, table.file.rpartition("/")[0], words.label(stem(table.file)), len(table.columns)

    waiting = {key(table, half_of(table)): table for table in tables}
    joined, used = [], set()
    for table in tables:
        part = half_of(table)
        other = {"real": "imag", "magnitude": "phase"}.get(part, "none")
        twin = waiting.get(key(table, other))
        if twin and id(twin) not in used and len(twin.columns[0]) == len(table.columns[0]):
            used.add(id(twin))
            names = _tagged(table, part, settings) + _tagged(twin, other, settings)
            columns, entries = table.columns + twin.columns, table.entries + twin.entries
            table = replace(table, columns=columns, names=names, entries=entries)
        joined.append(table)
    return [table for table in joined if id(table) not in used]


def _tagged(table: Table, part: str, settings: ReadSettings) -> list[str]:
    roles = roles_of(table)
    axis = axis_of(table, roles, settings)
    names = [
        name if role == "index" else f"{part} {name}" for name, role in zip(table.names, roles, strict=True)
    ]
    if axis is not None:
        names[axis] = table.names[axis] if roles[axis] == "frequency" else "frequency"
    return names
