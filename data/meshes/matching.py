"""Modes on another mesh, such as a finite-element model's, at the channels of a test."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from automodal import FRF, Geometry, InputError
from automodal.common.arrays import Array

from ..placing import placed, structure_channels
from ..readers.common.reference_mode import ReferenceMode

# Metres, centimetres, millimetres and inches, each in the others.
_LENGTHS = (1.0, 0.01, 0.001, 0.0254)
UNIT_RATIOS = sorted({a / b for a in _LENGTHS for b in _LENGTHS}, key=lambda ratio: abs(np.log(ratio)))
# A sensor is on the mesh if a node is within this share of the test's size: a mid-surface model lies half a
# thickness below it, and places are taken with a ruler. On a coarse mesh, within one spacing of its nodes.
NEAR = 0.05
# A test that spans less of the model than this is more likely in other units, and has shrunk into a corner.
LEAST_SPAN = 0.15
# Places or directions that agree this well are the same, as far as the digits of a file go.
SAME = 1e-4
BY_NUMBER = (
    "The points were matched by their numbers, since the mesh is turned or stretched against the test. "
    "Check that the directions mean the same in both."
)


def matched_by_position(modes: Sequence[ReferenceMode], mesh: Geometry, frf: FRF) -> tuple[Array, str]:
    """The shapes at the nearest nodes along the test's directions, as its `structure_shapes`; and how.

    The two must have parallel axes. The mesh is tried as it is, then in other units of length, and then
    moved and scaled onto the test. Failing that, the nodes' numbers decide if they draw the same figure in
    both. Entries without a place or a value are NaN.
    """
    channels = placed(frf)
    assert frf.geometry is not None and channels
    index, rows, directions = (np.array(column) for column in zip(*channels, strict=True))
    known = set.intersection(*({channel.node for channel in mode.channels} for mode in modes))
    usable = np.flatnonzero(np.isin(mesh.nodes, list(known)))
    if not len(usable):
        raise InputError("The modes have no value at any node of their own mesh. Export the two together.")
    ours, theirs = frf.geometry.coordinates[rows], mesh.coordinates[usable]
    try:
        nearest, how = _nearest(ours, theirs, frf.geometry.nodes[rows])
    except InputError:
        if not _is_same_figure(ours, frf.geometry.nodes[rows], mesh):
            raise
        return np.column_stack([mode.shape_at(structure_channels(frf)) for mode in modes]), BY_NUMBER
    nearest = usable[nearest]
    if mesh.axes is not None:
        directions = np.einsum("cij,cj->ci", mesh.axes[nearest], directions)
    shapes = np.full((max(frf.H.shape[1:]), len(modes)), np.nan, complex)
    for column, mode in enumerate(modes):
        values = {(c.node, c.axis): c.sign * v for c, v in zip(mode.channels, mode.shape, strict=True)}
        for row, node, direction in zip(index, mesh.nodes[nearest].tolist(), directions, strict=True):
            needed = [(axis, part) for axis, part in zip("XYZ", direction, strict=True) if abs(part) > SAME]
            along = sum(part * values.get((node, axis), np.nan) for axis, part in needed)
            shapes[row, column] = values.get((node, ""), along)
    return shapes, how


def is_same_mesh(ours: Geometry, theirs: Geometry) -> bool:
    """Whether all their nodes are ours too, by number and place, so that numbers are enough to match by."""
    _, a, b = np.intersect1d(ours.nodes, theirs.nodes, return_indices=True)
    apart = abs(ours.coordinates[a] - theirs.coordinates[b]).max(initial=0)
    return len(b) == len(theirs.nodes) and apart <= SAME * _size(ours.coordinates)


def _is_same_figure(points: Array, nodes: Array, mesh: Geometry) -> bool:
    """Whether turning and stretching brings the mesh's nodes of these numbers onto these points."""
    rows = {node: row for row, node in enumerate(mesh.nodes.tolist())}
    if not set(nodes.tolist()) <= rows.keys():
        return False
    theirs = mesh.coordinates[[rows[node] for node in nodes.tolist()]]
    theirs, points = theirs - theirs.mean(axis=0), points - points.mean(axis=0)
    misfit = np.linalg.norm(theirs @ np.linalg.lstsq(theirs, points, rcond=SAME)[0] - points, axis=1)
    return misfit.max() <= NEAR * _size(points) and _size(theirs) >= LEAST_SPAN * _size(mesh.coordinates)


def _size(points: Array) -> float:
    return float(np.linalg.norm(np.ptp(points, axis=0)))


def _centre(points: Array) -> Array:
    return (points.min(axis=0) + points.max(axis=0)) / 2


def _nearest(ours: Array, theirs: Array, nodes: Array) -> tuple[Array, str]:
    tree, size, whole = KDTree(theirs), _size(ours), _size(theirs)
    if not size or not whole:
        raise InputError("One point cannot be matched by position. Compare tests with several points.")
    spacing = float(np.median(tree.query(theirs, k=[2])[0]))
    tries = [
        (ours * ratio, "" if ratio == 1 else f", with the test's lengths times {ratio:.4g}")
        for ratio in UNIT_RATIOS
        if size * ratio >= LEAST_SPAN * whole
    ]
    fitted = (ours - _centre(ours)) * whole / size + _centre(theirs)
    tries.append((fitted, ", after moving and scaling the test onto the mesh"))
    for points, change in tries:
        distances, nearest = tree.query(points)
        if distances.max() <= max(NEAR * _size(points), spacing):
            share = 100 * distances.max() / _size(points)
            return (
                nearest,
                f"Matched by position{change}: no point is over {share:.1f} % of its size from a node.",
            )
    raise InputError(
        f"The test's geometry does not lie on that mesh: even moved and scaled onto it, node "
        f"{nodes[distances.argmax()]} is {100 * distances.max() / whole:.0f} % of the size away. Give the "
        "test's nodes the model's coordinates."
    )
