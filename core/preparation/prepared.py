"""The data as the steps see it."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import PASS_SIZE, Array, Frozen, blocks
from ..model.frf import FRF
from ..model.modeset import ModeSet


@dataclass(frozen=True, eq=False)
class Prepared(Frozen):
    """A test, weighted and reduced. Its *rows* are the longer axis of H, its *columns* the shorter.

    lines: (lines,) indices into `frf.freq_hz` of the lines that are fitted.
    data: (lines, outputs, inputs) scaled and reduced: row_basisᵀ · scaled(lines) · column_basis.
    weights: (lines,) one over the expected squared error of an entry of `data`.
    noise: (lines,) the part of that error that is random from line to line, as a variance.
    measured: (rows, columns) False for a pair that is missing or dead.
    row_scale, column_scale: what each row and column of H is divided by.
    row_basis, column_basis: (rows, outputs) and (columns, inputs), real and orthonormal.
    transposed: the rows are the inputs of H, as in a roving-hammer test.
    conjugated: H was measured with the opposite sign of phase, and `data` holds its conjugate.
    derivatives: how often H was multiplied by iω, so that every kind of FRF is fitted as an accelerance.
    """

    frf: FRF
    method: str
    lines: Array
    data: Array
    weights: Array
    noise: Array
    measured: Array
    row_scale: Array
    column_scale: Array
    row_basis: Array
    column_basis: Array
    transposed: bool
    conjugated: bool
    notices: tuple[str, ...]
    derivatives: int = 0

    @property
    def freq_hz(self) -> Array:
        """The fitted lines in Hz."""
        return self.frf.freq_hz[self.lines]

    @property
    def omega(self) -> Array:
        """The fitted lines in rad/s."""
        return 2 * np.pi * self.freq_hz

    @property
    def band(self) -> tuple[float, float]:
        """The first and the last fitted line in Hz."""
        return float(self.frf.freq_hz[self.lines[0]]), float(self.frf.freq_hz[self.lines[-1]])

    def in_band(self, freq_hz: Array | float) -> Array:
        """Which of these frequencies lie between the first and the last fitted line."""
        low, high = self.band
        return np.logical_and(freq_hz >= low, freq_hz <= high)

    def scaled(self, lines: slice | Array, rows: slice | Array = slice(None)) -> Array:
        """Some of the fitted lines with their own channels, (lines, rows, columns); 0 where not measured."""
        H = self.frf.H.swapaxes(1, 2) if self.transposed else self.frf.H
        values = np.ascontiguousarray(H[:, rows][self.lines[lines]])
        if not (measured := self.measured[rows]).all():
            values[:, ~measured] = 0
        factors = np.repeat(1 / np.outer(self.row_scale[rows], self.column_scale), 2, axis=1)
        factors[:, 1::2] *= -1 if self.conjugated else 1
        # Real and imaginary parts side by side need no complex product.
        np.multiply(parts := values.view(float), factors, out=parts)
        if self.derivatives:
            values *= (1j * self.omega[lines, None, None]) ** self.derivatives
        return values

    def expanded(self, modes: ModeSet) -> ModeSet:
        """Modes of `data` with their vectors over the scaled rows and columns."""
        return ModeSet(
            modes.poles, modes.shapes @ self.row_basis.T, modes.participation @ self.column_basis.T
        )

    def line_blocks(self) -> list[slice]:
        """Runs of lines that are small enough to hold with all their channels."""
        return blocks(len(self.lines), PASS_SIZE // self.measured.size)

    def row_blocks(self) -> list[slice]:
        """Runs of rows that are small enough to hold with all their lines."""
        return blocks(len(self.measured), PASS_SIZE // (len(self.lines) * self.measured.shape[1]))
