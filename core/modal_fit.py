"""Weighted least squares for a modal model, by variable projection and damped Gauss–Newton steps.

    Y(ω) = Σᵣ [φᵣ lᵣᵀ / (iω − λᵣ) + conj(φᵣ lᵣᵀ) / (iω − λ̄ᵣ)] + smooth residual terms

The shapes φ and the residual terms enter linearly and are projected out; the steps move the poles λ and
the participation vectors l. Nothing of the size lines × parameters is factored: all runs on Gram matrices.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev
from scipy.linalg import cho_factor, cho_solve

from ._arrays import Array, adjoint, blocks
from .modeset import ModeSet

# The degree of the polynomial that stands for modes outside the band, and for a small delay.
BACKGROUND_DEGREE = 6
# Short bands get fewer residual terms: one for this many lines.
LINES_PER_TERM = 8
# Residual terms that repeat the others to within this are left out.
BACKGROUND_TOLERANCE = 1e-9
# Added to a unit diagonal, so that coinciding poles leave the normal equations solvable.
RIDGE = 1e-11
# Lines in one block of the sums, which keeps a block in the cache.
BLOCK_LINES = 512
# No step moves a pole by more than this many half-widths, within which the linearisation holds.
LONGEST_STEP = 0.7
# A pole stays this fraction of a line spacing left of the axis; the data cannot show less damping.
NARROWEST = 0.005


def background_terms(omega: Array, band: tuple[float, float], count: int) -> Array:
    """The residual terms at `omega`, (lines, count): 1, ω, 1/ω², 1/ω, then higher Chebyshev polynomials."""
    low, high = band
    polynomials = chebyshev.chebvander((2 * omega - low - high) / (high - low), BACKGROUND_DEGREE)
    return np.column_stack([polynomials[:, :2], (low / omega) ** 2, low / omega, polynomials[:, 2:]])[
        :, :count
    ]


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


class Lines:
    """Frequencies and weights, with the residual terms made orthonormal under those weights."""

    def __init__(self, omega: Array, weights: Array) -> None:
        self.omega, self.weights, self.root = omega, weights, np.sqrt(weights)
        self.band = (float(omega[0]), float(omega[-1]))
        terms = background_terms(omega, self.band, len(omega) // LINES_PER_TERM) * self.root[:, None]
        norms = np.linalg.norm(terms, axis=0)
        left, values, right = np.linalg.svd(terms / norms, full_matrices=False)
        kept = values > BACKGROUND_TOLERANCE * values[0]
        self.background = left[:, kept]
        self.to_terms = right[kept].T / values[kept] / norms[:, None]
        self._spacing = np.gradient(omega)

    def spacing(self, poles: Array) -> Array:
        """The distance between lines at each pole, in rad/s."""
        return np.interp(poles.imag, self.omega, self._spacing)

    def whitened(self, values: Array) -> Array:
        """Weigh (lines, …) values, and take out what the residual terms can explain."""
        flat = np.ascontiguousarray(values.reshape(len(values), -1) * self.root[:, None]).view(float)
        flat -= self.background @ (self.background.T @ flat)
        return flat.view(complex).reshape(values.shape)

    def kernels(self, poles: Array, part: slice = slice(None)) -> Array:
        """1 / (iω − λ) for the poles and then their mirror images, (lines, 2 · modes)."""
        return 1 / (1j * self.omega[part, None] - np.r_[poles, poles.conj()])

    def synthesis(self, modes: ModeSet, part: slice = slice(None)) -> Array:
        """The modes' sum on these lines, (lines, outputs, inputs)."""
        residues = modes.shapes[:, :, None] * modes.participation[:, None]
        return np.tensordot(self.kernels(modes.poles, part), np.concatenate([residues, residues.conj()]), 1)

    def products(self, poles: Array, whitened: Array) -> tuple[Pairing, Array]:
        """Inner products of the kernels g and then g² = ∂g/∂λ: with each other, and with `whitened` data.

        Since ḡₐ gᵦ = −(ḡₐ + gᵦ) / (λ̄ₐ + λᵦ) on the imaginary axis, the Gram matrix follows from the plain
        sums Σ w g and Σ w g², at a cost that is linear in the modes.
        """
        count, flat = len(poles), whitened.reshape(len(whitened), -1)
        smooth = np.column_stack([self.root, self.background])
        sums = np.zeros((2, 2 * count, smooth.shape[1] + flat.shape[1]), complex)
        for part in blocks(len(flat), BLOCK_LINES):
            kernels = self.kernels(poles, part).T
            against = np.hstack([smooth[part], flat[part].conj()]) * self.root[part, None]
            sums[0] += kernels @ against
            sums[1] += (kernels * kernels) @ against
        nodes = np.r_[poles, poles.conj()]
        factor = -1 / (nodes.conj()[:, None] + nodes)
        plain = factor * (sums[0, :, :1].conj() + sums[0, :, 0])
        mixed = factor * (plain + sums[1, :, 0])
        gram = np.vstack(
            [np.hstack([plain, mixed]), np.hstack([adjoint(mixed), factor * (mixed + adjoint(mixed))])]
        )
        explained = sums[:, :, 1 : smooth.shape[1]].reshape(4 * count, smooth.shape[1] - 1)
        gram = (gram - explained.conj() @ explained.T).reshape(2, 2, count, 2, 2, count)
        A, B = ((gram[:, 0, :, :, side] + gram[:, 1, :, :, 1 - side].conj()) for side in (0, 1))
        data = sums[:, :, smooth.shape[1] :]
        return (
            Pairing(A.reshape(2 * count, 2 * count), B.reshape(2 * count, 2 * count)),
            (data[:, :count].conj() + data[:, count:]).reshape(2 * count, *whitened.shape[1:]),
        )


class Fit:
    """The best shapes for given poles and participation vectors, and what is needed to move those.

    data: (lines, outputs, inputs), already `Lines.whitened`.
    """

    def __init__(self, lines: Lines, data: Array, poles: Array, participation: Array) -> None:
        self.lines, self.data, count = lines, data, len(poles)
        participation = participation / np.linalg.norm(participation, axis=1, keepdims=True)
        self.gram, self.projections = lines.products(poles, data)
        self.inverse = solve_positive(
            self.gram[:count, :count].along(participation, participation).real(), np.eye(2 * count)
        )
        right = np.einsum("roi,ri->ro", self.projections[:count], participation.conj())
        self.modes = ModeSet(poles, unstacked(self.inverse @ stacked(right)), participation)
        # In this form an error in the shapes enters only squared.
        left = np.einsum("roi,ri->ro", self.leftover[:count], participation.conj())
        self.explained = np.vdot(self.modes.shapes, right + left).real

    def __len__(self) -> int:
        return len(self.modes)

    def refit(self, modes: ModeSet) -> "Fit":
        """The fit of the same data from other poles and participation vectors."""
        return Fit(self.lines, self.data, modes.poles, modes.participation)

    @cached_property
    def leftover(self) -> Array:
        """The residual's inner products with g and g², (2 · modes, outputs, inputs)."""
        residues = self.modes.shapes[:, :, None] * self.modes.participation[:, None]
        return self.projections - self.gram[:, : len(self)](residues)

    @cached_property
    def residual(self) -> Array:
        """The weighted error, (lines, outputs, inputs)."""
        parts = [self.lines.synthesis(self.modes, part) for part in blocks(len(self.data), BLOCK_LINES)]
        return self.data - self.lines.whitened(np.concatenate(parts))

    @cached_property
    def linearised(self) -> "Linearised":
        return Linearised(self)

    def improved(self, steps: int, tolerance: float, held: Array | None = None) -> "Fit":
        """After at most `steps` Levenberg–Marquardt steps; fewer once a step gains less than `tolerance`.

        held: (modes,) True for the modes whose pole and participation stay as they are.
        """
        fit, damping = self, 1e-4
        for _ in range(steps if len(self) else 0):
            step = fit.linearised.step(fit.leftover[..., None], damping, held)[..., 0]
            trial = fit.refit(fit.linearised.moved(step))
            gain = trial.explained - fit.explained
            fit, damping = (trial, damping / 10) if gain > 0 else (fit, max(damping * 30, 1e-2))
            if abs(gain) < tolerance:
                break
        return fit


class Linearised:
    """The Gauss–Newton equations of a fit, with the shapes projected out (Kaufman's approximation).

    Each mode has as many complex parameters as there are inputs: its pole, and the turns of its unit
    participation vector towards each direction that is orthogonal to it.
    """

    def __init__(self, fit: Fit) -> None:
        self.lines, self.modes = fit.lines, fit.modes
        count, inputs = fit.modes.participation.shape
        self.directions = np.linalg.qr(fit.modes.participation[:, :, None], mode="complete")[0].swapaxes(1, 2)
        self.directions[:, 0] = fit.modes.participation
        kernel = (np.arange(count)[:, None] + count * (np.arange(inputs) == 0)).ravel()
        vectors = self.directions.reshape(-1, inputs)
        self.coupling = fit.gram[:count, :][:, kernel].along(fit.modes.participation, vectors)
        coupling = self.coupling.real()
        self.follow = fit.inverse @ coupling
        reduced = fit.gram[kernel, :][:, kernel].along(vectors, vectors).real() - coupling.T @ self.follow
        self.kernel, self.shapes = kernel, np.repeat(fit.modes.shapes, inputs, axis=0)
        self.normal = Pairing.of(reduced).along(self.shapes, self.shapes).real()

    def step(self, leftover: Array, damping: float = RIDGE, held: Array | None = None) -> Array:
        """The changes (modes, inputs, cases) that fit each case of `leftover` (2 · modes, outputs, inputs, cases)."""
        count, inputs = self.modes.participation.shape
        direct = np.einsum("noic,ni->noc", leftover[self.kernel], self.directions.reshape(-1, inputs).conj())
        linear = np.einsum("roic,ri->roc", leftover[:count], self.modes.participation.conj())
        direct -= unstacked(np.tensordot(self.follow.T, stacked(linear), 1))
        gradient = np.einsum("noc,no->nc", direct, self.shapes.conj())
        free = np.ones(len(self.normal), bool) if held is None else np.tile(np.repeat(~held, inputs), 2)
        step = np.zeros((len(free), leftover.shape[-1]))
        step[free] = solve_positive(self.normal[np.ix_(free, free)], stacked(gradient)[free], damping)
        return unstacked(step).reshape(count, inputs, -1)

    def moved(self, step: Array) -> ModeSet:
        """The modes after a step (modes, inputs), shortened for each mode that it would take too far."""
        poles, spacing = self.modes.poles, self.lines.spacing(self.modes.poles)
        length = np.maximum(abs(step[:, 0]) / (spacing / 2 - poles.real), np.linalg.norm(step[:, 1:], axis=1))
        step = step * (LONGEST_STEP / np.maximum(length, LONGEST_STEP))[:, None]
        moved = poles + step[:, 0]
        decay = np.maximum(-moved.real, np.maximum(-poles.real * (1 - LONGEST_STEP), NARROWEST * spacing))
        turned = self.modes.participation + np.einsum("rd,rdi->ri", step[:, 1:], self.directions[:, 1:])
        return ModeSet(-decay + 1j * np.maximum(moved.imag, poles.imag / 2), self.modes.shapes, turned)
