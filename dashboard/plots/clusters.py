"""How resampled modes were gathered into clusters and trimmed (Figs. 5 to 8)."""

import holoviews as hv
import numpy as np
from numpy.typing import NDArray

from automodal import Mode, Result, steps
from automodal.method.clustering import TRASHBOX
from automodal.model.settings import whole

from . import style
from .style import BLUE, GREY, ORANGE, PURPLE, curve, dots, framed, framed_matrix, outline

# More rows than a screen has pixels show nothing more.
MOST_MEMBERS = 400
# A double mode, with a neighbour on each side for contrast.
NEIGHBOURS = 4
# The Trashbox is drawn one part in so many wide, since one column among hundreds would not be seen.
TRASHBOX_SHARE = 16
_CENTROID = "Centroid, by rising frequency"


def assignment(result: Result, resample: int = 0, *, selected: Mode | None = None) -> hv.Overlay:
    """One resample's modes against the centroids; the last column is the Trashbox (Fig. 5)."""
    clustering = result.clustering
    resample = whole(resample, "resample", 0, clustering.resamples - 1)
    labels, count = clustering.labels[clustering.resample == resample], len(clustering.centroids)
    values = clustering.correlations(resample) if count else np.ones((len(labels), 1))
    width = -(-(count + 1) // TRASHBOX_SHARE)
    values = np.hstack([values, np.repeat(values[:, -1:], width - 1, axis=1)])
    middle, rows = count + (width + 1) / 2, np.flatnonzero(labels == TRASHBOX) + 1
    layers = [
        curve([count + 0.5] * 2, [0.5, len(labels) + 0.5], GREY, line_width=1),
        dots(np.full(len(rows), middle), rows, "white", marker="x", size=7, line_width=1.5),
    ]
    step = 10 * -(-(count + 1) // 80)
    ticks = [*((n, str(n)) for n in range(step, count - width, step)), (middle, "Trashbox")]
    marks = _column(result, selected, len(labels))
    return framed_matrix(
        values, "bMOC", _CENTROID, "Mode of this resample", *layers, xticks=ticks, marks=marks
    )


def membership(result: Result, *, selected: Mode | None = None) -> hv.Overlay:
    """The members of all clusters against the centroids; a gap in the diagonal is an empty one (Fig. 6)."""
    clustering = result.clustering
    members = _sample(np.flatnonzero(clustering.labels != TRASHBOX), clustering.labels)
    values = clustering.observability.bmoc(clustering.members[members], clustering.centroids)
    marks = _column(result, selected, len(members))
    return framed_matrix(values, "bMOC", _CENTROID, "Member, by cluster (an even sample)", marks=marks)


def auto_moc(result: Result, mode: Mode, clustering: steps.Clustering | None = None) -> hv.Overlay:
    """The bMOC among the members of the clusters around `mode`, before trimming (Fig. 7).

    clustering: another than the result's, such as `steps.cluster(..., fix_coalescent=False)`.
    """
    clustering, own = clustering or result.clustering, cluster_of(result, mode)
    nearest = sorted(result.modes, key=lambda other: abs(other.frequency_hz - mode.frequency_hz))
    labels = list(dict.fromkeys([own, *(cluster_of(result, other) for other in nearest)]))[:NEIGHBOURS]
    members = _sample(np.flatnonzero(np.isin(clustering.labels, np.array(labels))), clustering.labels)
    boxes = {}
    for label in labels:
        if (rows := np.flatnonzero(clustering.labels[members] == label)).size:
            boxes[label] = outline(rows[0] + 0.5, rows[0] + 0.5, rows[-1] + 1.5, rows[-1] + 1.5)
    marks = [
        curve(*style.broken(list(boxes.values())), GREY, line_width=1),
        curve(*boxes.get(own, ([], [])), ORANGE, line_width=2),
    ]
    values = clustering.observability.bmoc(clustering.members[members])
    return framed_matrix(values, "bMOC", "Member, by cluster", "Member, by cluster", *marks)


def cluster_moc(result: Result, mode: Mode, *, trimmed: bool = False) -> hv.Overlay:
    """The bMOC among the members of one mode's cluster, before or after trimming (Fig. 8a and b)."""
    members = _members(result, mode, trimmed)
    values = result.clustering.observability.bmoc(result.clustering.members[members])
    return framed_matrix(values, "bMOC", "Member", "Member")


def cluster_contributions(result: Result, mode: Mode) -> hv.Overlay:
    """The modal contribution of each member of one mode's cluster, kept or trimmed (Fig. 8c and d)."""
    members = _members(result, mode, trimmed=False)
    sizes = result.clustering.members[members].contribution
    levels = style.decibels(sizes / sizes.max(initial=np.finfo(float).tiny))
    numbers, kept = np.arange(1, len(members) + 1), result.trimming.labels[members] != TRASHBOX
    layers = [
        dots(numbers[kept], levels[kept], BLUE, "Kept", size=5),
        dots(numbers[~kept], levels[~kept], PURPLE, "Trimmed", marker="x", size=8, line_width=1.6),
    ]
    xlim, ylim = (0, len(members) + 1), style.limits([*levels, -3])
    return framed(layers, "Member", "Contribution (dB)", xlim, ylim, legend=True)


def cluster_of(result: Result, mode: Mode | None) -> int | None:
    """The centroid of a mode's cluster; for a mode that the refinement found, of the nearest cluster."""
    statistics = result.classification.statistics
    if mode is None or not len(statistics):
        return None
    clustered = mode.candidate < len(statistics)
    row = mode.candidate if clustered else abs(statistics.means.poles - mode.pole).argmin()
    return int(statistics.labels[row])


def _members(result: Result, mode: Mode, trimmed: bool) -> NDArray:
    labels = result.trimming.labels if trimmed else result.clustering.labels
    return _sample(np.flatnonzero(labels == cluster_of(result, mode)), labels)


def _sample(members: NDArray, labels: NDArray) -> NDArray:
    """Sorted by cluster, and evenly thinned."""
    members = members[np.argsort(labels[members], kind="stable")]
    return members[np.linspace(0, len(members) - 1, min(len(members), MOST_MEMBERS)).round().astype(int)]


def _column(result: Result, selected: Mode | None, rows: int) -> style.Marks:
    def box(modes: list[Mode]) -> tuple[NDArray, NDArray]:
        labels = (cluster_of(result, mode) for mode in modes)
        return style.broken([outline(n + 0.5, 0.5, n + 1.5, rows + 0.5) for n in labels if n is not None])

    return style.Marks(selected, box)
