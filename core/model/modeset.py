"""The modes of a state-space model, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array, Frozen


@dataclass(frozen=True, eq=False)
class ModeSet(Frozen):
    """Modes that each add c bᵀ / (iω − λ) to the prepared data.

    poles: (modes,) λ in rad/s. shapes: (modes, outputs) c. participation: (modes, inputs) b.
    Outputs and inputs are those of `Prepared.data`.
    """

    poles: Array
    shapes: Array
    participation: Array

    def __len__(self) -> int:
        return len(self.poles)

    def __getitem__(self, which: Array | slice | list[int]) -> "ModeSet":
        return ModeSet(self.poles[which], self.shapes[which], self.participation[which])

    @property
    def frequency_hz(self) -> Array:
        """The undamped frequencies |λ| / 2π."""
        return abs(self.poles) / (2 * np.pi)

    @property
    def damping_ratio(self) -> Array:
        """−Re λ / |λ|."""
        return -self.poles.real / abs(self.poles)

    @property
    def residues(self) -> Array:
        """c bᵀ of each mode, (modes, outputs, inputs)."""
        return self.shapes[:, :, None] * self.participation[:, None]

    @property
    def contribution(self) -> Array:
        """The modal contribution of Eq. 15, max over ω of ‖c bᵀ‖ / |iω − λ| = ‖c‖ ‖b‖ / |Re λ|."""
        sizes = np.linalg.norm(self.shapes, axis=1) * np.linalg.norm(self.participation, axis=1)
        return sizes / abs(self.poles.real)

    def mirrored(self) -> tuple[Array, Array]:
        """The poles and the residues, each followed by their conjugates, as a real structure has them."""
        return np.r_[self.poles, self.poles.conj()], np.concatenate([self.residues, self.residues.conj()])

    def balanced(self) -> "ModeSet":
        """The same modes with ‖c‖ = ‖b‖ (Eq. 6)."""
        factor = np.sqrt(np.linalg.norm(self.participation, axis=1) / np.linalg.norm(self.shapes, axis=1))
        return ModeSet(self.poles, self.shapes * factor[:, None], self.participation / factor[:, None])


def joined(sets: Sequence[ModeSet]) -> ModeSet:
    """One set that holds the modes of all, in turn."""
    return ModeSet(
        np.concatenate([s.poles for s in sets]),
        np.concatenate([s.shapes for s in sets]),
        np.concatenate([s.participation for s in sets]),
    )
