"""A geometry and the channels' places as text that a person edits or pastes, and back."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from automodal import Channel, Geometry, InputError
from automodal.model.geometry import triangles

from ..reading import geometry_and_notices

_BETWEEN = re.compile(r"[\s,;]+")
_NODE = re.compile(r"[0-9]{1,9}")
_PLACE = re.compile(r"([0-9]{1,9})[\s,;]*([-+]?R?[XYZ]|R?[XYZ][-+])?", re.IGNORECASE)


def geometry_texts(geometry: Geometry | None) -> tuple[str, str, str]:
    """The nodes with their coordinates, the lines and the triangles, one to a row."""
    if geometry is None:
        return "", "", ""
    points = zip(geometry.nodes, geometry.coordinates, strict=True)
    nodes = "\n".join(f"{node}, {x:.9g}, {y:.9g}, {z:.9g}" for node, (x, y, z) in points)
    lines, faces = (
        "\n".join(", ".join(map(str, row)) for row in rows.tolist())
        for rows in (geometry.lines, geometry.faces)
    )
    return nodes, lines, faces


def typed_geometry(nodes: str, lines: str, faces: str, before: Geometry | None) -> tuple[Geometry, list[str]]:
    """The geometry of these texts, and what was assumed.

    nodes: any table that `read_geometry` takes. lines: each row is a run of nodes to join. faces: each row is
    the corners of one, in turn. Nodes that were in `before` keep their own axes.
    """
    if not nodes.strip():
        raise InputError("There are no nodes. Give a row for each: its number, x, y and z.")
    table, notices = geometry_and_notices(("Nodes", nodes.encode(errors="replace")))
    joined = [pair for run in _rows(lines, "Lines", 2) for pair in pairwise(run)]
    spanned = [face for corners in _rows(faces, "Surfaces", 3) for face in triangles(corners)]
    axes = None
    if before is not None and before.axes is not None:
        own = dict(zip(before.nodes.tolist(), before.axes, strict=True))
        axes = np.array([own.get(node, np.eye(3)) for node in table.nodes.tolist()])
    all_lines = np.array([*table.lines.tolist(), *joined], int)
    return Geometry(table.nodes, table.coordinates, all_lines, axes, np.array(spanned, int)), notices


def channels_text(channels: Sequence[Channel]) -> str:
    """Node and direction of each channel, one to a row, and then its name."""
    rows = (f"{c.node} {c.direction}".strip() + (f"  # {c.name}" if c.name else "") for c in channels)
    return "\n".join(" ".join(row.splitlines()) for row in rows)


def typed_channels(text: str, before: Sequence[Channel], count: int, side: str) -> tuple[Channel, ...]:
    """The `count` channels of this text, with the names that they had; none for an empty text."""
    rows = [(line, row.partition("#")[0].strip()) for line, row in enumerate(text.splitlines(), 1)]
    rows = [(line, row) for line, row in rows if row]
    if rows and len(rows) != count:
        raise InputError(f"{side} has {len(rows)} rows, and the test has {count}. Give one row for each.")
    channels = []
    for n, (line, row) in enumerate(rows):
        if not (place := _PLACE.fullmatch(row)):
            raise InputError(f"{side}, row {line}: {row[:40]!r} is no node and direction, such as 12 +Z.")
        channels.append(Channel(int(place[1]), place[2] or "", before[n].name if before else ""))
    return tuple(channels)


def _rows(text: str, what: str, least: int) -> Iterator[list[int]]:
    for line, row in enumerate(text.splitlines(), 1):
        cells = [cell for cell in _BETWEEN.split(row) if cell]
        if cells and (len(cells) < least or not all(map(_NODE.fullmatch, cells))):
            raise InputError(f"{what}, row {line}: {row[:40]!r} is not {least} or more node numbers.")
        if cells:
            yield [int(cell) for cell in cells]
