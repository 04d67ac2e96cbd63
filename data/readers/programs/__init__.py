"""The exports of known programs, one module each, which are tried before any guessing.

A module has a `NAME` and one or both of `from_bytes(content, file, settings)`, for text and formats of its
own, and `from_variables(variables, file, settings)`, for MATLAB, NumPy and HDF5 files. Each gives `Contents`,
or None if the signature is not its program's. A new module is found without being listed anywhere.
"""

from functools import cache
from importlib import import_module
from pkgutil import iter_modules
from types import ModuleType
from typing import Any

import numpy as np

from ...files.limits import parsing
from ...options import ReadSettings
from ..common.contents import Contents


def recognised(reader: str, held: Any, file: str, settings: ReadSettings) -> Contents | None:
    """What the first program whose function `reader` knows the file makes of it; None if none does."""
    for program in _programs():
        with parsing(file, f"export of {program.NAME}"):
            found = getattr(program, reader)(held, file, settings) if hasattr(program, reader) else None
        if found is not None:
            found.programs.append(program.NAME)
            for trace in found.frfs + found.coherences + found.spare if settings.frequency_step else ():
                trace.frequencies = (settings.frequency_step or 0) * np.arange(len(trace.values))
                trace.frequency_unit = "Hz"
            return found
    return None


@cache
def _programs() -> list[ModuleType]:
    return [import_module(f"{__name__}.{module.name}") for module in iter_modules(__path__)]
