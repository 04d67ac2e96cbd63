"""The named arrays and texts of a MATLAB, NumPy or HDF5 file, and looking things up among them."""

import re
from typing import Any

import numpy as np

from automodal.common.arrays import Array

Variables = dict[str, Any]


def numbers(variables: Variables, name: str) -> Array | None:
    """The array of numbers of this name, if there is one and it is not empty."""
    value = variables.get(name)
    return value if isinstance(value, np.ndarray) and value.dtype.kind in "iufc" and value.size else None


def scalar(variables: Variables, name: str) -> float | None:
    """The single finite number of this name, if there is one."""
    value = numbers(variables, name)
    return float(value.flat[0].real) if value is not None and value.size == 1 and np.isfinite(value) else None


def texts(variables: Variables, name: str) -> list[str]:
    """The text of this name, or each of those in its array or its cells."""
    value = variables.get(name)
    if isinstance(value, str):
        return [value.strip()]
    if isinstance(value, np.ndarray) and value.dtype.kind in "SU":
        # Damaged letters cannot become Python strings unless they are decoded here.
        encoding = "utf-32-le" if value.dtype.kind == "U" else "utf-8"
        flat = value.ravel()
        return [flat[n : n + 1].tobytes().decode(encoding, "replace").strip("\0 ") for n in range(len(flat))]
    cells: list[str] = []
    while value is None and (cell := f"{name}{{{len(cells) + 1}}}") in variables:
        cells.append("".join(texts(variables, cell)[:1]))
    return cells


def text(variables: Variables, name: str) -> str:
    """The first text of this name; "" if there is none."""
    return "".join(texts(variables, name)[:1])


def structs_with(variables: Variables, *fields: str) -> list[str]:
    """The prefix, such as "run." or "", of each struct that has all these fields."""
    found = (re.fullmatch(rf"(.*\.|){re.escape(fields[0])}", name) for name in variables)
    return [match[1] for match in found if match and all(match[1] + field in variables for field in fields)]


def line_axis(shape: tuple[int, ...], lines: int) -> int:
    """The axis that has so many lines: the first if it does, or else the last that does."""
    return 0 if shape[0] == lines else len(shape) - 1 - shape[::-1].index(lines)


def columns_of(name: str, array: Array, lines: int | None = None) -> dict[str, Array]:
    """The vectors of this length, by default the longest, by their names: `name[1]`, `name[2]`, …"""
    array = np.atleast_1d(array)
    lines = lines or max(array.shape)
    if lines not in array.shape:
        return {}
    columns = np.moveaxis(array, line_axis(array.shape, lines), 0).reshape(lines, -1).T
    return {column_name(name, n, len(columns)): column for n, column in enumerate(columns)}


def column_name(name: str, n: int, count: int) -> str:
    """What the account calls column n, from 0, of a variable that has `count`."""
    return f"{name or 'array'}[{n + 1}]" if count > 1 else name or "array"
