"""What the columns of a table mean: an axis with FRFs and coherence, or with time records."""

import numpy as np

from automodal import InputError
from automodal.common.arrays import Array

from ...options import AmbiguousInput, ReadSettings
from ..common import complex_pairs, words
from ..common.contents import Contents, Signal, Table, even_step, is_rising
from . import header
from .functions import PART_ROLES, add_functions, unnamed_pairs

# An unnamed axis with a step below this is in seconds: 20 samples a second is slow for a modal test, and
# 0.05 Hz between lines is fine.
LONGEST_TIME_STEP = 0.05
# Fewer rows are no time record that an FRF could come from.
LEAST_SAMPLES = 32


def interpret(table: Table, settings: ReadSettings) -> Contents:
    """The FRFs, coherences or signals of a table."""
    found = Contents(notices=list(table.notices))
    roles = roles_of(table)
    axis = axis_of(table, roles, settings)
    data = [n for n in range(len(roles)) if n != axis and not _is_another_axis(table, n, roles[n], axis)]
    domain = _domain(table, roles, axis, data, settings)
    if not data or not domain:
        found.others["tables that are neither FRFs nor time records"] += 1
    elif domain == "time":
        found.signals = _signals(table, axis, data, settings)
    else:
        add_functions(found, table, roles, axis, data, settings)
    return found


def roles_of(table: Table) -> list[str]:
    """A rising column that mentions frequency is an axis, even if named after its plot's part."""
    return [
        "frequency"
        if words.says(name, r"freq\w*") and is_rising(column) and even_step(column)
        else words.role(name)
        for name, column in zip(table.names, table.columns, strict=True)
    ]


def axis_of(table: Table, roles: list[str], settings: ReadSettings) -> int | None:
    """The column of frequencies or times, if there is one. What it shows of the roles is put into them."""
    columns, names = table.columns, table.names
    if settings.frequency:
        for n, name in enumerate(names):
            if settings.frequency.casefold() in (
                name.casefold(),
                words.split_unit(name)[0].casefold(),
                str(n + 1),
            ):
                roles[n] = "frequency"
                return n
        candidates = [name or str(n + 1) for n, name in enumerate(names)]
        raise AmbiguousInput(f"{table.place} has no column {settings.frequency}.", "frequency", candidates)
    for role in ("frequency", "time"):
        # A lone letter, such as F or w, may as well name a force or a deflection.
        named = [n for n, each in enumerate(roles) if each == role]
        for n in [n for n in named if len(words.split_unit(names[n])[0]) == 1]:
            if not (
                np.mean(np.diff(columns[n].real) > 0) > 0.9
                or is_rising(columns[n])
                or is_rising(columns[n][::-1])
            ):
                roles[n] = ""
                named.remove(n)
        if named and (role == "time" or "time" not in roles or any(r in PART_ROLES for r in roles)):
            return next((n for n in named if words.frequency_unit(names[n]) == "Hz"), named[0])
    if len(columns) == 1:
        return None
    rising = [n for n in (0, 1) if is_rising(columns[n]) and roles[n] in ("", "index")]
    if rising == [0, 1] and _counts(columns[0]) and len(columns) > 2:
        roles[0] = "index"
        return 1
    if rising[:1] == [0]:
        return None if roles[0] == "index" and _counts(columns[0]) else 0
    if not roles[0] and is_rising(columns[0][::-1]):
        return 0
    return len(columns) - 1 if not roles[-1] and is_rising(columns[-1]) else None


def _counts(column: Array) -> bool:
    return column[0] in (0, 1) and bool((np.diff(column) == 1).all())


def _is_another_axis(table: Table, n: int, role: str, axis: int | None) -> bool:
    column = table.columns[n]
    if role != "frequency" and _counts(column) and (len(column) > 3 or role == "index"):
        return True
    if axis is None:
        return False
    if np.array_equal(column, table.columns[axis], equal_nan=True):
        return True
    if role not in ("frequency", "time"):
        return False
    # The same axis in another unit is of no use; a different one must not be mistaken for it.
    along = table.columns[axis].real
    known = np.isfinite(along) & np.isfinite(column)
    same_unit = words.frequency_unit(table.names[n]) == words.frequency_unit(table.names[axis])
    if role == "frequency" and same_unit and not np.allclose(column[known], along[known], rtol=1e-4):
        raise InputError(
            f"In {table.place}, the columns {axis + 1} and {n + 1} hold different frequencies. Save one "
            "table for each grid."
        )
    return True


def _domain(table: Table, roles: list[str], axis: int | None, data: list[int], settings: ReadSettings) -> str:
    """What the table runs over: "frequency", "time", or "" if it is something else."""
    if axis is not None and roles[axis] in ("frequency", "time"):
        return roles[axis]
    if any(np.iscomplexobj(table.columns[n]) or roles[n] in ("imag", "phase", "coherence") for n in data):
        return "frequency"
    if settings.force or settings.sample_rate:
        return "time"
    if settings.values or settings.frequency_step or settings.frequency_unit:
        return "frequency"
    if stated := header.domain(table.header):
        return stated
    if len(table.columns[0]) < complex_pairs.LEAST_LINES or not data:
        return "frequency" if axis is not None and len(data) % 2 == 0 and not any(table.names) else ""
    if any(words.quantity(table.names[n]) == "force" for n in data):
        return "time"
    pairs = unnamed_pairs(table, data)[0]
    if pairs and complex_pairs.likeliest(pairs, complex_pairs.possible(pairs, complex_pairs.READINGS)):
        return "frequency"
    step = 0.0 if axis is None else even_step(table.columns[axis])
    if step is not None and step < LONGEST_TIME_STEP:
        return "time" if len(table.columns[0]) >= LEAST_SAMPLES else ""
    return "frequency"


def _signals(table: Table, axis: int | None, data: list[int], settings: ReadSettings) -> list[Signal]:
    rate = header.sample_rate(table.header)
    if axis is not None and not settings.sample_rate:
        rate = sample_rate_of(table.columns[axis], table.names[axis], table.place, rate)
    signals = []
    for position, n in enumerate(data, 1):
        name, unit = words.split_unit(table.names[n])
        if unit and not words.is_unit(unit):
            name, unit = table.names[n], ""
        quantity = words.quantity(name, unit)
        signals.append(
            Signal(table.columns[n].real, name or f"channel {position}", table.file, rate, quantity, unit)
        )
    return signals


def sample_rate_of(times: Array, name: str, place: str, stated: float | None = None) -> float | None:
    """The rate of an axis of time, or the stated one where the axis only counts or is its rounded form."""
    if _counts(times) and not words.split_unit(name)[1]:
        return stated
    step = even_step(times) if is_rising(times) else None
    if step is None:
        raise AmbiguousInput(
            f"The times in {place} are not evenly spaced: samples are missing or out of order. To take them "
            "as even all the same, give their rate.",
            "sample_rate",
        )
    rate = (1e3 if words.says(name, "ms|msec") else 1e6 if words.says(name, "us|μs") else 1) / step
    return stated if stated and abs(stated / rate - 1) < 0.01 else rate
