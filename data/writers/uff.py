"""Universal Files out: mode shapes (55) and FRFs (58) as text, and geometry (2420, 2411, 82, 2412)."""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from automodal import FRF, Channel, Geometry, Result
from automodal.model.geometry import AXES
from automodal.model.units import si_factor

from ..placing import roving_force, told_apart
from ..readers.uff.functions import COHERENCES, FREQUENCY_AXIS, FRF_TYPE, QUANTITIES, WINDOW_NOTE

RESPONSE_CODES = {kind: code for code, kind in QUANTITIES.items()}
EXCITATION_FORCE = 13
ORDINARY_COHERENCE, MULTIPLE_COHERENCE = COHERENCES
# Dataset 164's codes.
SI, USER_DEFINED, RELATIVE_TEMPERATURE = 1, 9, 2
# Some readers refuse a header without dates. A fixed one lets the same result give the same bytes.
NO_DATE = f"{'01-Jan-70':10}{'00:00:00':10}"
# The standard allows a trace line 250 entries, and each of our lines takes three.
LINES_PER_TRACE = 83
# Dataset 2412's linear triangle of a thin shell.
TRIANGLE = 91
# A grid is written as even if that moves no line by more than this share of the step.
EVEN_GRID = 1e-3
# The function type of half spectra, which must not pass for FRFs.
CROSS_SPECTRUM = 3


def shapes_bytes(result: Result) -> bytes:
    """One complex mode for each dataset 55. In a roving-hammer test the shape is that over the inputs.

    A shape of unit modal mass is in SI where the FRFs' units allow it.
    """
    frf = result.frf
    outputs, inputs = frf.H.shape[1:]
    channels = _channels(frf.inputs, inputs) if roving_force(frf) else _channels(frf.outputs, outputs)
    axes = AXES[1:] if any(channel.axis.startswith("R") for channel in channels) else AXES[1:4]
    nodes = {node: row for row, node in enumerate(dict.fromkeys(channel.node for channel in channels))}
    datasets, factor = [], si_factor(frf.units, frf.kind)
    for number, mode in enumerate(result.modes, 1):
        values = np.zeros((len(nodes), len(axes)), complex)
        for channel, value in zip(channels, mode.structure_shape, strict=True):
            values[nodes[channel.node], axes.index(channel.axis or "Z")] = channel.sign * value
        scaling = "Largest response scaled to 1"
        if mode.unit_modal_mass and factor:
            # The FRFs are products of two entries of the shape.
            values, scaling = values * np.sqrt(factor), "Unit modal mass in SI: m, N, kg"
        elif mode.unit_modal_mass:
            scaling = f"Unit modal mass in the units of the FRFs: {frf.units or 'not stated'}"
        modal_a = 2j * mode.pole.imag if mode.unit_modal_mass else 0j
        lines = [
            f"Mode {number}: {mode.frequency_hz:.6g} Hz, damping {100 * mode.damping_ratio:.4g} %",
            *(_text(frf.name), _text(scaling), "NONE", "NONE"),
            # A structural model, complex eigenvalue, displacement, complex data.
            *_rows([1, 3, 2 if len(axes) == 3 else 3, 8, 5, len(axes)], "%10d" * 6),
            *_rows([2, 6, 1, number], "%10d" * 4),
            *_rows(np.array([mode.pole, modal_a, -mode.pole * modal_a]).view(float), "%13.5E" * 6),
        ]
        for node, row in zip(nodes, values, strict=True):
            lines += [f"{node:10d}", *_rows(row.view(float), "%13.5E" * 6)]
        datasets.append(_dataset(55, lines))
    return b"".join([_header(frf.name), _units(1.0) if factor else b"", *_geometry(frf.geometry), *datasets])


def frf_bytes(frf: FRF) -> bytes:
    """One dataset 58 in double precision for each measured pair, and one for its coherence.

    A coherence that several inputs share is multiple coherence: one for each output, with no reference.
    """
    outputs, inputs = _channels(frf.outputs, frf.H.shape[1]), _channels(frf.inputs, frf.H.shape[2])
    measured, multiple = _measured(frf), _multiple_coherence(frf)
    datasets = []
    for i, o in np.argwhere(measured.T):
        datasets.append(
            _function(frf, frf.H[:, o, i], CROSS_SPECTRUM if frf.ambient else FRF_TYPE, outputs[o], inputs[i])
        )
        if multiple is None and frf.coherence is not None and np.isfinite(frf.coherence[:, o, i]).any():
            datasets.append(_function(frf, frf.coherence[:, o, i], ORDINARY_COHERENCE, outputs[o], inputs[i]))
    if multiple is not None:
        for o in np.flatnonzero(measured.any(axis=1) & np.isfinite(multiple).any(axis=0)).tolist():
            datasets.append(_function(frf, multiple[:, o], MULTIPLE_COHERENCE, outputs[o], Channel(0)))
    factor = si_factor(frf.units, frf.kind)
    return b"".join(
        [_header(frf.name), _units(factor) if factor else b"", *_geometry(frf.geometry), *datasets]
    )


def geometry_bytes(geometry: Geometry, name: str) -> bytes:
    """The nodes with their own axes, the lines and the surfaces, to be used with another test."""
    return b"".join([_header(name), *_geometry(geometry)])


def _measured(frf: FRF) -> np.ndarray:
    return np.asarray(np.isfinite(frf.H).any(axis=0))


def _multiple_coherence(frf: FRF) -> np.ndarray | None:
    """(lines, outputs), if outputs have several inputs and each has one coherence for them all."""
    measured = _measured(frf)
    if frf.coherence is None or measured.sum(axis=1).max() < 2:
        return None
    first = frf.coherence[:, np.arange(len(measured)), measured.argmax(axis=1)]
    pairs = np.argwhere(measured)
    same = all(np.array_equal(frf.coherence[:, o, i], first[:, o], equal_nan=True) for o, i in pairs)
    return first if same else None


def _channels(channels: tuple[Channel, ...], count: int) -> Sequence[Channel]:
    """The channels, numbered by position where node and direction would not tell them apart."""
    numbered = told_apart(channels, count)
    return channels if numbered is channels else [Channel(c.node, c.direction) for c in numbered]


def _function(frf: FRF, values: np.ndarray, type: int, output: Channel, input: Channel) -> bytes:
    is_frf, is_complex = type == FRF_TYPE, type in (FRF_TYPE, CROSS_SPECTRUM)
    freq_hz, count = frf.freq_hz, len(values)
    start, step = (float(f"{value:.6E}") for value in (freq_hz[0], np.ptp(freq_hz) / (count - 1)))
    even = np.allclose(freq_hz, start + step * np.arange(count), rtol=1e-6, atol=EVEN_GRID * step)
    columns = [values.real, values.imag] if is_complex else [values]
    if even:
        numbers, layout = np.column_stack(columns), "%20.12E" * 4
    else:
        numbers = np.column_stack([freq_hz, *columns])
        layout = "%13.6E%20.12E%20.12E" if is_complex else "%13.6E%20.12E" * 2
    points = "".join(f" {'NONE':10}{c.node:10d}{c.sign * AXES.index(c.axis):4d}" for c in (output, input))
    response, _, force = frf.units.rpartition("/")
    if not response or response.count("(") != response.count(")"):
        response, force = frf.units, ""
    axes = [(RESPONSE_CODES[frf.kind], response), (EXCITATION_FORCE, force)] if is_frf else [(0, ""), (0, "")]
    what = "FRF" if is_frf else "Half spectrum" if is_complex else "Coherence"
    title = f"{what} {output.label} / {input.label}"
    lines = [
        _text(f"Multiple coherence {output.label}" if type == MULTIPLE_COHERENCE else title),
        *(_text(frf.name), "NONE", "NONE"),
        f"{WINDOW_NOTE} {frf.window_decay!r} 1/s" if frf.window_decay else "NONE",
        f"{type:5d}{0:10d}{0:5d}{0:10d}{points}",
        f"{6 if is_complex else 4:10d}{count:10d}{even:10d}{start * even:13.6E}{step * even:13.6E}{0:13.5E}",
        *(
            f"{code:10d}{0:5d}{0:5d}{0:5d} {'NONE':20} {_text(units)[:20]:20}"
            for code, units in [(FREQUENCY_AXIS, "Hz"), *axes, (0, "")]
        ),
        *_rows(numbers.ravel(), layout),
    ]
    return _dataset(58, lines)


def _header(name: str) -> bytes:
    created = f"{NO_DATE}{0:10d}{0:10d}{0:10d}"
    return _dataset(151, [_text(name), "NONE", "automodal", created, NO_DATE, "automodal", NO_DATE])


def _units(factor: float) -> bytes:
    """Dataset 164 for FRFs that this factor turns into SI.

    It has no unit of acceleration such as g, and its length is also the geometry's. So the whole factor is
    given to the force, and the functions keep their own numbers and labels.
    """
    code, name = (SI, "SI") if np.isclose(factor, 1, rtol=1e-12) else (USER_DEFINED, "USER_DEFINED")
    factors = _rows([1, factor, 1, 273.15], "%25.17E" * 3)
    return _dataset(
        164, [f"{code:10d}{name:20}{RELATIVE_TEMPERATURE:10d}", *(row.replace("E", "D") for row in factors)]
    )


def _geometry(geometry: Geometry | None) -> Iterator[bytes]:
    if geometry is None:
        return
    # System 1 is the global one; a node with axes of its own gets the next number.
    own = [] if geometry.axes is None else list(geometry.axes)
    systems = [f"{1:10d}", "NONE"]
    for label, axes in enumerate([np.eye(3), *own], 1):
        systems += [f"{label:10d}{0:10d}{8:10d}", f"CS{label}", *_rows([*axes.flat, 0, 0, 0], "%25.16E" * 3)]
    yield _dataset(2420, systems)
    nodes = []
    for n, (node, point) in enumerate(zip(geometry.nodes, geometry.coordinates, strict=True)):
        nodes += [*_rows([node, 1, n + 2 if own else 1, 11], "%10d" * 4), *_rows(point, "%25.16E" * 3)]
    yield _dataset(2411, nodes)
    for number, at in enumerate(range(0, len(geometry.lines), LINES_PER_TRACE), 1):
        entries = [
            node for start, end in geometry.lines[at : at + LINES_PER_TRACE] for node in (start, end, 0)
        ]
        yield _dataset(
            82, [*_rows([number, len(entries), 8], "%10d" * 3), "NONE", *_rows(entries, "%10d" * 8)]
        )
    if len(geometry.faces):
        elements = [[n, TRIANGLE, 1, 1, 7, 3, *face] for n, face in enumerate(geometry.faces.tolist(), 1)]
        yield _dataset(2412, [row for element in elements for row in _rows(element, "%10d" * 6)])


def _rows(numbers: Any, layout: str) -> list[str]:
    """The numbers in rows of this layout of % fields; the last row may be short."""
    values, fields = np.asarray(numbers).tolist(), layout.split("%")[1:]
    whole = len(values) - len(values) % len(fields)
    rows = [layout % tuple(values[at : at + len(fields)]) for at in range(0, whole, len(fields))]
    rest = "".join(f"%{field}" % value for field, value in zip(fields, values[whole:], strict=False))
    return [*rows, rest] if rest else rows


def _text(text: str) -> str:
    """One line of ASCII, which is all that some programs read, that cannot be taken for a −1."""
    letters = unicodedata.normalize("NFKD", text.replace("²", "^2").replace("µ", "u")).encode(
        "ascii", "ignore"
    )
    line = " ".join("".join(c if c.isprintable() else " " for c in letters.decode()).split())[:78]
    return "NONE" if line in ("", "-1") else line


def _dataset(number: int, lines: Iterable[str]) -> bytes:
    return "\n".join(["    -1", f"{number:6d}", *lines, "    -1", ""]).encode()
