"""Where the measurement points are, and which way each channel points."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..common.arrays import Array, Frozen
from ..common.errors import InputError

# In the order of their codes in a Universal File; "" is unknown.
AXES = ("", "X", "Y", "Z", "RX", "RY", "RZ")
DIRECTIONS = ("", *(sign + axis for axis in AXES[1:] for sign in "+-"))


@dataclass(frozen=True)
class Channel:
    """A response or a force: its node number, its direction ("+Z", "-RX"; "" if unknown) and a name."""

    node: int
    direction: str = ""
    name: str = ""

    def __post_init__(self) -> None:
        direction = self.direction.strip().upper()
        if direction[-1:] in ("+", "-"):
            direction = direction[-1] + direction[:-1]
        if direction and direction[0] not in "+-":
            direction = "+" + direction
        if direction not in DIRECTIONS:
            raise InputError(
                f"The direction {self.direction!r} is unknown. Use X, Y, Z, RX, RY or RZ, with or without "
                "a sign, or leave it empty."
            )
        object.__setattr__(self, "direction", direction)
        object.__setattr__(self, "node", int(self.node))

    @property
    def label(self) -> str:
        """The name, or else node and direction, as in "12+Z"."""
        return self.name or f"{self.node}{self.direction}"

    @property
    def sign(self) -> int:
        """−1 for a channel that points against its axis, otherwise +1."""
        return -1 if self.direction.startswith("-") else 1

    @property
    def axis(self) -> str:
        """The direction without its sign."""
        return self.direction[1:]


def as_channel(label: Any, name: str) -> Channel:
    """A `Channel`, or a pair of node and direction as one. name: of the argument that holds it."""
    if isinstance(label, Channel):
        return label
    if isinstance(label, tuple | list) and len(label) == 2 and isinstance(label[0], int | np.integer):
        return Channel(int(label[0]), str(label[1]))
    raise InputError(f'{name} holds {label!r}. Each label must be a Channel or a pair such as (12, "+Z").')


@dataclass(frozen=True, eq=False)
class Geometry(Frozen):
    """A wireframe, perhaps with surfaces.

    nodes: (nodes,) node numbers. coordinates: (nodes, 3) global x, y, z, in any one unit of length.
    lines: (lines, 2) pairs of node numbers to join.
    axes: (nodes, 3, 3), whose rows are each node's own X, Y and Z in global coordinates; None where
    all channels are measured along the global axes.
    faces: (faces, 3) the node numbers of each triangle of the surfaces.
    """

    nodes: Array
    coordinates: Array
    lines: Array = field(default_factory=lambda: np.empty((0, 2), int))
    axes: Array | None = None
    faces: Array = field(default_factory=lambda: np.empty((0, 3), int))

    def __post_init__(self) -> None:
        nodes = np.array(self.nodes, dtype=int).ravel()
        coordinates = np.array(self.coordinates, dtype=float)
        lines = np.array(self.lines, dtype=int).reshape(-1, 2)
        faces = np.array(self.faces, dtype=int)
        axes = None if self.axes is None else np.array(self.axes, dtype=float)
        if coordinates.shape != (len(nodes), 3):
            raise InputError(
                f"The geometry has {len(nodes)} nodes but coordinates of shape {coordinates.shape}. "
                "Give x, y and z for each node."
            )
        if not np.isfinite(coordinates).all():
            node = nodes[~np.isfinite(coordinates).all(axis=1)][0]
            raise InputError(f"Node {node} has a coordinate that is not a number. Give x, y and z for it.")
        numbers, counts = np.unique(nodes, return_counts=True)
        if (counts > 1).any():
            raise InputError(f"Node {numbers[counts > 1][0]} stands twice in the geometry. Number each once.")
        if (unknown := np.setdiff1d(lines, nodes)).size:
            raise InputError(f"A line ends at node {unknown[0]}, which has no coordinates. Add that node.")
        if faces.size and faces.shape[1:] != (3,):
            raise InputError(f"faces has shape {faces.shape}. It must be (faces, 3): give triangles.")
        if (unknown := np.setdiff1d(faces, nodes)).size:
            raise InputError(
                f"A surface has a corner at node {unknown[0]}, which has no coordinates. Add it."
            )
        object.__setattr__(self, "faces", faces.reshape(-1, 3))
        if axes is not None and axes.shape != (len(nodes), 3, 3):
            raise InputError(f"axes has shape {axes.shape}. It must be ({len(nodes)}, 3, 3).")
        for name, value in (("nodes", nodes), ("coordinates", coordinates), ("lines", lines), ("axes", axes)):
            object.__setattr__(self, name, value)
        super().__post_init__()


def triangles(corners: Sequence[int]) -> list[tuple[int, int, int]]:
    """A convex face, given by its corners in turn, as a fan of triangles."""
    corners = list(dict.fromkeys(corners))
    return [(corners[0], corners[n], corners[n + 1]) for n in range(1, len(corners) - 1)]
