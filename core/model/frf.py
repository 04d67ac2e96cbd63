"""Measured frequency response functions, checked once so that every later step can trust them."""

from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any

import numpy as np

from ..common.arrays import Array, Frozen
from ..common.errors import InputError
from ..common.words import counted
from .geometry import Channel, Geometry, as_channel
from .records import Records, seal_of
from .responses import Ambient
from .summary import frf_html
from .windows import TAPERS, checked_window

# The power of s = iω that turns receptance into each kind.
KINDS = {"receptance": 0, "mobility": 1, "accelerance": 2}
# Analysers store coherence in single precision, and some overshoot 1 by a little.
COHERENCE_SLACK = 0.01


@dataclass(frozen=True, eq=False, repr=False)
class FRF(Frozen):
    """A matrix of frequency response functions on one frequency grid.

    freq_hz: (lines,) rising frequencies in Hz, at any spacing; a 0 Hz line is allowed.
    H: (lines, outputs, inputs) complex response over force. NaN marks what was not measured: a few
        lines, or a whole pair of output and input. Those are left out of the fit.
    kind: "accelerance", "mobility" or "receptance".
    coherence: like H, or (lines, outputs) for multiple coherence; from 0 to 1, NaN where unknown.
    units: of H, as text, such as "m/s²/N".
    outputs, inputs: a `Channel` for each row and column of H; empty where they are not known.
    geometry: the wireframe, joined to the channels by node number.
    window_decay: the rate β in 1/s of an exponential window exp(−βt) on the responses. It adds β to
        the decay rate of every mode, and `identify` takes that off again.
    window: what the blocks of a random force, each 1 / (line spacing) long, were multiplied by: "hann",
        "hamming", "flattop" or "rectangular". `identify` takes its leakage into the model. "none" says
        that nothing leaked, as with hits, bursts or whole periods; None, that it is not known.
    records: the time records that `estimate_frf` made H from, to which `identify` fits the modes. A
        copy with other lines, another H or another window_decay has none.
    ambient: the records of an output-only test. H then holds their half spectra, and no force is known.
    name: what to call the test. notices: what a reader assumed or mended, in words.
    """

    freq_hz: Array
    H: Array
    kind: str = "accelerance"
    _: KW_ONLY
    coherence: Array | None = None
    units: str = ""
    outputs: tuple[Channel, ...] = ()
    inputs: tuple[Channel, ...] = ()
    geometry: Geometry | None = None
    window_decay: float = 0.0
    window: str | None = None
    records: Records | None = None
    ambient: Ambient | None = None
    name: str = ""
    notices: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.kind, str) or self.kind not in KINDS:
            raise InputError(f"kind is {self.kind!r}. It must be accelerance, mobility or receptance.")
        if not isinstance(self.window_decay, Real) or not 0 <= float(self.window_decay) < np.inf:
            raise InputError(
                f"window_decay is {self.window_decay!r}. It must be 0 or a positive rate in 1/s."
            )
        if not isinstance(self.geometry, Geometry | None):
            raise InputError(
                f"geometry is a {type(self.geometry).__name__}. It must be a Geometry; read_geometry(path) "
                "gives one from a file."
            )
        freq_hz = _checked_frequencies(self.freq_hz)
        H = _checked_responses(self.H, freq_hz)
        checked = {
            "freq_hz": freq_hz,
            "H": H,
            "coherence": None if self.coherence is None else _checked_coherence(self.coherence, H.shape),
            "outputs": _checked_channels(self.outputs, H.shape[1], "outputs"),
            "inputs": _checked_channels(self.inputs, H.shape[2], "inputs"),
            "window_decay": float(self.window_decay),
            "window": checked_window(self.window),
            "notices": tuple(self.notices),
        }
        if self.ambient is not None and not _fits(self.ambient, H):
            raise InputError(
                "ambient does not belong to this H. Pass Responses(samples, sample_rate) to identify, and "
                "leave channels out with exclude."
            )
        if self.records is not None and not _describe(self.records, freq_hz, H, self.window_decay):
            checked["records"] = None
            # A window is as long as one over the line spacing, which must still be the estimate's.
            first = self.records.setups[0]
            spacing = np.diff(freq_hz).min() * first.block_size / first.sample_rate
            if checked["window"] in TAPERS and not np.isclose(spacing, 1):
                checked["window"] = None
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        super().__post_init__()

    @property
    def output_labels(self) -> list[str]:
        """A label for each row of H: the channel's own, or else "output 1", "output 2", …"""
        return [c.label for c in self.outputs] or [f"output {n + 1}" for n in range(self.H.shape[1])]

    @property
    def input_labels(self) -> list[str]:
        """A label for each column of H: the channel's own, or else "input 1", "input 2", …"""
        side = "reference" if self.ambient else "input"
        return [c.label for c in self.inputs] or [f"{side} {n + 1}" for n in range(self.H.shape[2])]

    def _repr_html_(self) -> str:
        return frf_html(self)

    def __repr__(self) -> str:
        lines, outputs, inputs = self.H.shape
        channels = f"{counted(outputs, 'output')} × {counted(inputs, 'input')}"
        band = f"{self.freq_hz[0]:g} to {self.freq_hz[-1]:g} Hz"
        return f"FRF({'half spectra' if self.ambient else self.kind}, {lines} lines × {channels}, {band})"


def driving_points(frf: FRF) -> list[tuple[int, int, int]]:
    """(output, input, sign) of each pair that was measured at one node along one axis."""
    inputs = {(channel.node, channel.axis): (i, channel.sign) for i, channel in enumerate(frf.inputs)}
    matches = (
        (o, channel.sign, inputs.get((channel.node, channel.axis))) for o, channel in enumerate(frf.outputs)
    )
    return [(o, match[0], sign * match[1]) for o, sign, match in matches if match]


def _describe(records: Any, freq_hz: Array, H: Array, window_decay: float) -> bool:
    """Whether these are still the values that were estimated from `records`."""
    if not isinstance(records, Records) or not records.setups:
        raise InputError(
            f"records is a {type(records).__name__}. Only estimate_frf(force, response, sample_rate) and "
            "read give an FRF its time records."
        )
    inside = all(max(s.outputs) < H.shape[1] and max(s.inputs) < H.shape[2] for s in records.setups)
    return inside and records.seal == seal_of(freq_hz, H, window_decay)


def _fits(ambient: Any, H: Array) -> bool:
    if not isinstance(ambient, Ambient) or not ambient.recordings or not ambient.references:
        return False
    return all(
        len(each.outputs) == each.samples.shape[1]
        and 0 <= min(each.outputs) <= max(each.outputs) < H.shape[1]
        for each in ambient.recordings
    )


def _numbers(values: Any, name: str) -> Array:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"The rows of {name} differ in length. It must be one array of numbers.") from None
    if array.dtype.kind not in "iufc":
        raise InputError(f"{name} holds values of type {array.dtype}. It must hold numbers.")
    return array


def _checked_frequencies(values: Any) -> Array:
    freq_hz = _numbers(values, "freq_hz")
    if freq_hz.dtype.kind == "c":
        raise InputError("freq_hz is complex. It must be real, in Hz; the order is FRF(freq_hz, H).")
    if freq_hz.ndim != 1:
        raise InputError(f"freq_hz has shape {freq_hz.shape}. It must be one-dimensional, (lines,).")
    if len(freq_hz) < 2:
        raise InputError(f"freq_hz has too few lines ({len(freq_hz)}). An FRF needs at least 2.")
    freq_hz = freq_hz.astype(float)
    if not np.isfinite(freq_hz).all():
        line = np.flatnonzero(~np.isfinite(freq_hz))[0]
        raise InputError(f"freq_hz[{line}] is {freq_hz[line]}. Frequencies must be finite; remove that line.")
    if freq_hz.min() < 0:
        raise InputError(f"freq_hz holds {freq_hz.min():g} Hz. Remove the lines of negative frequency.")
    if (wrong := np.flatnonzero(np.diff(freq_hz) <= 0)).size:
        before, after = freq_hz[wrong[0] : wrong[0] + 2]
        if before == after:
            raise InputError(f"freq_hz has {after:g} Hz repeated. Keep one line for each frequency.")
        raise InputError(
            f"freq_hz is not sorted: {after:g} Hz follows {before:g} Hz. Sort the lines by rising frequency."
        )
    return freq_hz


def _checked_responses(values: Any, freq_hz: Array) -> Array:
    H = _numbers(values, "H")
    layout = "H must be (lines, outputs, inputs)"
    if H.ndim != 3 or 0 in H.shape:
        hint = {1: "; for one FRF pass H[:, None, None]", 2: "; for one input pass H[:, :, None]"}
        raise InputError(f"H has shape {H.shape}. {layout}{hint.get(H.ndim, '')}.")
    if len(H) != len(freq_hz):
        raise InputError(f"H has {len(H)} lines but freq_hz has {len(freq_hz)}. {layout}.")
    # An array that nobody can write to is safe to share, which spares a copy of a large test.
    shared = H.dtype == complex and not H.flags.writeable and not _writeable_base(H)
    H = H if shared else np.array(H, dtype=complex, order="C")
    H.flags.writeable = False
    # Integrating to receptance divides by zero at 0 Hz; that line is never fitted.
    infinite = np.isinf(H).any(axis=(1, 2)) & (freq_hz > 0)
    if infinite.any():
        raise InputError(
            f"H is infinite at {freq_hz[infinite][0]:g} Hz. Remove such lines, or set them to NaN to have "
            "them left out of the fit."
        )
    known = np.isfinite(H)
    if not known.any():
        raise InputError("Every value of H is NaN. There is nothing to fit; check the export.")
    if not np.any(H, where=known):
        raise InputError("H is all zeros. There is nothing to fit; check the export.")
    return H


def _writeable_base(array: Array) -> bool:
    return array.base is not None and (not isinstance(array.base, np.ndarray) or array.base.flags.writeable)


def _checked_coherence(values: Any, shape: tuple[int, ...]) -> Array:
    coherence = _numbers(values, "coherence")
    if coherence.shape not in (shape, shape[:2], (*shape[:2], 1)):
        raise InputError(f"coherence has shape {coherence.shape}. It must be {shape} or {shape[:2]}.")
    if coherence.dtype.kind == "c" and np.any(np.nan_to_num(coherence.imag)):
        raise InputError("coherence is complex. It must be the real, squared coherence, from 0 to 1.")
    coherence = coherence.real.astype(float).reshape(*shape[:2], -1)
    outside = (coherence < -COHERENCE_SLACK) | (coherence > 1 + COHERENCE_SLACK)
    if outside.any():
        raise InputError(f"coherence holds {coherence[outside][0]:g}. It must lie between 0 and 1.")
    return np.broadcast_to(coherence.clip(0, 1), shape)


def _checked_channels(channels: Any, count: int, name: str) -> tuple[Channel, ...]:
    checked = tuple(as_channel(label, name) for label in channels)
    if checked and len(checked) != count:
        raise InputError(f"H has {count} {name} but {len(checked)} are labelled. Label all of them or none.")
    return checked
