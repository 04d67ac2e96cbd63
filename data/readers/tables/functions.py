"""The FRFs and coherences in the columns of a table over frequency."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from automodal import Channel, InputError
from automodal.common.arrays import Array
from automodal.common.words import listed

from ...options import AmbiguousInput, ReadSettings
from ..common import complex_pairs, words
from ..common.adding import set_units
from ..common.contents import Contents, Table, Trace
from ..common.points import LARGEST_NAMED_NODE, numbered
from . import header

PART_ROLES = ("real", "imag", "magnitude", "phase")
# In decades: magnitudes of one FRF, rounded to a few digits, agree within 1 %.
SAME_SIZE = 0.004


class _Function(NamedTuple):
    """columns: those that it was made of. references: those of the force that it was divided by."""

    label: str
    units: str
    values: Array
    columns: tuple[int, ...]
    references: tuple[int, ...] = ()


def add_functions(
    found: Contents, table: Table, roles: list[str], axis: int | None, data: list[int], settings: ReadSettings
) -> None:
    """Add the FRFs or the coherences of the `data` columns to what was found."""
    title = header.title(table.header)
    spectra = [n for n in data if words.is_spectrum(table.names[n]) and not words.is_frf(table.names[n])]
    if words.role(title) == "coherence" and not any(roles[n] for n in data):
        roles = [role if n not in data[:1] else "coherence" for n, role in enumerate(roles)]
        data = data[:1]
    elif words.is_spectrum(title) and not words.is_frf(title) and not settings.values:
        spectra = data
    spectra = [n for n in spectra if n not in table.roles]
    for n in spectra:
        table.entries[n].note = "" if roles[n] == "coherence" or settings.values else "a spectrum"
    data = [
        n
        for n in data
        if n not in spectra or roles[n] == "coherence" or (spectra == data and settings.values)
    ]
    coherent = [n for n in data if roles[n] == "coherence"]
    data = [n for n in data if n not in coherent]
    functions, unnamed_coherence = _functions(found, table, roles, data, settings) if data else ([], [])
    coherent = coherent or unnamed_coherence
    functions = _without_spectra(functions, table, settings, found.notices)
    if spectra and not functions:
        found.others["spectra"] += len(spectra)
    if not (functions or coherent):
        return
    frequencies, unit = _frequencies(table, axis, settings)
    stated = header.units(table.header)
    traces = []
    labels = [function.label for function in functions]
    points = numbered(labels or [words.label(table.names[n]) for n in coherent])
    for n, (output, input, placed) in enumerate(points):
        each = (
            functions[n] if functions else _Function("", "", table.columns[coherent[n]].real, (coherent[n],))
        )
        trace = Trace(frequencies, each.values, table.file, output, input, placed, frequency_unit=unit)
        trace.entries = tuple(table.entries[column] for column in each.columns)
        trace.references = tuple(table.entries[column] for column in each.references)
        if functions:
            named = words.kind("", each.label) or words.kind("", title)
            set_units(trace, each.units or stated, found.notices, named)
        traces.append(trace)
    for n in coherent:
        table.entries[n].role = "coherence"
    if functions:
        _pair_coherence(found, table, coherent, labels, traces)
    (found.frfs if functions else found.coherences).extend(_unstacked(traces, table))


def _functions(
    found: Contents, table: Table, roles: list[str], data: list[int], settings: ReadSettings
) -> tuple[list[_Function], list[int]]:
    """The complex functions among the data columns, and the unnamed columns that are their coherence."""
    names, columns = table.names, table.columns
    having = {role: [n for n in data if roles[n] == role] for role in PART_ROLES}
    whole = [n for n in data if np.iscomplexobj(columns[n])]
    coherent: list[int] = []
    readings: tuple[str, ...]
    used = whole
    functions = [_Function(words.label(names[n]), words.units_of(names[n]), columns[n], (n,)) for n in whole]
    for n in whole:
        table.entries[n].role = "frf"
    if not whole:
        if having["real"] or having["imag"]:
            matched, readings = _matched(table, having["real"], having["imag"]), complex_pairs.READINGS[:1]
        elif having["phase"]:
            sizes = having["magnitude"] or [n for n in data if not roles[n]]
            matched = _matched(table, sizes, having["phase"])
            readings = complex_pairs.polar_readings(names[matched[0][0]], names[matched[0][1]])
        else:
            stated = header.readings(table.header)
            pairs, matched, coherent = unnamed_pairs(table, data)
            sizes_only = all(np.nanmin(columns[n], initial=0) >= 0 for n in data) and not stated
            if not pairs or (having["magnitude"] and not settings.values):
                found.others["FRFs without phase"] += len(data)
                return [], []
            readings = stated or complex_pairs.READINGS
            if sizes_only and not settings.values and not complex_pairs.likeliest(pairs, readings):
                found.others["FRFs without phase"] += len(data)
                return [], []
        reading = settings.values or complex_pairs.choose_reading(
            [(columns[a], columns[b]) for a, b in matched], readings, table.place, found.notices
        )
        used = [n for pair in matched for n in pair]
        functions = _paired(table, matched, reading)
        if having["real"] and having["phase"]:
            # Further FRFs may stand in the other form; the same ones again are not read twice.
            labels = {function.label for function in functions}
            sizes, angles = (
                [n for n in having[role] if n in table.roles or words.label(names[n]) not in labels]
                for role in ("magnitude", "phase")
            )
            for pair in _matched(table, sizes, angles) if len(sizes) == len(angles) else []:
                size = columns[pair[0]]
                if not any(_is_size_of(size, function.values) for function in functions):
                    polar = complex_pairs.polar_readings(names[pair[0]], names[pair[1]])
                    values = [(size, columns[pair[1]])]
                    reading = complex_pairs.choose_reading(values, polar, table.place, found.notices)
                    functions += _paired(table, [pair], reading)
    if unused := [names[n] or f"no. {n + 1}" for n in data if n not in used + coherent and not roles[n]]:
        found.notices.append(f"These columns were not read as FRFs: {listed(unused)}.")
    return functions, coherent


def _paired(table: Table, pairs: list[tuple[int, int]], reading: str) -> list[_Function]:
    functions = []
    for a, b in pairs:
        roles = PART_ROLES[:2] if reading == "real-imag" else PART_ROLES[2:]
        table.entries[a].role, table.entries[b].role = roles
        values = complex_pairs.combined(table.columns[a], table.columns[b], reading)
        functions.append(
            _Function(words.label(table.names[a]), words.units_of(table.names[a]), values, (a, b))
        )
    return functions


def _is_size_of(size: Array, values: Array) -> bool:
    """Whether a column is the magnitude of these values, in any unit or as a level."""
    for logarithm in (np.log10(size), size / 20):
        offsets = logarithm - np.log10(abs(values))
        offsets = offsets[np.isfinite(offsets)]
        if offsets.size and np.median(abs(offsets - np.median(offsets))) < SAME_SIZE:
            return True
    return False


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


def unnamed_pairs(
    table: Table, data: list[int]
) -> tuple[list[tuple[Array, Array]], list[tuple[int, int]], list[int]]:
    """Columns as pairs, by value and by position; and every third column, if it is coherence."""
    columns = table.columns
    if len(data) == 4 and np.allclose(
        np.hypot(columns[data[0]], columns[data[1]]), columns[data[2]], 1e-3, 0
    ):
        data = data[:2]  # the same FRF again, as magnitude and phase
    thirds = [columns[n] for n in data[2::3]]
    triples = len(data) % 3 == 0 and all(
        ((c >= 0) & (c <= 1.01)).mean() > 0.99 and np.median(np.nan_to_num(c)) > 0.3 for c in thirds
    )
    size, half = 3 if triples else 2, len(data) // 2
    if len(data) % size:
        return [], [], []
    layouts = [list(zip(data[::size], data[1::size], strict=True))]
    if half > 1 and not triples:
        layouts.append(list(zip(data[:half], data[half:], strict=True)))
    by_value = [[(columns[a], columns[b]) for a, b in layout] for layout in layouts]
    # Neighbours, unless it is clearly all first parts and then all second parts.
    best = int(
        len(layouts) > 1
        and complex_pairs.least_acausal(by_value[1]) < complex_pairs.least_acausal(by_value[0]) / 2 - 0.02
    )
    return by_value[best], layouts[best], data[2::3] if triples else []


def _without_spectra(
    functions: list[_Function], table: Table, settings: ReadSettings, notices: list[str]
) -> list[_Function]:
    """The FRFs, where the spectra of the channels stand beside them or in their place."""
    told = [
        f for f in functions if f.label in (settings.force or ()) or table.roles.get(f.columns[0]) == "force"
    ]
    guessed = [function for function in functions if function.columns[0] not in table.roles]
    forces = told or [function for function in guessed if words.is_force(function.label)]
    if len(forces) != 1 or len(functions) == 1:
        return functions
    if not told and any(words.is_frf(function.label) for function in functions):
        return [f for f in functions if words.is_frf(f.label) or f.columns[0] in table.roles]
    force = forces[0]
    notices.append(complex_pairs.DIVIDED.format(force=force.label or table.entries[force.columns[0]].name))
    for function in functions:
        if len(function.columns) == 1:
            table.entries[function.columns[0]].role = "force" if function is force else "response"
    return [
        function._replace(
            units=words.ratio(function.units, force.units),
            values=complex_pairs.over(function.values, force.values),
            references=force.columns,
        )
        for function in functions
        if function is not force
    ]


def _frequencies(table: Table, axis: int | None, settings: ReadSettings) -> tuple[Array, str]:
    lines = np.arange(len(table.columns[0]))
    if settings.frequency_step:
        return settings.frequency_step * lines, "Hz"
    if axis is None and (stated := header.axis(table.header)):
        return stated[0] + stated[1] * lines, header.frequency_unit(table.header)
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
        if by_columns and (column[rows] == node).all() and node % 1 == 0 and abs(node) < LARGEST_NAMED_NODE:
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
        if n is not None:
            trace.coherence = table.columns[n].real
            trace.entries += (table.entries[n],)
