"""Means, deviations and eigenvalue ellipses of the trimmed clusters (Eqs. 16 and 17)."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array, Frozen, squared
from ..model.modeset import ModeSet
from .clustering import Clustering, rows_by_label
from .trimming import Trimming


@dataclass(frozen=True, eq=False)
class ClusterStatistics(Frozen):
    """One row for each cluster that kept a member, by rising frequency.

    labels: the cluster's number in `Trimming.labels`. size: its members.
    means: its mean pole, and the shape and participation of its mean residue.
    frequency_deviation (Hz), damping_deviation: standard deviations; NaN for a cluster of one.
    contribution: the mean modal contribution.
    """

    labels: Array
    size: Array
    means: ModeSet
    frequency_deviation: Array
    damping_deviation: Array
    contribution: Array

    def __len__(self) -> int:
        return len(self.labels)


def cluster_statistics(clustering: Clustering, trimming: Trimming) -> ClusterStatistics:
    """Summarise each trimmed cluster."""
    groups = rows_by_label(trimming.labels)
    labels, clusters = np.array(list(groups), int), [clustering.members[rows] for rows in groups.values()]
    shapes = np.empty((len(labels), clustering.members.shapes.shape[1]), complex)
    participation = np.empty((len(labels), clustering.members.participation.shape[1]), complex)
    for row, members in enumerate(clusters):
        # A residue has no arbitrary phase, as a shape has, so it can be averaged.
        left, values, right = np.linalg.svd(members.shapes.T @ members.participation, full_matrices=False)
        shapes[row], participation[row] = left[:, 0], right[0] * values[0] / len(members)
    means = ModeSet(np.array([c.poles.mean() for c in clusters], complex), shapes, participation).balanced()
    rising = np.argsort(means.frequency_hz, kind="stable")
    return ClusterStatistics(
        labels[rising],
        np.array([len(c) for c in clusters], int)[rising],
        means[rising],
        np.array([deviation(c.frequency_hz) for c in clusters])[rising],
        np.array([deviation(c.damping_ratio) for c in clusters])[rising],
        np.array([c.contribution.mean() for c in clusters])[rising],
    )


def deviation(samples: Array) -> float:
    """The sample standard deviation, or NaN for a single sample."""
    return float(np.std(samples, ddof=1)) if len(samples) > 1 else np.nan


def shape_deviation(shapes: Array, mean: Array) -> Array:
    """The standard deviation of each entry, (outputs,), of shapes (samples, outputs) scaled to `mean`."""
    if len(shapes) < 2:
        return np.full(len(mean), np.nan)
    factors = (shapes.conj() @ mean) / squared(shapes).sum(axis=1)
    return np.std(shapes * factors[:, None], axis=0, ddof=1)


def ellipse(poles: Array, deviations: float = 1.0, points: int = 65) -> Array:
    """The outline (points,) in the complex plane at so many standard deviations of the poles (Fig. 12)."""
    if len(poles) < 2:
        return np.full(points, np.mean(poles) if len(poles) else np.nan, complex)
    values, vectors = np.linalg.eigh(np.cov(poles.real, poles.imag))
    angle = np.linspace(0, 2 * np.pi, points)
    x, y = (vectors * np.sqrt(values.clip(min=0))) @ np.array([np.cos(angle), np.sin(angle)])
    return poles.mean() + deviations * (x + 1j * y)
