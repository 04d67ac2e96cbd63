"""The measured points, numbered along a simple figure."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from automodal import Geometry, InputError
from automodal.common.arrays import Array
from automodal.model.geometry import triangles

LAYOUTS = ("line", "grid", "ring", "cylinder")
# Fewer points than this do not go round anything.
FEWEST_AROUND = 3


def usual_row(layout: str, count: int) -> int:
    """The likeliest number of points in a row or ring: the squarest division that leaves none over."""
    if layout in ("line", "ring"):
        return count
    least = math.ceil(math.sqrt(count * (2 if layout == "cylinder" else 1)))
    return next((n for n in range(least, count // 2 + 1) if count % n == 0), min(least, count))


def laid_out(
    layout: str,
    nodes: Sequence[int],
    per_row: int | None = None,
    *,
    width: float | None = None,
    height: float | None = None,
    back_and_forth: bool = False,
    radial: bool = True,
) -> Geometry:
    """The nodes in their order: along X, in rows along X that follow each other along Y, or in rings about Z.

    per_row: of a grid or a cylinder; the last row may be short. width: the length of a row, or the diameter.
    height: from the first row to the last; by default the cells are square. back_and_forth: every other row
    runs backwards. radial: each node of a ring has its own axes, X around, Y along the axis and Z outward.
    """
    if layout not in LAYOUTS:
        raise InputError(f"The layout {layout!r} is unknown. Use one of {', '.join(LAYOUTS)}.")
    count, closed = len(nodes), layout in ("ring", "cylinder")
    if per_row is None or layout in ("line", "ring"):
        per_row = usual_row(layout, count)
    least = FEWEST_AROUND if closed else 2
    if count < least:
        raise InputError(f"A {layout} needs {least} points or more, and this test has {count}.")
    if not least <= per_row <= count:
        raise InputError(f"A row cannot have {per_row} of the {count} points. Give from {least} to {count}.")
    if any(size is not None and not 0 < size < math.inf for size in (width, height)):
        raise InputError("A size must be a positive number. Leave it empty for cells that are square.")
    row, place = np.divmod(np.arange(count), per_row)
    if back_and_forth:
        place = np.where(row % 2, per_row - 1 - place, place)
    width = width or 1.0
    step = width * (math.sin(math.pi / per_row) if closed else 1 / (per_row - 1))
    level = row * (height / max(row[-1], 1) if height else step)
    axes = None
    if closed:
        outward = np.c_[np.cos(angle := 2 * np.pi * place / per_row), np.sin(angle), np.zeros(count)]
        up = np.tile([0.0, 0, 1], (count, 1))
        coordinates = outward * width / 2 + up * level[:, None]
        axes = np.stack([np.cross(up, outward), up, outward], axis=1) if radial else None
    else:
        coordinates = np.c_[place * step, level, np.zeros(count)]
    table = np.full((row[-1] + 1, per_row), -1)
    table[row, place] = np.arange(count)
    lines, faces = _joined(np.c_[table, table[:, 0]] if closed else table, per_row)
    numbers = np.asarray(nodes)
    return Geometry(numbers, coordinates.round(12) + 0.0, numbers[lines], axes, numbers[faces])


def _joined(table: Array, per_row: int) -> tuple[Array, Array]:
    """The lines and triangles between neighbours in a table of indices, in which −1 is a gap."""
    runs = [*table.tolist(), *table.T[:per_row].tolist()]
    lines = [pair for run in runs for pair in pairwise(run) if min(pair) >= 0]
    cells = np.stack([table[:-1, :-1], table[:-1, 1:], table[1:, 1:], table[1:, :-1]], axis=-1).reshape(-1, 4)
    faces = [face for cell in cells for face in triangles(cell[cell >= 0].tolist())]
    return np.array(lines, int).reshape(-1, 2), np.array(faces, int).reshape(-1, 3)
