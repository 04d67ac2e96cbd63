"""Which side of a test carries its shapes, and putting a geometry under it."""

from dataclasses import replace
from typing import Any

import numpy as np

from automodal import FRF, Channel, Geometry
from automodal.common.arrays import Array
from automodal.common.words import listed
from automodal.model.mode import shape_is_over_inputs


def roving_force(frf: FRF) -> bool:
    """Whether the force visited more points than the sensors, so that the participation is the shape."""
    return shape_is_over_inputs(*frf.H.shape[1:])


def structure_labels(frf: FRF) -> list[str]:
    """The label of each entry of `Mode.structure_shape`."""
    return frf.input_labels if roving_force(frf) else frf.output_labels


def structure_channels(frf: FRF) -> tuple[Channel, ...]:
    """The channel of each entry of `Mode.structure_shape`; empty if the test names none."""
    return frf.inputs if roving_force(frf) else frf.outputs


def numbered_channels(frf: FRF) -> tuple[Channel, ...]:
    """`structure_channels`, counted from 1 where node and direction would not tell them apart."""
    return told_apart(structure_channels(frf), max(frf.H.shape[1:]))


def told_apart(channels: tuple[Channel, ...], count: int) -> tuple[Channel, ...]:
    """These `count` channels, or new ones numbered by position if there are none or two share a place."""
    if len({(channel.node, channel.axis or "Z") for channel in channels}) == count:
        return channels
    return tuple(replace(channels[n], node=n + 1) if channels else Channel(n + 1) for n in range(count))


def placed(frf: FRF) -> list[tuple[int, int, Array]]:
    """For each translation that has a node: its entry of the shape, the node's row, its global direction."""
    geometry = frf.geometry
    if geometry is None:
        return []
    rows = {node: row for row, node in enumerate(geometry.nodes.tolist())}
    # A channel without a direction points along its node's own Z, or else across the structure's thinnest
    # extent, as on a plate or beam.
    thinnest = "ZYX"[np.ptp(geometry.coordinates, axis=0)[::-1].argmin()]
    across = thinnest if geometry.axes is None else "Z"
    found = {}
    for index, channel in enumerate(structure_channels(frf)):
        axis = channel.axis or across
        if channel.node in rows and axis in ("X", "Y", "Z"):
            row = rows[channel.node]
            axes = np.eye(3) if geometry.axes is None else geometry.axes[row]
            found[row, axis] = (index, row, channel.sign * axes["XYZ".index(axis)])
    return list(found.values())


def with_geometry(frf: FRF, geometry: Geometry | None) -> FRF:
    """`frf` with this geometry, and with notices on what had to be assumed or does not match."""
    if geometry is None:
        return frf
    side, count = "inputs" if roving_force(frf) else "outputs", max(frf.H.shape[1:])
    channels, notices = getattr(frf, side), list(frf.notices)
    if not channels:
        nodes = geometry.nodes if count == len(geometry.nodes) else range(1, count + 1)
        channels = tuple(Channel(node) for node in nodes)
        notices.append(f"The {side} have no node numbers; they were put on the nodes {listed(nodes)}.")
    if missing := sorted({channel.node for channel in channels} - set(geometry.nodes.tolist())):
        notices.append(f"The geometry has no coordinates for the measured nodes {listed(missing)}.")
    placed: dict[str, Any] = {side: channels}
    return replace(frf, geometry=geometry, notices=tuple(dict.fromkeys(notices)), **placed)
