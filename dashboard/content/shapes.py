"""From a mode to what is drawn of it: its entries along the structure, and a scene to animate."""

import re
from collections.abc import Sequence
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from automodal import FRF, Mode, Result, mac
from automodal.data.meshes.surfaces import is_flat, triangulated
from automodal.data.placing import placed, roving_force, structure_labels

from .text import mode_name

# Digits of the coordinates and motions that are sent to the browser; a screen resolves fewer.
SENT_DECIMALS = 4
# Motion that has this share of its square along one of the nodes' axes is coloured with its sign.
ONE_WAY = 0.8
# Leaves room for a suffix within what every file system takes.
LONGEST_NAME = 80

_placings: WeakKeyDictionary[FRF, list[tuple[int, int, NDArray]]] = WeakKeyDictionary()


def file_stem(frf: FRF) -> str:
    """The test's name as the start of a file's."""
    return re.sub(r"[^\w.-]+", "_", frf.name)[:LONGEST_NAME].strip("._") or "modes"


def entries(mode: Mode) -> NDArray:
    """The shape along the structure, turned onto the real axis, its largest entry positive and of size 1."""
    return upright(mode.structure_shape)


def upright(values: NDArray, like: NDArray | None = None) -> NDArray:
    """As `entries`, with 0 for NaN. like: an upright shape, with which it should move in phase."""
    values = np.where(np.isfinite(values), values, 0).astype(complex)
    values = values * np.exp(-0.5j * np.angle(values @ values))
    largest = values[abs(values).argmax()]
    values = values / (np.copysign(abs(largest), largest.real) or 1)
    return -values if like is not None and np.vdot(like, values).real < 0 else values


def has_shapes(frf: FRF) -> bool:
    """Whether there are several points. One has no shape, and all its modes have a MAC of 1."""
    return max(frf.H.shape[1:]) > 1


def is_drawn_in_space(frf: FRF) -> bool:
    """Whether the test has a geometry on which some channel moves a node."""
    return bool(_placed(frf))


def scene(frf: FRF) -> dict[str, Any]:
    """The structure, centred and of size 1; without a usable geometry, the channels in a row."""
    places, geometry = _placed(frf), frf.geometry
    if geometry is None or not places:
        return {"flat": True, "labels": structure_labels(frf)}
    low, high = geometry.coordinates.min(axis=0), geometry.coordinates.max(axis=0)
    points = (geometry.coordinates - (low + high) / 2) / ((high - low).max() or 1)
    rows = {node: row for row, node in enumerate(geometry.nodes.tolist())}
    bare = not (len(geometry.lines) or len(geometry.faces))
    faces = triangulated(geometry) if bare and is_flat(points) else geometry.faces
    _, spreads, directions = np.linalg.svd([each for *_, each in places], full_matrices=False)
    return {
        "flat": False,
        "labels": [str(node) for node in rows],
        "points": _sent(points),
        "lines": [[rows[node] for node in line] for line in geometry.lines.tolist()],
        "faces": [[rows[node] for node in face] for face in faces.tolist()],
        "measured": sorted({row for _, row, _ in places}),
        # They span all that any shape can do, and so tell how much room it needs.
        "directions": _sent(directions[spreads > 1e-6 * spreads[0]]),
    }


def motion(frf: FRF, shape: Mode | NDArray) -> dict[str, Any]:
    """The real and imaginary displacement of each point of the `scene`, the largest being 1.

    shape: a mode, or `upright` entries. Motion that goes mainly one way has that part as `along`.
    """
    values, places = entries(shape) if isinstance(shape, Mode) else shape, _placed(frf)
    if frf.geometry is None or not places:
        return _parts(values)
    moves = np.zeros((len(frf.geometry.nodes), 3), complex)
    channels, rows, directions = (np.array(column) for column in zip(*places, strict=True))
    np.add.at(moves, rows, values[channels, None] * directions)
    moves /= np.linalg.norm(moves, axis=1).max() or 1
    own = moves if frf.geometry.axes is None else np.einsum("nij,nj->ni", frf.geometry.axes, moves)
    squares = (abs(own) ** 2).sum(axis=0)
    one_way = squares.max() >= ONE_WAY * squares.sum()
    return _parts(moves) | ({"along": _parts(own[:, squares.argmax()])} if one_way else {})


def one_mode(frf: FRF, result: Result | None, mode: Mode, numbered: bool = False) -> dict[str, Any]:
    """What a `ShapeCanvas` shows of a mode."""
    name = f"{file_stem(frf)}_{mode.frequency_hz:.4g}Hz"
    shown = {"scene": scene(frf), "motion": motion(frf, mode), "title": mode_name(result, mode)}
    return shown | {"name": name, "numbered": numbered}


def in_step(frf: FRF, name: str, shapes: Sequence[tuple[str, NDArray]]) -> dict[str, Any]:
    """Shapes side by side, each with its title, and all in phase with the first."""
    first = upright(shapes[0][1])
    frames = [{"title": title, "motion": motion(frf, upright(values, first))} for title, values in shapes]
    return {"scene": scene(frf), "frames": frames, "name": f"{file_stem(frf)}_{name}"}


def two_modes(result: Result, first: Mode, second: Mode) -> dict[str, Any]:
    """Two modes side by side."""
    both = [(mode_name(result, mode), mode.structure_shape) for mode in (first, second)]
    return in_step(result.frf, f"{first.frequency_hz:.4g}Hz_{second.frequency_hz:.4g}Hz", both)


def gallery(result: Result) -> dict[str, Any]:
    """All modes."""
    frf = result.frf
    frames = [
        {"title": mode_name(result, mode), "motion": motion(frf, mode), "key": int(mode.candidate)}
        for mode in result.modes
    ]
    return {"scene": scene(frf), "frames": frames, "gallery": True, "name": f"{file_stem(frf)}_shapes"}


def deflection(result: Result, line: int, reference: int) -> dict[str, Any]:
    """The measured FRFs of one line and one reference as a shape, titled with the nearest mode's likeness."""
    frf = result.frf
    values = frf.H[line, reference] if roving_force(frf) else frf.H[line, :, reference]
    values = values.conj() if result.prepared.conjugated else values
    hz = frf.freq_hz[line]
    title = f"Measured at {hz:.6g} Hz"
    if result.modes:
        index = int(np.argmin([abs(mode.frequency_hz - hz) for mode in result.modes]))
        title += f" · MAC {mac(values, result.modes[index].structure_shape).item():.2f} with mode {index + 1}"
    name = f"{file_stem(frf)}_measured_{hz:.4g}Hz"
    return {"scene": scene(frf), "motion": motion(frf, upright(values)), "title": title, "name": name}


def _placed(frf: FRF) -> list[tuple[int, int, NDArray]]:
    if frf not in _placings:
        _placings[frf] = placed(frf)
    return _placings[frf]


def _sent(values: NDArray) -> list[Any]:
    return values.round(SENT_DECIMALS).tolist()


def _parts(values: NDArray) -> dict[str, Any]:
    return {"real": _sent(values.real), "imag": _sent(values.imag)}
