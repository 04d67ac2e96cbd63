"""The lines that a modal model is fitted on, and the inner products of its terms with data on them."""

import numpy as np
from numpy.polynomial import chebyshev

from ..common.arrays import Array, adjoint
from ..model.modeset import ModeSet
from .kernel_sums import KernelSums
from .pairing import RIDGE, Pairing

# The degree of the polynomial that stands for modes outside the band, and for a small delay.
BACKGROUND_DEGREE = 6
# Short bands get fewer residual terms: one for this many lines.
LINES_PER_TERM = 8
# Residual terms that repeat the others to within this are left out.
BACKGROUND_TOLERANCE = 1e-9


def background_terms(omega: Array, band: tuple[float, float], count: int) -> Array:
    """The residual terms at `omega`, (lines, count): 1, ω, 1/ω², 1/ω, then higher Chebyshev polynomials."""
    low, high = band
    polynomials = chebyshev.chebvander((2 * omega - low - high) / (high - low), BACKGROUND_DEGREE)
    terms = np.column_stack([polynomials[:, :2], (low / omega) ** 2, low / omega, polynomials[:, 2:]])
    return terms[:, :count]


class Lines:
    """Frequencies and weights, with the residual terms made orthonormal under those weights."""

    def __init__(self, omega: Array, weights: Array, sums: KernelSums | None = None) -> None:
        self.omega, self.weights, self.root = omega, weights, np.sqrt(weights)
        self.band = (float(omega[0]), float(omega[-1]))
        terms = background_terms(omega, self.band, len(omega) // LINES_PER_TERM) * self.root[:, None]
        norms = np.linalg.norm(terms, axis=0)
        left, values, right = np.linalg.svd(terms / norms, full_matrices=False)
        kept = values > BACKGROUND_TOLERANCE * values[0]
        self.background = left[:, kept]
        self.to_terms = right[kept].T / values[kept] / norms[:, None]
        self.sums, self._spacing = sums or KernelSums(omega), np.gradient(omega)

    def under(self, weights: Array) -> "Lines":
        """The same lines with other weights."""
        return Lines(self.omega, weights, self.sums)

    def spacing(self, poles: Array) -> Array:
        """The distance between lines at each pole, in rad/s."""
        return np.interp(poles.imag, self.omega, self._spacing)

    def holds(self, poles: Array) -> Array:
        """Which poles lie between the first and the last line."""
        return (poles.imag > self.band[0]) & (poles.imag < self.band[1])

    def whitened(self, values: Array) -> Array:
        """Weigh (lines, …) values, and take out what the residual terms can explain."""
        flat = np.ascontiguousarray(values.reshape(len(values), -1) * self.root[:, None]).view(float)
        flat -= self.background @ (self.background.T @ flat)
        return flat.view(complex).reshape(values.shape)

    def kernels(self, poles: Array, part: slice = slice(None)) -> Array:
        """1 / (iω − λ) for the poles and then their mirror images, (lines, 2 · modes)."""
        return 1 / (1j * self.omega[part, None] - np.r_[poles, poles.conj()])

    def smooth_parts(self, poles: Array) -> Array:
        """The weighted kernels' products with the orthonormal residual terms, (poles, terms)."""
        terms = np.ascontiguousarray(self.background * self.root[:, None], complex)
        return self.sums.over_lines(poles, terms, self.sums.condensed(terms), slopes=False)[0]

    def synthesis(self, modes: ModeSet) -> Array:
        """The modes' sum on every line, (lines, outputs, inputs)."""
        poles, residues = modes.mirrored()
        _, outputs, inputs = residues.shape
        return self.sums.over_poles(poles, residues.reshape(-1, outputs * inputs)).reshape(
            -1, outputs, inputs
        )


class Weighted:
    """Values (lines, outputs, inputs) on `lines`, kept as `data`: weighed, and less the residual terms."""

    def __init__(self, lines: Lines, values: Array) -> None:
        self.lines, self.data = lines, lines.whitened(values)
        flat = self.data.reshape(len(values), -1)
        smooth = 1 + lines.background.shape[1]
        self._against = np.empty((len(flat), smooth + flat.shape[1]), complex)
        self._against[:, 0], self._against[:, 1:smooth] = lines.root, lines.background
        np.conjugate(flat, out=self._against[:, smooth:])
        self._against.view(float)[:] *= lines.root[:, None]
        self._condensed = lines.sums.condensed(self._against)

    def products(self, poles: Array) -> tuple[Pairing, Array]:
        """Inner products of the kernels g and then g² = ∂g/∂λ: with each other, and with the data.

        Since ḡₐ gᵦ = −(ḡₐ + gᵦ) / (λ̄ₐ + λᵦ) on the imaginary axis, the Gram matrix follows from the plain
        sums Σ w g and Σ w g², at a cost that is linear in the modes.
        """
        count, smooth = len(poles), 1 + self.lines.background.shape[1]
        nodes = np.r_[poles, poles.conj()]
        sums = self.lines.sums.over_lines(nodes, self._against, self._condensed)
        factor = -1 / (nodes.conj()[:, None] + nodes)
        plain = factor * (sums[0, :, :1].conj() + sums[0, :, 0])
        mixed = factor * (plain + sums[1, :, 0])
        gram = np.vstack(
            [np.hstack([plain, mixed]), np.hstack([adjoint(mixed), factor * (mixed + adjoint(mixed))])]
        )
        # A far or broad pole is nearly all residual terms; what is left of it must not be rounding error.
        gram[np.diag_indices(4 * count)] *= 1 + RIDGE
        explained = sums[:, :, 1:smooth].reshape(4 * count, smooth - 1)
        gram = (gram - explained.conj() @ explained.T).reshape(2, 2, count, 2, 2, count)
        A, B = ((gram[:, 0, :, :, side] + gram[:, 1, :, :, 1 - side].conj()) for side in (0, 1))
        data = sums[:, :, smooth:]
        return (
            Pairing(A.reshape(2 * count, 2 * count), B.reshape(2 * count, 2 * count)),
            (data[:, :count].conj() + data[:, count:]).reshape(2 * count, *self.data.shape[1:]),
        )
