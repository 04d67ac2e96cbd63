"""What a fit without leakage asks of its data."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from numpy.polynomial import chebyshev

from ..common.arrays import Array

# Over a band of some ten half-widths, a parabola stands for all modes that are not near.
SMOOTH_DEGREE = 2


@dataclass(frozen=True, eq=False, kw_only=True)
class Piece:
    """Values of one narrow band that were measured together. Its rows are lines, or sums over a few.

        values = Σᵣ (forced(λᵣ) lᵣ) φᵣᵀ + Σᵣ transients(λᵣ) tᵣᵀ + smooth · anything + noise

    omega: (rows,) in rad/s. values: (rows, outputs).
    outputs, inputs: which entries of φ and of l the piece sees.
    terms: poles (modes,) ↦ (rows, modes, inputs + transients), forced terms first; analytic in the poles.
    smooth: (rows, any).
    loudness: poles ↦ (kinds, rows, modes), how each kind of noise that grows with a mode spreads over the
        rows, for a residue of 1.
    correlation: of the noise between rows 1, 2, … apart.
    force_power: (rows,) the local mean of |U|², if the first kind of noise may lie on a measured force.
    leakage: pole ↦ the covariance and the relation (rows, rows) of the last kind, if that is a window's.
    leakage_growth: the size of that kind, which is the same for all modes, once it is known.
    """

    omega: Array
    values: Array
    outputs: Array
    inputs: Array
    terms: Callable[[Array], Array]
    smooth: Array
    loudness: Callable[[Array], Array]
    correlation: tuple[float, ...] = ()
    force_power: Array | None = None
    leakage: Callable[[complex], tuple[Array, Array]] | None = None
    leakage_growth: float | None = None
    setup: int = 0

    def output(self, column: int) -> "Piece":
        """The piece of a single output."""
        return replace(self, values=self.values[:, [column]], outputs=self.outputs[[column]])


class Source(Protocol):
    """Data that can be cut into pieces, in the scaled channels of `Prepared`.

    shape: the lengths of φ and of l. swapped: φ belongs to the columns of `Prepared`, and l to its rows.
    band: in rad/s. line: the spacing of the FRF's lines, in rad/s. least_reach: the half-width in rad/s of
    the narrowest band that has rows enough. shift: what to add to a pole of the FRF to get the source's.
    """

    @property
    def shape(self) -> tuple[int, int]: ...
    @property
    def swapped(self) -> bool: ...
    @property
    def band(self) -> tuple[float, float]: ...
    @property
    def line(self) -> float: ...
    @property
    def least_reach(self) -> float: ...
    @property
    def shift(self) -> float: ...

    def pieces(self, low: float, high: float, width: float) -> list[Piece]:
        """The data from `low` to `high` in rad/s, exact for poles of at least this half-width."""

    def apart(self, pieces: list[Piece]) -> list[list[Piece]]:
        """The pieces in groups that may have been measured at different times."""


def polynomials(omega: Array, low: float, high: float) -> Array:
    """The smooth terms of a band at `omega`, on a new last axis."""
    return chebyshev.chebvander((2 * omega - low - high) / (high - low), SMOOTH_DEGREE)


def span(columns: Array) -> Array:
    """An orthonormal basis of the columns, without the directions that are rounding error."""
    if not columns.size:
        return columns
    norms = np.linalg.norm(columns, axis=0)
    left, values, _ = np.linalg.svd(columns / np.where(norms > 0, norms, 1), full_matrices=False)
    return left[:, values > np.sqrt(np.finfo(float).eps) * values[0]]
