"""Finding the blocks of numbers among the rows of a sheet."""

import math
import re
from array import array
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from automodal import InputError

from ...options import ReadSettings
from ..common import words
from ..common.contents import Table, is_rising
from ..common.entries import tell_apart
from .cells import COMMENT, MISSING, Sheet, encoding_of, is_number, number, text_sheet
from .column_names import NAME_ROWS, column_names
from .timestamps import with_seconds

# Details of the measurement stand within this many.
HEADER_ROWS = 300
# Runs of numbers shorter than this share of the longest belong to a header or a summary.
LEAST_SHARE = 0.1
# Fewer rows of numbers than this, amid much text, are part of some notes or a script.
LEAST_ROWS = 8
# A table this wide, whose first row rises, has its functions in rows.
LEAST_SIDEWAYS_WIDTH = 16
_ONLY_NUMBERS = re.compile(r"[\s+-]*\d[\d\s.,;eE+-]{20,}")


@dataclass
class _Block:
    above: list[list[str]]
    real: array = field(default_factory=lambda: array("d"))
    imag: dict[int, float] = field(default_factory=dict)
    first_rows: list[list[str]] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)


def tables_of(sheet: Sheet, file: str) -> list[Table]:
    """Each block of numbers; none if the sheet is only text."""
    numeric, width = _layout(sheet)
    if not numeric:
        return []
    blocks = _joined(list(_blocks(sheet, numeric, width)), len(numeric))
    longest = max((len(block.real) for block in blocks), default=0)
    least = max(2 * len(numeric), LEAST_SHARE * longest)
    tables: list[Table] = []
    header: list[list[str]] = []
    for block in blocks:
        block.above = (header + block.above)[-HEADER_ROWS:]
        if len(block.real) >= least:
            tables.append(_table(block, sheet, file, numeric, width))
            header = []
        else:
            header = block.above + block.first_rows
    tell_apart([entry for table in tables for entry in table.entries])
    return tables


def text_tables(
    content: bytes, file: str, settings: ReadSettings, names: list[str] | None = None
) -> list[Table]:
    """The tables of a text file. names: of the columns, where the caller knows them."""
    tables = tables_of(
        with_seconds(text_sheet(content, encoding_of(content) or "cp1252", file, settings)), file
    )
    return [
        replace(t, names=names, entries=[]) if names and len(names) == len(t.names) else t for t in tables
    ]


def _layout(sheet: Sheet) -> tuple[tuple[int, ...], int]:
    """The columns that hold numbers in the commonest kind of row, and that row's count of cells."""
    patterns: Counter[tuple[tuple[int, ...], int]] = Counter()
    for row in sheet.sample[:: max(1, len(sheet.sample) // 150)]:
        known = [n for n, cell in enumerate(row) if is_number(cell, sheet.decimal)]
        # In a sentence, a number is only a word among others.
        if known and not (sheet.spaced and 2 * len(known) <= len(row)):
            patterns[tuple(known), len(row)] += len(known) ** 2
    if not patterns:
        return (), 0
    (common, width), weight = patterns.most_common(1)[0]
    if weight < LEAST_ROWS * len(common) ** 2 and 3 * weight < len(sheet.sample) * len(common) ** 2:
        return (), 0
    # A column with many gaps is still a column.
    wider = [
        key for key, w in patterns.items() if key[1] == width and w > weight / 20 and common[0] in key[0]
    ]
    return tuple(sorted({n for columns, _ in wider for n in columns})), width


def _blocks(sheet: Sheet, numeric: tuple[int, ...], width: int) -> Iterator[_Block]:
    """Runs of rows of numbers. A row that is partly numbers is an error, unless it ends the file."""
    block = _Block([])
    text: list[list[str]] = []
    doubt: InputError | None = None
    comma = sheet.decimal == ","
    for line, row in enumerate(sheet.rows(), 1):
        values: list = []
        if len(row) == width:
            values = _quickly(row, numeric, comma)
        # Data frames name their columns 0, 1, 2 by default.
        if line == 1 and len(row) > 2 and row == [str(n) for n in range(len(row))]:
            continue
        if not values:
            if not "".join(row).strip():
                continue
            values, problem = _carefully(row, numeric, width, sheet.decimal)
            if not values:
                where = f"{sheet.name}, line {line}: {problem}. Mend or remove that line."
                if doubt and block.real and len(text) == 1 and problem:
                    raise doubt
                doubt = InputError(where) if problem and not (block.real and text) else None
                text.append(row if len(text) < HEADER_ROWS else text.pop())
                text[-1] = row
                continue
        if doubt and (block.real or len(text[-1]) == width):
            raise doubt
        if text:
            yield block
            block, text, doubt = _Block(text), [], None
        try:
            block.real.extend(array("d", values))
        except TypeError:
            start = len(block.real)
            block.real.extend(value.real for value in values)
            block.imag |= {start + n: v.imag for n, v in enumerate(values) if isinstance(v, complex)}
        if len(block.first_rows) < NAME_ROWS:
            block.first_rows.append(row)
        if numeric[0] and len(numeric) >= LEAST_SIDEWAYS_WIDTH:
            block.labels.append(row[numeric[0] - 1].strip())
    if sheet.unfinished and block.real and not text and _is_cut(row, numeric[-1], sheet):
        block.notices.append(f"{sheet.name} may be cut short: it ends in {row[numeric[-1]].strip()!r}.")
    if doubt and block.real:
        block.notices.append(f"{str(doubt).removesuffix(' Mend or remove that line.')} It was left out.")
    elif block.real and text and words.says(text[0][0], r"totals?|sum|mean|average|min|max"):
        block.notices.append(f"The row {text[0][0].strip()[:40]!r} below the numbers was left out.")
    yield block


def _is_cut(row: list[str], column: int, sheet: Sheet) -> bool:
    """Whether the row ends in a number that is shorter than most of its column."""
    cells = [each[column] for each in sheet.sample[-50:-1] if len(each) > column]
    lengths = [len(cell.strip(" +-")) for cell in cells if is_number(cell, sheet.decimal)]
    return len(row) == column + 1 and len(row[column].strip(" +-")) < float(np.median(lengths or [0]))


def _quickly(row: list[str], numeric: tuple[int, ...], comma: bool) -> list[float]:
    cells = [row[n] for n in numeric]
    together = "".join(cells)
    if "_" in together or (comma and "." in together):
        return []
    try:
        return [float(cell.replace(",", ".")) for cell in cells] if comma else list(map(float, cells))
    except ValueError:
        return []


def _carefully(row: list[str], numeric: tuple[int, ...], width: int, decimal: str) -> tuple[list, str]:
    """The values of a row of data; or none, and what is wrong if it is nearly such a row."""
    if COMMENT.match(row[0]) and not MISSING.fullmatch(row[0].strip()):
        return [], ""
    cells = [row[n] for n in numeric if n < len(row)]
    values: list = [number(cell, decimal) for cell in cells]
    known = sum(value is not None and value == value for value in values)
    if None in values and 2 * known < len(numeric) and _ONLY_NUMBERS.fullmatch(" ".join(row)):
        return [], f"{' '.join(row)[:40]!r} cannot be split into {len(numeric)} numbers"
    # "Total" or "Range" before a row of numbers makes it a line of text.
    if not known or (values[0] is None and not re.match(r"\W*(?:[a-z]+ )?[+-]?[\d.,]", cells[0])):
        return [], ""
    if None in values:
        bad = values.index(None)
        problem = f"{cells[bad][:40].strip()!r} in column {numeric[bad] + 1} is not a number"
        return [], problem if 2 * known >= len(numeric) else ""
    if len(cells) < len(numeric) or any(
        is_number(cell, decimal) for cell in row[numeric[-1] + 1 :][: 2 * (len(row) != width)]
    ):
        return [], f"there are {len(row)} cells where other lines have {width}"
    # Names may be numbers, with nothing above the axis.
    return ([], "") if not cells[0].strip() and all(v % 1 == 0 for v in np.real(values[1:])) else (values, "")


def _joined(blocks: list[_Block], width: int) -> list[_Block]:
    """Join blocks whose first column carries on, as after a page's heading or a comment."""
    joined: list[_Block] = []
    for block in (block for block in blocks if block.real):
        last = joined[-1] if joined else None
        step = last.real[-width] - last.real[-2 * width] if last and len(last.real) > width else math.inf
        carries_on = last and 0 < block.real[0] - last.real[-width] <= 3 * step
        if last is None or not carries_on or (step == math.inf and len(block.above) > 1):
            joined.append(block)
            continue
        if not all(COMMENT.match(row[0]) or row in last.above for row in block.above):
            last.notices.append(f"The text {' '.join(block.above[0])[:40]!r} among the numbers was left out.")
        last.imag |= {len(last.real) + at: value for at, value in block.imag.items()}
        last.real.extend(block.real)
        last.notices += block.notices
    return joined


def _table(block: _Block, sheet: Sheet, file: str, numeric: tuple[int, ...], width: int) -> Table:
    values = np.frombuffer(block.real, float).reshape(-1, len(numeric))
    is_complex = np.zeros(values.shape, bool)
    if block.imag:
        values = values.astype(complex)
        values.imag.flat[list(block.imag)] = list(block.imag.values())
        is_complex.flat[list(block.imag)] = True
    header = [(" " if sheet.spaced else "\t").join(row).strip() for row in block.above]
    sideways = len(numeric) >= max(LEAST_SIDEWAYS_WIDTH, len(values)) and is_rising(values[0])
    if sideways:
        values, is_complex = values.T, is_complex.T
        names = block.labels if len(block.labels) == values.shape[1] else [""] * values.shape[1]
    else:
        names, empty = column_names(block.above, numeric, width, sheet)
        block.notices += [f"In {sheet.name}, the column {name} holds no numbers." for name in empty]
    columns = [c if flag else c.real for c, flag in zip(values.T, map(np.any, is_complex.T), strict=True)]
    return Table(file, sheet.name, columns, names, header, block.notices)
