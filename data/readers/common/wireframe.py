"""Nodes, lines and coordinate systems as files give them, joined into one geometry."""

from dataclasses import dataclass, field

import numpy as np

from automodal import Geometry, InputError
from automodal.common.arrays import Array
from automodal.common.words import listed

CARTESIAN, CYLINDRICAL, SPHERICAL = 0, 1, 2


@dataclass(frozen=True)
class System:
    """A coordinate system. axes: (3, 3), whose rows are its X, Y and Z in global coordinates."""

    type: int = CARTESIAN
    origin: Array = field(default_factory=lambda: np.zeros(3))
    axes: Array = field(default_factory=lambda: np.eye(3))

    def to_global(self, point: Array) -> Array:
        """From (x, y, z), (r, θ, z) or (r, θ, φ), with angles in degrees."""
        if self.type != CARTESIAN:
            radius, (first, second) = point[0], np.radians(point[1:])
            if self.type == CYLINDRICAL:
                point = np.array([radius * np.cos(first), radius * np.sin(first), point[2]])
            else:
                flat = np.sin(first)
                point = radius * np.array([flat * np.cos(second), flat * np.sin(second), np.cos(first)])
        return self.origin + point @ self.axes

    def axes_at(self, position: Array) -> Array:
        """The three measuring directions at a global position, as rows."""
        if self.type == CARTESIAN:
            return self.axes
        x, y, z = self.axes @ (position - self.origin)
        turn, tilt = np.arctan2(y, x), np.arctan2(np.hypot(x, y), z)
        outward, around, up = [np.cos(turn), np.sin(turn), 0], [-np.sin(turn), np.cos(turn), 0], [0, 0, 1]
        if self.type == CYLINDRICAL:
            return np.array([outward, around, up]) @ self.axes
        radial = np.sin(tilt) * np.array(outward) + np.cos(tilt) * np.array(up)
        return np.array([radial, np.cross(around, radial), around]) @ self.axes


@dataclass
class Wireframe:
    """The part of a geometry that one file or sheet holds: positions and axes by node, lines, triangles."""

    name: str
    positions: dict[int, Array] = field(default_factory=dict)
    axes: dict[int, Array] = field(default_factory=dict)
    lines: list[tuple[int, int]] = field(default_factory=list)
    faces: list[tuple[int, int, int]] = field(default_factory=list)


def joined(parts: list[Wireframe], notices: list[str]) -> Geometry | None:
    """One geometry of all parts; None if there are no nodes."""
    positions: dict[int, Array] = {}
    axes: dict[int, Array] = {}
    for part in parts:
        for node, position in part.positions.items():
            if node in positions and not np.allclose(positions[node], position, rtol=1e-4):
                raise InputError(
                    f"{part.name} puts node {node} at {position.tolist()}, and an earlier file at "
                    f"{positions[node].tolist()}. Give each node one place, or name one geometry."
                )
        positions |= part.positions
        axes |= part.axes
    if not positions:
        return None
    lines = {frozenset(line): line for part in parts for line in part.lines if line[0] != line[1]}
    if unknown := sorted({node for line in lines for node in line} - positions.keys()):
        notices.append(f"Lines to nodes without coordinates were left out: {listed(unknown)}.")
    faces = {frozenset(face): face for part in parts for face in part.faces}
    turned = any(not np.allclose(each, np.eye(3)) for each in axes.values())
    return Geometry(
        np.array(list(positions)),
        np.array(list(positions.values())),
        np.array([line for ends, line in lines.items() if ends <= positions.keys()], int),
        np.array([axes.get(node, np.eye(3)) for node in positions]) if turned else None,
        np.array([face for corners, face in faces.items() if corners <= positions.keys()], int),
    )
