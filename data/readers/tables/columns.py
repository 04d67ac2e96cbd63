"""What the columns of a table mean: an axis with FRFs and coherence, or with time records."""

import numpy as np

from automodal import InputError
from automodal.common.arrays import Array
from automodal.signals.impact import is_impulsive

from ...options import ROLES, UNUSED, AmbiguousInput, ReadSettings
from ..common import complex_pairs, words
from ..common.contents import Contents, Signal, Table, even_step, in_fft_order, is_rising
from ..common.entries import Entry, stated_role
from ..common.uneven import Uneven, uneven_times
from . import header
from .functions import PART_ROLES, add_functions, unnamed_pairs
from .stated import as_stated, only

# An unnamed axis with a step below this is in seconds: 20 samples a second is slow for a modal test, and
# 0.05 Hz between lines is fine.
LONGEST_TIME_STEP = 0.05
# Fewer rows are no time record that an FRF could come from.
LEAST_SAMPLES = 32
# The mean of a vibration is below this share of its deviation; that of a phase seldom is.
SWING = 0.1
_PER_SECOND = {
    r"ms|msec|millis\w*": 1e3,
    r"us|μs|usec|micros\w*": 1e6,
    r"ns|nanos\w*": 1e9,
    r"s|secs?|seconds?": 1.0,
}


def interpret(table: Table, settings: ReadSettings) -> Contents:
    """The FRFs, coherences or signals of a table, with an entry for each column."""
    table = as_stated(table, settings)
    found = _interpreted(table, settings)
    unwanted = [entry for entry in table.entries if stated_role(entry, settings) == UNUSED]
    if unwanted and len(unwanted) < len(table.columns) and _has_misled(unwanted, table, found):
        kept = [n for n, entry in enumerate(table.entries) if entry not in unwanted]
        second = _interpreted(only(table, kept), settings)
        helped = second.frfs or second.signals or not (found.frfs or found.signals) or second.problems
        found = second if helped else _interpreted(table, settings)
    elif len(unwanted) == len(table.columns):
        found = Contents()
    found.entries = table.entries
    return found


def _has_misled(unwanted: list[Entry], table: Table, found: Contents) -> bool:
    """Whether the unwanted columns have shaped the guess. If not, the others keep their numbers."""
    if found.problems or not (found.frfs or found.signals):
        return True
    named = {id(entry) for entry, role in zip(table.entries, roles_of(table), strict=True) if role}
    halves = [
        {entry in unwanted for entry in trace.entries if entry.role in PART_ROLES and id(entry) not in named}
        for trace in found.frfs
    ]
    return {True, False} in halves or any(entry.role in ("frequency", "time") for entry in unwanted)


def _interpreted(table: Table, settings: ReadSettings) -> Contents:
    found = Contents(notices=list(table.notices))
    roles = roles_of(table)
    for entry, name, role in zip(table.entries, table.names, roles, strict=True):
        entry.role, entry.note = role if role in ROLES else "unknown", ""
        entry.units = words.split_unit(name)[1] if words.is_unit(words.split_unit(name)[1]) else ""
    try:
        axis = axis_of(table, roles, settings)
        data = []
        for n, entry in enumerate(table.entries):
            may_be_axis = table.roles.get(n) in (None, "frequency", "time")
            if n != axis and may_be_axis and _is_another_axis(table, n, roles[n], axis):
                entry.leave_out("another axis, or a count of the rows")
            elif n != axis:
                data.append(n)
        domain = _domain(table, roles, axis, data, settings)
        if axis is not None and domain:
            table.entries[axis].role = domain
        if not data or not domain:
            found.others["tables that are neither FRFs nor time records"] += 1
        elif domain == "time":
            found.signals = _signals(table, axis, data, settings)
        else:
            add_functions(found, table, roles, axis, data, settings)
    except InputError as problem:
        return Contents(problems=[problem])
    used = {id(entry) for trace in found.frfs + found.coherences for entry in trace.entries}
    for n in data:
        if not found.signals and id(table.entries[n]) not in used:
            why = next(iter(found.others), "no part of an FRF") if not found.frfs else "no part of an FRF"
            table.entries[n].leave_out(table.entries[n].note or why)
    return found


def roles_of(table: Table) -> list[str]:
    """What each column is by the user's word, or else by its name; "" if neither says."""
    # A rising column that mentions frequency is an axis, even if named after its plot's part.
    roles = [
        "frequency"
        if words.says(name, r"freq\w*") and is_rising(column) and even_step(column)
        else words.role(name)
        for name, column in zip(table.names, table.columns, strict=True)
    ]
    # People call the imaginary part "complex", or just "i" or "j".
    loose = [
        n
        for n, (name, column) in enumerate(zip(table.names, table.columns, strict=True))
        if not roles[n] and words.says(name, r"complex|comp|cplx|img|i|j") and not np.iscomplexobj(column)
    ]
    if len(loose) == roles.count("real") - roles.count("imag"):
        roles = ["imag" if n in loose else role for n, role in enumerate(roles)]
    if {"frequency", "time"} & set(table.roles.values()):
        roles = ["index" if role in ("frequency", "time") else role for role in roles]
    return [table.roles.get(n, role) for n, role in enumerate(roles)]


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
        for n in [n for n in named if len(words.split_unit(names[n])[0]) == 1 and n not in table.roles]:
            if not (
                np.mean(np.diff(columns[n].real) > 0) > 0.9
                or is_rising(columns[n])
                or is_rising(columns[n][::-1])
                or in_fft_order(columns[n])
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
    if not roles[0] and (is_rising(columns[0][::-1]) or in_fft_order(columns[0])):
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
    if settings.force or settings.sample_rate or {"force", "response"} & set(roles):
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
    reading = pairs and complex_pairs.likeliest(pairs, complex_pairs.possible(pairs, complex_pairs.READINGS))
    step = 0.0 if axis is None else even_step(table.columns[axis])
    fine = step is not None and step < LONGEST_TIME_STEP
    if reading == "real-imag" or (reading and not (fine and _is_a_hit([table.columns[n] for n in data]))):
        return "frequency"
    if fine:
        return "time" if len(table.columns[0]) >= LEAST_SAMPLES else ""
    return "frequency"


def _is_a_hit(columns: list[Array]) -> bool:
    """A pulse beside a swing about zero, which as a magnitude and a phase can look causal by chance."""
    known = [np.nan_to_num(column, posinf=0, neginf=0) for column in columns]
    swings = [abs(column.mean()) < SWING * column.std() and not is_impulsive(column) for column in known]
    return any(swings) and any(map(is_impulsive, known))


def _signals(table: Table, axis: int | None, data: list[int], settings: ReadSettings) -> list[Signal]:
    rate, uneven = header.sample_rate(table.header), None
    if axis is not None and not settings.sample_rate:
        rate, uneven = timing_of(table.columns[axis], table.names[axis], table.place, rate)
    signals = []
    for position, n in enumerate(data, 1):
        name, unit = words.split_unit(table.names[n])
        if unit and not words.is_unit(unit):
            name, unit = table.names[n], ""
        quantity = words.quantity(name, unit)
        entry, samples = table.entries[n], table.columns[n].real
        entry.role = "signal"
        signals.append(
            Signal(samples, name or f"channel {position}", entry, rate, quantity, unit, uneven=uneven)
        )
    return signals


def timing_of(
    times: Array, name: str, place: str, stated: float | None
) -> tuple[float | None, Uneven | None]:
    """The rate of an axis of time; or, if it rises unevenly, its times for those who can use them."""
    try:
        return sample_rate_of(times, name, place, stated), None
    except AmbiguousInput as question:
        times = times.real
        per_second = _per_second(times, name)
        if not is_rising(times) or not (per_second or (times % 1).any()):
            raise
        return None, Uneven((times - times[0]) / (per_second or 1), question.with_traceback(None))


def _per_second(times: Array, name: str) -> float:
    """How many of the axis's units make a second; 0 if nothing says."""
    named = next((count for unit, count in _PER_SECOND.items() if words.says(name, unit)), 0.0)
    # Seconds since 1970 have ten digits, so a longer stamp counts in a smaller unit.
    return named or next((n for n in (1e9, 1e6, 1e3) if 1e9 < times[0] / n < 1e10), 0.0)


def sample_rate_of(times: Array, name: str, place: str, stated: float | None = None) -> float | None:
    """The rate of an axis of time, or the stated one where the axis only counts or is its rounded form."""
    times = times.real
    if _counts(times) and not words.split_unit(name)[1]:
        return stated
    step = even_step(times) if is_rising(times) else None
    if step is None:
        raise uneven_times(place)
    per_second = _per_second(times, name)
    if not per_second and step >= 1 and not (times % 1).any():
        return stated  # ticks of an unknown clock
    rate = (per_second or 1) / step
    return stated if stated and abs(stated / rate - 1) < 0.01 else rate
