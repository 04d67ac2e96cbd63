"""Files in and out: `read` gives an FRF from whatever the analyser saved, and `write` hands results on."""

from typing import TYPE_CHECKING

from automodal.common.lazy import on_first_use

from .options import AmbiguousInput

if TYPE_CHECKING:
    from .batch.results import Batch, load_batch
    from .batch.running import run_batch
    from .readers.common.reference_mode import ReferenceMode
    from .reading import Account, inspect, read, read_geometry, read_modes
    from .saved import load
    from .writing import export, save, write

_MODULES = {
    "Account": "reading",
    "Batch": "batch.results",
    "ReferenceMode": "readers.common.reference_mode",
    "export": "writing",
    "inspect": "reading",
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
    "Account",
    "AmbiguousInput",
    "Batch",
    "ReferenceMode",
    "export",
    "inspect",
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
    __getattr__, __dir__ = on_first_use(__name__, _MODULES)
