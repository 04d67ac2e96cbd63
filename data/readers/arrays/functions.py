"""FRFs and their coherence from the columns of arrays, whether these are complex or hold two parts."""

import re
from dataclasses import replace

import numpy as np

from automodal import Channel, InputError
from automodal.common.arrays import Array
from automodal.common.words import listed

from ...options import UNUSED, ReadSettings
from ..common import complex_pairs, words
from ..common.adding import add_entry, is_coherence
from ..common.contents import Contents, Table, Trace, in_fft_order, is_rising
from ..common.entries import Entry
from ..common.variables import column_name, columns_of, line_axis
from ..tables.columns import interpret
from .axes import RATE, frequencies_of, leaf, number_named, stated_axis


def is_named_spectrum(name: str) -> bool:
    return words.says(leaf(name), r"cross\w*|auto\w*") or (
        words.is_spectrum(leaf(name)) and not words.is_frf(leaf(name))
    )


def from_parts(
    arrays: dict[str, Array],
    parts: dict[str, dict[str, str]],
    file: str,
    settings: ReadSettings,
    notices: list[str],
) -> dict[str, Array]:
    """Complex arrays from variables such as H_re and H_im. `parts` gets the two of each, with their roles."""
    keyed = {(words.role(leaf(n)), n.rpartition(".")[0], words.label(leaf(n))): n for n in arrays}
    joined: dict[str, Array] = {}
    for (role, struct, label), name in keyed.items():
        other = keyed.get(({"real": "imag", "magnitude": "phase"}.get(role, "none"), struct, label))
        if other and arrays[other].shape == arrays[name].shape:
            readings = (
                complex_pairs.READINGS[:1] if role == "real" else complex_pairs.polar_readings(name, other)
            )
            lines = int(np.argmax(arrays[name].shape))
            rows = [
                np.moveaxis(arrays[n], lines, -1).reshape(-1, arrays[n].shape[lines]) for n in (name, other)
            ]
            reading = settings.values or complex_pairs.choose_reading(
                list(zip(*rows, strict=True)), readings, file, notices
            )
            whole = f"{struct}.{label or 'H'}".lstrip(".")
            if whole not in joined:
                joined[whole] = complex_pairs.combined(arrays[name], arrays[other], reading)
                parts[whole] = {name: role, other: words.role(leaf(other))}
    return joined


def upright_of(array: Array) -> Array | None:
    """A matrix whose first column (or row) is an axis, with that axis running down; else None."""
    if array.ndim != 2 or min(array.shape) < 2:
        return None
    upright = array if len(array) >= array.shape[1] else array.T
    return upright if is_rising(upright[:, 0]) or in_fft_order(upright[:, 0]) else None


def real_tables(
    long: dict[str, Array],
    arrays: dict[str, Array],
    axes: dict[str, Array],
    file: str,
    settings: ReadSettings,
) -> dict[str, Contents]:
    """Real matrices that hold FRFs as pairs of columns, as a table without a header would."""
    tables, doubts = {}, []
    named = [name for name in axes if words.role(leaf(name)) == "frequency" or name == settings.frequency]
    for name, array in long.items():
        useless = words.role(leaf(name)) in ("coherence", "time") or is_named_spectrum(name)
        if (
            array.ndim != 2
            or min(array.shape) < 2
            or np.any(array.imag)
            or (useless and not settings.variable)
        ):
            continue
        columns = columns_of(name, array)
        is_frf = words.is_frf(leaf(name))
        names = ["frequency" if is_frf else ""] + [""] * (len(columns) - 1)
        entries = [Entry(file, key, size=max(array.shape)) for key in columns]
        vectors = [column.real for column in columns.values()]
        if upright_of(array) is None:
            fitting = [each for each in named if len(axes[each]) == max(array.shape)]
            told = settings.values or settings.frequency_step
            paired = len(columns) == 2 or (len(columns) % 2 == 0 and settings.values)
            axis = stated_axis(name, array, arrays)
            if paired and len(fitting) == 1:
                entries.insert(0, Entry(file, fitting[0], size=max(array.shape)))
                names, vectors = (
                    [f"frequency {leaf(fitting[0])}", *[""] * len(columns)],
                    [axes[fitting[0]], *vectors],
                )
            elif paired and axis is not None and (is_frf or told or not number_named(RATE, name, arrays)):
                entries.insert(0, Entry(file, "", size=max(array.shape)))
                names, vectors = ["frequency", *[""] * len(columns)], [axis, *vectors]
            elif paired and told:
                names = [""] * len(columns)
            else:
                continue
        table = Table(file, f"{name} in {file}", vectors, names, entries=entries)
        contents = interpret(table, replace(settings, frequency=None))
        contents.entries = [entry for entry in contents.entries if entry.name]
        doubts += contents.problems
        if contents.frfs:
            tables[name] = contents
    if doubts and (not tables or any(getattr(doubt, "option", "values") == "values" for doubt in doubts)):
        # Uneven times are judged again, with the time records.
        for doubt in doubts:
            if getattr(doubt, "option", "") != "sample_rate":
                raise doubt
    return tables


def traces_of(
    found: Contents,
    name: str,
    array: Array,
    sources: dict[str, str],
    arrays: dict[str, Array],
    axes: dict[str, Array],
    file: str,
    settings: ReadSettings,
) -> list[Trace]:
    """The FRFs of one complex array. sources: the variables that it came from, with their roles."""
    upright = upright_of(array)
    own_axis = upright is not None and not settings.frequency and "freq_hz" not in arrays
    if upright is not None and own_axis:
        frequencies, unit, H = upright[:, 0].real, "Hz", upright
    else:
        frequencies, unit, axis = frequencies_of(name, array, arrays, axes, file, settings)
        H = np.moveaxis(array, line_axis(array.shape, len(frequencies)), 0)
        if axis:
            add_entry(found, file, axis, "frequency", len(frequencies))
    if H.ndim > 3:
        H = H.reshape(len(H), *[size for size in H.shape[1:] if size > 1] or [1])
    if H.ndim > 3:
        raise InputError(f"{name} in {file} has shape {array.shape}. It must be (lines, outputs, inputs).")
    H = H.reshape(len(H), H.shape[1] if H.ndim > 1 else 1, -1)
    traces: list[Trace] = []
    real: list[tuple[Entry, Array]] = []
    count = H[0].size
    for n, (o, i) in enumerate(np.ndindex(H.shape[1:])):
        entries = [
            add_entry(found, file, column_name(key, n, count), role, len(H)) for key, role in sources.items()
        ]
        column = H[:, o, i]
        # Real columns beside complex ones are an axis, coherence, or the same values in another form.
        is_real = is_coherence(column) or (
            not np.nan_to_num(column.imag).any() and np.nan_to_num(column).any()
        )
        if (
            H.shape[2] == 1 < count
            and len(sources) == 1
            and (is_real or (own_axis and not np.any(column.imag)))
        ):
            entries[0].leave_out("real, and so no FRF")
            real.append((entries[0], column.real))
        else:
            points = Channel(o + 1 - len(real)), Channel(i + 1)
            values = column.astype(complex, copy=False)
            traces.append(
                Trace(frequencies, values, file, *points, frequency_unit=unit, entries=tuple(entries))
            )
    if own_axis and real:
        axis_entry = real.pop(0)[0]
        axis_entry.role, axis_entry.note = "frequency", ""
    if not traces:
        raise InputError(f"{name} in {file} has only real columns. An FRF needs its phase.")
    coherent = [(entry, column) for entry, column in real if is_coherence(column)]
    for trace, (entry, column) in zip(traces, coherent, strict=False):
        if len(coherent) == len(traces) and not np.allclose(column, abs(trace.values)):
            trace.coherence, trace.entries = column, (*trace.entries, entry)
            entry.role, entry.note = "coherence", ""
    if unused := [entry.name for entry, _ in real if entry.role == UNUSED]:
        found.notices.append(f"These columns are real, and were not read as FRFs: {listed(unused)}.")
    return traces


def add_coherence(found: Contents, blocks: list[list[Trace]], arrays: dict[str, Array]) -> None:
    names = [
        n for n in arrays if words.role(leaf(n)) == "coherence" or re.fullmatch(r"C\d+_\d+|Cxy", leaf(n))
    ]
    # A coherence may have an axis of its own, named after it.
    names = [name for name in names if not (is_rising(arrays[name].ravel()) and arrays[name].real.max() > 2)]
    used = False
    for name, block in zip(names, blocks, strict=False) if len(names) == len(blocks) else ():
        frequencies = block[0].frequencies
        columns = columns_of(name, arrays[name].real, len(frequencies))
        axes = [key for key in list(columns)[:1] if np.array_equal(columns[key], frequencies)]
        keys = [key for key in columns if key not in axes]
        if len(keys) in (len(block), len({trace.output for trace in block})):
            used = True
            for key in axes:
                add_entry(found, block[0].file, key, UNUSED, len(frequencies), "the frequencies again")
            entries = [add_entry(found, block[0].file, key, "coherence", len(frequencies)) for key in keys]
            for n, trace in enumerate(block):
                entry = entries[n * len(keys) // len(block)]
                trace.coherence, trace.entries = columns[entry.name], (*trace.entries, entry)
    if names and blocks and not used:
        found.notices.append(f"The coherence {listed(names)} does not match the FRFs and was left out.")
