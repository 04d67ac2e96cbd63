"""Automated experimental modal analysis: `identify(FRF(freq_hz, H))` gives a structure's modes."""

from typing import TYPE_CHECKING

from ._lazy import on_first_use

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
    __getattr__, __dir__ = on_first_use(__name__, _MODULES)
