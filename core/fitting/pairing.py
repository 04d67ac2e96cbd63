"""Normal equations for complex coefficients whose conjugates drive the mirror poles."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from ..common.arrays import Array

# Added to a unit diagonal, so that coinciding poles leave the normal equations solvable.
RIDGE = 1e-11


@dataclass(frozen=True, eq=False)
class Pairing:
    """A symmetric form on complex coefficients that also drive their mirror terms: x ↦ A x + B x̄."""

    A: Array
    B: Array

    def __getitem__(self, index: tuple[Array | slice, Array | slice]) -> "Pairing":
        return Pairing(self.A[index], self.B[index])

    def along(self, left: Array, right: Array) -> "Pairing":
        """The form when coefficient j multiplies the vector left[j] on one side and right[j] on the other."""
        return Pairing(self.A * (left.conj() @ right.T), self.B * (left @ right.T).conj())

    def __call__(self, x: Array) -> Array:
        flat = x.reshape(len(x), int(np.prod(x.shape[1:])))
        return (self.A @ flat + self.B @ flat.conj()).reshape(len(self.A), *x.shape[1:])

    def real(self) -> Array:
        """The real matrix that acts on `stacked` coefficients."""
        total, difference = self.A + self.B, self.A - self.B
        return np.vstack(
            [np.hstack([total.real, -difference.imag]), np.hstack([total.imag, difference.real])]
        )

    @staticmethod
    def of(matrix: Array) -> "Pairing":
        """The inverse of `real`."""
        n = len(matrix) // 2
        total, difference = matrix[:n, :n] + 1j * matrix[n:, :n], matrix[n:, n:] - 1j * matrix[:n, n:]
        return Pairing((total + difference) / 2, (total - difference) / 2)


def stacked(x: Array) -> Array:
    """Real parts above imaginary parts."""
    return np.concatenate([x.real, x.imag])


def unstacked(x: Array) -> Array:
    """The inverse of `stacked`."""
    return x[: len(x) // 2] + 1j * x[len(x) // 2 :]


def real_products(own: Array, mirrored: Array) -> Array:
    """For kernels (lines, modes) and their mirror terms, the real map from a value's two parts to the
    `stacked` products  conj(own) · value + mirrored · conj(value), as (lines, 2, 2 · modes).

    It takes half the work of the complex products.
    """
    by_real, by_imaginary = own.conj() + mirrored, 1j * (own.conj() - mirrored)
    return np.stack([np.hstack([part.real, part.imag]) for part in (by_real, by_imaginary)], axis=1)


def solve_positive(matrix: Array, right: Array, ridge: float = RIDGE) -> Array:
    """Solve a symmetric system that rounding may have left slightly indefinite."""
    if not len(matrix):
        return right
    scale = 1 / np.sqrt(np.maximum(abs(np.diag(matrix)), np.finfo(float).tiny))
    unit = matrix * scale * scale[:, None]
    while True:
        try:
            factor = cho_factor(unit + ridge * np.eye(len(unit)), overwrite_a=True)
        except np.linalg.LinAlgError:
            ridge *= 100
        else:
            return scale[:, None] * cho_solve(factor, scale[:, None] * right, check_finite=False)
