"""Automated experimental modal analysis: `identify(FRF(freq_hz, H))` gives a structure's modes."""

from .errors import Cancelled, InputError
from .frf import FRF
from .geometry import Channel, Geometry

__all__ = ["FRF", "Cancelled", "Channel", "Geometry", "InputError"]
