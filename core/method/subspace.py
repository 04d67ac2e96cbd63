"""Frequency-domain subspace identification (McKelvey, Akçay and Ljung, 1996), by Gram matrices.

The lines are placed on the unit circle, z = exp(i (ω − shift) · step), and a discrete-time model
G(z) = C (zI − A)⁻¹ B + D is fitted. Stack Y = [G; zG; …; z^(q−1) G] and U = [I; zI; …] over all lines.
Then Y = O X + Γ U, so the leading eigenvectors of Y Yᴴ − Y Uᴴ (U Uᴴ)⁻¹ U Yᴴ span the observability
matrix O, whose shift structure gives A and C. Because |z| = 1, every block of these products depends
on the lag alone, and a resample costs q weighted sums over the lines.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial.chebyshev import chebvander

from ..common.arrays import Array, adjoint, blocks, squared
from ..model.modeset import ModeSet

# Added to a unit diagonal before solving, so that a band that fills little of the circle stays solvable.
RIDGE = 1e-13
# Complex numbers in one temporary array: large enough for BLAS, small enough for the cache.
BLOCK_SIZE = 2**15
# The flanks of the modes beyond a segment's ends bend about as much as a polynomial of this degree.
SMOOTH_DEGREE = 6
LINES_PER_DEGREE = 12
# Steps of subspace iteration. The modes' directions settle in one; the others let those of noise move too.
POWER_STEPS = 2


@dataclass(frozen=True, eq=False)
class CircleFit:
    """One band of data on the unit circle, to be fitted under any weights and at any order.

    omega: (lines,) in rad/s. data: (lines, outputs, inputs). block_rows: q.
    real: fit a real model, whose poles come in conjugate pairs; `shift` is then 0. A complex model
        spends one state on each mode, and lets any band fill the circle.
    """

    omega: Array
    data: Array
    step: float
    shift: float
    block_rows: int
    real: bool

    @cached_property
    def z(self) -> Array:
        return np.exp(1j * (self.omega - self.shift) * self.step)

    @cached_property
    def _powers(self) -> Array:
        return np.ascontiguousarray(np.vander(self.z, self.block_rows, increasing=True).T)

    def gram(self, weights: Array) -> Array:
        """The projected Gram matrices (fits, q · outputs, q · outputs) for weights (fits, lines)."""
        fits, q, (_, outputs, inputs) = len(weights), self.block_rows, self.data.shape
        sums = self._lag_sums(weights)
        forward, backward = np.split(sums[..., outputs**2 : -1], 2, axis=-1)
        yy: Array = sums[..., : outputs**2].reshape(fits, q, outputs, outputs)
        yu: Array = np.concatenate([backward[:, :0:-1].conj(), forward], axis=1)
        yu = yu.reshape(fits, -1, outputs, inputs)
        uu = np.concatenate([sums[:, :0:-1, -1].conj(), sums[..., -1]], axis=1)
        yy = np.concatenate([adjoint(yy[:, :0:-1]), yy], axis=1)
        if self.real:
            yy, yu, uu = yy.real, yu.real, uu.real
        yy = _toeplitz(yy).transpose(0, 1, 2, 4, 3).copy().reshape(fits, q * outputs, -1)
        uu = _toeplitz(uu) + RIDGE * q * uu[:, q - 1, None, None] * np.eye(q)
        yu = _toeplitz(yu).reshape(fits, -1, q)
        explained = (yu @ adjoint(np.linalg.inv(np.linalg.cholesky(uu)))).reshape(fits, q * outputs, -1)
        yy -= explained @ adjoint(explained)
        return yy

    def _lag_sums(self, weights: Array) -> Array:
        """Σ w zˡ · (G Gᴴ, G, Ḡ, 1) for each lag l, as (fits, q, terms)."""
        (lines, outputs, inputs), q = self.data.shape, self.block_rows
        width = outputs**2 + 2 * outputs * inputs + 1
        sums = np.zeros((len(weights) * q, width), complex)
        for part in blocks(lines, max(BLOCK_SIZE // max(width, len(sums)), 32)):
            G = self.data[part]
            flat = G.reshape(len(G), -1)
            terms = np.hstack(
                [
                    np.einsum("kai,kbi->kab", G, G.conj()).reshape(len(G), -1),
                    flat,
                    flat.conj(),
                    np.ones((len(G), 1)),
                ]
            )
            powers = self._powers[:, part]
            sums += (weights[:, None, part] * powers).reshape(len(sums), -1) @ terms
        return sums.reshape(len(weights), q, width)

    def directions(self, weights: Array) -> tuple[Array, Array]:
        """The Gram matrices' eigenvalues (fits, q · outputs) and eigenvectors, the largest first."""
        values, vectors = np.linalg.eigh(self.gram(weights))
        return values[:, ::-1].clip(min=0), vectors[:, :, ::-1]

    def directions_near(self, weights: Array, start: Array) -> Array:
        """Bases (fits, q · outputs, states) of the leading directions, by subspace iteration.

        start: (q · outputs, states) orthonormal, the leading directions under other weights.
        """
        gram, basis = self.gram(weights), start
        # Without noise there may be fewer directions than states.
        diagonal = np.einsum("fnn->fn", gram)
        diagonal += RIDGE * diagonal.real.sum(axis=1, keepdims=True)
        for _ in range(POWER_STEPS):
            turned = gram @ basis
            basis = turned @ np.linalg.inv(adjoint(start) @ turned)
        return basis

    def averaged(self, weights: Array, starts: Array) -> tuple["CircleFit", Array]:
        """The fit of the weighted means over the runs of lines that begin at `starts`, and their weights."""
        total = np.add.reduceat(weights, starts)
        omega = np.add.reduceat(weights * self.omega, starts) / total
        data = np.add.reduceat(weights[:, None, None] * self.data, starts) / total[:, None, None]
        return replace(self, omega=omega, data=data), total

    def poles_and_shapes(self, basis: Array) -> tuple[Array, Array]:
        """Eigenvalues of A (fits, states) and columns of C (fits, states, outputs) from bases of O."""
        outputs = self.data.shape[1]
        upper, lower = basis[:, :-outputs], basis[:, outputs:]
        normal = adjoint(upper) @ upper + RIDGE * np.eye(basis.shape[2])
        values, vectors = np.linalg.eig(np.linalg.solve(normal, adjoint(upper) @ lower))
        return values.astype(complex), (basis[:, :outputs] @ vectors).swapaxes(1, 2).astype(complex)

    @cached_property
    def _smooth(self) -> Array:
        """What stands beside the modes, (lines, terms): D, or a polynomial for the modes beyond a segment."""
        degree = 0 if self.real else min(SMOOTH_DEGREE, len(self.omega) // LINES_PER_DEGREE)
        return chebvander(np.interp(self.omega, self.omega[[0, -1]], [-1, 1]), degree)

    @cached_property
    def _known(self) -> Array:
        """The smooth terms and then the data, (lines, terms + channels)."""
        return np.hstack([self._smooth, self.data.reshape(len(self.omega), -1)])

    def participation(self, weights: Array, poles: Array, shapes: Array) -> tuple[Array, Array]:
        """Rows of B (fits, states, inputs) and the smooth terms (fits, terms, channels) by least squares."""
        (fits, n), terms = poles.shape, self._smooth.shape[1]
        products = np.concatenate(
            [
                self._products(weights[part], poles[part])
                for part in blocks(fits, BLOCK_SIZE // (n * len(self.z)))
            ]
        )
        follow = np.linalg.solve(_ridged(products[:, n:, n : n + terms]), products[:, n:])
        reduced = products[:, :n] - products[:, :n, n : n + terms] @ follow
        projected = reduced[:, :, n + terms :].reshape(fits, n, *self.data.shape[1:])
        normal = _ridged(reduced[:, :, :n] * (shapes.conj() @ shapes.swapaxes(1, 2)))
        B = np.linalg.solve(normal, np.einsum("fno,fnoi->fni", shapes.conj(), projected))
        return B, follow[:, :, n + terms :] - follow[:, :, :n] @ _residues(shapes, B)

    def _products(self, weights: Array, poles: Array) -> Array:
        """Weighted inner products of 1 / (z − p) and the smooth terms, with themselves and with the data."""
        z, known, (fits, n) = self.z, self._known, poles.shape
        if self.real:
            z, weights, known = np.r_[z, z.conj()], np.tile(weights, 2), np.vstack([known, known.conj()])
        rows = np.empty((fits, n + self._smooth.shape[1], len(z)), complex)
        g = z - poles[..., None]
        np.conjugate(np.reciprocal(g, out=g), out=rows[:, :n])
        rows[:, :n] *= weights[:, None]
        rows[:, n:] = known.real.T[: self._smooth.shape[1]] * weights[:, None]
        with_known = (rows.reshape(-1, len(z)) @ known).reshape(fits, -1, known.shape[1])
        return np.concatenate([rows @ g.swapaxes(1, 2), with_known], axis=2)

    def misfit(self, weights: Array, basis: Array) -> Array:
        """The weighted squared error of each fit at each line, averaged over the FRFs, (fits, lines)."""
        poles, shapes = self.poles_and_shapes(basis)
        B, smooth = self.participation(weights, poles, shapes)
        model = (1 / (self.z[:, None] - poles[:, None])) @ _residues(shapes, B) + self._smooth @ smooth
        return weights * squared(self.data.reshape(model.shape[1:]) - model).mean(axis=2)

    def modes(self, weights: Array, basis: Array) -> tuple[ModeSet, Array]:
        """The stable modes of positive frequency in continuous time, and their fits; by fit and frequency.

        weights: (fits, lines). basis: (fits, q · outputs, states). λ = ln(z) / step + i · shift, and near
        its pole c b / (z − p) equals c b / (p · step · (iω − λ)).
        """
        discrete, shapes = self.poles_and_shapes(basis)
        B = self.participation(weights, discrete, shapes)[0]
        usable = (abs(discrete) < 1) & (discrete != 0) & B.any(axis=2) & shapes.any(axis=2)
        if self.real:
            usable &= discrete.imag > 0
        fit, discrete = np.nonzero(usable)[0], discrete[usable]
        poles = np.log(discrete) / self.step + 1j * self.shift
        modes = ModeSet(poles, shapes[usable], B[usable] / (discrete[:, None] * self.step)).balanced()
        rising = np.lexsort((abs(poles), fit))
        rising = rising[poles[rising].imag > 0]
        return modes[rising], fit[rising]


def _toeplitz(lags: Array) -> Array:
    """Blocks (fits, 2q − 1, …) by rising lag, as a view (fits, q, …, q) with lag row − column."""
    return sliding_window_view(lags, (lags.shape[1] + 1) // 2, axis=1)[..., ::-1]


def _residues(shapes: Array, B: Array) -> Array:
    return (shapes[..., None] * B[:, :, None]).reshape(*B.shape[:2], -1)


def _ridged(matrices: Array) -> Array:
    return matrices + np.eye(matrices.shape[-1]) * (RIDGE * abs(matrices) + np.finfo(float).tiny)
