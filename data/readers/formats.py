"""Telling a file's format by its content, and handing it to that format's parser."""

from dataclasses import replace

from automodal import InputError

from ..options import ReadSettings
from ..sources import File, inflate, open_zip, parsing, zip_format
from . import arrays, cells, matlab
from .columns import interpret
from .contents import Contents
from .geometry_tables import Part, geometry_part
from .tables import tables_of
from .uff import read_uff
from .uff_datasets import is_uff
from .variables import read_variables

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# MATLAB puts its own header before the HDF5 file.
MATLAB_BLOCK = 512
# Formats that people try, by their first bytes, and the way out.
FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old Excel or Office file; save it as .xlsx or CSV",
    b"TDSm": "a TDMS file; export it as CSV, UFF or MAT",
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"7z\xbc\xaf": "a 7z archive; unpack it first",
    b"Rar!": "a RAR archive; unpack it first",
    **{bytes([0x80, version]): "a Python pickle, which is never opened" for version in range(2, 6)},
}


def contents_of(file: File, settings: ReadSettings, parts: list[Part], geometry: bool = False) -> Contents:
    """What one file holds. Tables of nodes and lines go to `parts`; with `geometry`, bare ones too."""
    content, name = file.content(), file.name
    if content[:3] == b"\x1f\x8b\x08":
        with parsing(name, "gzip file"):
            content = inflate(content, name, file.packed)
    found = Contents()
    variables = None
    format = "arrays"
    if content[:4] == b"PK\x03\x04":
        archive = open_zip(content, name, file.packed)
        inner = zip_format(archive.namelist())
        if inner == "saved":
            from ..saved import load

            found.saved.append(load((name, content)).frf)
        elif inner == "npz":
            variables = arrays.npz_variables(archive, name, found.notices)
        elif inner == "xlsx":
            format = "workbooks"
            _add_sheets(
                found, cells.workbook_sheets(content, name, settings), name, settings, parts, geometry
            )
        else:
            found.others["a document that is no .xlsx workbook; save its table as .xlsx or CSV"] += 1
    elif content[:6] == b"\x93NUMPY":
        variables = arrays.npy_variables(content, name, "")
        settings = replace(settings, variable=None) if "" in variables else settings
    elif HDF5_SIGNATURE in (content[:8], content[MATLAB_BLOCK : MATLAB_BLOCK + 8]):
        variables = arrays.hdf5_variables(content, name, file.packed, matlab=content[:8] != HDF5_SIGNATURE)
    elif matlab.is_version_5(content) or matlab.is_version_4(content):
        variables = matlab.matlab_variables(content, name, file.packed, found.notices)
    elif content[:4] in (b"RIFF", b"RIFX", b"RF64") and content[8:12] == b"WAVE":
        found = arrays.read_wav(content, name)
    else:
        format, found = _text_or_other(content, name, settings, parts, geometry)
    if variables is not None:
        found.add(read_variables(variables, name, settings))
    for trace in found.frfs:
        trace.format = format
    return found


def _text_or_other(
    content: bytes, name: str, settings: ReadSettings, parts: list[Part], geometry: bool
) -> tuple[str, Contents]:
    found = Contents()
    encoding = cells.encoding_of(content)
    wide = encoding is not None and encoding.startswith(("utf-16", "utf-32"))
    narrow = (
        content.decode(encoding or "", "replace").encode() if wide else content.removeprefix(b"\xef\xbb\xbf")
    )
    if is_uff(narrow[:4096]):
        return "UFF", read_uff(narrow, name, settings)
    if foreign := next((what for start, what in FOREIGN.items() if content.startswith(start)), None):
        found.others[foreign] += 1
    elif content.startswith(b"MATLAB ") and b"MAT-file" in content[:30]:
        raise InputError(f"{name} is a damaged MATLAB file (its header is broken). Copy or export it again.")
    elif not content.strip():
        found.others["nothing at all; the export may have failed"] += 1
    elif encoding is None:
        found.others["binary data of an unknown format; export UFF, CSV or MAT"] += 1
    else:
        _add_sheets(
            found, [cells.text_sheet(content, encoding, name, settings)], name, settings, parts, geometry
        )
    return "text", found


def _add_sheets(
    found: Contents,
    sheets: list[cells.Sheet],
    name: str,
    settings: ReadSettings,
    parts: list[Part],
    geometry: bool,
) -> None:
    before = len(parts)
    for sheet in sheets:
        if part := geometry_part(sheet, geometry):
            parts.append(part)
        elif not geometry:
            # Each sheet counts as a file, so that one sheet for each point is numbered by its name.
            for table in tables_of(sheet, f"{name}/{sheet.title}.sheet" if len(sheets) > 1 else name):
                found.add(interpret(table, settings))
    if not found and len(parts) == before:
        found.others["text without a table of " + ("nodes" if geometry else "numbers")] += 1
