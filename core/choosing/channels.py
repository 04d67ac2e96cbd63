"""The test's own FRFs, each with its own noise, as means over any runs of lines.

Principal directions mix the FRFs, which hides a mode that only one of them shows and the shift of a
resonance from one to the next. So step VI goes back to the FRFs themselves.
"""

from functools import cached_property

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..common.arrays import Array, blocks, squared
from ..fitting.lines import Lines
from ..model.modeset import ModeSet
from ..preparation.noise import MODEL_ERROR, NOISE_WINDOW, line_weights, roughness
from ..preparation.prepared import Prepared
from .scanning import TINY, FalsePeaks

# Up to this many FRFs are all judged. A scan is judged by this many: more add time, and little evidence.
MOST_FRFS = 192
FRFS_OF_SCAN = 128
# FRFs that still differ by this factor in power, with rows and columns scaled, each need weights of their
# own.
UNEVEN = 1000
# The rows of a large test are compared in this many stretches of the band.
STRETCHES = 256
# What one of them has to itself counts once it is this many times its usual size, which is noise.
STANDS_OUT = 10


class Channels:
    """The measured FRFs of some `rows` of `Prepared.scaled`, side by side.

    values, noise: (lines, FRFs), the second a variance. measured: (rows, columns) where the FRFs stand.
    usual: (FRFs,) the median power of each.
    """

    def __init__(self, prepared: Prepared) -> None:
        self.prepared, self.omega, self.rows = prepared, prepared.omega, _telling_rows(prepared)
        self.measured = prepared.measured[self.rows]
        self.values = np.ascontiguousarray(prepared.scaled(slice(None), self.rows)[:, self.measured])
        self.noise = _noise(self.values, prepared.noise)
        sample = squared(self.values[:: max(len(self.omega) // STRETCHES, 1)])
        self.usual = np.median(sample, axis=0) + sample.mean(axis=0) * np.finfo(float).eps + TINY**0.5
        self._omega_sums = np.r_[0, np.cumsum(self.omega)]
        self._sums = np.zeros((len(self.omega) + 1, self.values.shape[1]), complex)
        np.cumsum(self.values, axis=0, out=self._sums[1:])
        self._spacing, self.band = np.gradient(self.omega), (float(self.omega[0]), float(self.omega[-1]))
        counts = np.arange(len(self.omega) + 1)
        self._variance_over_span = (counts + 1) / (12 * np.maximum(counts - 1, 1))

    def spacing(self, poles: Array | complex) -> Array:
        """The distance between lines at each pole, in rad/s."""
        return np.interp(poles.imag, self.omega, self._spacing)

    def blurred(self, poles: Array | complex) -> Array:
        """The poles as the lines show them: none is narrower than their spacing."""
        return poles - self.spacing(poles) / 2

    @cached_property
    def lines(self) -> Lines:
        """For fits over the whole band."""
        return Lines(self.omega, self.prepared.weights)

    @cached_property
    def false_peaks(self) -> FalsePeaks:
        """The peaks that are surely noise."""
        return FalsePeaks(self.omega, self.values)

    def own_weights(self) -> Array | None:
        """Weights (lines, rows, columns) for each FRF; None where those of the lines serve all of them."""
        if len(self.rows) < len(self.prepared.measured) or self.usual.max() < UNEVEN * self.usual.min():
            return None
        weights = np.ones((len(self.omega), *self.measured.shape))
        weights[:, self.measured] = np.column_stack(
            [
                line_weights(*each, MODEL_ERROR)
                for each in zip(self.noise.T, squared(self.values).T, strict=True)
            ]
        )
        return weights

    def as_matrix(self, residues: Array) -> Array:
        """Residues (FRFs,) as one matrix (1, rows, columns), with 0 where nothing was measured."""
        matrix = np.zeros((1, *self.measured.shape), complex)
        matrix[0, self.measured] = residues
        return matrix

    def as_modes(self, pole: complex, residues: Array) -> ModeSet:
        """Modes of `Prepared.data` at one pole, nearest to the residue matrices (modes, rows, columns)."""
        left, values, right = np.linalg.svd(self._to_reduced @ residues @ self.prepared.column_basis)
        sizes = np.maximum(values[:, :1], TINY**0.25)
        return ModeSet(np.full(len(residues), complex(pole)), left[:, :, 0] * sizes, right[:, 0])

    @cached_property
    def _to_reduced(self) -> Array:
        return np.linalg.pinv(self.prepared.row_basis[self.rows], rcond=1e-3)

    def binned(self, edges: Array) -> tuple[Array, Array, Array, Array, Array]:
        """For the lines between rising `edges`: their count, mean ω and its variance, each (bins,); and their
        mean values and the noise of one line, each (FRFs, bins)."""
        first, last = edges[:-1], edges[1:] - 1
        counts, omega, sums = edges[1:] - first, self._omega_sums[edges], self._sums.take(edges, axis=0)
        spread = np.square(self.omega[last] - self.omega[first]) * self._variance_over_span[counts]
        counts = counts.astype(float)
        share = np.reciprocal(counts)
        values = np.multiply((sums[1:] - sums[:-1]).T, share.astype(complex), order="C")
        noise = self.noise.take((first + last) // 2, axis=0).T.copy()
        return counts, (omega[1:] - omega[:-1]) * share, spread, values, noise


def _noise(values: Array, pooled: Array) -> Array:
    """Each FRF's noise on every line: its median roughness in runs of lines.

    Within a run it follows the `pooled` noise or the FRF's own power, whichever explains the roughness
    better.
    """
    rough, size = roughness(values) + TINY**0.5, min(NOISE_WINDOW, len(values))
    starts = np.linspace(0, len(values) - size, -(-len(values) // size)).astype(int)
    # An arithmetic mean would spread the power of a sharp peak over its flanks, and drown them.
    power = np.exp(uniform_filter1d(np.log(squared(values) + TINY**0.25), 5, axis=0))
    runs, shapes = starts[:, None] + np.arange(size), (pooled[:, None] + TINY**0.25, power)
    medians, scatter = [], []
    for shape in shapes:
        ratios = (rough / shape)[runs]
        medians.append(np.partition(ratios, size // 2, axis=1)[:, size // 2])
        scatter.append(abs(np.log(ratios[:, ::3] / medians[-1][:, None])).mean(axis=(0, 1)))
    relative = scatter[1] < scatter[0]
    level = np.where(relative, medians[1], medians[0]) / np.log(2)
    place = np.interp(np.arange(len(values)), starts + size // 2, np.arange(len(starts)))
    below, beyond = place.astype(int), (place % 1)[:, None]
    level = level[below] * (1 - beyond) + level[np.ceil(place).astype(int)] * beyond
    return np.where(relative, shapes[1], shapes[0]) * level


def _telling_rows(prepared: Prepared) -> Array:
    """All rows; or, of too many, those that somewhere stand out most and an even choice of the others."""
    rows = np.flatnonzero(prepared.measured.any(axis=1))
    columns = prepared.measured.shape[1]
    most = max(FRFS_OF_SCAN // columns, 8)
    if len(rows) <= max(MOST_FRFS // columns, most):
        return rows
    lines = len(prepared.lines)
    stretches = blocks(lines, -(-lines // STRETCHES))
    power, left = np.empty((2, len(stretches), len(prepared.measured)))
    for n, part in enumerate(stretches):
        values = prepared.scaled(part).view(float)
        apart = values - prepared.row_basis @ (prepared.data[part] @ prepared.column_basis.T).view(float)
        power[n], left[n] = (np.einsum("krc,krc->r", x, x) for x in (values, apart))
    own = (left / (power + STANDS_OUT * np.median(left, axis=0) + TINY)).max(axis=0)
    # A mode of one row either gets a principal direction to itself, or is left out of them all.
    score = np.maximum(own, squared(prepared.row_basis).sum(axis=1))[rows]
    ranked = rows[np.argsort(-score, kind="stable")]
    others = np.linspace(most // 2, len(rows) - 1, most - most // 2).astype(int)
    return np.sort(np.r_[ranked[: most // 2], ranked[others]])
