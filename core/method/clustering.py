"""Step III: each resampled mode joins the centroid that it correlates with best, or the Trashbox."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array, Frozen, blocks, squared
from ..common.running import one_blas_thread
from ..model import coalescence
from ..model.correlation import Observability, outside
from ..model.modeset import ModeSet
from .bootstrap import Bootstrap
from .exhaustive import Exhaustive

TRASHBOX = -1
# Modes correlated with the centroids at a time, which bounds the memory.
BLOCK_MODES = 1024


@dataclass(frozen=True, eq=False)
class Clustering(Frozen):
    """Every resampled mode with its cluster.

    centroids: the exhaustive model's modes. members: the resampled modes. Both are after the QR step.
    resample, labels: (members,) each one's resample, and the index of its centroid or −1 for the Trashbox.
    automatic: whether the bootstrap's order was left to the SVC.
    """

    centroids: ModeSet
    members: ModeSet
    resample: Array
    labels: Array
    resamples: int
    observability: Observability
    automatic: bool = False

    def correlations(self, resample: int) -> Array:
        """One resample's bMOC with each centroid and, last, its hMOC with the Trashbox (Fig. 5)."""
        modes, space = self.members[self.resample == resample], self.observability
        return np.column_stack([space.bmoc(modes, self.centroids), space.hmoc(modes, self.centroids)])


@one_blas_thread()
def cluster(exhaustive: Exhaustive, bootstrap: Bootstrap, *, fix_coalescent: bool = True) -> Clustering:
    """Assign by Eqs. 18 and 19: the largest bMOC wins, unless the hMOC with the noise subspace is larger.

    The noise subspace is the orthogonal complement of the centroids. `fix_coalescent=False` leaves out
    the QR step, to show how double modes then mix.
    """
    centroids, members, space = exhaustive.modes, bootstrap.modes, exhaustive.observability
    if fix_coalescent:
        centroids = coalescence.fix_coalescent(centroids)
        members = coalescence.fix_coalescent(members, bootstrap.resample)
    labels = np.full(len(members), TRASHBOX)
    seams = [model.segment.low_hz for model in exhaustive.models[1:]]
    of_member, of_centroid = (np.searchsorted(seams, m.frequency_hz, "right") for m in (members, centroids))
    for segment in range(len(exhaustive.models)):
        # Modes further apart than a whole segment are as good as orthogonal.
        near, rows = np.flatnonzero(abs(of_centroid - segment) <= 1), np.flatnonzero(of_member == segment)
        if near.size:
            best = _attracting(space, members[rows], centroids[near])
            labels[rows] = np.where(best == TRASHBOX, TRASHBOX, near[best])
    return Clustering(
        centroids, members, bootstrap.resample, labels, bootstrap.resamples, space, bootstrap.automatic
    )


def _attracting(space: Observability, members: ModeSet, centroids: ModeSet) -> Array:
    """The row of each member's centroid, or −1 for the Trashbox."""
    labels, orthonormalizer = np.empty(len(members), int), space.orthonormalizer(centroids)
    for part in blocks(len(members), BLOCK_MODES):
        cosines = space.cosines(members[part], centroids)
        bmoc = squared(cosines)
        # The hMOC is at most one minus the best bMOC, so it need only be found for the weaker matches.
        best = bmoc.max(axis=1)
        attracted = best > 0.5
        attracted[~attracted] = best[~attracted] > outside(cosines[~attracted], orthonormalizer)
        labels[part] = np.where(attracted, bmoc.argmax(axis=1), TRASHBOX)
    return labels


def rows_by_label(labels: Array) -> dict[int, Array]:
    """The rows of each cluster's members, by rising label and without the Trashbox."""
    rows = np.argsort(labels, kind="stable")
    found, starts = np.unique(labels[rows], return_index=True)
    groups = zip(found.tolist(), np.split(rows, starts)[1:], strict=True)
    return {label: inside for label, inside in groups if label != TRASHBOX}
