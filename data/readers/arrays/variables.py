"""Finding the FRFs, their frequencies and their coherence among the variables of a MATLAB or NumPy file."""

import re
from dataclasses import replace

import numpy as np

from automodal import Channel, InputError
from automodal.common.arrays import Array
from automodal.common.words import listed
from automodal.model.frf import KINDS

from ...files.sources import natural_key
from ...options import AmbiguousInput, ReadSettings, chosen
from ..common import complex_pairs, words
from ..common.contents import Contents, Table, Trace, is_rising
from ..common.points import numbered
from ..tables.columns import interpret
from .axes import frequencies_of, is_near, leaf, line_axis, rising_vectors
from .containers import Variables
from .time_records import axis_structs, signals_among

# Shorter arrays are settings, poles or shapes, unless they are named as the FRF.
LEAST_LINES = 8


def read_variables(variables: Variables, file: str, settings: ReadSettings) -> Contents:
    """The FRFs among the variables; or their time records, if there is no FRF or a force is named."""
    texts = {name: text for name, value in variables.items() if (text := _text(value)) is not None}
    arrays = {
        name: value
        for name, value in sorted(variables.items(), key=lambda item: natural_key(item[0]))
        if isinstance(value, np.ndarray) and value.dtype.kind in "iufc" and value.size
    }
    wanted = _wanted(arrays, file, settings)
    found = axis_structs(
        {name: a for name, a in arrays.items() if name in wanted or ".x_values." in name}, texts, file
    )
    if found:
        return found
    if not settings.force or any(np.iscomplexobj(arrays.get(name, 0)) for name in settings.force):
        _add_frfs(found, arrays, wanted, texts, file, settings)
    if not found.frfs:
        found.add(signals_among(arrays, wanted, file, settings))
    if not found:
        shapes = listed(f"{name} {np.shape(value)}" for name, value in arrays.items())
        found.others[f"no complex array ({shapes or 'nor any other'})"] += 1
    return found


def _text(value: object) -> str | None:
    if isinstance(value, np.ndarray) and value.dtype.kind in "SU" and value.size == 1:
        raw = value.tobytes()
        return raw.decode("utf-32-le" if value.dtype.kind == "U" else "utf-8", "replace").strip("\0 ")
    return value.strip() if isinstance(value, str) else None


def _wanted(arrays: dict[str, Array], file: str, settings: ReadSettings) -> list[str]:
    if not settings.variable:
        return list(arrays)
    wanted = []
    for entry in chosen(settings.variable, arrays):
        within = [name for name in arrays if re.match(rf"{re.escape(entry)}($|[.{{])", name)]
        if not within:
            long = [name for name, array in arrays.items() if array.size >= LEAST_LINES]
            raise AmbiguousInput(f"{file} has no variable {entry}.", "variable", long)
        wanted += within
    return wanted


def _add_frfs(
    found: Contents,
    arrays: dict[str, Array],
    wanted: list[str],
    texts: dict[str, str],
    file: str,
    settings: ReadSettings,
) -> None:
    long = {n: arrays[n] for n in wanted if max(arrays[n].shape, default=0) >= LEAST_LINES or n == "H"}
    candidates = {name: array for name, array in long.items() if np.any(array.imag)}
    if "H" in long and np.iscomplexobj(long["H"]):
        candidates = {"H": long["H"]} if "freq_hz" in arrays else {"H": long["H"], **candidates}
    candidates = candidates or _from_parts(long, file, settings, found.notices)
    axes = rising_vectors(arrays)
    tables = {} if candidates else _real_tables(long, axes, file, settings)
    if not candidates and not tables:
        if named := [
            name for name in long if words.is_frf(leaf(name)) and words.role(leaf(name)) != "coherence"
        ]:
            found.others[f"FRFs without phase ({listed(named)})"] += 1
        return
    choices = list(candidates or tables)
    force = _force(choices, settings)
    # Variables that each bring their own frequencies are channels, whatever their names.
    alike = bool(force) or all(_upright(arrays.get(name, np.empty(0))) is not None for name in choices)
    names = _picked([name for name in choices if name != force], alike, file, settings, found)
    others = sum(array.size >= LEAST_LINES for array in arrays.values()) - len(names)
    if names and (others > 1 or len(names) > 1) and not settings.variable and names != ["H"]:
        picked = "were picked as the FRFs" if len(names) > 1 else "was picked as the FRF"
        why = " by its name" * (len(choices) > len(names) == 1)
        found.notices.append(f"{listed(names)} {picked}{why}; the option variable overrides that.")
    blocks = []
    for name in [*names, *([force] if force else [])]:
        if name in tables:
            found.notices += tables[name].notices
            blocks.append(tables[name].frfs)
        else:
            blocks.append(_traces(name, candidates[name], arrays, axes, file, settings))
    if force:
        _divide(blocks, blocks.pop(), force, file, found.notices)
    _label(names, blocks)
    _add_coherence(blocks, arrays, found.notices)
    for name, traces in zip(names, blocks, strict=True):
        details = {leaf(key).lower(): text for key, text in texts.items() if is_near(key, name)}
        units = details.get("units") or details.get("unit") or ""
        kind = details.get("kind", "").lower()
        if kind not in ("", *KINDS) and not settings.kind and name == "H":
            raise AmbiguousInput(f"{file} gives the kind {kind!r}, which is unknown.", "kind", KINDS)
        decay = arrays.get("window_decay", np.zeros(1))
        for trace in traces:
            trace.kind, trace.units = kind if kind in KINDS else words.kind(units, name), units
            trace.window_decay = float(decay.flat[0].real)
        found.frfs += traces


def _force(names: list[str], settings: ReadSettings) -> str | None:
    """The variable that is the spectrum of the force, where the others are those of responses."""
    forces = [name for name in names if (name in settings.force if settings.force else words.is_force(name))]
    spectra = settings.force or not any(words.is_frf(name) for name in names)
    return forces[0] if len(forces) == 1 < len(names) and spectra else None


def _divide(blocks: list[list[Trace]], forces: list[Trace], name: str, file: str, notices: list[str]) -> None:
    for trace in (trace for block in blocks for trace in block):
        if len(forces) > 1 or not np.array_equal(trace.frequencies, forces[0].frequencies):
            raise InputError(f"The force {name} in {file} is not one spectrum on the lines of the responses.")
        trace.values = complex_pairs.over(trace.values, forces[0].values)
    notices.append(complex_pairs.DIVIDED.format(force=name))


def _picked(names: list[str], alike: bool, file: str, settings: ReadSettings, found: Contents) -> list[str]:
    """The variables that are the FRFs: the only one, those named so, or a numbered family."""
    if settings.variable:
        return names
    useful = [n for n in names if words.role(leaf(n)) != "coherence" and not _is_spectrum(n)]
    if not useful:
        found.others[f"spectra ({listed(names)}; name one as the option variable to fit it)"] += 1
        return []
    named = [name for name in useful if words.is_frf(name)] or useful
    family = {re.sub(r"(?i)\d+(?:_?[+-]?[xyz](?![a-z]))?|(?<=_)[xyz]$", "", name) for name in named}
    estimators = len(named) > 1 and all(re.fullmatch(r"(?i)(frf_?)?h_?[12v]", leaf(name)) for name in named)
    if (len(family) > 1 and not alike) or (estimators and len({leaf(name) for name in named}) > 1):
        raise AmbiguousInput(f"Several variables of {file} could be the FRFs.", "variable", named)
    return named


def _is_spectrum(name: str) -> bool:
    return words.says(leaf(name), r"cross\w*|auto\w*") or (
        words.is_spectrum(leaf(name)) and not words.is_frf(leaf(name))
    )


def _from_parts(
    arrays: dict[str, Array], file: str, settings: ReadSettings, notices: list[str]
) -> dict[str, Array]:
    """Complex arrays from variables that hold their two parts, such as H_re and H_im."""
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
            joined.setdefault(
                f"{struct}.{label or 'H'}".lstrip("."),
                complex_pairs.combined(arrays[name], arrays[other], reading),
            )
    return joined


def _upright(array: Array) -> Array | None:
    """A matrix whose first column (or row) is an axis, with that axis running down; else None."""
    if array.ndim != 2 or min(array.shape) < 2:
        return None
    upright = array if len(array) >= array.shape[1] else array.T
    return upright if is_rising(upright[:, 0]) else None


def _real_tables(
    arrays: dict[str, Array], axes: dict[str, Array], file: str, settings: ReadSettings
) -> dict[str, Contents]:
    """Real matrices that hold frequencies and FRFs, as a table without a header would."""
    tables, doubts = {}, []
    named = [name for name in axes if words.role(leaf(name)) == "frequency"]
    for name, array in arrays.items():
        upright = _upright(array)
        useless = words.role(leaf(name)) in ("coherence", "time") or _is_spectrum(name)
        axis = "frequency" if words.is_frf(leaf(name)) else ""
        fitting = [each for each in named if array.ndim == 2 and len(axes[each]) in array.shape]
        if upright is None and len(fitting) == 1 and min(array.shape) == 2:
            axis = leaf(fitting[0])
            upright = np.column_stack([axes[fitting[0]], array if array.shape[1] == 2 else array.T])
        if upright is None or (useless and not settings.variable):
            continue
        names = [axis, *[""] * (upright.shape[1] - 1)]
        table = Table(file, f"{name} in {file}", list(upright.real.T), names)
        try:
            contents = interpret(table, replace(settings, frequency=None))
        except AmbiguousInput as doubt:
            doubts.append(doubt)
            continue
        if contents.frfs:
            tables[name] = contents
    if doubts and (not tables or any(doubt.option == "values" for doubt in doubts)):
        raise doubts[0]
    return tables


def _traces(
    name: str,
    array: Array,
    arrays: dict[str, Array],
    axes: dict[str, Array],
    file: str,
    settings: ReadSettings,
) -> list[Trace]:
    upright = _upright(array)
    coherence = None
    if upright is not None and not settings.frequency and "freq_hz" not in arrays:
        # Real columns beside the complex ones are their coherence, or the same values in another form.
        is_complex = np.any(upright.imag, axis=0)
        frequencies, unit, H = upright[:, 0].real, "Hz", upright[:, is_complex]
        real = upright[:, ~is_complex][:, 1:].real
        if real.shape == H.shape and ((real >= 0) & (real <= 1.01)).all() and not np.allclose(real, abs(H)):
            coherence = real
    else:
        frequencies, unit = frequencies_of(name, array, arrays, axes, file, settings)
        H = np.moveaxis(array, line_axis(array.shape, len(frequencies)), 0)
    if H.ndim > 3:
        H = H.reshape(len(H), *[size for size in H.shape[1:] if size > 1] or [1])
    if H.ndim > 3:
        raise InputError(f"{name} in {file} has shape {array.shape}. It must be (lines, outputs, inputs).")
    H = H.reshape(len(H), H.shape[1] if H.ndim > 1 else 1, -1)
    return [
        Trace(
            frequencies,
            H[:, o, i].astype(complex, copy=False),
            file,
            Channel(o + 1),
            Channel(i + 1),
            frequency_unit=unit,
            coherence=None if coherence is None else coherence[:, o],
        )
        for o, i in np.ndindex(H.shape[1:])
    ]


def _label(names: list[str], blocks: list[list[Trace]]) -> None:
    """Several variables are the outputs; if each holds several, these follow one another."""
    if len(blocks) < 2:
        return
    if all(len(block) == 1 for block in blocks):
        for (trace,), (output, input, _) in zip(blocks, numbered(names), strict=True):
            trace.output, trace.input = output, input
        return
    before = 0
    for name, block in zip(names, blocks, strict=True):
        for trace in block:
            trace.output = Channel(before + trace.output.node, "", f"{name} {trace.output.node}")
        before = max(trace.output.node for trace in block)


def _add_coherence(blocks: list[list[Trace]], arrays: dict[str, Array], notices: list[str]) -> None:
    names = [
        n for n in arrays if words.role(leaf(n)) == "coherence" or re.fullmatch(r"C\d+_\d+|Cxy", leaf(n))
    ]
    used = False
    for name, block in zip(names, blocks, strict=False):
        lines, array = len(block[0].values), arrays[name].real
        if len(names) != len(blocks) or lines not in array.shape:
            continue
        columns = np.moveaxis(array, line_axis(array.shape, lines), 0).reshape(lines, -1)
        if np.array_equal(columns[:, 0], block[0].frequencies):
            columns = columns[:, 1:]
        if columns.shape[1] in (len(block), len({trace.output for trace in block})):
            used = True
            for n, trace in enumerate(block):
                trace.coherence = columns[:, n * columns.shape[1] // len(block)]
    if names and blocks and not used:
        notices.append(f"The coherence {listed(names)} does not match the FRFs and was left out.")
