"""Evidence for a double mode. The residue matrix of a single mode has rank one."""

import numpy as np

from ..common.arrays import Array, adjoint, squared
from ..local.channels import TINY
from ..preparation.screening import complete_block

# Alternating least squares starts so close that a few sweeps are enough.
SWEEPS = 4
FEATURES = 7


def rank_evidence(measured: Array, residues: Array, variances: Array) -> Array:
    """Ratios (poles, FEATURES) on what the best matrix of rank one leaves; 0 for a single row or column.

    measured: (rows, columns) where the FRFs stand. residues, variances: (poles, FRFs) in the units of H.
    """
    rows, columns = complete_block(measured)
    if min(len(rows), len(columns)) < 2:
        return np.zeros((len(residues), FEATURES))
    place = (np.cumsum(measured).reshape(measured.shape) - 1)[np.ix_(rows, columns)]
    matrix, weights = residues[:, place], 1 / (variances[:, place] + TINY**0.5)
    _, vectors = np.linalg.eigh(adjoint(matrix) @ (matrix * weights.mean(axis=2, keepdims=True)))
    right = vectors[:, None, :, -1].conj()
    for _ in range(SWEEPS):
        left = _weighted_factor(matrix, weights, right, 2)
        right = _weighted_factor(matrix, weights, left, 1)
    excess = matrix - left * right
    chi = squared(excess) * weights
    total, size = chi.sum(axis=(1, 2)) + TINY, squared(matrix).sum(axis=(1, 2)) + TINY
    # A second mode leaves a matrix of rank one, with a real shape; errors leave no pattern.
    values = np.linalg.eigvalsh(adjoint(excess) @ excess).clip(min=0)
    values = np.pad(values, ((0, 0), (1, 0)))
    return np.column_stack(
        [
            total / ((len(rows) - 1) * (len(columns) - 1)),
            total / ((squared(matrix) * weights).sum(axis=(1, 2)) + TINY),
            values[:, -1] / size,
            values[:, -2] / size,
            values[:, -3] / size,
            chi.sum(axis=2).max(axis=1) / total,
            abs((excess * excess).sum(axis=(1, 2))) / (values.sum(axis=1) + TINY),
        ]
    )


def _weighted_factor(matrix: Array, weights: Array, other: Array, axis: int) -> Array:
    """The vector whose product with `other` is nearest to the matrix, with a weight for each entry."""
    return (matrix * weights * other.conj()).sum(axis, keepdims=True) / (
        (weights * squared(other)).sum(axis, keepdims=True) + TINY
    )
