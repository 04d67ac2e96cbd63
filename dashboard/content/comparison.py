"""Modes from elsewhere, brought to the channels of a test and paired with its own."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from automodal import FRF, Channel, InputError, Mode, Result, Settings, identify, mac
from automodal.common.running import Progress
from automodal.common.words import counted
from automodal.data import load, read, read_geometry, read_modes
from automodal.data.examples import Example
from automodal.data.meshes.matching import is_same_mesh, matched_by_position
from automodal.data.placing import roving_force
from automodal.data.placing import structure_channels as channels_of
from automodal.data.saved import is_saved
from automodal.model.frf import KINDS
from automodal.model.units import si_factor

from .shapes import has_shapes, in_step, is_drawn_in_space
from .text import mode_cells, mode_name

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
    """Modes to compare with. shapes: as the test's `structure_shapes`, NaN where the reference has none.

    frf: its FRFs at the test's channels and of the test's kind, if it was measured. note: how it was matched.
    """

    name: str
    frequency_hz: NDArray
    damping_ratio: NDArray
    shapes: NDArray
    frf: FRF | None = None
    note: str = ""

    @classmethod
    def of(cls, other: Comparable, frf: FRF) -> "Reference":
        """From an example's truth, another result, or modes read from a file."""
        if isinstance(other, Example):
            true = other.participation if roving_force(other.frf) else other.shapes
            shapes = _at_points(true, channels_of(other.frf), frf)
            return cls("the true modes", other.frequency_hz, other.damping_ratio, shapes)
        modes = other.modes if isinstance(other, Result) else other
        if not modes:
            raise InputError("There are no modes to compare with. Choose other FRFs, or a UFF 55 file.")
        measured = None
        if isinstance(other, Result):
            name = other.frf.name or "another result"
            shapes = _at_points(other.structure_shapes, channels_of(other.frf), frf)
            measured, note = _like(other.frf, frf)
        else:
            name, (shapes, note) = "the imported modes", _imported(other, frf)
        frequency_hz, damping_ratio = np.array([(mode.frequency_hz, mode.damping_ratio) for mode in modes]).T
        return cls(name, frequency_hz, damping_ratio, shapes, measured, note)


def read_comparable(files: list[tuple[str, bytes]], settings: Settings, progress: Progress) -> Comparable:
    """A saved analysis; the modes of a UFF file, with their mesh; or else a measurement, which is analysed.

    settings: those of the test. Its method and band are used, and nothing that names its own modes.
    """
    if is_saved(files):
        return load(files)
    try:
        modes = list(read_modes(files))
    except InputError:
        frf = read(files if len(files) > 1 else files[0])
        return identify(frf, method=settings.method, band=settings.band, progress=progress)
    with suppress(InputError):
        mesh = read_geometry(files)
        modes = [replace(mode, geometry=mesh) for mode in modes]
    return modes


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


def pair_rows(
    result: Result, reference: Reference, pairs: dict[int, tuple[int, float]]
) -> list[dict[str, Any]]:
    """A row for each mode, and one for each reference mode in the band that has no partner."""

    def theirs(index: int) -> dict[str, str]:
        damping = reference.damping_ratio[index]
        return {
            "their_frequency": f"{reference.frequency_hz[index]:#.6g}",
            "their_damping": f"{100 * damping:#.3g}" if damping else "–",
        }

    blank = dict.fromkeys(
        ("number", "frequency", "their_frequency", "shift", "damping", "their_damping", "mac"), "–"
    )
    rows: list[tuple[float, dict[str, Any]]] = []
    for index, mode in enumerate(result.modes):
        cells: dict[str, Any] = blank | mode_cells(mode, index + 1)
        if index in pairs:
            partner, likeness = pairs[index]
            shift = 100 * (mode.frequency_hz / reference.frequency_hz[partner] - 1)
            cells |= theirs(partner) | {
                "shift": f"{shift:+z.3f}".replace("-", "−"),
                "mac": f"{likeness:.3f}" if has_shapes(result.frf) else "–",
            }
        rows.append((mode.frequency_hz, cells | {"key": int(mode.candidate)}))
    for index in _unpaired(result, reference, pairs):
        rows.append(
            (reference.frequency_hz[index], {**blank, **theirs(index), "key": -1 - index, "faint": True})
        )
    return [cells for _, cells in sorted(rows, key=lambda row: row[0])]


def pairing_summary(result: Result, reference: Reference, pairs: dict[int, tuple[int, float]]) -> str:
    """As in "3 of 4 modes paired with the true modes; 1 more in the reference"."""
    summary = f"{len(pairs)} of {counted(len(result.modes), 'mode')} paired with {reference.name}"
    missed = len(_unpaired(result, reference, pairs))
    return f"{summary}; {missed} more in the reference" if missed else summary


def beside_partner(result: Result, mode: Mode, reference: Reference, partner: int) -> dict[str, Any]:
    """What a `ShapeCanvas` shows of a mode and the reference's, both at the test's points."""
    theirs = f"Reference · {reference.frequency_hz[partner]:.5g} Hz", reference.shapes[:, partner]
    both = [(mode_name(result, mode), mode.structure_shape), theirs]
    return in_step(result.frf, f"{mode.frequency_hz:.4g}Hz_compared", both)


def _unpaired(result: Result, reference: Reference, pairs: dict[int, tuple[int, float]]) -> set[int]:
    in_band = np.flatnonzero(result.prepared.in_band(reference.frequency_hz)).tolist()
    return set(in_band) - {partner for partner, _ in pairs.values()}


def _imported(modes: list[Any], frf: FRF) -> tuple[NDArray, str]:
    mesh = getattr(modes[0], "geometry", None)
    if mesh and frf.geometry and is_drawn_in_space(frf) and not is_same_mesh(frf.geometry, mesh):
        return matched_by_position(modes, mesh, frf)
    advice = "To match them by position, give this test a geometry under Shapes."
    advice = advice if mesh and not is_drawn_in_space(frf) else ""
    try:
        shapes = np.hstack([_at_points(mode.shape[:, None], mode.channels, frf) for mode in modes])
    except InputError as error:
        raise InputError(f"{error} {advice}".strip()) from None
    return shapes, f"The points were matched by their numbers. {advice}".strip()


def _like(other: FRF, frf: FRF) -> tuple[FRF | None, str]:
    """The FRFs of `other` at the channels of `frf`, in its kind and units; None if they share no pair."""
    if frf.ambient or other.ambient:
        return None, "Spectra without a force have no common scale, so none are overlaid."
    H, sides = other.H, [other.outputs, other.inputs]
    if roving_force(other) != roving_force(frf):
        H, sides = H.swapaxes(1, 2), sides[::-1]  # by reciprocity
    for axis, ours, theirs in zip((1, 2), (frf.outputs, frf.inputs), sides, strict=True):
        rows = {(channel.node, channel.axis): row for row, channel in enumerate(theirs)}
        if ours and theirs and len(rows) == len(theirs):
            found = np.array([rows.get((channel.node, channel.axis), -1) for channel in ours])
            signs = [c.sign * theirs[n].sign if n >= 0 else np.nan for c, n in zip(ours, found, strict=True)]
            H = H.take(found, axis) * np.expand_dims(signs, 2 - axis)
    factors = si_factor(other.units, other.kind), si_factor(frf.units, frf.kind)
    s = 2j * np.pi * np.where(other.freq_hz > 0, other.freq_hz, np.nan)
    scale = s ** (KINDS[frf.kind] - KINDS[other.kind]) if frf.kind != other.kind else np.ones(len(s))
    note = ""
    if factors[0] and factors[1]:
        scale = scale * factors[0] / factors[1]
    elif other.units != frf.units:
        note = f"Its FRFs keep their own units ({other.units or 'not stated'}), so the levels may differ."
    if H.shape[1:] != frf.H.shape[1:] or not np.nan_to_num(H).any():
        return None, "The two tests have no FRF in common to overlay."
    return FRF(other.freq_hz, H * scale[:, None, None], frf.kind), note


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
