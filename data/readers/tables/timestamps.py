"""Columns of clock times, such as 2025-03-01T14:30:57.010, as seconds from the first."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from ..common import words
from .cells import Sheet

# The date is passed over, so it does not matter whether 01/02 is in January.
_STAMP = re.compile(
    r"""(?ix)["']?(?:[\w\ ,./-]{5,24}?[T\ _])? (\d{1,2}):(\d\d):(\d\d) (?:[.,:](\d{1,12}))?
    \s*(?:([AP])M)? \s*(?:Z|UTC|[+-]\d\d:?\d\d)?["']?"""
)
DAY = 86_400
# A clock that ticks in fewer of the rows than this share is too coarse to give their rate.
LEAST_TICKS = 0.05


def with_seconds(sheet: Sheet) -> Sheet:
    """The sheet with seconds in its first column of clock times, unless it runs over frequency."""
    rows = [row for row in sheet.sample[len(sheet.sample) // 2 :][:200] if row]
    for column in range(len(rows[0]) if rows else 0):
        if not _STAMP.fullmatch(rows[0][column].strip()):
            continue
        stamps = [row[column] for row in rows if len(row) > column and _STAMP.fullmatch(row[column].strip())]
        if 2 * len(stamps) > len(rows) and len(set(stamps)) > max(2, LEAST_TICKS * len(stamps)):
            if _has_an_axis(sheet, column):
                break
            return replace(
                sheet,
                rows=lambda: _converted(sheet.rows(), column, sheet.decimal),  # noqa: B023
                sample=list(_converted(sheet.sample, column, sheet.decimal)),
            )
    return sheet


def _has_an_axis(sheet: Sheet, column: int) -> bool:
    """Whether the row above the clock times names another column as frequency or elapsed time."""
    above: list[str] = []
    for row in sheet.sample:
        if len(row) > column and _STAMP.fullmatch(row[column].strip()):
            break
        above = row
    others = [name for n, name in enumerate(above) if n != column and len(name.strip()) > 1]
    return any(words.role(name) in ("frequency", "time") for name in others) and not sheet.spaced


def _converted(rows: Iterable[list[str]], column: int, decimal: str) -> Iterator[list[str]]:
    first = None
    for row in rows:
        if len(row) > max(column, 1) and (stamp := _STAMP.fullmatch(row[column].strip())):
            hours = int(stamp[1]) % 12 + 12 * (stamp[5] in "Pp") if stamp[5] else int(stamp[1])
            seconds = 3600 * hours + 60 * int(stamp[2]) + int(stamp[3]) + float(f"0.{stamp[4] or 0}")
            first = seconds if first is None else first
            elapsed = f"{(seconds - first) % DAY:.9f}".replace(".", decimal[0])
            row = [*row[:column], elapsed, *row[column + 1 :]]
        yield row
