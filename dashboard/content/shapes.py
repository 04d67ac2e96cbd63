"""From a mode to what is drawn of it: its entries along the structure, and a scene to animate."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from automodal import FRF, Channel, Mode
from automodal.data.placing import roving_force, structure_labels

# Digits of the coordinates and motions that are sent to the browser; a screen resolves fewer.
SENT_DECIMALS = 4


def channels(frf: FRF) -> tuple[Channel, ...]:
    """The channel of each entry of `Mode.structure_shape`; empty if the test names none."""
    return frf.inputs if roving_force(frf) else frf.outputs


def entries(mode: Mode) -> NDArray:
    """The shape along the structure, turned onto the real axis, its largest entry positive and of size 1."""
    values = mode.structure_shape
    values = values * np.exp(-0.5j * np.angle(values @ values))
    largest = values[abs(values).argmax()]
    return values / (np.copysign(abs(largest), largest.real) or 1)


def scene(frf: FRF) -> dict[str, Any]:
    """The wireframe, centred and of size 1; without a usable one, the channels in a row."""
    placed, geometry = _placed(frf), frf.geometry
    if geometry is None or not placed:
        return {"flat": True, "labels": structure_labels(frf)}
    low, high = geometry.coordinates.min(axis=0), geometry.coordinates.max(axis=0)
    points = (geometry.coordinates - (low + high) / 2) / ((high - low).max() or 1)
    rows = {node: row for row, node in enumerate(geometry.nodes.tolist())}
    return {
        "flat": False,
        "labels": [str(node) for node in rows],
        "points": points.round(SENT_DECIMALS).tolist(),
        "lines": [[rows[a], rows[b]] for a, b in geometry.lines.tolist()],
        "measured": sorted({row for _, row, _ in placed}),
    }


def motion(frf: FRF, mode: Mode) -> dict[str, Any]:
    """The real and imaginary displacement of each point of the `scene`, the largest being 1."""
    values, placed = entries(mode), _placed(frf)
    if frf.geometry is not None and placed:
        moves = np.zeros((len(frf.geometry.nodes), 3), complex)
        for channel, row, direction in placed:
            moves[row] += values[channel] * direction
        values = moves / (np.linalg.norm(moves, axis=1).max() or 1)
    return {
        "real": values.real.round(SENT_DECIMALS).tolist(),
        "imag": values.imag.round(SENT_DECIMALS).tolist(),
    }


def _placed(frf: FRF) -> list[tuple[int, int, NDArray]]:
    """For each translation that has a node: its channel, the node's row, and its global direction."""
    geometry = frf.geometry
    if geometry is None:
        return []
    rows = {node: row for row, node in enumerate(geometry.nodes.tolist())}
    # A channel without a direction is drawn across the structure's thinnest extent, as on a plate or beam.
    across = "ZYX"[np.ptp(geometry.coordinates, axis=0)[::-1].argmin()]
    placed = {}
    for index, channel in enumerate(channels(frf)):
        axis = channel.axis or across
        if channel.node in rows and axis in ("X", "Y", "Z"):
            row = rows[channel.node]
            axes = np.eye(3) if geometry.axes is None else geometry.axes[row]
            placed[row, axis] = (index, row, channel.sign * axes["XYZ".index(axis)])
    return list(placed.values())
