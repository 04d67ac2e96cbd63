"""Sums of the kernel g = 1 / (iω − λ) over many lines or many poles, at a cost that is nearly linear in each.

Seen from a pole that is far away, g is smooth over a block of lines, and a few Chebyshev nodes stand for
the whole block to within rounding. Only the blocks near a pole are summed line by line.
"""

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from ..common.arrays import Array, blocks

BLOCK_LINES = 256
# A pole is far beyond this many half-lengths from a block's centre. The interpolation error is then
# below (4 + √15)^−NODES, which is 5e-15.
FAR = 4
NODES = 16


class KernelSums:
    """The blocks of a frequency grid `omega` (lines,) in rad/s."""

    def __init__(self, omega: Array) -> None:
        self.omega, self.blocks = omega, blocks(len(omega), BLOCK_LINES)
        low, high = np.array([omega[part][[0, -1]] for part in self.blocks]).T
        self.centres, self.halves = (low + high) / 2, np.maximum((high - low) / 2, np.spacing(high))
        points = chebpts1(NODES)
        self.nodes = self.centres[:, None] + self.halves[:, None] * points
        block = np.arange(len(omega)) // BLOCK_LINES
        position = ((omega - self.centres[block]) / self.halves[block]).clip(-1, 1)
        self.interpolation = chebvander(position, NODES - 1) @ np.linalg.inv(chebvander(points, NODES - 1))

    def condensed(self, values: Array) -> Array:
        """What complex `values` (lines, columns) amount to at the nodes, for `over_lines`."""
        parts = [self.interpolation[part].T @ values[part].view(float) for part in self.blocks]
        return np.concatenate(parts).view(complex)

    def over_lines(self, poles: Array, values: Array, condensed: Array, *, slopes: bool = True) -> Array:
        """Σₖ g(ωₖ) valuesₖ and, with `slopes`, Σₖ g(ωₖ)² valuesₖ for each pole; (1 or 2, poles, columns)."""

        def product(g: Array, right: Array) -> Array:
            rows = np.concatenate((g, g * g)) if slopes else g
            return (rows @ right).reshape(1 + slopes, len(g), right.shape[1])

        far, near = self._split(poles)
        sums = product(far, condensed)
        for part, which in near:
            sums[:, which] += product(np.reciprocal(1j * self.omega[part] - poles[which, None]), values[part])
        return sums

    def over_poles(self, poles: Array, residues: Array) -> Array:
        """Σᵣ gᵣ(ω) residuesᵣ on every line, (lines, columns), for residues (poles, columns)."""
        far, near = self._split(poles)
        at_nodes = (far.T @ residues).view(float).reshape(len(self.blocks), NODES, -1)
        total = np.empty((len(self.omega), residues.shape[1]), complex)
        for part, smooth in zip(self.blocks, at_nodes, strict=True):
            total[part] = (self.interpolation[part] @ smooth).view(complex)
        for part, which in near:
            total[part] += np.reciprocal(1j * self.omega[part] - poles[which, None]).T @ residues[which]
        return total

    def _split(self, poles: Array) -> tuple[Array, list[tuple[slice, Array]]]:
        """g at the nodes of the far blocks (poles, blocks · nodes), and each block's near poles."""
        near = abs(poles[:, None] - 1j * self.centres) < FAR * self.halves
        far = np.reciprocal(1j * self.nodes - poles[:, None, None])
        far[near] = 0
        pairs = [
            (self.blocks[block], np.flatnonzero(near[:, block])) for block in np.flatnonzero(near.any(axis=0))
        ]
        return far.reshape(len(poles), self.nodes.size), pairs
