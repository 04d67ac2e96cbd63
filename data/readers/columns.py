"""What the columns of a table mean: an axis with FRFs and coherence, or with time records."""

from dataclasses import replace

import numpy as np

from automodal import Channel, InputError

from ..options import AmbiguousInput, ReadSettings, listed
from . import header, parts, words
from .contents import Array, Contents, Signal, Trace, even_step, is_rising
from .tables import Table

PART_ROLES = ("real", "imag", "magnitude", "phase")
# An unnamed axis with a step below this is in seconds: 20 samples a second is slow for a modal test, and
# 0.05 Hz between lines is fine.
LONGEST_TIME_STEP = 0.05
# Fewer rows are no time record that an FRF could come from.
LEAST_SAMPLES = 32

# A function's label, its units and its values.
_Function = tuple[str, str, Array]


def interpret(table: Table, settings: ReadSettings) -> Contents:
    """The FRFs, coherences or signals of a table."""
    found = Contents(notices=list(table.notices))
    roles = [words.role(name) for name in table.names]
    axis = _axis(table, roles, settings)
    data = [n for n in range(len(roles)) if n != axis and not _is_another_axis(table, n, roles[n], axis)]
    domain = _domain(table, roles, axis, data, settings)
    if not data or not domain:
        found.others["tables that are neither FRFs nor time records"] += 1
    elif domain == "time":
        found.signals = _signals(table, axis, data, settings)
    else:
        _add_functions(found, table, roles, axis, data, settings)
    return found


def numbered(labels: list[str]) -> list[tuple[Channel, Channel, bool]]:
    """The output and input of each label, and whether the labels state them; else they go by position."""
    stated = words.pairs(labels)
    if stated:
        return [(output, input, True) for output, input in stated]
    if len(labels) == 1 and len(named := words.points(labels[0])) == 1 and not words.is_frf(labels[0]):
        return [(named[0] if named[0].direction else replace(named[0], name=labels[0]), Channel(0), False)]
    distinct = len(set(labels)) == len(labels) > 1
    return [
        (Channel(n + 1, "", label if distinct else ""), Channel(0), False) for n, label in enumerate(labels)
    ]


def _axis(table: Table, roles: list[str], settings: ReadSettings) -> int | None:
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
            if np.mean(np.diff(columns[n].real) < 0) > 0.2 and not is_rising(columns[n][::-1]):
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
    if _counts(column) and (len(column) > 3 or role == "index"):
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
            f"In {table.place}, the columns {axis + 1} and {n + 1} hold different frequencies. Save one table "
            "for each grid."
        )
    return True


def _domain(table: Table, roles: list[str], axis: int | None, data: list[int], settings: ReadSettings) -> str:
    """ "frequency", "time", or "" for a table of something else."""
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
    if len(table.columns[0]) < parts.LEAST_LINES or not data:
        return "frequency" if axis is not None and len(data) % 2 == 0 and not any(table.names) else ""
    if any(words.quantity(table.names[n]) == "force" for n in data):
        return "time"
    pairs = _unnamed_pairs(table, data)[0]
    if pairs and parts.likeliest(pairs, parts.possible(pairs, parts.READINGS)):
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


def _add_functions(
    found: Contents, table: Table, roles: list[str], axis: int | None, data: list[int], settings: ReadSettings
) -> None:
    title = header.title(table.header)
    spectra = [n for n in data if words.is_spectrum(table.names[n]) and not words.is_frf(table.names[n])]
    if words.role(title) == "coherence" and not any(roles[n] for n in data):
        roles = [role if n not in data[:1] else "coherence" for n, role in enumerate(roles)]
        data = data[:1]
    elif words.is_spectrum(title) and not words.is_frf(title) and not settings.values:
        spectra = data
    data = [
        n
        for n in data
        if n not in spectra or roles[n] == "coherence" or (spectra == data and settings.values)
    ]
    coherent = [n for n in data if roles[n] == "coherence"]
    data = [n for n in data if n not in coherent]
    functions, unnamed_coherence = _functions(found, table, roles, data, settings) if data else ([], [])
    coherent = coherent or unnamed_coherence
    if spectra and not functions:
        found.others["spectra"] += len(spectra)
    if not (functions or coherent):
        return
    frequencies, unit = _frequencies(table, axis, settings)
    stated = header.units(table.header)
    traces = []
    points = numbered([label for label, _, _ in functions] or [words.label(table.names[n]) for n in coherent])
    for n, (output, input, placed) in enumerate(points):
        label, units, values = functions[n] if functions else ("", "", table.columns[coherent[n]].real)
        units = units or stated
        kind = words.kind(units, label) or words.kind("", title)
        if functions and not kind and (kind := words.inverse_kind(units)):
            values, units = 1 / np.where(values == 0, np.nan, values), f"1/({units})"
            found.notices.append("The file holds force over motion; it was inverted.")
        traces.append(Trace(frequencies, values, table.file, output, input, placed, kind, units, unit))
    if functions:
        _pair_coherence(found, table, coherent, [label for label, _, _ in functions], traces)
    (found.frfs if functions else found.coherences).extend(_unstacked(traces, table))


def _frequencies(table: Table, axis: int | None, settings: ReadSettings) -> tuple[Array, str]:
    lines = np.arange(len(table.columns[0]))
    if settings.frequency_step:
        return settings.frequency_step * lines, "Hz"
    if axis is None:
        raise AmbiguousInput(
            f"{table.place} has no column of frequencies, so their step is needed.", "frequency_step"
        )
    return table.columns[axis].real, words.frequency_unit(table.names[axis]) or header.frequency_unit(
        table.header
    )


def _unstacked(traces: list[Trace], table: Table) -> list[Trace]:
    """Functions that stand one below the other, each running through the same frequencies."""
    frequencies = traces[0].frequencies
    count = int(np.sum(frequencies == frequencies[0]))
    if count < 2 or len(frequencies) % count or len(frequencies) == count:
        return traces
    for rows in (
        np.arange(len(frequencies)).reshape(count, -1),
        np.arange(len(frequencies)).reshape(-1, count).T,
    ):
        grid = frequencies[rows[0]]
        if (frequencies[rows] == grid).all():
            return [_part_of(trace, grid, each, table, len(traces) == 1) for each in rows for trace in traces]
    return traces


def _part_of(trace: Trace, grid: Array, rows: Array, table: Table, by_columns: bool) -> Trace:
    coherence = None if trace.coherence is None else trace.coherence[rows]
    part = replace(trace, frequencies=grid, values=trace.values[rows], coherence=coherence)
    for name, column in zip(table.names, table.columns, strict=True):
        node = column[rows[0]].real
        if (
            by_columns
            and (column[rows] == node).all()
            and node % 1 == 0
            and abs(node) < words.LARGEST_NAMED_NODE
        ):
            if words.says(name, r"in|input|ref\w*|excit\w*|hammer|force"):
                part = replace(part, input=Channel(node), placed=True)
            elif words.says(name, r"out|output|resp\w*|node|point|sensor|channel|dof"):
                part = replace(part, output=Channel(node), placed=True)
    return part


def _pair_coherence(
    found: Contents, table: Table, coherent: list[int], labels: list[str], traces: list[Trace]
) -> None:
    by_label = {words.label(table.names[n]).casefold(): n for n in coherent}
    folded = [label.casefold() for label in labels]
    if len(by_label) == len(coherent) and by_label.keys() <= set(folded) and len(set(folded)) == len(folded):
        matches = [by_label.get(label) for label in folded]
    elif len(coherent) == len(traces):
        matches = list(coherent)
    else:
        matches = []
        if coherent:
            found.notices.append(f"The coherence in {table.place} matches no FRF and was left out.")
    for trace, n in zip(traces, matches, strict=False):
        trace.coherence = None if n is None else table.columns[n].real


def _functions(
    found: Contents, table: Table, roles: list[str], data: list[int], settings: ReadSettings
) -> tuple[list[_Function], list[int]]:
    """The complex functions among the data columns, and the unnamed columns that are their coherence."""
    names, columns = table.names, table.columns
    having = {role: [n for n in data if roles[n] == role] for role in PART_ROLES}
    whole = [n for n in data if np.iscomplexobj(columns[n])]
    coherent: list[int] = []
    if whole:
        used = whole
        functions = [(words.label(names[n]), words.units_of(names[n]), columns[n]) for n in whole]
    else:
        if having["real"] or having["imag"]:
            matched, readings = _matched(table, having["real"], having["imag"]), parts.READINGS[:1]
        elif having["phase"]:
            sizes = having["magnitude"] or [n for n in data if not roles[n]]
            matched = _matched(table, sizes, having["phase"])
            readings = parts.polar_readings(names[matched[0][0]], names[matched[0][1]])
        else:
            stated = header.readings(table.header)
            pairs, matched, coherent = _unnamed_pairs(table, data)
            sizes_only = all(np.nanmin(columns[n], initial=0) >= 0 for n in data) and not stated
            if not pairs or (having["magnitude"] and not settings.values):
                found.others["FRFs without phase"] += len(data)
                return [], []
            readings = stated or parts.READINGS
            if sizes_only and not settings.values and not parts.likeliest(pairs, readings):
                found.others["FRFs without phase"] += len(data)
                return [], []
        reading = settings.values or parts.choose_reading(
            [(columns[a], columns[b]) for a, b in matched], readings, table.place, found.notices
        )
        used = [n for pair in matched for n in pair]
        functions = [
            (words.label(names[a]), words.units_of(names[a]), parts.combined(columns[a], columns[b], reading))
            for a, b in matched
        ]
    if unused := [names[n] or f"no. {n + 1}" for n in data if n not in used + coherent and not roles[n]]:
        found.notices.append(f"These columns were not read as FRFs: {listed(unused)}.")
    return functions, coherent


def _matched(table: Table, firsts: list[int], seconds: list[int]) -> list[tuple[int, int]]:
    """Each first part with the second part of the same label, or else of the same rank."""
    labels = {n: words.label(table.names[n]).casefold() for n in firsts + seconds}
    partner = {labels[n]: n for n in seconds}
    if len(firsts) != len(seconds):
        shared = partner.keys() & {labels[n] for n in firsts}
        alone = [table.names[n] for n in labels if labels[n] not in shared] or [
            table.names[n] for n in labels
        ]
        raise InputError(
            f"In {table.place}, {listed(alone)} lacks its other part. Each FRF needs a real and an imaginary "
            "column, or a magnitude and a phase."
        )
    if len(partner) == len(seconds) and partner.keys() == {labels[n] for n in firsts}:
        return [(n, partner[labels[n]]) for n in firsts]
    return list(zip(firsts, seconds, strict=True))


def _unnamed_pairs(
    table: Table, data: list[int]
) -> tuple[list[tuple[Array, Array]], list[tuple[int, int]], list[int]]:
    """Neighbouring columns as pairs, by value and by position; and every third column, if it is coherence."""
    thirds = [table.columns[n] for n in data[2::3]]
    triples = len(data) % 3 == 0 and all(
        ((c >= 0) & (c <= 1.01)).mean() > 0.99 and np.nanmedian(c) > 0.3 for c in thirds
    )
    size = 3 if triples else 2
    matched = list(zip(data[::size], data[1::size], strict=True)) if len(data) % size == 0 else []
    return [(table.columns[a], table.columns[b]) for a, b in matched], matched, data[2::3] if triples else []
