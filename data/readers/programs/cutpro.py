"""CutPro's .frf: frequency, real and imaginary part, with names and units at the end of the first row."""

import re

from ...options import ReadSettings
from ..common import words
from ..common.contents import Contents
from ..tables.blocks import text_tables
from ..tables.columns import interpret

NAME = "CutPro"
_FIRST_ROW = re.compile(
    rb"(?i)\s*((?:[-+0-9.,e]+[ \t]+){3})Freq\w*\s+(\S+)\s+Real\s+(.+?)\s+Imag\w*[ \t]+[^\r\n]+"
)


def from_bytes(content: bytes, file: str, settings: ReadSettings) -> Contents | None:
    first = _FIRST_ROW.match(content[:400])
    if not first:
        return None
    found = Contents()
    along, units = words.decoded(first[2]), words.decoded(first[3])
    names = [f"Freq [{along}]", f"Real [{units}]", f"Imag [{units}]"]
    for table in text_tables(first[1].rstrip() + content[first.end() :], file, settings, names):
        found.add(interpret(table, settings))
    return found
