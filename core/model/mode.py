"""One mode, as the user gets it."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array, Frozen, squared
from .frf import FRF
from .units import si_factor


def shape_is_over_inputs(outputs: int, inputs: int) -> bool:
    """Whether a test of this size has the structure's shapes over its inputs, as with a roving hammer."""
    return inputs > outputs


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Mode(Frozen):
    """A mode, which adds shape · participationᵀ / (2iω_d (iω − λ)) and its mirror term to the receptance.

    candidate: its number, by which `Result.accept` and `Result.drop` know it, and its row in
        `Result.classification` if it is below that one's length.
    pole: λ in rad/s, with the decay of an exponential window taken off.
    frequency_interval (Hz), damping_interval: 95 % (low, high); NaN where one sample gave no deviation.
    physicalness: from 0 to 1; at least 0.5 for a reported mode.
    shape: complex (outputs,). participation: complex (inputs,). A channel without data has 0.
    unit_modal_mass: the two are scaled by a driving point to unit modal mass, in the units of H.
        Otherwise the shape's largest entry is 1.
    shape_deviation: (outputs,) the standard deviation of each complex entry.
    pole_samples: the bootstrap's poles, for histograms and ellipses.
    drift: the standard deviation of the frequency between FRFs, as a fraction; 0 unless it is significant.
    notices: what to know about this mode. reason: why it was rejected, or "".
    comment: the user's own words, from `Result.comment`.
    """

    candidate: int
    pole: complex
    frequency_interval: tuple[float, float]
    damping_interval: tuple[float, float]
    physicalness: float
    shape: Array
    participation: Array
    unit_modal_mass: bool
    shape_deviation: Array
    pole_samples: Array
    drift: float = 0.0
    notices: tuple[str, ...] = ()
    reason: str = ""
    comment: str = ""

    @property
    def frequency_hz(self) -> float:
        """The undamped natural frequency |λ| / 2π."""
        return abs(self.pole) / (2 * np.pi)

    @property
    def damping_ratio(self) -> float:
        """−Re λ / |λ|: a fraction, not per cent."""
        return -self.pole.real / abs(self.pole)

    @property
    def structure_shape(self) -> Array:
        """How the structure moves: `participation` if there are more inputs than outputs, else `shape`.

        By reciprocity both sample the same motion, and the longer shows more of it.
        """
        over_inputs = shape_is_over_inputs(len(self.shape), len(self.participation))
        return self.participation if over_inputs else self.shape

    @property
    def mpc(self) -> float:
        """Modal phase collinearity |φᵀφ|² / (φᴴφ)² of `structure_shape`: 1 on a line, 0 on a circle."""
        shape = self.structure_shape
        return float(min(abs(shape @ shape) ** 2 / squared(shape).sum() ** 2, 1))

    @property
    def mean_phase_deviation(self) -> float:
        """The mean angle in degrees between `structure_shape` and its best line, weighted by size."""
        turned = _turned(self.structure_shape)
        angles = np.arctan2(abs(turned.imag), abs(turned.real))
        return float(np.degrees(np.average(angles, weights=abs(turned))))

    @property
    def real_shape(self) -> Array:
        """`shape` made real (outputs,): each entry's size, signed by its side of the best line."""
        turned = _turned(self.shape)
        return np.copysign(abs(turned), turned.real)

    def modal_mass(self, frf: FRF) -> float:
        """The mass in kg that belongs to `structure_shape` when its largest entry is 1: 1 / max|φ|² in SI.

        frf: the test that the mode was found in. NaN unless it has a driving point and convertible units.
        """
        factor = si_factor(frf.units, frf.kind)
        # Channels without a direction may only have been counted, so their names must agree too.
        outputs, inputs = ({(c.node, c.axis or c.name) for c in side} for side in (frf.outputs, frf.inputs))
        if not (factor and self.unit_modal_mass and outputs & inputs):
            return np.nan
        return float(1 / (factor * squared(self.structure_shape).max()))

    def __repr__(self) -> str:
        rejected = f", rejected: {self.reason}" if self.reason else ""
        return (
            f"Mode({self.frequency_hz:.6g} Hz, damping {100 * self.damping_ratio:.3g} %, "
            f"physicalness {self.physicalness:.2f}{rejected})"
        )


def _turned(vector: Array) -> Array:
    """With its best straight line along the real axis."""
    return vector * np.exp(-0.5j * np.angle(vector @ vector))
