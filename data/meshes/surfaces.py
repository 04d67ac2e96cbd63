"""A surface through nodes that come without one."""

from contextlib import suppress

import numpy as np
from scipy.spatial import ConvexHull, Delaunay, QhullError

from automodal import Geometry
from automodal.common.arrays import Array

# Nodes whose spread across their best plane is below this share of the narrower spread within it are flat.
FLAT = 0.1
# A triangle whose longest side is this many times the usual one bridges an opening or a notch.
BRIDGE = 1.8
# One whose height is below this share of its longest side has its corners in a row.
SLIVER = 0.02


def is_flat(coordinates: Array) -> bool:
    """Whether points (nodes, 3) lie nearly in one plane."""
    spreads = np.linalg.svd(coordinates - coordinates.mean(axis=0), compute_uv=False)
    return len(spreads) < 3 or spreads[2] <= FLAT * spreads[1]


def triangulated(geometry: Geometry) -> Array:
    """Triangles (faces, 3) of node numbers; none if the nodes lie on a line.

    A sheet is triangulated as seen across its best plane, and a tube or a box as seen from its centre.
    Of the two, the one with the shorter sides is taken.
    """
    points = geometry.coordinates - geometry.coordinates.mean(axis=0)
    candidates = []
    if len(points) >= 3:
        with suppress(QhullError):
            plane = np.linalg.svd(points, full_matrices=False).Vh[:2]
            candidates.append(Delaunay(points @ plane.T).simplices)
    if not is_flat(points):
        with suppress(QhullError):
            distances = np.linalg.norm(points, axis=1, keepdims=True)
            candidates.append(ConvexHull(points / np.where(distances, distances, 1)).simplices)
    candidates = [faces for each in candidates if len(faces := _without_slivers(points, each))]
    if not candidates:
        return np.empty((0, 3), int)
    # Seen along its axis, a tube has all its rings in one place, and most nodes get no triangle.
    faces = min(candidates, key=lambda each: _longest(points, each).mean() / len(np.unique(each)))
    sides = _longest(points, faces)
    near = sides <= BRIDGE * np.median(sides)
    stranded = ~np.isin(faces, faces[near]).all(axis=1)
    return geometry.nodes[faces[near | stranded]]


def _longest(points: Array, faces: Array) -> Array:
    corners = points[faces]
    return np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)


def _without_slivers(points: Array, faces: Array) -> Array:
    a, b, c = points[faces].swapaxes(0, 1)
    return faces[np.linalg.norm(np.cross(b - a, c - a), axis=1) > SLIVER * _longest(points, faces) ** 2]
