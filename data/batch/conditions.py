"""A table of conditions, such as temperature, and their values at each test of a batch."""

import csv
import math
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import PurePath
from typing import Any

import numpy as np

from automodal import InputError
from automodal.common.words import listed
from automodal.tracking.conditions import checked_conditions

from ..files.sources import files_of
from ..readers.tables.cells import EITHER_MARK, encoding_of, number

Conditions = str | os.PathLike[str] | Mapping[str, Sequence[float]] | None
# Between rows further apart than this many usual steps the logger was off, and nothing is known.
LONGEST_GAP = 6


def conditions_of(
    given: Conditions, tests: Sequence[str], times: Sequence[datetime | None]
) -> dict[str, list[float | None]]:
    """Each condition's value at each test, None where it is unknown."""
    table = _from_file(given, tests, times) if isinstance(given, str | os.PathLike) else given
    return {
        name: [None if math.isnan(value) else value for value in values.tolist()]
        for name, values in checked_conditions(table, len(tests)).items()
    }


def _from_file(path: Any, tests: Sequence[str], times: Sequence[datetime | None]) -> dict[str, Any]:
    file = next(iter(files_of(path)))
    names, keys, values = _parsed(file.content(), file.name)
    places = {key: row for row, key in enumerate(keys)}
    bare = {PurePath(key).stem: row for key, row in places.items()}
    rows = [places.get(test, places.get(PurePath(test).stem, bare.get(test))) for test in tests]
    stamps = [_seconds(key) for key in keys]
    if None not in stamps and None in rows:
        wanted = np.array([time.timestamp() if time else np.nan for time in times])
        table = np.column_stack([_at(wanted, np.array(stamps), column) for column in values.T])
    elif 2 * stamps.count(None) < len(stamps) and rows.count(None) == len(rows):
        odd = keys[stamps.index(None)]
        raise InputError(f"{file.name} has {odd!r} among its times. Mend or remove that row.")
    elif len(places) < len(keys):
        twice = next(key for row, key in enumerate(keys) if places[key] != row)
        raise InputError(f"{file.name} has two rows for {twice}. Keep one.")
    else:
        table = np.array([np.full(len(names), np.nan) if row is None else values[row] for row in rows])
    if np.isnan(table).any(axis=1).all():
        raise InputError(
            f"{file.name} gives the conditions of no test. Its first column must hold their names "
            f"({listed(tests[:3])}), or times such as 2025-03-01 14:30 that cover theirs."
        )
    return dict(zip(names, table.T, strict=True))


def _parsed(content: bytes, file: str) -> tuple[list[str], list[str], np.ndarray]:
    """The conditions' names, the first column, and the values (rows, conditions)."""
    (_, heading), *rows = _rows(content) or [(0, [])]
    names = heading[1:]
    if (
        not (rows and names)
        or len(set(names)) < len(names)
        or any(_value(name) is not None for name in names)
    ):
        raise InputError(
            f"{file} is no table of conditions. It must be CSV with a heading such as test,temperature or "
            "time,temperature, and a row for each test or time."
        )
    values = np.full((len(rows), len(names)), np.nan)
    for n, (line, row) in enumerate(rows):
        if len(row) > len(heading):
            raise InputError(
                f"Row {line} of {file} has {len(row)} cells, but the heading has {len(heading)}."
            )
        for column, cell in enumerate(row[1:]):
            if (value := _value(cell)) is None:
                raise InputError(f"Row {line} of {file} has {cell!r} for {names[column]}, not a number.")
            values[n, column] = value
    if empty := [name for name, column in zip(names, values.T, strict=True) if np.isnan(column).all()]:
        raise InputError(f"{file} has no value for {listed(empty)}. Remove that column.")
    return names, [row[0] for _, row in rows], values


def _rows(content: bytes) -> list[tuple[int, list[str]]]:
    """The rows from the heading on with their line numbers, without empty ones or empty cells at their
    end."""
    lines = content.decode(encoding_of(content) or "cp1252", "replace").splitlines()
    filled = sum(bool(line.strip()) for line in lines)
    delimiter = next((mark for mark in "\t;" if 2 * sum(mark in line for line in lines) >= filled), ",")
    rows: list[tuple[int, list[str]]] = []
    with suppress(csv.Error):
        for line, cells in enumerate(list(csv.reader(lines, delimiter=delimiter)), 1):
            row = [cell.strip() for cell in cells]
            while row and not row[-1]:
                row.pop()
            # A title has one cell.
            if len(row) > (0 if rows else 1):
                rows.append((line, row))
    return rows


def _value(cell: str) -> float | None:
    """NaN for a marked gap, and None for other text."""
    value = number(cell, EITHER_MARK)
    return value if isinstance(value, float) else None


def _seconds(text: str) -> float | None:
    try:
        return datetime.fromisoformat(text.replace("/", "-", 2)).timestamp()
    except (ValueError, OverflowError, OSError):
        return None


def _at(wanted: np.ndarray, stamps: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Along straight lines between the rows; NaN in long gaps, and more than a step beyond either end."""
    known = np.isfinite(values)
    stamps, first = np.unique(stamps[known], return_index=True)
    if len(stamps) < 2:
        return np.full(len(wanted), np.nan)
    step = np.median(np.diff(stamps))
    after = np.searchsorted(stamps, wanted).clip(1, len(stamps) - 1)
    before, later = wanted - stamps[after - 1], stamps[after] - wanted
    bridged = (before >= 0) & (later >= 0) & (before + later <= LONGEST_GAP * step)
    near = np.minimum(abs(before), abs(later)) <= step
    return np.where(bridged | near, np.interp(wanted, stamps, values[known][first]), np.nan)
