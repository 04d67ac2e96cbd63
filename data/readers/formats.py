"""Telling a file's format by its content, and handing it to that format's parser."""

import codecs
from collections import Counter
from dataclasses import replace

from automodal import InputError

from ..files.archives import ZIP_START, inflate, open_zip, zip_format
from ..files.limits import parsing
from ..files.sources import File
from ..options import ReadSettings
from ..saved import load
from .arrays import containers, matlab
from .arrays.variables import read_variables
from .common.contents import Contents
from .tables import cells
from .tables.blocks import tables_of
from .tables.columns import interpret
from .tables.geometry import geometry_part
from .tables.split_files import half_of
from .uff.datasets import is_uff
from .uff.reader import read_uff

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# MATLAB puts its own header before the HDF5 file.
MATLAB_BLOCK = 512
# Formats that people try, by their first bytes, and the way out.
FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old Excel or Office file; save it as .xlsx or CSV",
    b"TDSm": "a TDMS file; export it as CSV, UFF or MAT",
    b"{": "JSON, which is not read; export UFF, CSV or MAT",
    b"<?xml": "XML, which is not read; export UFF, CSV or MAT",
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"7z\xbc\xaf": "a 7z archive; unpack it first",
    b"Rar!": "a RAR archive; unpack it first",
    **{bytes([0x80, version]): "a Python pickle, which is never opened" for version in range(2, 6)},
}


def contents_of(file: File, settings: ReadSettings, geometry: bool = False) -> Contents:
    """What one file holds. With `geometry`, tables are taken for nodes and lines and nothing else."""
    content, name = file.content(), file.name
    if content[:3] == b"\x1f\x8b\x08":
        with parsing(name, "gzip file"):
            content = inflate(content, name, file.packed)
    found = Contents()
    if content[:4] == ZIP_START:
        archive = open_zip(content, name, file.packed)
        inner = zip_format(archive.namelist())
        if inner == "saved":
            return Contents(saved=[load((name, content)).frf])
        if inner == "xlsx":
            return _of_sheets(cells.workbook_sheets(content, name, settings), name, settings, geometry)
        if inner != "npz":
            return _other("a document that is no .xlsx workbook; save its table as .xlsx or CSV")
        variables = containers.npz_variables(archive, name, found.notices)
    elif content[:6] == b"\x93NUMPY":
        variables = containers.npy_variables(content, name, "")
        settings = replace(settings, variable=None) if "" in variables else settings
    elif HDF5_SIGNATURE in (content[:8], content[MATLAB_BLOCK : MATLAB_BLOCK + 8]):
        variables = containers.hdf5_variables(
            content, name, file.packed, matlab=content[:8] != HDF5_SIGNATURE
        )
    elif matlab.is_version_5(content) or matlab.is_version_4(content):
        variables = matlab.matlab_variables(content, name, file.packed, found.notices)
    elif content[:4] in (b"RIFF", b"RIFX", b"RF64") and content[8:12] == b"WAVE":
        return containers.read_wav(content, name)
    else:
        return _of_text(content, name, settings, geometry)
    found.add(read_variables(variables, name, settings))
    return _marked(found, "arrays")


def _other(description: str) -> Contents:
    return Contents(others=Counter([description]))


def _marked(found: Contents, format: str) -> Contents:
    for trace in found.frfs:
        trace.format = format
    return found


def _of_text(content: bytes, name: str, settings: ReadSettings, geometry: bool) -> Contents:
    encoding = cells.encoding_of(content)
    if encoding and encoding.startswith(("utf-16", "utf-32")):
        content, encoding = content.decode(encoding, "replace").encode(), "utf-8"
    content = content.removeprefix(codecs.BOM_UTF8)
    if is_uff(content[:4096]):
        return _marked(read_uff(content, name, settings), "UFF")
    if foreign := next((what for start, what in FOREIGN.items() if content.startswith(start)), None):
        return _other(foreign)
    if content.startswith(b"MATLAB ") and b"MAT-file" in content[:30]:
        raise InputError(f"{name} is a damaged MATLAB file (its header is broken). Copy or export it again.")
    if not content or content.isspace():
        return _other("nothing at all; the export may have failed")
    if encoding is None:
        return _other("binary data of an unknown format; export UFF, CSV or MAT")
    return _of_sheets([cells.text_sheet(content, encoding, name, settings)], name, settings, geometry)


def _of_sheets(sheets: list[cells.Sheet], name: str, settings: ReadSettings, geometry: bool) -> Contents:
    if any("physicalness" in row for sheet in sheets for row in sheet.sample[:1]):
        return _other("an exported table of modes")
    found = Contents()
    for sheet in sheets:
        if part := geometry_part(sheet, geometry):
            found.sheets.append(part)
        elif not geometry:
            # Each sheet counts as a file, so that one sheet for each point is numbered by its name.
            for table in tables_of(sheet, f"{name}/{sheet.title}.sheet" if len(sheets) > 1 else name):
                found.add(Contents(halves=[table]) if half_of(table) else interpret(table, settings))
    return found or _other(f"text without a table of {'nodes' if geometry else 'numbers'}")
