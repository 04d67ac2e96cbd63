"""Files in and out: `read` gives an FRF from whatever the analyser saved, and `write` hands results on."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .options import FORMATS, OPTIONS, AmbiguousInput, Option

if TYPE_CHECKING:
    from .readers.uff_modes import ReferenceMode
    from .reading import read, read_geometry, read_modes
    from .saved import load
    from .writing import export, save, write

# Names load on first use, so that the command line can build its flags without NumPy.
_MODULES = {
    "ReferenceMode": "readers.uff_modes",
    "export": "writing",
    "load": "saved",
    "read": "reading",
    "read_geometry": "reading",
    "read_modes": "reading",
    "save": "writing",
    "write": "writing",
}

__all__ = [
    "FORMATS",
    "OPTIONS",
    "AmbiguousInput",
    "Option",
    "ReferenceMode",
    "export",
    "load",
    "read",
    "read_geometry",
    "read_modes",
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
