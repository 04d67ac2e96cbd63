"""Brüel & Kjær PULSE's ASCII export: lines of `Key:<tab>value`, rows of index, axis and values, and tags."""

import re

import numpy as np

from automodal import Channel, InputError

from ...files.sources import stem
from ...options import ReadSettings
from ..common import words
from ..common.adding import add_function, add_signal
from ..common.contents import NOWHERE, Contents
from ..common.entries import tell_apart
from ..common.points import points_in

NAME = "B&K PULSE"
_ROW = re.compile(r"\s*\d+\s*\t\s*[-+]?[\d.,]")


def from_bytes(content: bytes, file: str, settings: ReadSettings) -> Contents | None:
    if not all(
        re.search(rb"(?:\A|[\r\n])%s: *\t" % key, content[:4096]) for key in (b"Pulse Version", b"Data Type")
    ):
        return None
    found = Contents()
    for block in re.split(r"(?m)^(?=Header Size:)", words.decoded(content)):
        if "Data Type:" in block:
            _add(found, block.splitlines(), file)
    tell_apart(found.entries)
    return found


def _add(found: Contents, lines: list[str], file: str) -> None:
    header: dict[str, str] = {}
    rows = []
    for line in lines:
        key, *cells = (cell.strip() for cell in line.split("\t"))
        if _ROW.match(line):
            rows.append([_number(cell) for cell in cells if cell])
        else:
            header.setdefault(re.sub(r"[^a-z]", "", key.lower()), next(filter(None, cells), ""))
    if str(len(rows)) != header.get("xaxissize", str(len(rows))) and "tagsbegin" not in header:
        raise InputError(
            f"{file} declares {header['xaxissize']} rows but holds {len(rows)}. It is damaged or cut short; "
            "export it again."
        )
    axis, *columns = np.array(rows, float).T
    if header.get("datatype", "").lower() == "complex":
        columns = [real + 1j * imag for real, imag in zip(columns[::2], columns[1::2], strict=True)]
    title = header.get("title") or header.get("functionname") or header.get("function") or stem(file)
    function = header.get("function", "")
    function = function if words.words(function) else title
    units = header.get("amplitudeunit", "")
    step = _number(header.get("xaxisdelta", "0"))
    for values in columns:
        if header.get("xaxisunit") == "s" and words.says(function, "time"):
            rate = 1 / (step or (axis[-1] - axis[0]) / (len(axis) - 1))
            name = header.get("signal") or re.sub(r".*?\((.*)\).*", r"\1", title)
            add_signal(found, file, title, values.real, rate, units or header.get("signalunit", ""), name)
            continue
        what = f"functions of the type {function}"
        if header.get("xaxisunit", "Hz").endswith("Hz"):
            if words.says(function, "coherence"):
                what = "coherence"
            elif words.is_frf(function):
                what = "frf"
            elif words.is_spectrum(function):
                what = "spectra"
        trace = add_function(found, file, title, what, axis, values, _points(title), units)
        trace.frequency_unit = words.frequency_unit(header.get("xaxisunit", "")) or "Hz"


def _number(cell: str) -> float:
    return np.nan if cell.lower().startswith("undef") or "#" in cell else float(cell.replace(",", "."))


def _points(title: str) -> tuple[Channel, Channel]:
    """Of a title such as "Frequency Response H1(Response 2,Force) - Input"."""
    names = re.search(r"\((.+),(.+)\)", title[: words.LONGEST_NAME])
    if not names:
        return NOWHERE, NOWHERE
    output, input = (
        next((point for point in points_in(name) if point.direction), Channel(0, "", name.strip()))
        for name in names.groups()
    )
    # A lone name of the force says nothing of its place.
    return output, input if input.node or points_in(input.name) else NOWHERE
