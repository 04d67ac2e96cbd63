"""The kinds of file that are written. It loads no library, so the command line can list them at once."""

import os
from dataclasses import dataclass
from pathlib import Path

from automodal import InputError


@dataclass(frozen=True)
class Format:
    """A kind of file that `write` and `export` make."""

    extension: str
    description: str


FORMATS = {
    "csv": Format(".csv", "Mode table (CSV)"),
    "xlsx": Format(".xlsx", "Modes and shapes (Excel)"),
    "json": Format(".json", "Modes and shapes (JSON)"),
    "mat": Format(".mat", "Modes, shapes and FRFs (MATLAB)"),
    "uff55": Format(".uff", "Shapes and geometry (UFF 55)"),
    "uff58": Format(".uff", "Synthesized FRFs (UFF 58)"),
    "automodal": Format(".automodal", "Saved analysis"),
}


def formats_of(path: str | os.PathLike[str], way_out: str) -> list[str]:
    """The formats that have this path's extension. way_out: ends the message if there is none."""
    extension = Path(path).suffix.lower().replace(".unv", ".uff")
    if fitting := [name for name, each in FORMATS.items() if each.extension == extension]:
        return fitting
    known = ", ".join(dict.fromkeys(each.extension for each in FORMATS.values()))
    raise InputError(f"The extension of {path} names no format. Use one of {known}{way_out}.")
