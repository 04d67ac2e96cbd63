"""Modes from elsewhere, brought to the channels of a test and paired with its own."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from automodal import FRF, Channel, InputError, Result, mac
from automodal.data.examples import Example
from automodal.data.placing import roving_force

from .shapes import channels as channels_of

# Two modes are the same if their frequencies are this near, whatever few sensors make of the shapes; or
# if their shapes are alike and their frequencies no farther apart than a rough finite-element model's.
NEAR = 0.01
ALIKE = 0.7
FARTHEST = 0.3
# Reference modes this near in frequency are one double mode, any mixture of whose shapes is as true.
DOUBLE = 1e-4

# An example's truth, another result, or what `read_modes` returns.
Comparable = Example | Result | list[Any]


@dataclass(frozen=True, eq=False)
class Reference:
    """Modes to compare with. shapes: as the test's `structure_shapes`, NaN where the reference has none."""

    name: str
    frequency_hz: NDArray
    damping_ratio: NDArray
    shapes: NDArray

    @classmethod
    def of(cls, other: Comparable, frf: FRF) -> "Reference":
        """From an example's truth, another result, or modes read from a file."""
        if isinstance(other, Example):
            true = other.participation if roving_force(other.frf) else other.shapes
            shapes = _at_points(true, channels_of(other.frf), frf)
            return cls("the true modes", other.frequency_hz, other.damping_ratio, shapes)
        modes = other.modes if isinstance(other, Result) else other
        if not modes:
            raise InputError("There are no modes to compare with. Choose a saved analysis or a UFF 55 file.")
        if isinstance(other, Result):
            name = other.frf.name or "another result"
            shapes = _at_points(other.structure_shapes, channels_of(other.frf), frf)
        else:
            name = "the imported modes"
            shapes = np.hstack([_at_points(mode.shape[:, None], mode.channels, frf) for mode in other])
        frequency_hz, damping_ratio = np.array([(mode.frequency_hz, mode.damping_ratio) for mode in modes]).T
        return cls(name, frequency_hz, damping_ratio, shapes)


def paired(result: Result, reference: Reference) -> dict[int, tuple[int, float]]:
    """For the index of each mode that has a partner: the partner's index, and the MAC with it."""
    ours = np.array([mode.frequency_hz for mode in result.modes])
    if not len(ours):
        return {}
    likeness = mac(result.structure_shapes, reference.shapes)
    known = np.isfinite(reference.shapes).all(axis=1)
    for column, frequency in enumerate(reference.frequency_hz):
        twins = abs(reference.frequency_hz - frequency) <= DOUBLE * frequency
        if 1 < twins.sum() < known.sum():
            plane = np.linalg.qr(reference.shapes[known][:, twins])[0]
            likeness[:, column] = mac(result.structure_shapes[known], plane).sum(axis=1)
    distance = abs(reference.frequency_hz / ours[:, None] - 1)
    allowed = (distance < NEAR) | ((likeness > ALIKE) & (distance < FARTHEST))
    # Any allowed pair costs less than 2, so a forbidden one is never preferred to it.
    rows, columns = linear_sum_assignment(np.where(allowed, distance / FARTHEST + 1 - likeness, 2))
    return {
        int(row): (int(column), float(likeness[row, column]))
        for row, column in zip(rows, columns, strict=True)
        if allowed[row, column]
    }


def _at_points(shapes: NDArray, channels: tuple[Channel, ...], frf: FRF) -> NDArray:
    rows = {(channel.node, channel.axis): row for row, channel in enumerate(channels)}
    ours, count = channels_of(frf), max(frf.H.shape[1:])
    side = "input" if roving_force(frf) else "output"
    if not ours or not channels or len(rows) < len(channels):
        if channels and len(shapes) > count:
            # UFF 55 holds three directions at each node, with zeros for those that were not measured.
            moving = {channel.axis for channel, row in zip(channels, shapes, strict=True) if row.any()}
            shapes = shapes[[channel.axis in moving for channel in channels]]
        if len(shapes) != count:
            raise InputError(
                f"Those shapes have {len(shapes)} entries and this test has {count} {side}s, with "
                "no node numbers to match them by. Compare tests of the same points."
            )
        return np.asarray(shapes, complex)
    found = np.full((count, shapes.shape[1]), np.nan, complex)
    for index, point in enumerate(ours):
        if (row := rows.get((point.node, point.axis))) is not None:
            found[index] = point.sign * channels[row].sign * shapes[row]
    if np.isnan(found).all():
        raise InputError(
            f"Those modes share no {side} (node and direction) with this test, so they have no MAC."
        )
    return found
