"""The modes as CSV, XLSX, JSON and MAT."""

import csv
import io
import json
import math
import re
import zipfile
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from automodal import FRF, Mode, Result
from automodal.common.notices import warnings_of
from automodal.model.summary import COLUMNS, kind_of, mode_rows, mode_warnings

from ..placing import structure_labels

# A spreadsheet takes a text that starts with one of these for a formula.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
# The page's orange, so that a workbook shows at a glance that it has warnings.
WARNING_TAB = "E8821E"
_JSON_FIELDS = (
    *("frequency_hz", "frequency_interval", "damping_ratio", "damping_interval", "physicalness", "mpc"),
    *("pole", "shape", "participation", "structure_shape", "unit_modal_mass", "notices", "comment"),
)
# Enough of a file to know it for our own, by how it starts or by its sheets.
_HEAD_BYTES = 4096
_OWN_TEXT = re.compile(
    ",".join(COLUMNS[:4]).encode()
    + rb'|\{\n "name": .*\n "kind": |<!doctype html>(?s:.*): modal analysis</title>'
)
_FIRST_SHEETS = b"Modes,Shapes,Participation,Rejected,About"
_OWN_SHEETS = _FIRST_SHEETS + b",Structure shapes,Modal masses,Warnings,Doubtful"
# XML has no way to hold control characters or lone surrogates.
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


def csv_bytes(result: Result) -> bytes:
    """One row for each mode."""
    text = io.StringIO()
    rows = [[csv_cell(cell) for cell in row] for row in _rows(result.modes)]
    csv.writer(text).writerows([COLUMNS, *rows])
    return text.getvalue().encode(errors="replace")


def xlsx_bytes(result: Result) -> bytes:
    """Sheets of the modes, their shapes, the rejected and doubtful candidates, settings and warnings."""
    from openpyxl import Workbook

    frf, modes = result.frf, result.modes
    about = {"test": frf.name, "kind": kind_of(frf), "units": frf.units, **asdict(result.settings)}
    sheets: dict[str, list[Any]] = {
        "Modes": [COLUMNS, *_rows(modes)],
        "Shapes": _vector_rows("output", frf.output_labels, [mode.shape for mode in modes]),
        "Participation": _vector_rows("input", frf.input_labels, [mode.participation for mode in modes]),
        "Rejected": _with_reasons("rejected", result.rejected),
        "About": [("item", "value"), *about.items(), *(("notice", notice) for notice in result.notices)],
        "Structure shapes": _vector_rows("point", structure_labels(frf), list(result.structure_shapes.T)),
        "Modal masses": [("mode", "modal_mass_kg"), *enumerate((mode.modal_mass(frf) for mode in modes), 1)],
        "Warnings": [
            ("mode", "warning"),
            *(("all", each) for each in result.warnings),
            *mode_warnings(modes),
        ],
        "Doubtful": _with_reasons("doubtful", result.doubtful),
    }
    book = Workbook()
    book.remove(book.worksheets[0])
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "B2"
        for r, row in enumerate(rows, 1):
            for c, value in enumerate(row, 1):
                cell = sheet.cell(r, c, _xlsx_value(value))
                if isinstance(cell.value, str):
                    cell.data_type = "s"
                    cell.quotePrefix = cell.value.startswith(FORMULA_STARTS)
                if r == 1:
                    sheet.column_dimensions[cell.column_letter].width = 16
    if sheets["Warnings"][1:]:
        book["Warnings"].sheet_properties.tabColor = WARNING_TAB
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def json_bytes(result: Result) -> bytes:
    """The modes with their shapes, as strict JSON: a complex number is [real, imaginary], NaN is null."""
    frf = result.frf
    document = {
        "name": frf.name,
        "kind": kind_of(frf),
        "units": frf.units,
        "warnings": result.warnings,
        "outputs": frf.output_labels,
        "inputs": frf.input_labels,
        "structure_points": structure_labels(frf),
        "settings": asdict(result.settings),
        "modes": [_described(mode, frf) for mode in result.modes],
        "rejected": [{**_described(mode, frf), "reason": mode.reason} for mode in result.rejected],
        "doubtful": [{**_described(mode, frf), "reason": mode.reason} for mode in result.doubtful],
        "notices": result.notices,
        **({"tones_hz": result.tones} if frf.ambient else {}),
    }
    return json.dumps(json_ready(document), indent=1, allow_nan=False).encode()


def mat_bytes(result: Result) -> bytes:
    """The modes as columns of arrays, with the measured and the synthesized FRFs."""
    from scipy.io import savemat

    frf, modes, synthesized = result.frf, result.modes, result.synthesize()

    def gathered(name: str, width: int = 1, dtype: type = float) -> np.ndarray:
        return np.array([getattr(mode, name) for mode in modes], dtype).reshape(-1, width)

    variables = {
        "modes": {
            **{name: gathered(name) for name in ("frequency_hz", "damping_ratio", "physicalness", "mpc")},
            **{name: gathered(name, 2) for name in ("frequency_interval", "damping_interval")},
            "pole": gathered("pole", dtype=complex),
            "shape": result.shapes,
            "structure_shape": result.structure_shapes,
            "participation": gathered("participation", frf.H.shape[2], complex).T,
            "unit_modal_mass": gathered("unit_modal_mass", dtype=bool),
            "comment": np.array([mode.comment for mode in modes], object).reshape(-1, 1),
            "modal_mass_kg": np.reshape([mode.modal_mass(frf) for mode in modes], (-1, 1)),
            "warnings": np.array([" ".join(warnings_of(mode.notices)) for mode in modes], object),
        },
        "warnings": np.array([str(warning) for warning in result.warnings], object),
        "notices": np.array([str(notice) for notice in result.notices], object),
        "doubtful": {
            name: np.array([getattr(mode, name) for mode in result.doubtful], dtype)
            for name, dtype in (("frequency_hz", float), ("damping_ratio", float), ("reason", object))
        },
        "freq_hz": frf.freq_hz,
        "H": frf.H,
        "kind": kind_of(frf),
        "units": frf.units,
        "window_decay": frf.window_decay,
        "outputs": np.array(frf.output_labels, object),
        "inputs": np.array(frf.input_labels, object),
        "structure_points": np.array(structure_labels(frf), object),
        "synthesized": {"freq_hz": synthesized.freq_hz, "H": synthesized.H},
    }
    if frf.coherence is not None:
        variables["coherence"] = frf.coherence
    if frf.geometry:
        variables["geometry"] = {
            name: value for name, value in vars(frf.geometry).items() if value is not None
        }
    buffer = io.BytesIO()
    savemat(buffer, variables, oned_as="column")
    return buffer.getvalue()


def is_result_only(path: Path) -> bool:
    """Whether a file is our own CSV, XLSX, JSON or report, which holds nothing that a test is read from."""
    with suppress(OSError, KeyError, zipfile.BadZipFile), path.open("rb") as stream:
        head = stream.read(_HEAD_BYTES)
        if not head.startswith(b"PK"):
            return bool(_OWN_TEXT.match(head))
        with zipfile.ZipFile(stream) as book, book.open("xl/workbook.xml") as contents:
            sheets = re.findall(rb'<sheet [^>]*?name="([^"]*)"', contents.read(_HEAD_BYTES))
        return b",".join(sheets) in (_FIRST_SHEETS, _OWN_SHEETS)
    return False


def _rows(modes: tuple[Mode, ...]) -> list[list[Any]]:
    return [list(row.values()) for row in mode_rows(modes)]


def _with_reasons(title: str, candidates: tuple[Mode, ...]) -> list[Any]:
    rows = ([*row, mode.reason] for row, mode in zip(_rows(candidates), candidates, strict=True))
    return [(title, *COLUMNS[1:], "reason"), *rows]


def _vector_rows(side: str, labels: list[str], vectors: list[np.ndarray]) -> list[list[Any]]:
    names = [f"mode {n + 1} {part}" for n in range(len(vectors)) for part in ("real", "imag")]
    parts = [part for vector in vectors for part in (vector.real, vector.imag)]
    return [[side, *names], *([label, *(part[n] for part in parts)] for n, label in enumerate(labels))]


def csv_cell(value: Any) -> Any:
    """A value for a CSV file. Text that a spreadsheet would run as a formula gets a quote before it."""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip(" ").startswith(FORMULA_STARTS) else value
    return json_ready(value)


def _xlsx_value(value: Any) -> Any:
    if isinstance(value, tuple):
        value = ", ".join(map(str, value))
    return _NOT_IN_XML.sub(" ", value) if isinstance(value, str) else json_ready(value)


def _described(mode: Mode, frf: FRF) -> dict[str, Any]:
    derived = {"warnings": warnings_of(mode.notices), "modal_mass_kg": mode.modal_mass(frf)}
    return {name: getattr(mode, name) for name in _JSON_FIELDS} | derived


def json_ready(value: Any) -> Any:
    """As values that strict JSON has: a complex number is [real, imaginary], and NaN is None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, complex):
        value = [value.real, value.imag]
    if isinstance(value, dict):
        return {key: json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
