"""Files in and out: `read` gives an FRF from whatever the analyser saved, and `write` hands results on."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .options import FORMATS, OPTIONS, AmbiguousInput, Option

if TYPE_CHECKING:
    from .batch.results import Batch, load_batch
    from .batch.running import run_batch
    from .readers.uff_modes import ReferenceMode
    from .reading import read, read_geometry, read_modes
    from .saved import load
    from .writing import export, save, write

# Names load on first use, so that the command line can build its flags without NumPy.
_MODULES = {
    "Batch": "batch.results",
    "ReferenceMode": "readers.uff_modes",
    "export": "writing",
    "load": "saved",
    "load_batch": "batch.results",
    "read": "reading",
    "read_geometry": "reading",
    "read_modes": "reading",
    "run_batch": "batch.running",
    "save": "writing",
    "write": "writing",
}

__all__ = [
    "FORMATS",
    "OPTIONS",
    "AmbiguousInput",
    "Batch",
    "Option",
    "ReferenceMode",
    "export",
    "load",
    "load_batch",
    "read",
    "read_geometry",
    "read_modes",
    "run_batch",
    "save",
    "write",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
