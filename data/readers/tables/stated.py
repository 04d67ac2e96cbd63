"""A table as the user's options say it is."""

from dataclasses import replace

from ...options import UNUSED, ReadSettings
from ..common import words
from ..common.contents import Table
from ..common.entries import stated, stated_role


def as_stated(table: Table, settings: ReadSettings) -> Table:
    """The table with the stated roles of its columns, and with the stated units in their names."""
    roles, names = dict(table.roles), list(table.names)
    for n, entry in enumerate(table.entries):
        if (role := stated_role(entry, settings)) not in ("", UNUSED):
            roles[n] = role
        if units := stated(settings.units, entry):
            bare, old = words.split_unit(names[n])
            of_axis = roles.get(n, words.role(names[n])) in ("frequency", "time", "phase")
            # A unit for all columns at once is meant for the values, and not for their axis or phase.
            if not of_axis or words.is_axis_unit(units):
                names[n] = f"{bare if words.is_unit(old) else names[n]} [{units}]"
    return replace(table, roles=roles, names=names)


def only(table: Table, kept: list[int]) -> Table:
    """The table of these columns."""
    return replace(
        table,
        columns=[table.columns[n] for n in kept],
        names=[table.names[n] for n in kept],
        entries=[table.entries[n] for n in kept],
        roles={new: table.roles[old] for new, old in enumerate(kept) if old in table.roles},
    )
