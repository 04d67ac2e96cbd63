"""Universal Files: functions (58, 58b) and units (164), with geometry and modes from their own modules."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from automodal import Channel

from ..options import ReadSettings
from . import words
from .contents import Array, Contents, Signal, Trace, even_step, is_rising
from .parts import over
from .points import points_in
from .uff_datasets import Dataset, datasets, shown
from .uff_geometry import GEOMETRY_DATASETS, uff_wireframe
from .uff_modes import uff_mode

AXES = ("", "X", "Y", "Z", "RX", "RY", "RZ")
# The standard's codes for what an axis measures.
QUANTITIES = {8: "receptance", 11: "mobility", 12: "accelerance", 9: "force", 13: "force"}
TIME_AXIS, FREQUENCY_AXIS = 17, 18
# The standard's function types.
GENERAL, TIME_RESPONSE, FRF_TYPE, TRANSMISSIBILITY, COHERENCES = 0, 1, 4, 5, (6, 26)
OTHER_FUNCTIONS = {
    2: "auto spectra",
    3: "cross spectra",
    7: "autocorrelations",
    8: "cross-correlations",
    9: "power spectral densities",
    10: "energy spectral densities",
    12: "spectra",
    24: "shock response spectra",
    27: "order functions",
}
OTHER_DATASETS = {151: "a header", 164: "units", 2414: "finite-element results"}
# Dataset 164's systems of units, as length and force.
UNIT_SYSTEMS = {
    1: ("m", "N"),
    2: ("ft", "lbf"),
    3: ("m", "kgf"),
    5: ("mm", "mN"),
    7: ("in", "lbf"),
    8: ("mm", "kgf"),
    10: ("mm", "N"),
}
PER_SECOND = {"receptance": "", "mobility": "/s", "accelerance": "/s²"}
# The longest row of the standard has six numbers, so padding is never more.
ROW_LENGTH = 6
# How our own files state an exponential window, for which the standard has no field.
WINDOW_NOTE = "Exponential window, decay rate"
_POINTS = re.compile(r"\s*(\d+)\s+\S+\s+\S+\s+\S+\s+(.*?)\s*(-?\d+)\s+(-?\d)\s+(.*?)\s*(-?\d+)\s+(-?\d)\s*")


@dataclass(frozen=True)
class _Axis:
    code: int
    label: str
    units: str

    @property
    def quantity(self) -> str:
        return QUANTITIES.get(self.code) or words.quantity(self.label, self.units)


@dataclass(frozen=True)
class _Function:
    type: int
    title: str
    output: Channel
    input: Channel
    sign: tuple[int, int]
    abscissa: Array
    values: Array
    axes: list[_Axis]
    window_decay: float


def read_uff(content: bytes, name: str, settings: ReadSettings) -> Contents:
    """All that a Universal File holds."""
    found = Contents()
    functions, geometry = [], []
    grids: dict[object, Array] = {}
    system = ("", "")
    for dataset in datasets(content, name):
        if dataset.number == 58:
            functions.append(_function(dataset, grids, found))
        elif dataset.number in GEOMETRY_DATASETS:
            geometry.append(dataset)
        elif dataset.number in (55, 2414) and (mode := uff_mode(dataset)):
            found.modes.append(mode)
        else:
            if dataset.number == 164 and (code := re.match(rb"\s*([0-9]{1,2})", dataset.body)):
                system = UNIT_SYSTEMS.get(int(code[1]), system)
            elif len(dataset.body) > 0 and _looks_like_a_function(dataset):
                raise dataset.error("has the records of a function, dataset 58")
            found.others[OTHER_DATASETS.get(dataset.number, f"dataset {dataset.number}")] += 1
    if geometry:
        found.wireframes.append(uff_wireframe(geometry, name))
    stated = any(function.type == FRF_TYPE for function in functions)
    for function in _with_needed_names(functions):
        _sort_out(function, found, name, system, settings, stated)
    return found


def _looks_like_a_function(dataset: Dataset) -> bool:
    """A damaged dataset number must not lose a point without a word."""
    lines = dataset.body[:2000].split(b"\n")
    return len(lines) > 11 and len(lines[5]) > 78 and bool(re.match(rb" {8}1[78]( +\d){3} ", lines[7]))


def _sort_out(
    function: _Function,
    found: Contents,
    name: str,
    system: tuple[str, str],
    settings: ReadSettings,
    stated: bool,
) -> None:
    along, response, force = function.axes
    is_complex = np.iscomplexobj(function.values)
    trace = Trace(function.abscissa, function.values, name, function.output, function.input, placed=True)
    trace.frequency_unit = words.frequency_unit(along.units) or "Hz"
    trace.window_decay = function.window_decay
    in_time = along.code == TIME_AXIS or along.units.strip("()").lower() in ("s", "sec")
    if not is_complex and (function.type == TIME_RESPONSE or (function.type == GENERAL and in_time)):
        found.signals.append(_signal(function, name))
    elif function.type in COHERENCES:
        found.coherences.append(trace)
    elif function.type == TRANSMISSIBILITY and (stated or not settings.kind):
        found.others["transmissibilities (set the option kind to fit them all the same)"] += 1
    elif function.type not in (FRF_TYPE, TRANSMISSIBILITY, GENERAL) or (stated and function.type == GENERAL):
        found.others[OTHER_FUNCTIONS.get(function.type, f"functions of type {function.type}")] += 1
    elif not is_complex:
        found.others["FRFs without phase" if function.type else "real functions of no stated type"] += 1
    else:
        if function.type == GENERAL:
            found.notices.append("The functions are of no stated type; they were taken as FRFs.")
        if function.sign[0] != function.sign[1]:
            trace.values = -trace.values
        if min(function.sign) < 0:
            found.notices.append("FRFs in negative directions were turned to the positive ones, with sign.")
        trace.kind, trace.units = _kind_and_units(response, force, system)
        trace.kind = trace.kind or words.kind("", function.title)
        if response.quantity == "force" and force.quantity in PER_SECOND:
            trace.values = over(1, trace.values)
            trace.kind, trace.units = _kind_and_units(force, response, system)
            found.notices.append("The file holds force over motion; it was inverted.")
        found.frfs.append(trace)


def _kind_and_units(response: _Axis, force: _Axis, system: tuple[str, str]) -> tuple[str, str]:
    whole = words.kind(response.units)
    is_ratio = whole or (not force.units and "/" in response.units and not words.quantity("", response.units))
    units = response.units if is_ratio else words.ratio(response.units, force.units)
    if response.quantity in PER_SECOND and force.quantity in PER_SECOND:
        return "dimensionless", units
    kind = whole or words.kind(units) or response.quantity or words.kind("", response.label)
    if kind in PER_SECOND and not (response.units or force.units):
        units = words.ratio(system[0] and system[0] + PER_SECOND[kind], system[1])
    return ("" if kind == "force" else kind), units


def _signal(function: _Function, name: str) -> Signal:
    along, response, _ = function.axes
    step = even_step(function.abscissa) if is_rising(function.abscissa) else None
    rate = step and (1000 if along.units == "ms" else 1) / step
    point = function.output
    placed = bool(point.node and point.direction)
    title = point.label if placed else point.name or function.title or point.label
    if placed and response.quantity == "force":
        title = f"force {title}"
    samples = function.values if function.sign[0] > 0 else -function.values
    return Signal(samples, title, name, rate, response.quantity, response.units, point if placed else None)


def _with_needed_names(functions: list[_Function]) -> list[_Function]:
    """Keep the names of points only where the numbers alone do not tell the points apart."""
    names: dict[tuple[str, int, str], set[str]] = defaultdict(set)
    for function in functions:
        for side in ("output", "input"):
            point = getattr(function, side)
            names[side, point.node, point.direction] |= {point.name} - {""}
    needed = {side for (side, _, _), each in names.items() if len(each) > 1}

    def named(point: Channel, side: str) -> Channel:
        if not point.node:
            return point
        name = f"{point.name} {point.node}{point.direction}".strip() if side in needed else ""
        return replace(point, name=name)

    return [replace(f, output=named(f.output, "output"), input=named(f.input, "input")) for f in functions]


def _function(dataset: Dataset, grids: dict[object, Array], found: Contents) -> _Function:
    if len(dataset.header) < 11:
        raise dataset.error(f"has {len(dataset.header)} lines of header and not 11")
    type, output, input, sign = _points(dataset)
    layout = dataset.numbers(dataset.header[6], (10, 10, 10, 13, 13, 13))
    if len(layout) < 5 or not np.isfinite(layout[:5]).all() or layout[0] not in (2, 4, 5, 6):
        raise dataset.error(f"has {shown(dataset.header[6])} where its layout should stand")
    ordinate, count, even = (int(value) for value in layout[:3])
    if count < 0 or count != layout[1] or even not in (0, 1):
        raise dataset.error(f"has {shown(dataset.header[6])} where its layout should stand")
    parts = 2 if ordinate >= 5 else 1
    read = _binary_rows if dataset.binary else _text_rows
    abscissa, numbers = read(dataset, count, parts, bool(even), ordinate in (4, 6))
    if len(numbers) < count:
        if type != TIME_RESPONSE or not dataset.closed or not len(numbers):
            raise dataset.error(f"declares {count:,} values but holds {len(numbers):,}")
        found.notices.append(f"{dataset.place} declares {count:,} samples but holds {len(numbers):,}.")
    values = np.ascontiguousarray(numbers, float).view(complex if parts == 2 else float)[:, 0]
    # Functions on one grid share one array, which saves memory and comparisons.
    key = (layout[3], layout[4], len(values)) if abscissa is None else abscissa.tobytes()
    if key not in grids:
        even_grid = layout[3] + layout[4] * np.arange(len(values))
        grids[key] = even_grid if abscissa is None else abscissa.astype(float)
    axes = [_axis(line) for line in dataset.header[7:10]]
    title, note = (_text(words.decoded(dataset.header[n])) for n in (0, 4))
    window = re.fullmatch(rf"{WINDOW_NOTE} (\d+\.?\d*(?:e[-+]\d+)?) 1/s", note)
    return _Function(
        type, title, output, input, sign, grids[key], values, axes, float(window[1]) if window else 0
    )


def _text_rows(
    dataset: Dataset, count: int, parts: int, even: bool, double: bool
) -> tuple[Array | None, Array]:
    widths = (*([] if even else [13]), *[20 if double else 13] * parts)
    dataset.check_ending()
    numbers = dataset.numbers(dataset.body, widths)
    padding = numbers[count * len(widths) :]
    if len(padding) >= ROW_LENGTH or padding.any():
        raise dataset.error(f"declares {count * len(widths):,} numbers but holds {len(numbers):,}")
    held = min(count, len(numbers) // len(widths))
    rows = numbers[: held * len(widths)].reshape(held, len(widths))
    return (None, rows) if even else (rows[:, 0], rows[:, 1:])


def _binary_rows(
    dataset: Dataset, count: int, parts: int, even: bool, double: bool
) -> tuple[Array | None, Array]:
    byte_order, number_format = (dataset.binary or [])[:2]
    if byte_order not in (1, 2) or number_format != 2:
        raise dataset.error(
            f"has byte order {byte_order} and number format {number_format}; only IEEE 754 (2) in order 1 or "
            "2 is read, or else text"
        )
    order, size = "<>"[byte_order - 1], 8 if double else 4
    layout: list = [("values", f"{order}f{size}", (parts,))]
    if not even:
        wide = double and len(dataset.body) == count * 8 * (parts + 1)
        layout.insert(0, ("abscissa", f"{order}f{8 if wide else 4}"))
    row = np.dtype(layout)
    rows = np.frombuffer(dataset.body, row, min(count, len(dataset.body) // row.itemsize))
    return None if even else rows["abscissa"], rows["values"]


def _points(dataset: Dataset) -> tuple[int, Channel, Channel, tuple[int, int]]:
    """Record 6, by its columns (counted in letters or in bytes), or else as fields between blanks."""
    raw = dataset.header[5][:200]
    text = words.decoded(raw)
    readings = [
        (line[:5], line[31:41], line[41:51], line[51:55], line[56:66], line[66:76], line[76:80])
        for line in (text, raw.decode("latin-1"))
        if len(line.rstrip()) == 80 or not _POINTS.fullmatch(text)
    ]
    if free := _POINTS.fullmatch(text):
        readings.append(free.groups())  # type: ignore[arg-type]
    for type, *fields in readings:
        try:
            (output, out_sign), (input, in_sign) = _point(*fields[:3]), _point(*fields[3:])
            return int(type), output, input, (out_sign, in_sign)
        except (ValueError, IndexError):
            continue
    raise dataset.error(f"has {shown(raw)} where its type, nodes and directions should stand")


def _point(name: str, node: str, direction: str) -> tuple[Channel, int]:
    number, code, name = int(node.strip() or 0), int(direction.strip() or 0), _text(name)
    if abs(number) >= 10**10:
        raise ValueError("the node number is too long")
    # Some analysers leave the numbers at zero and write the point as a name, such as ".12.Z-".
    if not number and not code and len(named := points_in(name)) == 1 and named[0].direction:
        return replace(named[0], name=name), 1
    return Channel(number, AXES[abs(code)], name), -1 if code < 0 else 1


def _axis(raw: bytes) -> _Axis:
    line = words.decoded(raw)
    code = re.match(r"\s*([0-9]{1,3})\s", line)
    return _Axis(int(code[1]) if code else 0, _text(line[25:46]), _text(line[46:]))


def _text(field: str) -> str:
    text = "".join(letter for letter in field if letter.isprintable()).strip()
    return "" if text.upper() == "NONE" else text
