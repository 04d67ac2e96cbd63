"""Telling a file's format by its content, and handing it to that format's parser."""

import codecs
import re
from collections import Counter
from dataclasses import replace
from zipfile import ZipFile

import numpy as np

from automodal import InputError

from ..files.archives import ZIP_START, inflate, open_zip, unzip, zip_format
from ..files.limits import parsing
from ..files.sources import File
from ..options import UNUSED, ReadSettings, chosen
from ..saved import load
from . import programs
from .arrays import containers, matlab
from .arrays.stated import OF_FREQUENCY, account_for_the_rest, as_stated
from .arrays.variables import LEAST_LINES, numeric, read_variables
from .common.contents import Contents
from .common.entries import names_for, stated_role
from .common.variables import Variables
from .tables import cells
from .tables.blocks import tables_of
from .tables.columns import interpret
from .tables.geometry import geometry_part
from .tables.split_files import half_of
from .tables.timestamps import with_seconds
from .uff.datasets import is_uff
from .uff.reader import read_uff

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# MATLAB puts its own header before the HDF5 file.
MATLAB_BLOCK = 512
OFFICE_SIGNATURE = b"\xd0\xcf\x11\xe0"
# Word and PowerPoint use the same container; Excel's has a stream called Workbook or Book, in UTF-16.
_WORKBOOK_STREAM = re.compile(rb"(?i)b\0o\0o\0k\0\0\0")
# Formats that people try, by their first bytes, and the way out.
FOREIGN = {
    OFFICE_SIGNATURE: "an old Excel or Office file without a workbook; save its table as .xlsx or CSV",
    b"TDSh": "the index of a TDMS file",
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
        if inner == "workbook" and _is_spreadsheet(archive, name):
            return _of_sheets(cells.other_workbook_sheets(content, name, settings), name, settings, geometry)
        if inner != "npz":
            return _other("a document that is no workbook; save its table as .xlsx or CSV")
        variables = containers.npz_variables(archive, name, found.notices)
    elif content.startswith(OFFICE_SIGNATURE) and _WORKBOOK_STREAM.search(content):
        return _of_sheets(cells.other_workbook_sheets(content, name, settings), name, settings, geometry)
    elif content[:6] == b"\x93NUMPY":
        variables = containers.npy_variables(content, name, "")
        settings = replace(settings, variable=None) if "" in variables else settings
    elif HDF5_SIGNATURE in (content[:8], content[MATLAB_BLOCK : MATLAB_BLOCK + 8]):
        of_matlab = content[:8] != HDF5_SIGNATURE
        variables = containers.hdf5_variables(content, name, file.packed, of_matlab, found.notices)
    elif matlab.is_version_5(content) or matlab.is_version_4(content):
        variables = matlab.matlab_variables(content, name, file.packed, found.notices)
    elif content[:4] in (b"RIFF", b"RIFX", b"RF64") and content[8:12] == b"WAVE":
        return containers.read_wav(content, name)
    else:
        return _of_text(content, name, settings, geometry)
    found.add(_of_variables(variables, name, settings))
    return _marked(found, "arrays")


def _is_spreadsheet(archive: ZipFile, name: str) -> bool:
    """Texts and slides of OpenDocument have the same members as its workbooks."""
    return "mimetype" not in archive.namelist() or b"spreadsheet" in unzip(
        archive, archive.getinfo("mimetype"), name
    )


def _of_variables(variables: Variables, name: str, settings: ReadSettings) -> Contents:
    """As the program that wrote them means them, unless the options ask for something else."""
    known = None if settings.frequency else programs.recognised("from_variables", variables, name, settings)
    if known is not None:
        arrays = numeric(variables)
        account_for_the_rest(known, arrays, name, UNUSED, LEAST_LINES)
        # The roles of whole functions are restated later, for every format alike.
        whole = {id(trace.entries[0]) for trace in known.frfs + known.coherences + known.spare}
        told = [(entry, stated_role(entry, settings)) for entry in known.entries]
        for entry, role in told:
            later = id(entry) in whole and role in ("frf", "coherence")
            if role in OF_FREQUENCY and role != entry.role and not later:
                return as_stated(known, arrays, name, settings)
        if _within(known, settings):
            return known
    return read_variables(variables, name, settings)


def _within(found: Contents, settings: ReadSettings) -> bool:
    """Keep only what the option `variable` names; False if that is none of the functions and signals."""
    wanted = set(chosen(settings.variable or (), [entry.name for entry in found.entries]))
    if wanted:
        found.frfs = [
            t
            for t in found.frfs + found.spare
            if wanted & set(names_for(t.entries[0])) and np.iscomplexobj(t.values)
        ]
        found.signals = [signal for signal in found.signals if wanted & set(names_for(signal.entry))]
        found.spare = []
        for entry in (trace.entries[0] for trace in found.frfs if trace.entries[0].role == UNUSED):
            entry.role, entry.note = "frf", ""
    return not wanted or bool(found.frfs or found.signals)


def _other(description: str) -> Contents:
    return Contents(others=Counter([description]))


def _marked(found: Contents, format: str) -> Contents:
    for trace in found.frfs:
        trace.format = format
    return found


def _of_text(content: bytes, name: str, settings: ReadSettings, geometry: bool) -> Contents:
    encoding = None if content.startswith(b"TDS") and b"\0" in content[:28] else cells.encoding_of(content)
    if encoding and encoding.startswith(("utf-16", "utf-32")):
        content, encoding = content.decode(encoding, "replace").encode(), "utf-8"
    content = content.removeprefix(codecs.BOM_UTF8)
    if is_uff(content[:4096]):
        return _marked(read_uff(content, name, settings), "UFF")
    if not geometry and (known := programs.recognised("from_bytes", content, name, settings)) is not None:
        return known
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
            for table in tables_of(
                with_seconds(sheet), f"{name}/{sheet.title}.sheet" if len(sheets) > 1 else name
            ):
                told = any(stated_role(entry, settings) for entry in table.entries)
                found.add(
                    Contents(halves=[table]) if half_of(table) and not told else interpret(table, settings)
                )
    return found or _other(f"text without a table of {'nodes' if geometry else 'numbers'}")
