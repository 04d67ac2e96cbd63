"""How alike two modes are: MAC, and the modal observability correlations bMOC and hMOC."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array, adjoint, squared
from ..common.errors import InputError
from .modeset import ModeSet

# Directions of a Gram matrix below this fraction of the largest are rounding error.
RANK_TOLERANCE = 1e-10


def mac(shapes: Array, others: Array | None = None) -> Array:
    """The modal assurance criterion |aᴴb|² / (aᴴa · bᴴb) between the columns of two matrices.

    shapes: (outputs, m); others: (outputs, n), by default `shapes` again. Returns (m, n), from 0 to 1.
    Outputs that are NaN in either are left out.
    """
    a = np.asarray(shapes)
    b = a if others is None else np.asarray(others)
    a, b = (x[:, None] if x.ndim == 1 else x for x in (a, b))
    if len(a) != len(b):
        raise InputError(
            f"The shapes have {len(a)} and {len(b)} outputs. MAC needs the same outputs in both."
        )
    known = np.isfinite(a).all(axis=1) & np.isfinite(b).all(axis=1)
    a, b = a[known], b[known]
    sizes = np.outer(squared(a).sum(axis=0), squared(b).sum(axis=0))
    return np.minimum(squared(adjoint(a) @ b) / np.where(sizes > 0, sizes, 1), 1)


@dataclass(frozen=True)
class Observability:
    """The space of modal observability vectors o = (c, c z, …, c z^(length − 1)), z = exp(λ · step).

    step: τ in seconds. The vectors are never formed: oᵢᴴ oⱼ = cᵢᴴ cⱼ · Σₖ (z̄ᵢ zⱼ)ᵏ is a geometric sum.
    """

    step: float
    length: int

    def norms(self, modes: ModeSet) -> Array:
        """‖o‖ of each mode, (modes,). Balanced modes give the balanced vectors of Eq. 7."""
        decay = 2 * self.step * modes.poles.real
        return np.sqrt(squared(modes.shapes).sum(axis=1) * np.expm1(self.length * decay) / np.expm1(decay))

    def cosines(self, modes: ModeSet, others: ModeSet) -> Array:
        """oᵢᴴ oⱼ / (‖oᵢ‖ ‖oⱼ‖), complex, (modes, others)."""
        first = self._factors(modes)
        shapes, powers = first if others is modes else self._factors(others)
        ends = first[1].conj()[:, :, None] * powers[:, None]
        ends -= 1
        cosines = first[0].conj() @ shapes.T
        cosines *= ends[0]
        cosines /= ends[1]
        return cosines

    def _factors(self, modes: ModeSet) -> tuple[Array, Array]:
        """c / ‖o‖, and z^length above z."""
        times = np.array([[self.length * self.step], [self.step]])
        return modes.shapes * (1 / self.norms(modes) + 0j)[:, None], np.exp(times * modes.poles)

    def bmoc(self, modes: ModeSet, others: ModeSet | None = None) -> Array:
        """The basic modal observability correlation of Eq. 4, (modes, others), from 0 to 1."""
        return np.minimum(squared(self.cosines(modes, modes if others is None else others)), 1)

    def hmoc(self, modes: ModeSet, span: ModeSet) -> Array:
        """Eq. 12 against the orthogonal complement of `span`: one minus the squared projection, (modes,)."""
        return outside(self.cosines(modes, span), self.orthonormalizer(span))

    def orthonormalizer(self, span: ModeSet) -> Array:
        """T such that the unit observability vectors of `span`, times T, are orthonormal."""
        values, vectors = np.linalg.eigh(self.cosines(span, span))
        kept = values > RANK_TOLERANCE * values.max(initial=0)
        return vectors[:, kept] / np.sqrt(values[kept])


def outside(cosines: Array, orthonormalizer: Array) -> Array:
    """The share of each unit vector outside a span, from its cosines (vectors, span) with the span's."""
    return np.clip(1 - squared(cosines @ orthonormalizer).sum(axis=1), 0, 1)
