"""Step V: three features of each cluster, and from them its degree of physicalness."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array, Frozen
from ..common.running import one_blas_thread
from ..common.words import counted
from ..model.settings import Settings
from ..preparation.prepared import Prepared
from .cluster_statistics import ClusterStatistics, cluster_statistics
from .clustering import Clustering
from .trimming import Trimming

PHYSICAL = 0.5
# Fuzzy c-means on a few hundred points has converged to this long before the last step.
FUZZY_TOLERANCE = 1e-9
FUZZY_STEPS = 500
# A mode comes back in nearly every resample, but two centroids may share its members between them.
RECURRENCE = 0.3
# A pole that scatters by more than the half-power half-width of its own peak describes no one peak.
SCATTER = 1.0


@dataclass(frozen=True, eq=False)
class Classification(Frozen):
    """The clusters as candidates for modes. A candidate's number is its row here.

    features: (candidates, 3) from 0 (like noise) to 1 (like a mode), named by `feature_names`.
    physicalness: (candidates,) from 0 to 1. reasons: why a candidate is below 0.5, or "".
    """

    statistics: ClusterStatistics
    features: Array
    feature_names: tuple[str, ...]
    physicalness: Array
    reasons: tuple[str, ...]


@one_blas_thread()
def classify(
    prepared: Prepared, clustering: Clustering, trimming: Trimming, *, max_damping: float = 0.2
) -> Classification:
    """Give each trimmed cluster a degree of physicalness.

    The paper scales N · log(contribution), log(1 / CoV(ω)) and 1 / ξ to [0, 1] and splits them in two by
    fuzzy c-means. The first depends on the units of H. It stays so with a bootstrap order that was given;
    with an automatic one, contributions count in units of the weakest cluster's.

    The default measures recurrence, steadiness and damping against fixed limits, free of units, and takes
    the least of the three memberships, so that all clusters may pass, or none.
    `max_damping` is the default's limit on the damping ratio.
    """
    max_damping = Settings(max_damping=max_damping).max_damping
    statistics = cluster_statistics(clustering, trimming)
    if prepared.method == "paper":
        return _as_printed(statistics, unit_free=clustering.automatic)
    return _against_limits(prepared, statistics, clustering.resamples, max_damping)


def membership(ratio: Array) -> Array:
    """x² / (1 + x²): fuzzy c-means' own membership, for distances in the ratio x. It is 0.5 at x = 1."""
    return 1 - 1 / (1 + np.minimum(ratio, 1e9) ** 2)


def too_damped(damping: float) -> str:
    """The reason for rejecting a pole of this damping ratio."""
    return f"Its damping of {100 * damping:.3g} % is too heavy for a resonance; it follows the background."


def fuzzy_c_means(features: Array) -> Array:
    """The membership (points,) of the class nearer to (1, 1, 1), by Eq. 23 with two classes and m = 2.

    The centres start at the corners 0 and 1 of the unit cube, not at random, so that runs agree.
    """
    centres = np.array([np.zeros(features.shape[1]), np.ones(features.shape[1])])
    physical = np.full(len(features), PHYSICAL)
    for _ in range(FUZZY_STEPS):
        distances = ((features[:, None] - centres) ** 2).sum(axis=2) + np.finfo(float).eps
        previous, physical = physical, distances[:, 0] / distances.sum(axis=1)
        if np.allclose(previous, physical, rtol=0, atol=FUZZY_TOLERANCE):
            break
        weights = np.array([1 - physical, physical]) ** 2 + np.finfo(float).tiny
        centres = weights @ features / weights.sum(axis=1, keepdims=True)
    return physical if centres[1].sum() >= centres[0].sum() else 1 - physical


def _as_printed(statistics: ClusterStatistics, *, unit_free: bool) -> Classification:
    names = ("Contribution", "Frequency steadiness", "Low damping")
    means, features = statistics.means, np.zeros((len(statistics), 3))
    # A cluster of one has no variance, so it has no place in the feature space.
    rated = statistics.size > 1
    physicalness = np.zeros(len(statistics))
    if rated.any():
        variation = np.maximum(statistics.frequency_deviation / means.frequency_hz, np.finfo(float).eps)
        # Below 1 the logarithm is negative, and a cluster would lose by recurring.
        contribution = statistics.contribution / (statistics.contribution[rated].min() if unit_free else 1)
        raw = np.column_stack(
            [statistics.size * np.log(contribution), -np.log(variation), 1 / means.damping_ratio]
        )[rated]
        span = np.ptp(raw, axis=0)
        features[rated] = np.divide(raw - raw.min(axis=0), span, out=np.ones_like(raw), where=span > 0)
        physicalness[rated] = fuzzy_c_means(features[rated])
    reasons = [
        "" if degree >= PHYSICAL
        else f"Found {counted(size, 'time')}, with the contribution, steadiness and damping of noise."
        for degree, size in zip(physicalness, statistics.size, strict=True)
    ]  # fmt: skip
    return Classification(statistics, features, names, physicalness, tuple(reasons))


def _against_limits(
    prepared: Prepared, statistics: ClusterStatistics, resamples: int, max_damping: float
) -> Classification:
    means, freq_hz = statistics.means, prepared.freq_hz
    spacing = np.interp(means.frequency_hz, freq_hz, np.gradient(freq_hz))
    half_width = means.damping_ratio * means.frequency_hz + spacing
    scatter = np.nan_to_num(statistics.frequency_deviation / half_width, nan=np.inf)
    recurrence = statistics.size / resamples
    with np.errstate(divide="ignore"):
        odds = recurrence / (1 - recurrence) * (1 - RECURRENCE) / RECURRENCE
        features = membership(np.column_stack([odds, SCATTER / scatter, max_damping / means.damping_ratio]))
    reasons = [
        "" if row.min() >= PHYSICAL
        else (
            f"It came back in only {size} of {resamples} resamples.",
            "Its frequency wanders between resamples by more than the width of its own peak.",
            too_damped(damping),
        )[0 if size == 1 else row.argmin()]
        for row, size, damping in zip(features, statistics.size, means.damping_ratio, strict=True)
    ]  # fmt: skip
    names = ("Recurrence", "Frequency steadiness", "Plausible damping")
    return Classification(statistics, features, names, features.min(axis=1), tuple(reasons))
