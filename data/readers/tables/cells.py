"""Text files and workbooks as rows of cells, whatever their encoding, separator and decimal mark."""

import codecs
import csv
import io
import math
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice

from automodal.common.words import listed

from ...files.limits import check_size, parsing
from ...options import AmbiguousInput, ReadSettings, chosen
from ..common.words import is_unit, plain

# Enough of a file to get past any header and see its layout.
SAMPLE_ROWS, SAMPLE_LETTERS = 1000, 400_000
# None stands for runs of blanks.
SEPARATORS = ("\t", ";", ",", "|", None)
# The decimal mark of a table that uses both, as when columns from two computers are pasted together.
EITHER_MARK = ".,"
MISSING = re.compile(
    r"(?i)|-+|[—–?]|[+-]?nan|n/?a|none|null|undefined|#[a-z0-9/]+[!?]?|[+-]?1[.,]#(ind|qnan|inf)\w*"
)
COMMENT = re.compile(r"\s*(#(?![A-Z0-9/]+[!?]?$)|%|//|!)\s*")

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DIGITS = re.compile(r"[+-]?(?=[.,]?\d)[\d.,]*(?<![.,]{2})(?<!,)(?:[eEdD][+-]?\d+)?")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?![\d{mark}eE])") for mark in ".,"}
_TOUCHING = re.compile(r"-(?<=\d-)(?=\d*[.,]\d)")
# The longest complex number in full precision has about 55 letters.
_LONGEST_NUMBER = 80


@dataclass(frozen=True)
class Sheet:
    """Rows of text. rows: gives them afresh on each call. sample: the first of them.

    title: a worksheet's name. spaced: blanks separate the cells, so a name may be split over several.
    unfinished: the last line has no line end.
    """

    name: str
    rows: Callable[[], Iterable[list[str]]]
    sample: list[list[str]]
    decimal: str = "."
    title: str = ""
    spaced: bool = False
    unfinished: bool = False


def encoding_of(content: bytes) -> str | None:
    """The encoding of a text file; None if it is not text."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:4096].rstrip(b"\x00")
    for encoding, half in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if half.count(0) > 0.8 * len(half) > 0 and head.count(0) < 0.6 * len(head):
            return encoding
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", head)) > 0.02 * len(head):
        return None
    try:
        codecs.getincrementaldecoder("utf-8")().decode(content[:SAMPLE_LETTERS])
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def number(cell: str, decimal: str) -> float | complex | None:
    """The value of a cell, as people and programs spell it; NaN for a marked gap, None for other text."""
    text = plain(cell[: 4 * _LONGEST_NUMBER]).strip("'\"")
    if MISSING.fullmatch(text):
        return float("nan")
    if len(text) > _LONGEST_NUMBER or "_" in text:
        return None
    if decimal == EITHER_MARK:
        decimal = "," if text.rfind(",") > text.rfind(".") else "."
    if (unit := re.fullmatch(r"(.*\d) ?([^\d\s.,+-].*|\(.*)", text)) and is_unit(unit[2]):
        text = unit[1]
    text = re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))", "", text)
    if pair := re.fullmatch(r"\(([^,;]+)[,;]([^,;]+)\)" if decimal == "." else r"\((.+);(.+)\)", text):
        real, imag = (number(part, decimal) for part in pair.groups())
        return complex(real, imag) if isinstance(real, float) and isinstance(imag, float) else None
    if negative := re.fullmatch(r"\((\d[\d.,eE+-]*)\)|(\d[\d.,eE+-]*)-", text):
        text = "-" + (negative[1] or negative[2])
    thousands = "." if decimal == "," else ","
    if thousands in text:
        if not (grouped := _GROUPED[thousands].match(text)):
            return None
        text = grouped[0].replace(thousands, "") + text[grouped.end() :]
    text = re.sub(r"(?<=[\d.])[dD](?=[+-]?\d)", "e", text.replace(decimal, "."))
    try:
        return float(text)
    except ValueError:
        return _complex(text)


def is_number(cell: str, decimal: str) -> bool:
    """Whether the cell holds a number, and not text or a marked gap."""
    try:
        return math.isfinite(float(cell))
    except ValueError:
        return (
            bool(re.search(r"\d", cell))
            and not MISSING.fullmatch(cell.strip())
            and number(cell, decimal) is not None
        )


def _complex(text: str) -> complex | None:
    text = re.sub(r"\s*([+-])\s*", r"\1", text.lower()).replace("+-", "-")
    text = re.sub(r"\s*\*?\s*(?:im?|j)(\)?)$", r"j\1", text)
    text = re.sub(r"(?<![a-z])[ij]\s*\*?\s*([\d.]+(?:e[+-]?\d+)?)$", r"\1j", text)
    try:
        return complex(text) if re.search(r"\d|nan", text) else None
    except ValueError:
        return None


def text_sheet(content: bytes, encoding: str, name: str, settings: ReadSettings) -> Sheet:
    """A text file, split by the separator that makes the most of its cells numbers."""

    def lines() -> Iterator[str]:
        stream = io.TextIOWrapper(io.BytesIO(content), encoding, errors="replace")
        return (line.rstrip("\x00\x1a").removesuffix("\n").lstrip("\ufeff") for line in stream)

    first = _sample(lines(), len)
    separator = max(SEPARATORS, key=lambda separator: _fit(first, separator))

    def rows() -> Iterator[list[str]]:
        return (_split(line, separator) for line in lines())

    sample = [_split(line, separator) for line in first]
    decimal = _decimal_mark(sample, name, settings)
    unfinished = not content[-4:].strip(b"\0\x1a")[-1:].isspace()
    return Sheet(name, rows, sample, decimal, spaced=separator is None, unfinished=unfinished)


def workbook_sheets(content: bytes, name: str, settings: ReadSettings) -> list[Sheet]:
    """The visible sheets of a workbook, or those that the option `variable` names."""
    import openpyxl

    sheets = []
    # openpyxl warns of styles and extensions that it drops, which hold no data.
    with parsing(name, "workbook"), warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
        titles = {sheet.title.casefold(): sheet for sheet in book.worksheets}
        wanted = _wanted([sheet.title for sheet in titles.values()], name, settings)
        for title, sheet in titles.items():
            if title in wanted or (not wanted and sheet.sheet_state == "visible"):
                sheet.reset_dimensions()
                sheets.append(_worksheet(sheet.title, sheet.values, name, len(content), settings))
    return sheets


def other_workbook_sheets(content: bytes, name: str, settings: ReadSettings) -> list[Sheet]:
    """As `workbook_sheets`, for .xls, .xlsb and .ods."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    sheets = []
    with parsing(name, "workbook, or an old Excel or Office file that is none"):
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        wanted = _wanted(book.sheet_names, name, settings)
        for about in book.sheets_metadata:
            if about.name.casefold() in wanted or (not wanted and about.visible == SheetVisibleEnum.Visible):
                sheet = book.get_sheet_by_name(about.name)
                check_size(8 * sheet.height * sheet.width, name, len(content))
                # The library gives every number as a float, and a node's label must not become 12.0.
                rows = (
                    tuple(int(c) if isinstance(c, float) and c.is_integer() else c for c in row)
                    for row in sheet.to_python()
                )
                sheets.append(_worksheet(about.name, rows, name, len(content), settings))
    return sheets


def _wanted(titles: list[str], name: str, settings: ReadSettings) -> list[str]:
    wanted = [title.casefold() for title in chosen(settings.variable or (), titles)]
    if unknown := [title for title in wanted if title not in map(str.casefold, titles)]:
        raise AmbiguousInput(f"{name} has no sheet {listed(unknown)}.", "variable", titles)
    return wanted


def _worksheet(title: str, values: Iterable[tuple], name: str, packed: int, settings: ReadSettings) -> Sheet:
    stored, cells = [], 0
    for row in values:
        # A few bytes can place a cell a million rows down or sixteen thousand columns across.
        cells += len(row) + 8
        check_size(8 * cells, name, packed)
        stored.append(row)
    place = f"{name}, sheet {title}"
    texts = [[cell for cell in row if isinstance(cell, str)] for row in stored[:SAMPLE_ROWS]]
    if all(len(row) <= 1 for row in stored) and any(_fit(list(chain(*texts)), mark) > 1 for mark in ";,\t"):
        # A text export that was opened with the wrong separator stands whole in the first column.
        lines = "\n".join(str(row[0] or "") if row else "" for row in stored)
        return text_sheet(lines.encode(), "utf-8", place, settings)
    decimal = _decimal_mark(texts, place, settings)
    width = max((len(row) for row in stored[:SAMPLE_ROWS]), default=0)

    def text(cell: object) -> str:
        return "" if cell is None else str(cell).replace(".", decimal[0] if isinstance(cell, float) else ".")

    def rows() -> Iterator[list[str]]:
        return ([text(cell) for cell in row] + [""] * (width - len(row)) if row else [] for row in stored)

    return Sheet(place, rows, _sample(rows(), lambda row: 10 * len(row)), decimal, title)


def _sample(items: Iterable, size: Callable) -> list:
    taken, total = [], 0
    for item in islice(items, SAMPLE_ROWS):
        taken.append(item)
        total += size(item)
        if total > SAMPLE_LETTERS and len(taken) > 10:
            break
    return taken


def _split(line: str, separator: str | None) -> list[str]:
    if separator is None:
        if " + " in line or " - " in line:
            line = re.sub(r"(?<=\d) ([+-]) (?=-?\d)", r"\1", line)
        # Fields of a fixed width touch where a minus sign fills the blank.
        return (line if "i" in line or "j" in line else _TOUCHING.sub(" -", line)).split()
    if '"' in line:
        try:
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        except csv.Error:
            return [line]
    if separator == "," and "(" in line:
        return re.split(r",(?![^(),]*\))", line)
    return line.split(separator)


def _fit(lines: list[str], separator: str | None) -> float:
    """The mean count of numbers in a line, less a penalty for other cells with digits in them."""
    tried = [line[:2000] for line in lines if line.strip()]
    tried = tried[len(tried) // 2 :: max(1, len(tried) // 40)]
    score = 0.0
    for line in tried:
        cells = [cell for cell in _split(line, separator) if re.search(r"\d", cell)]
        numbers = sum(number(cell, ".") is not None or number(cell, ",") is not None for cell in cells)
        score += numbers * (numbers / len(cells)) ** 4 if cells else 0
    # Blanks also stand within cells, so they separate only where nothing else does.
    return (
        score / max(len(tried), 1) * (0.45 if separator is None else 1) * (1 if score > len(tried) else 0.1)
    )


def _decimal_mark(sample: list[list[str]], name: str, settings: ReadSettings) -> str:
    if settings.decimal:
        return "." if settings.decimal == "point" else ","
    votes: Counter[str] = Counter()
    doubtful = ""
    for row in sample[:: max(1, len(sample) // 200)]:
        for cell in row[:50]:
            text = re.sub(r"(?<=\d)\s(?=\d)", "", plain(cell[:_LONGEST_NUMBER]))
            if not (digits := _DIGITS.match(text.lstrip("("))) or re.search(r"[a-z]{4}|\.\d+\.", text):
                continue
            marks = re.findall(r"[.,]", digits[0])
            if len(set(marks)) == 1 and _GROUPED[marks[0]].fullmatch(digits[0]):
                doubtful = digits[0] if marks == [","] else doubtful
            elif marks:
                votes[marks[0] if text.startswith("(") else marks[-1]] += 1
    if not votes and doubtful:
        raise AmbiguousInput(
            f"In {name}, the comma of {doubtful} may mark decimals or thousands.",
            "decimal",
            ("comma", "point"),
        )
    if min(votes[","], votes["."]) > 0.1 * votes.total():
        return EITHER_MARK
    return "," if votes[","] > votes["."] else "."
