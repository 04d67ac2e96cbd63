"""A mode that a file states."""

from dataclasses import dataclass

import numpy as np

from automodal import Channel, Geometry
from automodal.common.arrays import Array


@dataclass(frozen=True, eq=False)
class ReferenceMode:
    """A mode read from a file, to compare with.

    frequency_hz: undamped. damping_ratio: a fraction; 0 where the file has none.
    shape: (channels,) complex. channels: the node and direction of each entry. name: the file's title.
    geometry: the mesh of those nodes. With it, a comparison matches points by position and not by number.
    """

    frequency_hz: float
    damping_ratio: float
    shape: Array
    channels: tuple[Channel, ...]
    name: str = ""
    geometry: Geometry | None = None

    def shape_at(self, channels: "tuple[Channel, ...] | list[Channel]") -> Array:
        """The shape at these channels, (channels,), with their signs; NaN where the mode has no value."""
        known = {(c.node, c.axis): value for c, value in zip(self.channels, self.shape, strict=True)}
        return np.array([c.sign * known.get((c.node, c.axis), np.nan) for c in channels], complex)
