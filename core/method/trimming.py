"""Step IV: remove the strays from each cluster, and cap it at one mode for each resample."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array, Frozen, squared
from ..common.running import one_blas_thread
from ..model.settings import Settings
from .clustering import TRASHBOX, Clustering

# A cluster's Gram matrix is nearly of rank one, so the power iteration has long settled by then.
POWER_STEPS = 16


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
    for label in np.setdiff1d(clustering.labels, TRASHBOX):
        inside = np.flatnonzero(clustering.labels == label)
        members = clustering.members[inside]
        bmoc[inside] = _dominant_correlation(space.cosines(members, members), norms[inside])
        passed = inside[bmoc[inside] > limit]
        labels[passed[np.argsort(-(norms[passed] ** 2) * bmoc[passed])[: clustering.resamples]]] = label
    return Trimming(labels, bmoc, norms**2 * bmoc)


def _dominant_correlation(cosines: Array, norms: Array) -> Array:
    """bMOC(U₁, oₖ), from the leading eigenvector of the Gram matrix of the vectors o."""
    norms = norms / norms.max()
    gram = cosines * np.outer(norms, norms)
    vector = gram[:, np.argmax(squared(gram).sum(axis=0))]
    for _ in range(POWER_STEPS):
        vector = gram @ vector
        vector /= abs(vector).max()
    projections = cosines @ (norms * vector)
    return np.minimum(squared(projections) / np.vdot(vector, gram @ vector).real, 1)
