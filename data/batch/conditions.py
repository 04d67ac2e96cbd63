"""A table of conditions, such as temperature, and their values at each test of a batch."""

import csv
import math
import os
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import PurePath
from typing import Any

import numpy as np

from automodal import InputError
from automodal.common.words import listed
from automodal.tracking.conditions import checked_conditions

from ..files.sources import files_of

Conditions = str | os.PathLike[str] | Mapping[str, Sequence[float]] | None
# Between rows further apart than this many usual steps the logger was off, and nothing is known.
LONGEST_GAP = 6
_UNKNOWN = ("", "nan", "na", "n/a", "-")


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
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    lines = [line for line in text.splitlines() if line.strip()]
    delimiter = next((mark for mark in "\t;" if lines and mark in lines[0]), ",")
    try:
        heading, *rows = [[cell.strip() for cell in row] for row in csv.reader(lines, delimiter=delimiter)]
    except (csv.Error, ValueError):
        heading, rows = [], []
    names = heading[1:]
    if not rows or not names or len(set(names) - {""}) < len(names) or not all(map(_is_a_name, names)):
        raise InputError(
            f"{file} is no table of conditions. It must be CSV with a heading such as test,temperature or "
            "time,temperature, and a row for each test or time."
        )
    values = np.full((len(rows), len(names)), np.nan)
    for n, row in enumerate(rows):
        if any(row[len(heading) :]):
            raise InputError(
                f"Row {n + 2} of {file} has {len(row)} cells, but the heading has {len(heading)}."
            )
        for column, cell in enumerate(row[1 : len(heading)]):
            if cell.lower() not in _UNKNOWN:
                if _is_a_name(cell):
                    raise InputError(f"Row {n + 2} of {file} has {cell!r} for {names[column]}, not a number.")
                values[n, column] = float(cell.replace(",", "."))
    return names, [row[0] for row in rows], values


def _is_a_name(cell: str) -> bool:
    try:
        float(cell.replace(",", "."))
    except ValueError:
        return True
    return False


def _seconds(text: str) -> float | None:
    try:
        return datetime.fromisoformat(text).timestamp()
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
