"""The time records behind an FRF, which the last fit and the views go back to."""

from dataclasses import dataclass
from hashlib import sha256

import numpy as np

from ..common.arrays import Array, Frozen
from ..common.errors import InputError
from ..common.words import counted

EXCITATIONS = ("hammer", "random", "periodic")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Take(Frozen):
    """One hit with all that follows it until the next, or one unbroken record of a shaker test.

    force: (samples, inputs), and response: (samples, outputs), as they were measured.
    record, start: which of the given records it was cut from, and at which sample; both from 0.
    onset, contact: of a hit, the samples until just before its pulse, and until all contact has ended.
    used: whether it is in the FRF and the fit. faults: what is wrong with it, a few words each.
    """

    force: Array
    response: Array
    record: int = 0
    start: int = 0
    onset: int = 0
    contact: int = 0
    used: bool = True
    faults: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not (self.force.ndim == self.response.ndim == 2 and len(self.force) == len(self.response)):
            raise InputError(
                f"A force of shape {self.force.shape} and a response of shape {self.response.shape} were not "
                "sampled together. Both must be (samples, channels)."
            )
        super().__post_init__()

    def __len__(self) -> int:
        return len(self.force)

    def force_window(self) -> Array:
        """(samples,) for a hit: 1 during contact, and then a half cosine down to 0."""
        fall = ((np.arange(len(self)) - self.contact) / max(self.contact / 2, 1)).clip(0, 1)
        return 0.5 + 0.5 * np.cos(np.pi * fall)

    def __repr__(self) -> str:
        verdict = ", ".join(["used" if self.used else "left out", *self.faults])
        return f"Take({counted(len(self), 'sample')}, {verdict})"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Setup(Frozen):
    """The takes that were averaged into one block of H: those of one position of hammer and sensors.

    takes: in the order in which notices and the option `hits` number them, from 1.
    outputs, inputs: the row of H for each response and the column for each force; −1 for a response
        that H does not hold.
    sample_rate (Hz), excitation, estimator, block_size, overlap: as `estimate_frf` used them.
    end_value: of the exponential window on a hit; 1 for none.
    notices: those of the FRF that came from these takes.
    """

    takes: tuple[Take, ...]
    outputs: tuple[int, ...]
    inputs: tuple[int, ...]
    sample_rate: float
    excitation: str
    estimator: str
    block_size: int
    overlap: float
    end_value: float = 1.0
    notices: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        channels = {(take.response.shape[1], take.force.shape[1]) for take in self.takes}
        if channels != {(len(self.outputs), len(self.inputs))} or not self.used:
            raise InputError("The time records do not have the channels of their FRF, or none is used.")
        if self.excitation not in EXCITATIONS or not (self.sample_rate > 0 and self.block_size > 0):
            raise InputError("The time records lack their excitation, sample rate or block size.")

    @property
    def used(self) -> tuple[Take, ...]:
        """The takes that are in the FRF."""
        return tuple(take for take in self.takes if take.used)

    @property
    def window_decay(self) -> float:
        """β in 1/s of the exponential window exp(−βt)."""
        return float(-np.log(self.end_value) * self.sample_rate / self.block_size + 0.0)

    def windows(self, take: Take) -> tuple[Array, Array]:
        """What one block of a take's force and of its responses is multiplied by, each (block_size,).

        A hit has one block, at its start. Random records have one every block_size · (1 − overlap) samples.
        """
        size = min(self.block_size, len(take))
        if self.excitation == "hammer":
            decay = self.end_value ** (np.arange(size) / self.block_size)
            return take.force_window()[:size] * decay, decay
        window = np.hanning(size + 1)[:-1] if self.excitation == "random" else np.ones(size)
        return window, window

    def __repr__(self) -> str:
        return f"Setup({self.excitation}, {len(self.used)} of {counted(len(self.takes), 'take')} used)"


@dataclass(frozen=True, eq=False)
class Records:
    """All set-ups of an FRF. seal: the `seal_of` the values that were estimated from them."""

    setups: tuple[Setup, ...]
    seal: str


def seal_of(freq_hz: Array, H: Array, window_decay: float) -> str:
    """A digest that tells whether these values have changed."""
    digest = sha256(repr((H.shape, float(window_decay))).encode())
    digest.update(np.ascontiguousarray(freq_hz, "<f8").data)
    digest.update(np.ascontiguousarray(H, "<c16").data)
    return digest.hexdigest()
