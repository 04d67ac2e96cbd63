"""Step IV: remove the strays from each cluster, and cap it at one mode for each resample."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..common.arrays import PASS_SIZE, Array, Frozen, adjoint, blocks, squared
from ..common.running import one_blas_thread
from ..model.correlation import Observability
from ..model.modeset import ModeSet
from ..model.settings import Settings
from .clustering import TRASHBOX, Clustering, rows_by_label

# A cluster's Gram matrix is nearly of rank one, so the power iteration has long settled by then.
POWER_STEPS = 16
# Up to this many members, forming a cluster's Gram matrix is the quickest way, and takes 1 MB.
FEW_MEMBERS = 256
# What a factor may leave out of a cosine: about the rounding error of the geometric sums themselves.
FACTOR_TOLERANCE = 1e-12


@dataclass(frozen=True, eq=False)
class Trimming(Frozen):
    """For each of `Clustering.members`:

    labels: its cluster after trimming, or −1 for the Trashbox.
    correlation: its bMOC with the dominant direction of the cluster that it first joined; else 0.
    relevancy: Eq. 21, ‖o‖² times that correlation.
    """

    labels: Array
    correlation: Array
    relevancy: Array


@one_blas_thread()
def trim(clustering: Clustering, *, correlation: float = 0.5) -> Trimming:
    """Keep the members whose bMOC with their cluster's first singular vector U₁ exceeds `correlation`.

    The hMOC with the complement of U₁ is one minus that bMOC, so 0.5 is Eq. 20. Of a cluster that still
    has more members than there are resamples, the most relevant by Eq. 21 stay.
    """
    limit = Settings(trim_correlation=correlation).trim_correlation
    space, labels = clustering.observability, np.full(len(clustering.labels), TRASHBOX)
    norms, bmoc = space.norms(clustering.members), np.zeros(len(labels))
    for label, inside in rows_by_label(clustering.labels).items():
        bmoc[inside] = _dominant_correlation(space, clustering.members[inside], norms[inside])
        passed = inside[bmoc[inside] > limit]
        labels[passed[np.argsort(-(norms[passed] ** 2) * bmoc[passed])[: clustering.resamples]]] = label
    return Trimming(labels, bmoc, norms**2 * bmoc)


def _dominant_correlation(space: Observability, members: ModeSet, norms: Array) -> Array:
    """bMOC(U₁, oₖ), from the leading eigenvector of the Gram matrix of the vectors o."""
    norms = norms / norms.max()
    cosines_times, column_sizes = _cosines(space, members, norms)
    # U₁ is Σ mixₖ oₖ / ‖oₖ‖. Its eigenvalue lies between 1 and the number of members, so it needs no scaling.
    powers, mix = norms**2 + 0j, np.zeros(len(members), complex)
    mix[column_sizes.argmax()] = 1
    for _ in range(POWER_STEPS + 1):
        mix = powers * cosines_times(mix)
    projections = cosines_times(mix)
    return np.minimum(squared(projections) / np.vdot(mix, projections).real, 1)


def _cosines(space: Observability, members: ModeSet, norms: Array) -> tuple[Callable[[Array], Array], Array]:
    """The members' cosines as a product with a vector, and the squared length of each Gram column.

    A cosine is that of the shapes times that of the poles' powers, and both have a low rank. So a large
    cluster needs only their factors, and its time and memory grow with its size and not with the square.
    """
    count = len(members)
    poles = _pole_factor(space, members.poles) if count > FEW_MEMBERS else None
    if poles is None or count <= (rank := poles.shape[1] * members.shapes.shape[1]):
        cosines = space.cosines(members, members)
        return cosines.dot, norms**2 * (cosines.view(float) ** 2).dot(np.repeat(norms**2, 2))
    shapes = members.shapes.conj() / np.linalg.norm(members.shapes, axis=1, keepdims=True)

    def times(vector: Array) -> Array:
        return ((shapes @ (adjoint(shapes) * vector @ poles.conj())) * poles).sum(axis=1)

    def factor(part: slice) -> Array:
        """Rows of W, where the Gram matrix is W Wᴴ."""
        return (norms[part, None, None] * shapes[part, :, None] * poles[part, None]).reshape(-1, rank)

    parts = blocks(count, PASS_SIZE // rank)
    inner = sum(adjoint(rows) @ rows for rows in map(factor, parts))
    sizes = [(rows @ inner * rows.conj()).real.sum(axis=1) for rows in map(factor, parts)]
    return times, np.concatenate(sizes)


def _pole_factor(space: Observability, poles: Array) -> Array:
    """F (poles, rank), where F Fᴴ is the cosines of modes of one shape, by Cholesky with pivoting."""
    ones = np.ones((len(poles), 1))
    modes, factor, left = ModeSet(poles, ones, ones), np.empty((len(poles), 0), complex), np.ones(len(poles))
    while left[pivot := int(left.argmax())] > FACTOR_TOLERANCE and factor.shape[1] < space.length:
        column = space.cosines(modes, modes[[pivot]])[:, 0] - factor @ factor[pivot].conj()
        factor = np.column_stack([factor, column / np.sqrt(left[pivot])])
        left -= squared(factor[:, -1])
        left[pivot] = 0
    return factor
