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
# Keeps 1 + |p|² − 2 Re p̄z positive for a pole that lies on a line.
ROUNDING = 2e-15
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
        (lines, outputs, inputs), fits, q = self.data.shape, len(weights), self.block_rows
        width = outputs**2 + 2 * outputs * inputs + 1
        sums = np.zeros((fits, q, width), complex)
        for part in blocks(lines, max(BLOCK_SIZE // max(width, fits * q), 32)):
            terms, powers = _terms(self.data[part]), _powers(self.z[part], q)
            # The powers go with the weights if those are few. Left real, they halve the product's work.
            if 2 * fits < width:
                sums += ((weights[:, None, part] * powers).reshape(fits * q, -1) @ terms).reshape(sums.shape)
            else:
                turned = np.multiply(powers.T[:, :, None], terms[:, None], order="C").reshape(len(terms), -1)
                sums += (weights[:, part] @ turned.view(float)).view(complex).reshape(sums.shape)
        return sums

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
        return np.ascontiguousarray(np.hstack([self._smooth, self.data.reshape(len(self.omega), -1)]))

    def participation(self, weights: Array, poles: Array, shapes: Array) -> tuple[Array, Array]:
        """Rows of B (fits, states, inputs) and the smooth terms (fits, terms, channels) by least squares."""
        (fits, n), terms = poles.shape, self._smooth.shape[1]
        gram, with_known, smooth = self._products(weights, poles)
        follow = np.linalg.solve(
            _ridged(smooth[:, :, :terms]), np.concatenate([adjoint(with_known[:, :, :terms]), smooth], axis=2)
        )
        reduced = np.concatenate([gram, with_known], axis=2) - with_known[:, :, :terms] @ follow
        projected = reduced[:, :, n + terms :].reshape(fits, n, *self.data.shape[1:])
        normal = _ridged(reduced[:, :, :n] * (shapes.conj() @ shapes.swapaxes(1, 2)))
        B = np.linalg.solve(normal, np.einsum("fno,fnoi->fni", shapes.conj(), projected))
        return B, follow[:, :, n + terms :] - follow[:, :, :n] @ _residues(shapes, B)

    def _products(self, weights: Array, poles: Array) -> tuple[Array, Array, Array]:
        """Weighted inner products: of g = 1 / (z − p) with g and with `_known`, and of the smooth terms with
        `_known`.

        Since ḡ = (z − p) / |z − p|², the sums over the lines have real factors. And on the unit circle
        ḡₐ gᵦ = (1 + p̄ₐ ḡₐ + pᵦ gᵦ) / (1 − p̄ₐ pᵦ), so the first needs no sums of its own.
        """
        z, known, (fits, n), terms = self.z, self._known, poles.shape, self._smooth.shape[1]
        if self.real:
            z, weights, known = np.r_[z, z.conj()], np.tile(weights, 2), np.vstack([known, known.conj()])
        of_poles = np.stack([1 + ROUNDING + squared(poles), -2 * poles.real, -2 * poles.imag], axis=2)
        of_lines = np.array([np.ones(len(z)), z.real, z.imag])
        sums, smooth = np.zeros((fits * n, 4 * known.shape[1])), np.zeros((fits * terms, 2 * known.shape[1]))
        for part in blocks(len(z), max(2 * BLOCK_SIZE // max(sums.shape), 32)):
            values, w = known[part], weights[:, None, part]
            near = (of_poles.reshape(-1, 3) @ of_lines[:, part]).reshape(fits, n, -1)
            np.divide(w, near, out=near)
            sums += near.reshape(len(sums), -1) @ np.hstack([values * z[part, None], values]).view(float)
            smooth += (w * values.real.T[:terms]).reshape(len(smooth), -1) @ values.view(float)
        turned, plain = np.split(sums.view(complex).reshape(fits, n, -1), 2, axis=2)
        with_known = turned - poles[..., None] * plain
        halves = poles.conj() * with_known[:, :, 0] + weights.sum(axis=1)[:, None] / 2
        apart, own = 1 - poles.conj()[:, :, None] * poles[:, None], np.arange(n)
        apart[:, own, own] = 1
        gram = (halves[:, :, None] + halves.conj()[:, None]) / apart
        gram[:, own, own] = plain[:, :, 0]
        return gram, with_known, smooth.view(complex).reshape(fits, terms, -1)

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


def _terms(G: Array) -> Array:
    """(G Gᴴ, G, Ḡ, 1) side by side for each line of G (lines, outputs, inputs)."""
    conjugate = G.conj()
    outer = sum(G[:, :, None, i] * conjugate[:, None, :, i] for i in range(G.shape[2]))
    return np.hstack([np.reshape(x, (len(G), -1)) for x in (outer, G, conjugate, np.ones(len(G)))])


def _powers(z: Array, count: int) -> Array:
    """z⁰, z¹, … as (count, lines), by doubling."""
    powers, done = np.ones((count, len(z)), complex), 1
    while done < count:
        np.multiply(powers[: min(done, count - done)], z, out=powers[done : 2 * done])
        z, done = z * z, 2 * done
    return powers


def _toeplitz(lags: Array) -> Array:
    """Blocks (fits, 2q − 1, …) by rising lag, as a view (fits, q, …, q) with lag row − column."""
    return sliding_window_view(lags, (lags.shape[1] + 1) // 2, axis=1)[..., ::-1]


def _residues(shapes: Array, B: Array) -> Array:
    return (shapes[..., None] * B[:, :, None]).reshape(*B.shape[:2], -1)


def _ridged(matrices: Array) -> Array:
    return matrices + np.eye(matrices.shape[-1]) * (RIDGE * abs(matrices) + np.finfo(float).tiny)
