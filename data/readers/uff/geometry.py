"""Geometry in Universal Files: nodes (15, 2411), lines (82), elements (2412) and systems (18, 2420)."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from automodal.common.arrays import Array
from automodal.common.notices import Caution
from automodal.common.words import listed
from automodal.model.geometry import triangles

from ..common.wireframe import CARTESIAN, CYLINDRICAL, SPHERICAL, System, Wireframe
from .datasets import Dataset, shown

GEOMETRY_DATASETS = (15, 18, 82, 2411, 2412, 2420)
# Elements of these types have a record of three numbers between their header and their nodes.
BEAMS = (11, 21, 22, 23, 24, 31, 32)
_BEAM_CODES = {b"%d" % type for type in BEAMS}
# The faces of tetrahedra, wedges and bricks, by the position of their corners.
_TETRAHEDRON, _WEDGE, _BRICK = "012 013 123 203", "012 345 0143 1254 2035", "0123 4567 0154 1265 2376 3047"
# For each linear and parabolic solid: its faces, and where its corners stand among its nodes.
SOLIDS = {
    111: (_TETRAHEDRON, range(4)),
    112: (_WEDGE, range(6)),
    113: (_WEDGE, (0, 2, 4, 9, 11, 13)),
    115: (_BRICK, range(8)),
    116: (_BRICK, (0, 2, 4, 6, 12, 14, 16, 18)),
    118: (_TETRAHEDRON, (0, 2, 4, 9)),
}
# Types from here to 100 are plates and shells, whose nodes run round their edge.
FIRST_SURFACE, FIRST_SOLID = 40, 100
# Shells with this many nodes have one in the middle of each side.
PARABOLIC = (6, 8)
_GLOBAL = System()


def uff_wireframe(datasets: list[Dataset], name: str, notices: list[str]) -> Wireframe:
    """The geometry of one file, in global coordinates and the file's unit of length."""
    systems: dict[int, System] = {}
    for dataset in datasets:
        if dataset.number == 18:
            _add_systems_by_points(dataset, systems)
        elif dataset.number == 2420:
            _add_systems_by_matrices(dataset, systems)
    wireframe = Wireframe(name)
    for dataset in datasets:
        if dataset.number in (15, 2411):
            _add_nodes(dataset, systems, wireframe, notices)
        elif dataset.number == 82:
            wireframe.lines += _trace_lines(dataset)
        elif dataset.number == 2412:
            _add_elements(dataset, wireframe, traced=any(each.number == 82 for each in datasets))
    return wireframe


def _add_nodes(
    dataset: Dataset, systems: dict[int, System], wireframe: Wireframe, notices: list[str]
) -> None:
    dataset.check_ending()
    numbers = dataset.numbers(dataset.body, (10, 10, 10, 10, 13, 13, 13) if dataset.number == 15 else (25,))
    if len(numbers) % 7 or not (np.abs(numbers) < 1e30).all():
        raise dataset.error("does not have four whole numbers and three coordinates for each node")
    rows = numbers.reshape(-1, 7)
    if (rows[:, :4] % 1).any() or (np.abs(rows[:, :4]) >= 1e10).any():
        raise dataset.error("has a node or coordinate system whose number is not whole")
    if dataset.number == 2411 and (
        curved := [int(row[0]) for row in rows if systems.get(int(row[1]), _GLOBAL).type != CARTESIAN]
    ):
        notices.append(
            Caution(
                f"The nodes {listed(curved)} name a coordinate system that is not Cartesian. Their "
                "coordinates were taken as global x, y and z, as dataset 2411 prescribes. SDynPy writes "
                "radius and angle there; export its geometry in a global Cartesian system."
            )
        )
    for (node, defined_in, measured_in), point in zip(
        rows[:, :3].astype(int).tolist(), rows[:, 4:], strict=True
    ):
        # Dataset 2411 is always in the part's own system; its second field serves only for export.
        if dataset.number == 15 and defined_in in systems:
            point = systems[defined_in].to_global(point)
        if not np.array_equal(wireframe.positions.setdefault(node, point), point):
            raise dataset.error(f"gives node {node} two places")
        if measured_in in systems:
            wireframe.axes[node] = systems[measured_in].axes_at(point)


def _records(
    dataset: Dataset, lines: list[bytes], length: int, count: int
) -> Iterator[tuple[list[int], Array]]:
    """Systems as `length` lines each: whole numbers, a name, and `count` real numbers."""
    while lines and not lines[-1].strip():
        lines.pop()
    for at in range(0, len(lines), length):
        head = dataset.integers(lines[at], least=3)
        numbers = dataset.numbers(b"\n".join(lines[at + 2 : at + length]), (13 if count == 9 else 25,))
        if len(numbers) != count or not np.isfinite(numbers).all():
            raise dataset.error(f"does not have {count} numbers for coordinate system {head[0]}")
        if head[1] not in (CARTESIAN, CYLINDRICAL, SPHERICAL):
            raise dataset.error(f"gives coordinate system {head[0]} the unknown type {head[1]}")
        yield head, numbers.reshape(-1, 3)


def _add_systems_by_points(dataset: Dataset, systems: dict[int, System]) -> None:
    """Dataset 18: an origin, a point on +X and a point in the +XZ plane, all in a reference system."""
    for (label, type, reference, *_), points in _records(dataset, dataset.lines(), 4, 9):
        origin, on_x, in_xz = (systems.get(reference, System()).to_global(point) for point in points)
        x = on_x - origin
        y = np.cross(in_xz - origin, x)
        if not 0 < np.linalg.norm(y) < np.inf:
            raise dataset.error(f"defines coordinate system {label} by three points on one line")
        x, y = x / np.linalg.norm(x), y / np.linalg.norm(y)
        systems[label] = System(type, origin, np.array([x, y, np.cross(x, y)]))


def _add_systems_by_matrices(dataset: Dataset, systems: dict[int, System]) -> None:
    """Dataset 2420: after the part's number and name, three rows of axes and the origin."""
    for (label, type, *_), rows in _records(dataset, dataset.lines()[2:], 6, 12):
        systems[label] = System(type, rows[3], rows[:3])


def _trace_lines(dataset: Dataset) -> list[tuple[int, int]]:
    head, *rest = dataset.lines()
    count = dataset.integers(head, least=2)[1]
    nodes = dataset.integers(b"\n".join(rest[1:]))
    if len(nodes) < count:
        raise dataset.error(f"declares {count:,} entries in {shown(head)} but holds {len(nodes):,}")
    # A zero lifts the pen, and also pads the last row.
    return [(start, end) for start, end in pairwise(nodes) if start and end]


def _add_elements(dataset: Dataset, wireframe: Wireframe, traced: bool) -> None:
    """Beams as lines; shells, and the outer faces of solids, as surfaces with their edges.

    traced: the file has trace lines, so that triangles only fill the surface, and their sides are not drawn.
    """
    outlines: list[list[int]] = []
    sides: list[list[int]] = []
    for type, nodes in _elements(dataset):
        if type in SOLIDS and len(nodes) > SOLIDS[type][1][-1]:
            faces, corners = SOLIDS[type]
            sides += [[nodes[corners[int(n)]] for n in face] for face in faces.split()]
        elif FIRST_SURFACE <= type < FIRST_SOLID:
            outlines.append(nodes)
        elif type < FIRST_SURFACE or len(nodes) == 2:
            wireframe.lines += pairwise(nodes)
    # A face that two solids share is inside.
    shared = Counter(map(frozenset, sides))
    for nodes in outlines + [side for side in sides if shared[frozenset(side)] == 1]:
        if len(nodes) != 3 or not traced:
            wireframe.lines += pairwise(nodes + nodes[:1])
        if len(nodes) in PARABOLIC:
            ears = [(nodes[n - 1], nodes[n], nodes[n + 1]) for n in range(0, len(nodes), 2)]
            wireframe.faces += [*(face for ear in ears for face in triangles(ear)), *triangles(nodes[1::2])]
        else:
            wireframe.faces += triangles(nodes)


def _elements(dataset: Dataset) -> Iterator[tuple[int, list[int]]]:
    lines = dataset.lines()
    # SDynPy leaves a beam's record of three numbers blank.
    for n in range(1, len(lines) - 1):
        above = [] if lines[n].strip() else lines[n - 1].split()
        if len(above) == 6 and above[1] in _BEAM_CODES and above[5] == b"%d" % len(lines[n + 1].split()):
            lines[n] = b"0 0 0"
    numbers = dataset.integers(b"\n".join(lines))
    at = 0
    while at < len(numbers):
        head = numbers[at : at + 6]
        type, count = (head[1], head[5]) if len(head) == 6 else (0, 0)
        at += 6 + (3 if type in BEAMS else 0)
        nodes = numbers[at : at + count]
        if count < 1 or len(nodes) < count:
            raise dataset.error(f"lacks the nodes of element {head[0]}")
        at += count
        yield type, nodes
