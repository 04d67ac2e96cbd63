"""Modes in Universal Files (55, 2414), from a finite-element model or another analysis."""

import numpy as np

from automodal import Channel

from ..common.reference_mode import ReferenceMode
from ..common.words import decoded
from .datasets import Dataset, shown

# The standard's analysis types that are modes, and its codes for real and complex data.
NORMAL_MODE, COMPLEX_MODES = 2, (3, -3, 7)
AT_NODES, DISPLACEMENT = 1, 8
# Dataset 55's results that can be a shape: unknown, general, displacement, velocity and acceleration.
MOTIONS = (0, 1, DISPLACEMENT, 11, 12)
# Its characteristics of symmetric and general tensors, such as stresses whose type is not stated.
TENSORS = (4, 5)
VECTOR_SIZES = {2: 3, 3: 6}
PARTS = {2: 1, 4: 1, 5: 2, 6: 2}
DIRECTIONS = {1: ("",), 3: ("X", "Y", "Z"), 6: ("X", "Y", "Z", "RX", "RY", "RZ")}


def uff_mode(dataset: Dataset) -> ReferenceMode | None:
    """The mode of a dataset 55 or 2414; None if it holds other results, such as stresses or forces."""
    lines, title = dataset.lines(), dataset.header[:1]
    if dataset.number == 2414:
        if len(lines) < 15 or dataset.integers(lines[2], least=1)[0] != AT_NODES:
            return None
        title, lines = lines[1:2], lines[8:]
    lines = [line for line in lines if line.strip()] or [b""]
    _, analysis, characteristic, result, data_type, per_node = dataset.integers(lines[0], least=6)[:6]
    is_motion = result in (MOTIONS if dataset.number == 55 else (DISPLACEMENT,))
    if analysis not in (NORMAL_MODE, *COMPLEX_MODES) or not is_motion or characteristic in TENSORS:
        return None
    first_node = 3 if dataset.number == 55 else 5
    if data_type not in PARTS or per_node not in DIRECTIONS or len(lines) < first_node + 2:
        raise dataset.error(f"has the layout {shown(lines[0])}, or no nodes")
    dataset.check_ending()
    # Both give frequency, modal mass and damping for a normal mode, and the pole for a complex one.
    line = lines[2] if dataset.number == 55 else lines[3 if analysis == NORMAL_MODE else 4]
    parameters = dataset.numbers(line)
    if dataset.number == 2414 and analysis == NORMAL_MODE:
        parameters = np.concatenate([parameters[1:2], parameters[3:5]])
    if len(parameters) < (1 if analysis == NORMAL_MODE else 2) or not np.isfinite(parameters[:3]).all():
        raise dataset.error(f"has {shown(line)} where the frequency should stand")
    if analysis == NORMAL_MODE:
        frequency, damping = parameters[0], parameters[2] if len(parameters) > 2 else 0.0
    else:
        size = np.hypot(*parameters[:2])
        frequency, damping = size / (2 * np.pi), -parameters[0] / size if size else 0.0
    numbers = dataset.numbers(b"\n".join(lines[first_node:]))
    # SDynPy declares one value for each node, and writes the three or six of its characteristic.
    per_node = VECTOR_SIZES.get(characteristic, 1) if per_node == 1 else per_node
    width = 1 + per_node * PARTS[data_type]
    if len(numbers) % width or not (np.abs(numbers[::width]) < 1e10).all() or (numbers[::width] % 1).any():
        raise dataset.error(f"does not have a node number and {width - 1} numbers for each node")
    rows = numbers.reshape(-1, width)
    values = np.ascontiguousarray(rows[:, 1:]).view(complex if PARTS[data_type] == 2 else float)
    channels = tuple(Channel(node, axis) for node in rows[:, 0] for axis in DIRECTIONS[per_node])
    name = decoded(title[0]).strip()
    shape = values.ravel().astype(complex)
    return ReferenceMode(float(frequency), float(damping), shape, channels, "" if name == "NONE" else name)
