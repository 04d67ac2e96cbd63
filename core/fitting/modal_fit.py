"""Weighted least squares for a modal model, by variable projection and damped Gauss–Newton steps.

    Y(ω) = Σᵣ [φᵣ lᵣᵀ / (iω − λᵣ) + conj(φᵣ lᵣᵀ) / (iω − λ̄ᵣ)] + smooth residual terms

The shapes φ and the residual terms enter linearly and are projected out; the steps move the poles λ and
the participation vectors l. Nothing of the size lines × parameters is factored: all runs on Gram matrices.
"""

from functools import cached_property

import numpy as np

from ..common.arrays import Array
from ..model.coalescence import coalescent_groups
from ..model.modeset import ModeSet
from .lines import Weighted
from .pairing import RIDGE, Pairing, solve_positive, stacked, unstacked

# No step moves a pole by more than this many half-widths, within which the linearisation holds.
LONGEST_STEP = 0.7
# A pole stays this fraction of a line spacing left of the axis; the data cannot show less damping.
NARROWEST = 0.005
# Unit participation vectors with a cosine above this span no plane in which to turn.
PARALLEL = 0.999


class Fit:
    """The best shapes for given poles and participation vectors, and what is needed to move those."""

    def __init__(self, target: Weighted, poles: Array, participation: Array) -> None:
        self.target, self.lines, count = target, target.lines, len(poles)
        participation = participation / np.linalg.norm(participation, axis=1, keepdims=True)
        self.gram, self.projections = target.products(poles)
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
        return Fit(self.target, modes.poles, modes.participation)

    @cached_property
    def leftover(self) -> Array:
        """The residual's inner products with g and g², (2 · modes, outputs, inputs)."""
        return self.projections - self.gram[:, : len(self)](self.modes.residues)

    @cached_property
    def residual(self) -> Array:
        """The weighted error, (lines, outputs, inputs)."""
        return self.target.data - self.lines.whitened(self.lines.synthesis(self.modes))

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
        """The changes (modes, inputs, cases) that fit `leftover` (2 · modes, outputs, inputs, cases)."""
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
        poles, participation = self.modes.poles, self.modes.participation
        spacing = self.lines.spacing(poles)
        shift, turn = step[:, 0], np.einsum("rd,rdi->ri", step[:, 1:], self.directions[:, 1:])
        reach = spacing / 2 - poles.real
        length = np.maximum(abs(shift) / reach, np.linalg.norm(turn, axis=1))
        factor = LONGEST_STEP / np.maximum(length, LONGEST_STEP)
        moved, turned = poles + factor * shift, participation + factor[:, None] * turn
        for pair in coalescent_groups(poles, min(participation.shape[1], 2), distance=1):
            new = _moved_together(
                poles[pair], participation[pair], shift[pair], turn[pair], reach[pair].min()
            )
            moved[pair], turned[pair] = new or (moved[pair], turned[pair])
        decay = np.maximum(-moved.real, np.maximum(-poles.real * (1 - LONGEST_STEP), NARROWEST * spacing))
        return ModeSet(-decay + 1j * np.maximum(moved.imag, poles.imag / 2), self.modes.shapes, turned)


def _moved_together(
    poles: Array, participation: Array, shift: Array, turn: Array, reach: float
) -> tuple[Array, Array] | None:
    """The same step for the two modes of one peak, taken in their 2 × 2 state matrix where possible.

    Turning one participation vector by ε towards the other equals an off-diagonal entry ε (λ₁ − λ₂). As
    the poles meet, ε grows without bound while that entry stays small, so only the entry is linear.
    """
    if abs(np.vdot(*participation)) > PARALLEL:
        return None
    mixing = turn @ np.linalg.pinv(participation)
    change, rest = np.diag(shift) + mixing * (poles[:, None] - poles), turn - mixing @ participation
    factor = LONGEST_STEP / max(abs(change).max() / reach, np.linalg.norm(rest), LONGEST_STEP)
    values, vectors = np.linalg.eig(np.diag(poles) + factor * change)
    turned = np.linalg.pinv(vectors) @ (participation + factor * rest)
    kept = abs(np.diag(vectors)).prod() >= abs(np.diag(vectors[::-1])).prod()
    return (values, turned) if kept else (values[::-1], turned[::-1])
