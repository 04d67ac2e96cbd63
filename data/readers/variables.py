"""Finding the FRFs, their frequencies and their coherence among the variables of a MATLAB or NumPy file."""

import re
from dataclasses import replace

import numpy as np

from automodal import Channel, InputError
from automodal.frf import KINDS

from ..options import AmbiguousInput, ReadSettings, chosen, listed
from . import parts, words
from .arrays import Variables
from .columns import interpret, numbered
from .contents import Array, Contents, Trace, is_rising
from .tables import Table
from .variable_records import axis_structs, signals_among

# Shorter arrays are settings, poles or shapes, unless they are named as the FRF.
LEAST_LINES = 8
_STEP_NAMES = r"(?i)df|delta_?f|freq(uency)?_?(step|resolution|res|increment)"


def read_variables(variables: Variables, file: str, settings: ReadSettings) -> Contents:
    """The FRFs among the variables; or their time records, if there is no FRF or a force is named."""
    texts = {name: text for name, value in variables.items() if (text := _text(value)) is not None}
    arrays = {
        name: value
        for name, value in variables.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "iufc" and value.size
    }
    wanted = _wanted(arrays, file, settings)
    found = axis_structs(
        {name: a for name, a in arrays.items() if name in wanted or ".x_values." in name}, texts, file
    )
    if found:
        return found
    if not settings.force:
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


def _leaf(name: str) -> str:
    return name.rpartition(".")[2]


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
    tables = {} if candidates else _real_tables(long, file, settings)
    if not candidates and not tables:
        if named := [
            name for name in long if words.is_frf(_leaf(name)) and not words.role(_leaf(name)) == "coherence"
        ]:
            found.others[f"FRFs without phase ({listed(named)})"] += 1
        return
    names = _picked(list(candidates or tables), file, settings, found)
    others = sum(array.size >= LEAST_LINES for array in arrays.values()) - len(names)
    if names and others > 1 and not settings.variable and names != ["H"]:
        found.notices.append(
            f"{listed(names)} was picked as the FRF{' by its name' * (len(candidates or tables) > len(names))}; "
            "the option variable overrides that."
        )
    blocks = []
    for name in names:
        if name in tables:
            found.notices += tables[name].notices
        blocks.append(
            tables[name].frfs if name in tables else _traces(name, candidates[name], arrays, file, settings)
        )
    _label(names, blocks)
    _add_coherence(blocks, arrays, found.notices)
    for name, traces in zip(names, blocks, strict=True):
        details = {_leaf(key).lower(): text for key, text in texts.items() if _near(key, name)}
        units = details.get("units") or details.get("unit") or ""
        kind = details.get("kind", "").lower()
        if kind not in ("", *KINDS) and not settings.kind and name == "H":
            raise AmbiguousInput(f"{file} gives the kind {kind!r}, which is unknown.", "kind", KINDS)
        decay = arrays.get("window_decay", np.zeros(1))
        for trace in traces:
            trace.kind, trace.units = kind if kind in KINDS else words.kind(units, name), units
            trace.window_decay = float(decay.flat[0].real)
        found.frfs += traces


def _near(one: str, other: str) -> bool:
    """Whether `one` stands in the same struct as `other`, or in one around it."""
    return other.startswith(one.rpartition(".")[0])


def _picked(names: list[str], file: str, settings: ReadSettings, found: Contents) -> list[str]:
    """The variables that are the FRFs: the only one, those named so, or a numbered family."""
    if settings.variable:
        return names
    useful = [n for n in names if words.role(_leaf(n)) != "coherence" and not _is_spectrum(n)]
    if not useful:
        found.others[f"spectra ({listed(names)}; name one as the option variable to fit it)"] += 1
        return []
    named = [name for name in useful if words.is_frf(name)] or useful
    family = {re.sub(r"(?i)\d+(?:_?[+-]?[xyz](?![a-z]))?|(?<=_)[xyz]$", "", name) for name in named}
    estimators = len(named) > 1 and all(re.fullmatch(r"(?i)(frf_?)?h_?[12v]", _leaf(name)) for name in named)
    if len(family) > 1 or (estimators and len({_leaf(name) for name in named}) > 1):
        raise AmbiguousInput(f"Several variables of {file} could be the FRFs.", "variable", named)
    return named


def _is_spectrum(name: str) -> bool:
    leaf = _leaf(name)
    return words.says(leaf, r"cross\w*|auto\w*") or (words.is_spectrum(leaf) and not words.is_frf(leaf))


def _from_parts(
    arrays: dict[str, Array], file: str, settings: ReadSettings, notices: list[str]
) -> dict[str, Array]:
    """Complex arrays from variables that hold their two parts, such as H_re and H_im."""
    keyed = {(words.role(_leaf(n)), n.rpartition(".")[0], words.label(_leaf(n))): n for n in arrays}
    joined = {}
    for (role, struct, label), name in keyed.items():
        other = keyed.get(({"real": "imag", "magnitude": "phase"}.get(role, "none"), struct, label))
        if other and arrays[other].shape == arrays[name].shape:
            readings = parts.READINGS[:1] if role == "real" else parts.polar_readings(name, other)
            lines = int(np.argmax(arrays[name].shape))
            rows = [
                np.moveaxis(arrays[n], lines, -1).reshape(-1, arrays[n].shape[lines]) for n in (name, other)
            ]
            reading = settings.values or parts.choose_reading(
                list(zip(*rows, strict=True)), readings, file, notices
            )
            joined.setdefault(
                f"{struct}.{label or 'H'}".lstrip("."), parts.combined(arrays[name], arrays[other], reading)
            )
    return joined


def _upright(array: Array) -> Array | None:
    """A matrix whose first column (or row) is an axis, with that axis running down; else None."""
    if array.ndim != 2 or min(array.shape) < 2:
        return None
    upright = array if len(array) >= array.shape[1] else array.T
    return upright if is_rising(upright[:, 0]) else None


def _real_tables(arrays: dict[str, Array], file: str, settings: ReadSettings) -> dict[str, Contents]:
    """Real matrices that hold frequencies and FRFs, as a table without a header would."""
    tables, doubts = {}, []
    for name, array in arrays.items():
        upright = _upright(array)
        leaf = _leaf(name)
        useless = words.role(leaf) in ("coherence", "time") or _is_spectrum(name)
        if upright is None or (useless and not settings.variable):
            continue
        names = ["frequency" if words.is_frf(leaf) else "", *[""] * (upright.shape[1] - 1)]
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
    name: str, array: Array, arrays: dict[str, Array], file: str, settings: ReadSettings
) -> list[Trace]:
    upright = _upright(array)
    if upright is not None and not settings.frequency and "freq_hz" not in arrays:
        frequencies, unit, H = upright[:, 0].real, "Hz", upright[:, 1:]
    else:
        frequencies, unit = _frequencies(name, array, arrays, file, settings)
        H = np.moveaxis(array, _line_axis(array.shape, len(frequencies)), 0)
    if H.ndim > 3:
        H = H.reshape(len(H), *[size for size in H.shape[1:] if size > 1] or [1])
    if H.ndim > 3:
        raise InputError(f"{name} in {file} has shape {array.shape}. It must be (lines, outputs, inputs).")
    H = H.reshape(len(H), H.shape[1] if H.ndim > 1 else 1, -1)
    return [
        Trace(
            frequencies, H[:, o, i].astype(complex), file, Channel(o + 1), Channel(i + 1), frequency_unit=unit
        )
        for o, i in np.ndindex(H.shape[1:])
    ]


def _line_axis(shape: tuple[int, ...], lines: int) -> int:
    return 0 if shape[0] == lines else len(shape) - 1 - shape[::-1].index(lines)


def _frequencies(
    name: str, H: Array, arrays: dict[str, Array], file: str, settings: ReadSettings
) -> tuple[Array, str]:
    lines = np.arange(max(H.shape, default=0))
    if settings.frequency_step:
        return settings.frequency_step * lines, "Hz"
    vectors = {n: a.ravel() for n, a in arrays.items() if a.size == max(a.shape, default=0) > 1 and n != name}
    fitting = {n: v for n, v in vectors.items() if len(v) in H.shape}
    named = settings.frequency or ("freq_hz" if "freq_hz" in vectors else None)
    if named:
        if named not in fitting:
            held = f"has {len(vectors[named])} lines" if named in vectors else "is no vector in the file"
            problem = f"{name} in {file} has shape {H.shape}, but {named} {held}."
            raise (
                AmbiguousInput(problem, "frequency", fitting)
                if fitting
                else InputError(f"{problem} They must match.")
            )
        return fitting[named], words.frequency_unit(_leaf(named)) or "Hz"
    rising = [
        n
        for n, v in fitting.items()
        if (is_rising(v) or is_rising(v[::-1])) and words.role(_leaf(n)) != "time"
    ]
    for narrower in (
        lambda n: words.role(_leaf(n)) == "frequency",
        lambda n: len(fitting[n]) == len(lines),
        lambda n: n.rpartition(".")[0] == name.rpartition(".")[0],
        lambda n: re.findall(r"\d+", n) == re.findall(r"\d+", name),
        lambda n: words.frequency_unit(_leaf(n)) in ("", "Hz"),
    ):
        rising = [n for n in rising if narrower(n)] or rising
    rising = [n for n in rising if len(fitting[n]) == len(lines) or words.role(_leaf(n)) == "frequency"]
    if any(not np.array_equal(fitting[n], fitting[rising[0]]) for n in rising):
        raise AmbiguousInput(f"Several variables of {file} could be the frequencies.", "frequency", rising)
    if rising:
        return fitting[rising[0]], words.frequency_unit(_leaf(rising[0])) or "Hz"
    scalars = {n: a.item().real for n, a in arrays.items() if a.size == 1}
    if steps := [
        value for n, value in scalars.items() if re.fullmatch(_STEP_NAMES, _leaf(n)) and _near(n, name)
    ]:
        return steps[0] * lines, "Hz"
    hints = (
        f" Its single numbers are {listed(f'{n} = {v:.10g}' for n, v in scalars.items())}." if scalars else ""
    )
    raise AmbiguousInput(
        f"{file} has no frequencies for the {len(lines):,} lines of {name}, so their step in Hz is needed.{hints}",
        "frequency_step",
    )


def _label(names: list[str], blocks: list[list[Trace]]) -> None:
    """Several variables are the outputs, or if each is a column of FRFs, further outputs one after another."""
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
        n for n in arrays if words.role(_leaf(n)) == "coherence" or re.fullmatch(r"C\d+_\d+|Cxy", _leaf(n))
    ]
    used = False
    for name, block in zip(names, blocks, strict=False):
        lines, array = len(block[0].values), arrays[name].real
        if len(names) != len(blocks) or lines not in array.shape:
            continue
        columns = np.moveaxis(array, _line_axis(array.shape, lines), 0).reshape(lines, -1)
        if np.array_equal(columns[:, 0], block[0].frequencies):
            columns = columns[:, 1:]
        if columns.shape[1] in (len(block), len({trace.output for trace in block})):
            used = True
            for n, trace in enumerate(block):
                trace.coherence = columns[:, n * columns.shape[1] // len(block)]
    if names and blocks and not used:
        notices.append(f"The coherence {listed(names)} does not match the FRFs and was left out.")
