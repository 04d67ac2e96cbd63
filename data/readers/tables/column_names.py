"""A name for each column of numbers, from the rows of text above it."""

import re

from ..common import words
from ..common.points import points_in
from .cells import COMMENT, Sheet, is_number

# Column names stand within this many rows above the numbers.
NAME_ROWS = 10


def column_names(
    above: list[list[str]], numeric: tuple[int, ...], width: int, sheet: Sheet
) -> tuple[list[str], list[str]]:
    """A name for each column from the rows of names, units and groups; and the data's empty columns."""
    names, units = [""] * len(numeric), [""] * len(numeric)
    empty: list[str] = []
    for raw in reversed(above[-NAME_ROWS:]):
        row = _aligned(raw, width, sheet.spaced)
        cells = [row[n] if n < len(row) else "" for n in numeric]
        texts = [cell for cell in cells if cell and not is_number(cell, sheet.decimal)]
        if any(names):
            if len(texts) > 1 and not any(units) and all(words.is_unit(text) for text in texts):
                units = cells
            elif len(set(names)) < len(names) and any(cells[1:]) and not cells[0].endswith(":"):
                names = _prefixed(_dofs(above, numeric, width, sheet) or cells, names)
                break
            else:
                break
        elif len(cells) > 1 and all(cells[1:]) and words.says(cells[0], "units?|einheit|unite"):
            units = ["", *cells[1:]]
        elif not texts or cells[0].endswith(":"):
            continue
        elif not any(units) and len(texts) > 1 and all(words.is_unit(text) for text in texts):
            units = [cell.strip("[]") if cell != "-" else "" for cell in cells]
        elif all(cells[1:]) and (2 * len(texts) >= len(cells) or raw is above[-1]):
            names = cells
            others = [cell for n, cell in enumerate(row) if n not in numeric]
            empty = [repr(cell) for cell in others if words.role(cell) not in ("", "time", "index")]
        elif any(units):
            names = _spread(cells) if raw is above[-2] and len(texts) == sum(map(bool, cells)) > 1 else names
    units = [unit[1:-1] if words.split_unit(unit)[0] == "" and unit[:1] == "(" else unit for unit in units]
    return [f"{name} [{unit}]" if unit else name for name, unit in zip(names, units, strict=True)], empty


def _prefixed(groups: list[str], names: list[str]) -> list[str]:
    return [f"{group} {name}".strip() for group, name in zip(_spread(groups), names, strict=True)]


def _dofs(above: list[list[str]], numeric: tuple[int, ...], width: int, sheet: Sheet) -> list[str]:
    """The nearest row that gives the columns nodes and directions, such as 1Z:5Z; empty if none does."""
    for raw in reversed(above):
        row = _aligned(raw, width, sheet.spaced)
        cells = [row[n] if n < len(row) else "" for n in numeric]
        dofs = [cell if any(point.direction for point in points_in(cell)) else "" for cell in cells]
        if len(set(dofs)) > 2:
            return dofs
    return []


def _spread(cells: list[str]) -> list[str]:
    """A group's name stands over its first column only."""
    spread = cells[:1]
    for cell in cells[1:]:
        spread.append(cell or spread[-1])
    return spread


def _aligned(row: list[str], width: int, spaced: bool) -> list[str]:
    """The cells of a row of text, one above each column."""
    cells = [words.plain(cell).strip("\"'") if cell.isascii() else cell.strip() for cell in row]
    if comment := COMMENT.match(cells[0]):
        cells[0] = cells[0][comment.end() :]
    if not spaced and len(cells) > 1:
        return cells
    cells = [cell for cell in re.split(r"[\s;]+", " ".join(cells)) if cell]
    if len(cells) != width and len(parts := re.split(r"\s*,\s*", " ".join(cells))) == width:
        return parts
    # A unit in brackets, or a word such as "part", belongs to the name before it.
    for tail in (r"[(\[].*", r"(?i)part|[\d.]+", r"(?i)real|imag\w*|re|im|mag\w*|phase|coh\w*"):
        if len(cells) > width:
            joined: list[str] = []
            for cell in cells:
                joined += [f"{joined.pop()} {cell}" if joined and re.fullmatch(tail, cell) else cell]
            cells = joined
    return cells if len(cells) == width else []
