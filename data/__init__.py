"""Files in and out: `read` gives an FRF from whatever the analyser saved, and `write` hands results on."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .options import OPTIONS, AmbiguousInput, Option

if TYPE_CHECKING:
    from .readers.uff_modes import ReferenceMode
    from .reading import read, read_geometry, read_modes

# Names load on first use, so that the command line can build its flags without NumPy.
_MODULES = {
    "ReferenceMode": "readers.uff_modes",
    "read": "reading",
    "read_geometry": "reading",
    "read_modes": "reading",
}

__all__ = [
    "OPTIONS",
    "AmbiguousInput",
    "Option",
    "ReferenceMode",
    "read",
    "read_geometry",
    "read_modes",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
