"""Linear algebra for a window's matrices, which are so small that NumPy's checks outlast the sums."""

from functools import cache

import numpy as np
from scipy.linalg.lapack import zgeqrf, zgesv, zungqr

from ..common.arrays import Array

# Added to a unit diagonal, so that coinciding poles leave the normal equations solvable.
RIDGE = 1e-12


def inverted(gram: Array, ridge: float = RIDGE) -> Array:
    """The inverse of a Hermitian matrix whose diagonal was first raised by the fraction `ridge`."""
    identity, raising = _constants(len(gram))
    if ridge != RIDGE:
        raising = 1 + ridge * identity
    return zgesv(gram * raising, identity, overwrite_a=True)[2]


def orthonormal(columns: Array) -> Array:
    """Q of the thin QR factorisation."""
    reflectors, scales = zgeqrf(columns)[:2]
    return zungqr(reflectors[:, : len(scales)], scales, overwrite_a=True)[0]


def median(values: Array) -> Array:
    """Along axis 0."""
    ordered = values.copy()
    ordered.sort(axis=0)
    return (ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2


@cache
def _constants(size: int) -> tuple[Array, Array]:
    identity = np.eye(size, dtype=complex, order="F")
    return identity, 1 + RIDGE * identity
