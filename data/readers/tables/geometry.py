"""Nodes and lines in tables: columns x, y and z with a node's number or name, and pairs of nodes."""

import math
import re

import numpy as np

from automodal import InputError

from ...options import AmbiguousInput
from ..common import words
from ..common.contents import Part
from ..common.wireframe import Wireframe
from .cells import Sheet, number

# A header stands within this many rows of the top, and columns of the left.
HEADER_ROWS, HEADER_COLUMNS = 30, 60
# A table of x, y and z without node numbers that is longer than this is a triaxial time record.
MOST_UNNUMBERED_NODES = 500
METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}
_NODE = r"nodes?|id|label|points?|name|no|nr|number|knoten|punkt|noeud|nodo|punto|ponto|sensor|pt|nodeid"
_ENDS = (
    ("start|from|begin|von|first", "end|to|nach|bis|second"),
    ("i", "j"),
)


def geometry_part(sheet: Sheet, expected: bool) -> Part | None:
    """What the sheet holds of a geometry. Unless one is `expected`, only a header can show it."""
    if words.says(sheet.title, r"direct\w*|sign|mapping|constraints?|surfaces?"):
        return None
    top = sheet.sample[:HEADER_ROWS]
    if any(words.role(cell) in ("frequency", "time") for row in top if _coordinates(row) for cell in row):
        return None
    headed = any(_coordinates(row) or _ends(row) for row in (sheet.sample if expected else top))
    if not (headed or expected):
        return None
    part = Part(sheet.name, sheet.title or sheet.name)
    rows = [(line, [words.plain(cell) for cell in row]) for line, row in enumerate(sheet.rows(), 1)]
    rows = [(line, row) for line, row in rows if any(row) and not row[0].startswith(("```", "sep="))]
    if not headed:
        rows = _with_header(rows, sheet)
    starts = [n for n, (_, row) in enumerate(rows) if _coordinates(row) or _ends(row)]
    for start, end in zip(starts, [*starts[1:], len(rows)], strict=False):
        names = rows[start][1]
        body = [(line, row + [""] * (len(names) - len(row))) for line, row in rows[start + 1 : end]]
        body = [(line, row) for line, row in body if not re.match(r"[#%]\s|(?i:total)$", row[0])]
        if columns := _coordinates(names):
            if (
                not expected
                and _node_column(names, columns, body) is None
                and len(body) > MOST_UNNUMBERED_NODES
            ):
                return None
            _add_nodes(part, names, columns, body, sheet)
        if ends := _ends(names):
            pairs = [(_label(row[ends[0]], sheet), _label(row[ends[1]], sheet)) for _, row in body]
            part.lines += [pair for pair in pairs if all(pair)]
    return part if part.nodes or part.lines else None


def wireframe_of(parts: list[Part], notices: list[str]) -> Wireframe:
    """The sheets as one wireframe. Of several that number the same nodes, the one that the lines fit."""
    with_nodes = [part for part in parts if part.nodes]
    lines = [line for part in parts for line in part.lines]
    labels = [label for part in with_nodes for label in part.nodes]
    numbers = _numbers(labels)
    if len(with_nodes) > 1 and numbers is None:
        ends = {end for line in lines for end in line}
        fitting = [part for part in with_nodes if ends and ends <= part.nodes.keys()]
        if len(fitting) != 1:
            titles = [part.title for part in with_nodes]
            raise AmbiguousInput("Several sheets hold nodes that do not fit together.", "variable", titles)
        notices.append(f"The nodes of {fitting[0].name} were taken, because the lines join them.")
        with_nodes, labels = fitting, list(fitting[0].nodes)
        numbers = _numbers(labels)
    if numbers is None:
        notices.append("The nodes have names but no numbers of their own; they were numbered by their order.")
    notices += [
        f"{part.name} has no column {part.lacking}; its nodes were put at {part.lacking} = 0."
        for part in with_nodes
        if part.lacking
    ]
    node = dict(zip(labels, numbers or range(1, len(labels) + 1), strict=True))
    wireframe = Wireframe(parts[0].name)
    wireframe.positions = {node[label]: point for part in with_nodes for label, point in part.nodes.items()}
    for line in lines:
        if unknown := [end for end in line if end not in node and not re.fullmatch(r"[0-9]{1,9}", end)]:
            raise InputError(f"A line ends at {unknown[0]!r}, which is not among the nodes. Add that node.")
        start, end = (node[end] if end in node else int(end) for end in line)
        wireframe.lines.append((start, end))
    return wireframe


def _numbers(labels: list[str]) -> list[int] | None:
    digits = [re.findall(r"[0-9]+", label) for label in labels]
    numbers = [int(each[0]) for each in digits if len(each) == 1 and len(each[0]) < 10]
    return numbers if len(set(numbers)) == len(labels) else None


def _coordinates(row: list[str]) -> list[int | None]:
    """The columns of x, y and z, if this row names them."""
    filler = r"coord\w*|koord\w*|pos\w*|global|loc\w*|axis|m|mm|cm|in|ft"
    bare = [
        [w for w in words.words(words.split_unit(cell)[0]) if not re.fullmatch(filler, w)]
        for cell in row[:HEADER_COLUMNS]
    ]
    units = [words.split_unit(cell)[1] for cell in row[:HEADER_COLUMNS]]
    found = [bare.index([axis]) if [axis] in bare else None for axis in "xyz"]
    lengths = all(
        not words.is_unit(units[n]) or words.plain(units[n]).lower() in (*METRES, "-")
        for n in found
        if n is not None
    )
    enough = None not in found or (
        found.count(None) == 1 and any(words.says(cell, _NODE) for cell in row[:HEADER_COLUMNS])
    )
    return found if enough and lengths else []


def _ends(row: list[str]) -> list[int]:
    """The columns of a line's two nodes, if this row names them."""
    cells = row[:HEADER_COLUMNS]
    if sum(map(bool, cells)) > 12 or any(words.role(cell) in ("frequency", "time") for cell in cells):
        return []
    short = [cell if len(words.words(cell)) <= 2 else "" for cell in cells]
    for patterns in _ENDS:
        found = [next((n for n, cell in enumerate(short) if words.says(cell, p)), None) for p in patterns]
        if None not in found and found[0] != found[1]:
            return [n for n in found if n is not None]
    numbered = [
        n for n, cell in enumerate(cells) if re.fullmatch(r"(?i)(node|n|point)[ _]?[12ab]", cell.strip())
    ]
    return numbered if len(numbered) == 2 and sum(map(bool, cells)) <= 3 else []


def _with_header(rows: list[tuple[int, list[str]]], sheet: Sheet) -> list[tuple[int, list[str]]]:
    """Bare rows under the header that their width implies: node, x, y, z; x, y, z; or two nodes."""
    filled = [(line, [cell for cell in row if cell]) for line, row in rows]
    data = [
        (line, row) for line, row in filled if len(row) > 1 and number(row[-1], sheet.decimal) is not None
    ]
    widths = {len(row) for _, row in data}
    if len(widths) != 1 or 2 * len(data) < len(filled):
        return []
    width = widths.pop()
    of_lines = words.says(sheet.title or sheet.name.split("/")[-1], r"lines?|edges?|links?|conn\w*|traces?")
    names = {
        2: ["start", "end"],
        3: ["line", "start", "end"] if of_lines else ["x", "y", "z"],
        4: ["node", "x", "y", "z"],
    }
    whole = all(re.fullmatch(r"\d+([.,]0*)?", cell) for _, row in data for cell in row)
    return [(0, names[width]), *data] if width in names and (width > 2 or whole) else []


def _node_column(
    names: list[str], columns: list[int | None], body: list[tuple[int, list[str]]]
) -> int | None:
    others = [n for n in range(len(names)) if n not in columns and any(row[n] for _, row in body)]
    named = [n for n in others if words.says(names[n], _NODE) or names[n] == "#"]
    numeric = [n for n in named if all(row[n][:1].isdigit() or not row[n] for _, row in body[1:])]
    before = [n for n in others if n < min(c for c in columns if c is not None)]
    return next(iter(numeric + named + before), None)


def _label(cell: str, sheet: Sheet) -> str:
    value = number(cell, sheet.decimal)
    return str(int(value)) if isinstance(value, float) and value.is_integer() else cell.casefold()


def _add_nodes(
    part: Part, names: list[str], columns: list[int | None], body: list[tuple[int, list[str]]], sheet: Sheet
) -> None:
    labelled = _node_column(names, columns, body)
    if None in columns:
        part.lacking = "xyz"[columns.index(None)]
    units = [words.split_unit(names[n])[1].lower() if n is not None else "" for n in columns]
    scale = [METRES.get(unit, 1) / METRES.get(units[0], 1) if unit and units[0] else 1 for unit in units]
    for line, row in body:
        cells = ["0" if n is None else row[n] for n in columns]
        values = [number(cell, sheet.decimal) for cell in cells]
        good = [isinstance(value, float) and math.isfinite(value) for value in values]
        label = str(len(part.nodes) + 1) if labelled is None else _label(row[labelled], sheet)
        has_numbers = any(ok for ok, n in zip(good, columns, strict=True) if n is not None)
        if not has_numbers and (labelled is None or not label.isdigit()):
            continue
        where = f"{sheet.name}, line {line}"
        if not all(good):
            bad = good.index(False)
            raise InputError(
                f"{where}: {'xyz'[bad]} is {cells[bad][:40]!r}. Give a number for each coordinate."
            )
        if not label or any(cell[:1].isdigit() for cell in row[len(names) :]):
            raise InputError(
                f"{where}: the node has no number, or too many cells. Give its number, x, y and z."
            )
        point = np.array(values) * scale
        if not np.array_equal(part.nodes.setdefault(label, point), point):
            raise InputError(f"{where}: node {label} stands twice, in two places. Number each node once.")
