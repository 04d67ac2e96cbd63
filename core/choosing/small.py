"""Linear algebra for a window's matrices, which are so small that NumPy's checks outlast the sums."""

from functools import cache

import numpy as np
from scipy.linalg.blas import zgemm
from scipy.linalg.lapack import zgeqrf, zgesv, zungqr

from ..common.arrays import Array

# Added to a unit diagonal, so that coinciding poles leave the normal equations solvable.
RIDGE = 1e-12


def inverted(gram: Array) -> Array:
    """The inverse of a Hermitian matrix that may be singular."""
    identity, raising = _constants(len(gram))
    return zgesv(gram * raising, identity, overwrite_a=True)[2]


def damped_solution(gram: Array, right: Array, damping: float) -> Array:
    """gram⁻¹ · right, after the diagonal was raised by the fraction `damping`."""
    return zgesv(gram * (1 + damping * _constants(len(gram))[0]), right, overwrite_a=True)[2]


def products(first: Array, second: Array) -> Array:
    """The inner products of the rows of two matrices, the first conjugated."""
    return zgemm(1, first.T, second.T, trans_a=2)


def orthonormal(rows: Array) -> Array:
    """The rows, each made orthogonal to those before it and of length 1."""
    reflectors, scales = zgeqrf(rows.T)[:2]
    return zungqr(reflectors[:, : len(scales)], scales, overwrite_a=True)[0].T


def along(basis: Array, rows: Array) -> Array:
    """The part of each of the `rows` that lies in the span of an `orthonormal` basis."""
    return products(basis, rows).T.dot(basis)


def power(values: Array) -> Array:
    """|values|², in fewer calls than `squared` takes."""
    return np.square(abs(values))


def energy(rows: Array) -> Array:
    """The squared length of each row."""
    return np.vecdot(rows, rows).real


def likeness(first: Array, second: Array) -> float:
    """The MAC of two vectors, without the checks of `mac`."""
    return min(float(abs(np.vdot(first, second)) ** 2 / (energy(first) * energy(second) or 1)), 1)


def highest(values: Array) -> float:
    """The largest entry of a vector, in a third of the time of `max`."""
    return values.item(values.argmax())


def median(values: Array) -> Array:
    """Along axis 0."""
    ordered, half = values.copy(), len(values) // 2
    ordered.sort(axis=0)
    return ordered[half] if len(values) % 2 else (ordered[half] + ordered[half - 1]) / 2


@cache
def evenly(count: int) -> Array:
    """Equal shares, whose product with a vector is its mean."""
    shares = np.full(count, 1 / count)
    shares.flags.writeable = False
    return shares


@cache
def _constants(size: int) -> tuple[Array, Array]:
    identity = np.eye(size, dtype=complex, order="F")
    return identity, 1 + RIDGE * identity
