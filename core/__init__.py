"""Automated experimental modal analysis: `identify(FRF(freq_hz, H))` gives a structure's modes."""

from typing import TYPE_CHECKING

from .common.lazy import on_first_use

if TYPE_CHECKING:
    from .common.errors import Cancelled, InputError
    from .model.correlation import mac
    from .model.frf import FRF
    from .model.geometry import Channel, Geometry
    from .model.indicators import cmif, mmif, summed_frf
    from .model.mode import Mode
    from .model.responses import Responses
    from .model.settings import Settings
    from .pipeline import identify
    from .result import Result
    from .signals.estimation import estimate_frf
    from .signals.setups import with_hits
    from .tracking.tracks import Tracking, track

_MODULES = {
    "FRF": "model.frf",
    "Cancelled": "common.errors",
    "Channel": "model.geometry",
    "Geometry": "model.geometry",
    "InputError": "common.errors",
    "Mode": "model.mode",
    "Responses": "model.responses",
    "Result": "result",
    "Settings": "model.settings",
    "Tracking": "tracking.tracks",
    "cmif": "model.indicators",
    "estimate_frf": "signals.estimation",
    "identify": "pipeline",
    "mac": "model.correlation",
    "mmif": "model.indicators",
    "summed_frf": "model.indicators",
    "track": "tracking.tracks",
    "with_hits": "signals.setups",
}

__all__ = [
    "FRF",
    "Cancelled",
    "Channel",
    "Geometry",
    "InputError",
    "Mode",
    "Responses",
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
    "with_hits",
]

if not TYPE_CHECKING:
    __getattr__, __dir__ = on_first_use(__name__, _MODULES)
