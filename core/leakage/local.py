"""Weighted least squares of a few modes on the pieces of one narrow band.

Shapes, transients and smooth terms enter linearly and are projected out; damped Gauss–Newton steps move the
poles and the participation vectors. Mirror poles lie far away and are among the smooth terms, so the model
is analytic in all its parameters, and the algebra is plainly complex.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..common.arrays import Array, adjoint, squared
from ..model.modeset import ModeSet
from .pieces import Piece, span

# Added to a unit diagonal: a mode's scale is shared by two vectors, and far poles resemble each other.
RIDGE = 1e-10
# Terms are differentiated over this share of a pole's half-width.
NUDGE = 1e-4
# No step moves a pole by more than this many half-widths, or changes its damping by more than this share.
LONGEST_STEP = 0.7
# A fit ends when a step gains less than this share of the variance of one value.
TOLERANCE = 0.03
# Nor is a step worth taking that gains less than this share of the whole error, as along a helper's valley.
STALLED = 1e-4
MOST_STEPS = 20


class Weighed:
    """A piece under weights: one over the deviation of the noise is by_row (rows,) × by_output (outputs,)."""

    def __init__(self, piece: Piece, by_row: Array, by_output: Array) -> None:
        self.piece, self.by_row, self.by_output = piece, by_row, by_output
        self.smooth = span(piece.smooth * by_row[:, None])
        self.values = self.projected(piece.values * by_output)

    def projected(self, values: Array) -> Array:
        """(rows, …) values weighed by row, less what the smooth terms can explain."""
        flat = values.reshape(len(values), -1) * self.by_row[:, None]
        return (flat - self.smooth @ (adjoint(self.smooth) @ flat)).reshape(values.shape)


@dataclass(frozen=True, eq=False)
class Bounds:
    """Where each pole may go: the corners of a box in the complex plane; both the same for a held one.

    resolution: in rad/s, below which the data shows no detail.
    """

    lowest: Array
    highest: Array
    resolution: float

    @property
    def free(self) -> Array:
        return self.lowest != self.highest

    def __getitem__(self, which: Array) -> "Bounds":
        return Bounds(self.lowest[which], self.highest[which], self.resolution)

    def only(self, free: Array, poles: Array) -> "Bounds":
        """The same for the `free` poles, with the others held at `poles`."""
        return Bounds(
            np.where(free, self.lowest, poles), np.where(free, self.highest, poles), self.resolution
        )

    def clipped(self, poles: Array) -> Array:
        real = poles.real.clip(self.lowest.real, self.highest.real)
        return real + 1j * poles.imag.clip(self.lowest.imag, self.highest.imag)


class Part:
    """One weighed piece at given poles and participation vectors, with its transients projected out."""

    def __init__(self, data: Weighed, poles: Array, participation: Array) -> None:
        self.data, self.poles, inputs = data, poles, len(data.piece.inputs)
        self.terms = terms = data.projected(data.piece.terms(poles))
        self.participation, self.raw = participation[:, data.piece.inputs], terms[:, :, :inputs]
        self.transients = terms[:, :, inputs:].reshape(len(terms), -1)
        self.basis = span(self.transients)
        self.forced, self.values = self.outside(self.raw), self.outside(data.values)
        self.modal = np.einsum("kri,ri->kr", self.forced, self.participation)

    @cached_property
    def slopes(self) -> Array:
        """The derivatives of the terms by their poles."""
        nudge = NUDGE * self.poles.real
        return (self.data.projected(self.data.piece.terms(self.poles + nudge)) - self.terms) / nudge[:, None]

    def outside(self, values: Array) -> Array:
        if not self.basis.size:
            return values
        flat = values.reshape(len(values), -1)
        return (flat - self.basis @ (adjoint(self.basis) @ flat)).reshape(values.shape)

    def shapes(self, shapes: Array) -> Array:
        """The weighed entries (modes, its outputs) of `shapes`."""
        return shapes[:, self.data.piece.outputs] * self.data.by_output

    def jacobian(self, shapes: Array) -> Array:
        """(rows, outputs, modes, 1 + inputs): by each pole, and by the entries of its participation."""
        shapes, inputs = self.shapes(shapes), self.participation.shape[1]
        by_pole = np.einsum("kri,ri->kr", self.slopes[:, :, :inputs], self.participation)[:, None] * shapes.T
        if self.basis.size:
            left = self.data.values - np.einsum("kri,ri->kr", self.raw, self.participation) @ shapes
            sizes = np.linalg.lstsq(adjoint(self.basis) @ self.transients, adjoint(self.basis) @ left)[0]
            sizes = sizes.reshape(len(shapes), -1, left.shape[1])
            by_pole = self.outside(by_pole + np.einsum("krt,rto->kor", self.slopes[:, :, inputs:], sizes))
        return np.concatenate([by_pole[..., None], self.forced[:, None] * shapes.T[:, :, None]], axis=3)


class LocalFit:
    """The best shapes for given poles (modes,) and participation vectors (modes, inputs)."""

    def __init__(self, data: list[Weighed], outputs: int, poles: Array, participation: Array) -> None:
        self.data, count = data, len(poles)
        participation = participation / np.linalg.norm(participation, axis=1, keepdims=True)
        self.parts = [Part(each, poles, participation) for each in data]
        gram, right = np.zeros((outputs, count, count), complex), np.zeros((outputs, count), complex)
        for part in self.parts:
            rows, scale = part.data.piece.outputs, part.data.by_output[:, None]
            gram[rows] += scale[:, :, None] ** 2 * (adjoint(part.modal) @ part.modal)
            right[rows] += scale * (part.values.T @ part.modal.conj())
        self.inverse = _inverse(gram)
        self.modes = ModeSet(poles, np.einsum("ors,os->ro", self.inverse, right), participation)
        self.residuals = [part.values - part.modal @ part.shapes(self.modes.shapes) for part in self.parts]
        self.cost = float(sum(squared(residual).sum() for residual in self.residuals))

    def refit(self, poles: Array, participation: Array) -> "LocalFit":
        """The fit of the same weighed data from other poles and participation vectors."""
        return LocalFit(self.data, len(self.inverse), poles, participation)

    def under(self, data: list[Weighed]) -> "LocalFit":
        """The fit of other data, or of the same under other weights, from these modes."""
        return LocalFit(data, len(self.inverse), self.modes.poles, self.modes.participation)

    @cached_property
    def freedom(self) -> float:
        """How many values the residual is worth."""
        values = sum(residual.size for residual in self.residuals)
        spent = sum((p.data.smooth.shape[1] + p.basis.shape[1]) * p.values.shape[1] for p in self.parts)
        return max(values - spent - self.modes.shapes.size, values / 4)

    @property
    def level(self) -> float:
        """The variance of one weighed value."""
        return self.cost / self.freedom

    @cached_property
    def linearised(self) -> "Linearised":
        return Linearised(self)

    def improved(self, bounds: Bounds, steps: int = MOST_STEPS, tolerance: float = TOLERANCE) -> "LocalFit":
        """After Levenberg–Marquardt steps, until they gain next to nothing."""
        fit, damping = self, 1e-6
        for _ in range(steps if len(self.modes) else 0):
            poles, linear = fit.modes.poles, fit.linearised
            step = (linear.covariance(bounds.free, damping) @ linear.gradient).reshape(len(poles), -1)
            reach = LONGEST_STEP * (bounds.resolution / 2 - poles.real)
            step *= (reach / np.maximum(abs(step[:, 0]), reach))[:, None]
            moved = poles + step[:, 0]
            moved = np.minimum(moved.real, poles.real * (1 - LONGEST_STEP)) + 1j * moved.imag
            trial = fit.refit(bounds.clipped(moved), fit.modes.participation + step[:, 1:])
            gain = fit.cost - trial.cost
            fit, damping = (trial, damping / 10) if gain > 0 else (fit, max(damping * 30, 1e-3))
            if abs(gain) <= max(tolerance * fit.level, STALLED * fit.cost):
                break
        return fit


class Linearised:
    """The Gauss–Newton equations for each mode's pole and participation, with the shapes projected out."""

    def __init__(self, fit: LocalFit) -> None:
        count, inputs = fit.modes.participation.shape
        self.parts, self.places = fit.parts, np.arange(count * (1 + inputs)).reshape(count, -1)
        size = self.places.size
        self.normal, self.gradient = np.zeros((size, size), complex), np.zeros(size, complex)
        coupling = np.zeros((len(fit.inverse), count, size), complex)
        self.jacobians = []
        for part, residual in zip(fit.parts, fit.residuals, strict=True):
            piece = part.data.piece
            own = self.places[:, np.concatenate([[0], 1 + piece.inputs])].ravel()
            J = part.jacobian(fit.modes.shapes).reshape(*residual.shape, -1)
            flat = J.reshape(residual.size, -1)
            self.normal[own[:, None], own] += adjoint(flat) @ flat
            self.gradient[own] += adjoint(flat) @ residual.ravel()
            products = (adjoint(part.modal) @ J.reshape(len(J), -1)).reshape(count, *J.shape[1:])
            coupling[piece.outputs[:, None], :, own] += (products * part.data.by_output[:, None]).transpose(
                1, 2, 0
            )
            self.jacobians.append((own, J))
        # What each parameter would be known to if all others were.
        self.alone = self.normal.diagonal().real.reshape(count, -1).copy()
        self.follow = fit.inverse @ coupling
        self.normal -= adjoint(coupling.reshape(-1, size)) @ self.follow.reshape(-1, size)
        self._pivots = self.places[
            np.arange(count), 1 + (self.alone[:, 1:] * squared(fit.modes.participation)).argmax(axis=1)
        ]

    def covariance(self, free: Array, damping: float = RIDGE) -> Array:
        """The inverse of the equations if only the `free` poles move; a mode's scale stays with its shape."""
        moving = np.ones(self.places.size, bool)
        moving[self._pivots], moving[self.places[:, 0]] = False, free
        inverse = np.zeros_like(self.normal)
        inverse[np.ix_(moving, moving)] = _inverse(self.normal[np.ix_(moving, moving)], damping)
        return inverse

    def influence(self, column: Array) -> list[Array]:
        """For a column of `covariance`, each piece's a (rows, outputs); the parameter errs by Σ ā · noise."""
        followed = (self.follow @ column).T
        return [
            J @ column[own] - part.modal @ part.shapes(followed)
            for part, (own, J) in zip(self.parts, self.jacobians, strict=True)
        ]


def _inverse(matrices: Array, ridge: float = RIDGE) -> Array:
    """Of Hermitian matrices that may be singular. A row of zeros stays one."""
    diagonal = np.einsum("...rr->...r", matrices).real
    scale = np.divide(1, np.sqrt(abs(diagonal)), where=diagonal > 0, out=np.zeros(diagonal.shape))
    scales = scale[..., None] * scale[..., None, :]
    return np.linalg.inv(matrices * scales + max(ridge, RIDGE) * np.eye(scale.shape[-1])) * scales
