"""Records of motion under forces that nobody measured: as the user gives them, and as they are fitted."""

from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any

import numpy as np

from ..common.arrays import Array, Frozen
from ..common.errors import InputError
from ..common.words import counted
from .geometry import Channel, Geometry, as_channel

# Fewer samples than this hold too few spectral lines for one peak and its surroundings.
FEWEST_SAMPLES = 512


@dataclass(frozen=True, eq=False, repr=False)
class Responses(Frozen):
    """One set-up of an output-only test, to pass to `identify`.

    samples: (time, channels) or (time,) accelerations, velocities, displacements or strains. NaN marks a gap.
    sample_rate: in Hz.
    outputs: a `Channel` or a pair such as (12, "+Z") for each column. Set-ups are joined by these labels.
    units: of the samples, as text. geometry, name, notices: as for an `FRF`.
    """

    samples: Array
    sample_rate: float
    _: KW_ONLY
    outputs: tuple[Channel, ...] = ()
    units: str = ""
    geometry: Geometry | None = None
    name: str = ""
    notices: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        rate = self.sample_rate
        if isinstance(rate, np.ndarray) and rate.size == 1:
            rate = rate.item()
        if not isinstance(rate, Real) or isinstance(rate, bool) or not 0 < float(rate) < np.inf:
            raise InputError(
                f"sample_rate is {rate!r}. It must be a positive number in Hz: Responses(samples, "
                "sample_rate)."
            )
        samples = _checked_samples(self.samples)
        outputs = tuple(as_channel(label, "outputs") for label in self.outputs)
        if outputs and len(outputs) != samples.shape[1]:
            raise InputError(
                f"samples has {counted(samples.shape[1], 'channel')} but {len(outputs)} are labelled. "
                "Label all of them or none."
            )
        checked = {"samples": samples, "sample_rate": float(rate), "outputs": outputs}
        for name, value in (checked | {"notices": tuple(self.notices)}).items():
            object.__setattr__(self, name, value)
        super().__post_init__()

    def __repr__(self) -> str:
        count, channels = self.samples.shape
        seconds = count / self.sample_rate
        return f"Responses({counted(channels, 'channel')}, {seconds:g} s at {self.sample_rate:g} Hz)"


@dataclass(frozen=True, eq=False)
class Recording(Frozen):
    """One set-up, without offsets, drift and tones.

    samples: (time, channels), 0 in the gaps. outputs: each channel's row in H.
    seconds: how long it is without its gaps. pieces: the stretches that the gaps cut it into.
    """

    samples: Array
    sample_rate: float
    outputs: tuple[int, ...]
    seconds: float
    pieces: int


@dataclass(frozen=True, eq=False)
class Ambient(Frozen):
    """What the half spectra of an output-only test were made from, and what its modes are fitted to.

    tones: the frequencies in Hz of the steady tones that were taken out.
    """

    recordings: tuple[Recording, ...]
    tones: tuple[float, ...] = ()

    @property
    def seconds(self) -> float:
        """How long all set-ups are together, without gaps."""
        return sum(recording.seconds for recording in self.recordings)

    @property
    def references(self) -> list[int]:
        """The rows of H that every set-up measured."""
        return sorted(set.intersection(*(set(recording.outputs) for recording in self.recordings)))


def _checked_samples(values: Any) -> Array:
    try:
        samples = np.asarray(values)
    except ValueError:
        raise InputError("The rows of samples differ in length. It must be one array of numbers.") from None
    if samples.dtype.kind not in "iuf":
        raise InputError(f"samples holds values of type {samples.dtype}. It must hold real numbers.")
    samples = samples[:, None] if samples.ndim == 1 else samples
    if samples.ndim != 2 or not samples.size:
        raise InputError(f"samples has shape {samples.shape}. It must be (time, channels).")
    if len(samples) < FEWEST_SAMPLES:
        turned = " It must be (time, channels): pass samples.T." if samples.shape[1] > len(samples) else ""
        raise InputError(
            f"The record has {counted(len(samples), 'sample')}, and modes without a force need at least "
            f"{FEWEST_SAMPLES}.{turned}"
        )
    return np.array(samples, float)
