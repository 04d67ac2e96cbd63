"""One function of a Universal File (58, 58b), as it stands there."""

import re
from dataclasses import dataclass, replace

import numpy as np

from automodal import Channel
from automodal.common.arrays import Array
from automodal.model.geometry import AXES

from ..common import words
from ..common.contents import Contents
from ..common.points import points_in
from .datasets import Dataset, shown

# The standard's codes for what an axis measures.
QUANTITIES = {8: "receptance", 11: "mobility", 12: "accelerance", 9: "force", 13: "force"}
TIME_AXIS, FREQUENCY_AXIS = 17, 18
# The standard's function types.
GENERAL, TIME_RESPONSE, FRF_TYPE, TRANSMISSIBILITY, COHERENCES = 0, 1, 4, 5, (6, 26)
# The longest row of the standard has six numbers, so padding is never more.
ROW_LENGTH = 6
# How our own files state an exponential window, for which the standard has no field.
WINDOW_NOTE = "Exponential window, decay rate"
_POINTS = re.compile(r"\s*(\d+)\s+\S+\s+\S+\s+\S+\s+(.*?)\s*(-?\d+)\s+(-?\d)\s+(.*?)\s*(-?\d+)\s+(-?\d)\s*")


@dataclass(frozen=True)
class Axis:
    """What the abscissa, the numerator or the denominator measures."""

    code: int
    label: str
    units: str

    @property
    def quantity(self) -> str:
        return QUANTITIES.get(self.code) or words.quantity(self.label, self.units)


@dataclass(frozen=True)
class Function:
    """type: the standard's code. sign: of the directions of output and input, which are kept positive."""

    type: int
    title: str
    output: Channel
    input: Channel
    sign: tuple[int, int]
    abscissa: Array
    values: Array
    axes: list[Axis]
    window_decay: float


def uff_function(dataset: Dataset, grids: dict[object, Array], found: Contents) -> Function:
    """Read a dataset 58. grids: the abscissas met so far, to share."""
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
    return Function(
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


def _axis(raw: bytes) -> Axis:
    line = words.decoded(raw)
    code = re.match(r"\s*([0-9]{1,3})\s", line)
    return Axis(int(code[1]) if code else 0, _text(line[25:46]), _text(line[46:]))


def _text(field: str) -> str:
    text = "".join(letter for letter in field if letter.isprintable()).strip()
    return "" if text.upper() == "NONE" else text
