"""Automated experimental modal analysis: `identify(FRF(freq_hz, H))` gives a structure's modes."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .correlation import mac
    from .errors import Cancelled, InputError
    from .frf import FRF
    from .geometry import Channel, Geometry
    from .indicators import cmif, mmif, summed_frf
    from .mode import Mode
    from .pipeline import identify
    from .result import Result
    from .settings import Settings
    from .time_records import estimate_frf
    from .tracking import Tracking, track

# Names load on first use, so that the command line can answer --help without NumPy and SciPy.
_MODULES = {
    "FRF": "frf",
    "Cancelled": "errors",
    "Channel": "geometry",
    "Geometry": "geometry",
    "InputError": "errors",
    "Mode": "mode",
    "Result": "result",
    "Settings": "settings",
    "Tracking": "tracking",
    "cmif": "indicators",
    "estimate_frf": "time_records",
    "identify": "pipeline",
    "mac": "correlation",
    "mmif": "indicators",
    "summed_frf": "indicators",
    "track": "tracking",
}

__all__ = [
    "FRF",
    "Cancelled",
    "Channel",
    "Geometry",
    "InputError",
    "Mode",
    "Result",
    "Settings",
    "Tracking",
    "cmif",
    "estimate_frf",
    "identify",
    "mac",
    "mmif",
    "summed_frf",
    "track",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
