"""The frame of a Universal File: datasets between lines of −1, and the numbers in them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from automodal import InputError
from automodal.common.arrays import Array

from ..common.words import decoded

# Lines of text before the numbers. They may hold anything, even a lone −1.
HEADER_LINES = {58: 11, 55: 5}
# Text is turned into numbers in pieces of this many bytes, which bounds the memory for the pieces.
PIECE_BYTES = 1 << 22

_MARK = rb"[ \t]{0,6}-1[ \t]*\r*"
_START = re.compile(_MARK + rb"\n[ \t]*([0-9]{1,6})([bB]?)(?![^\s])([^\n]*)\n?")
_FIRST = re.compile(rb"(?:\A|\n)" + _START.pattern)
_END = re.compile(rb"\n" + _MARK + rb"(?:\n|\x00*\Z|(?=\x00*\x1a))")
_FILLER = re.compile(rb"[\s\x00\x1a]*")
_BINARY_END = re.compile(rb"(?s).{0,80}?" + _MARK + rb"(?:\n|[\x00\x1a]*\Z)")
_EXPONENTS = bytes.maketrans(b"Dd", b"ee")


@dataclass(frozen=True)
class Dataset:
    """One dataset. binary: the fields after "58b", or None for text. closed: a −1 follows it."""

    number: int
    header: list[bytes]
    body: bytes
    binary: list[int] | None
    closed: bool
    place: str

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.place} {problem}. The file is damaged or cut short; export it again.")

    def lines(self) -> list[bytes]:
        return self.body.replace(b"\r", b"").split(b"\n")

    def numbers(self, text: bytes, widths: Sequence[int] = (13,)) -> Array:
        """All numbers of the text. widths: of the fields, which is used only where they touch."""
        pieces, at = [np.empty(0)], 0
        while at < len(text):
            end = text.find(b"\n", at + PIECE_BYTES) + 1 or len(text)
            pieces.append(self._piece(text[at:end].translate(_EXPONENTS), widths))
            at = end
        return np.concatenate(pieces)

    def integers(self, text: bytes, least: int = 0) -> list[int]:
        """The whole numbers of the text, of which there must be at least `least`."""
        values = self.numbers(text, (10,))
        if len(values) < least or not (np.abs(values) < 1e10).all() or (values % 1).any():
            raise self.error(f"has {shown(text)} where whole numbers should stand")
        return values.astype(np.int64).tolist()

    def check_ending(self) -> None:
        """Refuse a text dataset without its −1 whose last number is shorter than the one before it."""
        if not self.closed and not self.body[-1:].isspace():
            tails = [re.split(rb"[.]", token)[-1] for token in self.body[-200:].split()[-2:]]
            if len(tails) < 2 or len(tails[1]) != len(tails[0]):
                raise self.error("ends in the middle of a number")

    def _piece(self, text: bytes, widths: Sequence[int]) -> Array:
        if b"_" not in text:  # float() would take it for a separator of digits
            for split in (bytes.split, _split_at_signs, lambda text: _split_by_width(text, widths)):
                try:
                    fields = split(text)
                    return np.fromiter(map(float, fields), float, len(fields))
                except ValueError:
                    continue
        lines = text.splitlines()
        if len(lines) > 1:
            return np.concatenate([self._piece(line, widths) for line in lines])
        raise self.error(f"has {shown(text)} where numbers should stand")


def shown(text: bytes) -> str:
    return repr(" ".join(decoded(text[:90]).split()))


def is_uff(head: bytes) -> bool:
    """Whether the first bytes of a file open a dataset, perhaps after a few lines of comment."""
    head = head if b"\n" in head else head.replace(b"\r", b"\n")
    start = _FIRST.search(head)
    # A single column of whole numbers can hold a −1 too.
    return (
        start is not None
        and int(start[1]) > 0
        and not re.search(rb"(?m)^\s*-?[0-9.]+\s*$", head[: start.start()])
    )


def datasets(content: bytes, name: str) -> Iterator[Dataset]:
    """Each dataset in turn. No size that the file declares is trusted beyond the bytes that are there."""
    if b"\n" not in content[:4096]:
        content = content.replace(b"\r", b"\n")
    start = _FIRST.search(content)
    count = 0
    while start:
        count += 1
        number, at = int(start[1]), start.end()
        place = f"{name}: dataset {number} (no. {count} in the file)"
        binary = _binary_fields(start[3], place) if start[2] else None
        header = []
        for _ in range(binary[2] if binary else HEADER_LINES.get(number, 0)):
            if (end := content.find(b"\n", at)) < 0:
                raise InputError(f"{place} ends within its header. The file is cut short; copy it again.")
            header.append(content[at:end].rstrip(b"\r"))
            at = end + 1
        if binary:
            end = at + _binary_size(number, header, binary[3])
            close = _BINARY_END.match(content, end)
        else:
            close = _END.search(content, at - 1)
            end = close.start() + 1 if close else len(content)
        body = content[at:end] if binary else content[at:end].rstrip(b"\x00\x1a")
        yield Dataset(number, header, body, binary, close is not None, place)
        start = _next_start(content, end, close.end() if close else end, place)


def _next_start(content: bytes, end: int, at: int, place: str) -> re.Match[bytes] | None:
    """The opening of the dataset after the one whose data ends at `end` and whose −1 ends at `at`."""
    # Some writers let one −1 close a dataset and open the next.
    shared = content.rfind(b"-1", end, at)
    after = _FILLER.match(content, min(at, len(content))).end()  # type: ignore[union-attr]
    start = _START.match(content, after) or (_START.match(content, shared) if shared >= 0 else None)
    rest = content[after : after + 90]
    # Ctrl-Z ends a DOS file, and what was on the disk before may follow it.
    if start is None and b"\x1a" in content[at:after] and not _FIRST.search(content, after):
        return None
    if start is None and rest.strip() not in (b"", b"-", b"-1"):
        raise InputError(
            f"{place} is followed by {shown(rest[:40])} and not by a line of −1. The file is damaged; "
            "export it again, and copy binary files as binary."
        )
    return start


def _binary_fields(text: bytes, place: str) -> list[int]:
    fields = text.split()[:4]
    if len(fields) < 4 or not all(field.isdigit() and len(field) < 13 for field in fields):
        raise InputError(f"{place} has the damaged binary header {shown(text)}. Export the file again.")
    return [int(field) for field in fields]


def _binary_size(number: int, header: list[bytes], declared: int) -> int:
    """The bytes of data. Writers get this count wrong, so a function's own layout overrules it."""
    fields = header[6].split()[:3] if number == 58 and len(header) > 6 else []
    if len(fields) < 3 or not all(field.isdigit() and len(field) < 13 for field in fields):
        return declared
    ordinate, count, even = map(int, fields)
    size = {2: 4, 4: 8, 5: 8, 6: 16}.get(ordinate, 0)
    # The abscissa of uneven double data is single precision by the standard, and double in some files.
    if not even and ordinate in (4, 6) and declared == count * (size + 8):
        return declared
    return count * (size + (0 if even else 4))


def _split_at_signs(text: bytes) -> list[bytes]:
    # Fortran drops the E from an exponent of three digits.
    text = re.sub(rb"(?<=[0-9])([-+][0-9]{3})(?![0-9.])", rb"e\1", text)
    return re.sub(rb"(?<=[0-9.])(?=[-+])", b" ", text).split()


def _split_by_width(text: bytes, widths: Sequence[int]) -> list[bytes]:
    fields = []
    for line in text.splitlines():
        line = line.rstrip()
        edges = [0, *accumulate(list(widths) * (len(line) // sum(widths) + 1))]
        if len(line) not in edges:
            raise ValueError("the line does not end with a field")
        fields += [line[left:right] for left, right in pairwise(edges) if right <= len(line)]
    return fields
