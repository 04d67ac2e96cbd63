"""Which side of a test carries its shapes, and putting a geometry under it."""

from dataclasses import replace
from typing import Any

from automodal import FRF, Channel, Geometry
from automodal.common.words import listed
from automodal.model.mode import shape_is_over_inputs


def roving_force(frf: FRF) -> bool:
    """Whether the force visited more points than the sensors, so that the participation is the shape."""
    return shape_is_over_inputs(*frf.H.shape[1:])


def structure_labels(frf: FRF) -> list[str]:
    """The label of each entry of `Mode.structure_shape`."""
    return frf.input_labels if roving_force(frf) else frf.output_labels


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
