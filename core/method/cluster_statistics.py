"""Means, deviations and eigenvalue ellipses of the trimmed clusters (Eqs. 16 and 17)."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array, Frozen, deviation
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
    labels, size = np.array(list(groups), int), np.array([len(rows) for rows in groups.values()], int)
    members, starts = clustering.members[np.concatenate([size[:0], *groups.values()])], np.cumsum(size) - size

    def mean(values: Array) -> Array:
        return np.add.reduceat(values, starts) / size

    def scatter(values: Array) -> Array:
        squares = np.add.reduceat((values - np.repeat(mean(values), size)) ** 2, starts)
        return np.sqrt(squares / np.where(size > 1, size - 1, np.nan))

    # A residue has no arbitrary phase, as a shape has, so it can be averaged.
    residues = np.empty((len(labels), members.shapes.shape[1], members.participation.shape[1]), complex)
    for row, part in enumerate(map(slice, starts, starts + size)):
        residues[row] = members.shapes[part].T @ members.participation[part] / size[row]
    left, values, right = np.linalg.svd(residues, full_matrices=False)
    means = ModeSet(mean(members.poles), left[:, :, 0], right[:, 0] * values[:, :1]).balanced()
    rising = np.argsort(means.frequency_hz, kind="stable")
    return ClusterStatistics(
        labels[rising],
        size[rising],
        means[rising],
        scatter(members.frequency_hz)[rising],
        scatter(members.damping_ratio)[rising],
        mean(members.contribution)[rising],
    )


def shape_deviation(shapes: Array, mean: Array) -> Array:
    """The standard deviation of each entry, (outputs,), of shapes (samples, outputs) scaled to `mean`."""
    if len(shapes) < 2:
        return np.full(len(mean), np.nan)
    return deviation(shapes * (np.vecdot(shapes, mean) / np.vecdot(shapes, shapes).real)[:, None])


def ellipse(poles: Array, deviations: float = 1.0, points: int = 65) -> Array:
    """The outline (points,) in the complex plane at so many standard deviations of the poles (Fig. 12)."""
    if len(poles) < 2:
        return np.full(points, np.mean(poles) if len(poles) else np.nan, complex)
    values, vectors = np.linalg.eigh(np.cov(poles.real, poles.imag))
    angle = np.linspace(0, 2 * np.pi, points)
    x, y = (vectors * np.sqrt(values.clip(min=0))) @ np.array([np.cos(angle), np.sin(angle)])
    return poles.mean() + deviations * (x + 1j * y)
