"""How many modes share one pole: the rank of its residue matrix, as far as the errors let it be seen."""

import numpy as np

from ..common.arrays import Array, squared
from ..preparation.screening import complete_block
from .channels import TINY, Channels
from .drift import own_poles
from .evidence import Evidence, weigh
from .rules import HEIGHT, WHITE
from .scanning import SAFETY, chance_gain
from .window import Poles, Window

# Separately measured FRFs disagree by some per cent, and a mode's residue then has full rank. Where the test
# has such errors, a further mode needs this share of the residue's power, and the height of any mode.
SECOND_MODE = 0.04
# Elsewhere it needs this many times the share that the other modes lack of rank one.
OVER_OTHERS = 20
# And always this share: a smooth error of a few per cent passes for part of a sharp peak, with no misfit.
LEAST_SHARE = 0.002
# So many poles are tried in a large test.
PLACES = 50
SWEEPS = 8


def multiple_modes(
    channels: Channels, model: Poles, rows: list[int], evidence: list[Evidence]
) -> list[Array]:
    """For these poles of the model, the residue matrix (modes, rows, columns) of each of their modes."""
    parts = [_Residue(channels, model, row, each) for row, each in zip(rows, evidence, strict=True)]
    beyond_one = [part.excess(1) for part in parts]
    usual = np.quantile([share for _, share in beyond_one], 0.25, method="lower") if len(parts) > 3 else 0
    least = max(OVER_OTHERS * usual, LEAST_SHARE)
    found, clean = [], bool(evidence) and np.median([each.misfit for each in evidence]) < 2 * WHITE
    for part, each, (significance, share) in zip(parts, evidence, beyond_one, strict=True):
        rank = 1
        while True:
            lowness = share * each.height[0] / HEIGHT
            seen = significance > 1 and share > SECOND_MODE and lowness > 1
            faint = clean and share > least and significance * min(np.sqrt(lowness), 1) > 1
            if not (seen or faint):
                break
            rank += 1
            significance, share = part.excess(rank)
        found.append(part.split(rank))
    return found


class _Residue:
    """One pole's residues as a matrix over the rows and columns of `Channels`, with their variances."""

    def __init__(self, channels: Channels, model: Poles, row: int, evidence: Evidence) -> None:
        own = evidence.own
        if evidence.shifts:
            evidence = weigh(window := Window(channels, model, row))
            own, drifting = evidence.own, own_poles(window, evidence.level)
            if drifting is not None:
                own = drifting.residues * np.sqrt(
                    squared(own).sum() / (squared(drifting.residues).sum() + TINY)
                )
        self.residues, self.matrix = (
            channels.as_matrix(x)[0] for x in (model.residues[row], own * evidence.scale)
        )
        self.weights = channels.as_matrix(1 / (evidence.level * evidence.scale**2 + TINY**0.5))[0].real
        self.block = np.ix_(*complete_block(channels.measured))

    def excess(self, rank: int) -> tuple[float, float]:
        """What a matrix of this rank leaves: over what chance could, and as a share of the power."""
        matrix, weights = self.matrix[self.block], self.weights[self.block]
        free = (matrix.shape[0] - rank) * (matrix.shape[1] - rank)
        if free < 1:
            return 0, 0
        bar = SAFETY * chance_gain(free, PLACES)
        right = np.linalg.svd(matrix * np.sqrt(weights.mean(axis=1))[:, None], full_matrices=False)[2][:rank]
        for _ in range(SWEEPS):
            left = _weighted_factor(matrix, weights, right)
            right = _weighted_factor(matrix.T, weights.T, left.T).T
            left_over = squared(matrix - left @ right)
            if (chi := float((left_over * weights).sum())) < bar:
                break
        return chi / bar, max(1 - free / (chi + TINY), 0) * left_over.sum() / (squared(matrix).sum() + TINY)

    def split(self, rank: int) -> Array:
        left, values, right = np.linalg.svd(self.residues, full_matrices=False)
        return (left.T * values[:, None])[:rank, :, None] * right[:rank, None]


def _weighted_factor(matrix: Array, weights: Array, right: Array) -> Array:
    """The `left` that brings left · right nearest to the matrix, with a weight for each entry."""
    if len(right) == 1:
        return (matrix * weights) @ right.conj().T / (weights @ squared(right).T + TINY**0.5)
    normal = np.einsum("ac,rc,bc->rab", right.conj(), weights, right)
    normal += np.eye(len(right)) * (1e-12 * abs(normal) + TINY**0.5)
    return np.linalg.solve(normal, ((matrix * weights) @ right.conj().T)[..., None])[..., 0]
