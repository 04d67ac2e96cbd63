"""Why each mode was kept: a view for each step of the method."""

from collections.abc import Callable
from functools import partial

import numpy as np
import panel as pn
import panel_material_ui as mui

from automodal import Mode, steps
from automodal.common.words import counted
from automodal.method.clustering import TRASHBOX

from .. import plots
from ..plots.clusters import cluster_of
from ..plots.method import feature_of
from ..widgets.controls import axis_choice
from ..widgets.live_plot import STACKED, LivePlot
from ..widgets.parts import Text, card, column, heading_text, offer, picker, row, stack
from ..widgets.pointing import free_peak, nearest
from ..widgets.tables import ModeTable
from .base import View

# Poles within this fraction of the plot's width of a stem are that mode's own column.
OWN_COLUMN = 0.005


class OrderView(View):
    """The singular value criterion and the modal contributions."""

    title = "Order"
    hint = (
        "How large a model the data can carry. The curve falls while more modes explain the data, and rises "
        "once they only fit noise. Below, a step in the bars parts strong modes from noise."
    )

    def _build(self) -> pn.Column:
        self._segment = self._control(picker("segment", 190))
        self._svc, self._bars = self._plot(), self._plot(on_tap=self._tapped)
        self._svc_title = heading_text()
        self._followed: Mode | None = None
        controls = [Text("Segment", soft=True, sizing_mode=None).pane, self._segment]
        return column(
            card(self._svc_title, self._svc.pane, controls=controls),
            card("Modal contributions in that segment", self._bars.pane),
        )

    def _update(self) -> None:
        result, mode = self._shown, self.analysis.selected
        low, high = result.prepared.band
        edges = [(max(m.segment.low_hz, low), min(m.segment.high_hz, high)) for m in result.exhaustive.models]
        offer(self._segment, (f"{start:.4g} to {stop:.4g} Hz" for start, stop in edges))
        if mode and mode is not self._followed:
            self._followed = mode
            self._segment.value = sum(start <= mode.frequency_hz for start, _ in edges[1:])
        segment = self._segment.value
        model, used = result.exhaustive.models[segment], result.bootstrap.orders[segment]
        self._svc_title.show(
            f"Singular value criterion: least at {model.svc.best} of {model.order}; the bootstrap used {used}"
        )
        self._svc.show(plots.svc, result, segment)
        self._bars.show(plots.contributions, result, segment, selected=mode)

    def _tapped(self, x: float, _: float) -> None:
        result = self._shown
        modes = result.exhaustive.models[self._segment.value].modes
        if 1 <= round(x) <= len(modes):
            pole = modes.poles[np.argsort(-modes.contribution)[round(x) - 1]]
            closest = min(result.modes + result.rejected, key=lambda m: abs(m.pole - pole), default=None)
            self.analysis.selected = closest or self.analysis.selected


class ClusteringView(View):
    """One resample's modes against the centroids, and the members of all clusters."""

    title = "Clustering"
    hint = (
        "The fit is repeated on resampled lines. Each mode found joins the cluster that it resembles "
        "most, or the Trashbox (×) if none. A true mode comes back each time, and builds a tall, "
        "clean block."
    )

    def _build(self) -> pn.Row:
        slider = mui.IntSlider(
            start=1, end=2, value=1, width=200, margin=(0, 10), size="small", show_value=False
        )
        self._resample = slider
        slider.param.watch(self._refresh, "value_throttled")
        self._one, self._all = self._plot(on_tap=self._tapped), self._plot(on_tap=self._tapped)
        self._one_title, self._all_title = heading_text(), heading_text()
        return row(
            card(self._one_title, self._one.pane, controls=[slider]), card(self._all_title, self._all.pane)
        )

    def _update(self) -> None:
        result, mode = self._shown, self.analysis.selected
        clustering = result.clustering
        number = min(self._resample.value, clustering.resamples)
        self._resample.param.update(end=clustering.resamples, value=number)
        trashed = (clustering.labels[clustering.resample == number - 1] == TRASHBOX).sum()
        self._one_title.show(f"Resample {number} of {clustering.resamples}: {trashed} in the Trashbox")
        empty = len(np.setdiff1d(np.arange(len(clustering.centroids)), clustering.labels))
        self._all_title.show(f"All resamples: {counted(len(clustering.centroids), 'cluster')}, {empty} empty")
        self._one.show(plots.assignment, result, number - 1, selected=mode)
        self._all.show(plots.membership, result, selected=mode)

    def _tapped(self, x: float, _: float) -> None:
        rows = np.flatnonzero(self._shown.classification.statistics.labels == round(x) - 1)
        if rows.size:
            self.analysis.select(int(rows[0]))


class DoubleModesView(View):
    """The clusters around the selected mode, without and with the QR step."""

    title = "Double modes"
    hint = (
        "Select one of two modes at the same frequency. Any mix of their shapes fits as well, so "
        "repeated fits confuse them (left). The QR step fixes one pair of shapes, which keeps each in its "
        "box (right)."
    )

    def _build(self) -> pn.Row:
        self._pair = {fixed: self._plot() for fixed in (False, True)}
        return row(
            card("Without the QR step", self._pair[False].pane),
            card("With the QR step", self._pair[True].pane),
        )

    def _update(self) -> None:
        result, mode = self._shown, self.analysis.selected
        used = result.settings.fix_coalescent
        other = self._derive(
            "clustering",
            result.clustering,
            lambda _: steps.cluster(result.exhaustive, result.bootstrap, fix_coalescent=not used),
        )
        for fixed, clustering in ((used, result.clustering), (not used, other)):
            if mode and clustering:
                self._pair[fixed].show(plots.auto_moc, result, mode, clustering)


class TrimmingView(View):
    """The selected mode's cluster before and after trimming."""

    title = "Trimming"
    hint = (
        "Each row and column is the selected mode as one repeated fit found it; strong blue is alike. A "
        "pale stripe is a stray that is unlike the rest. Trimming removes it, so that it cannot widen the "
        "interval."
    )

    def _build(self) -> pn.Column:
        self._before, self._after, self._sizes = self._plot(), self._plot(), self._plot()
        self._before_title, self._after_title = heading_text(), heading_text()
        return column(
            row(
                card(self._before_title, self._before.pane),
                card(self._after_title, self._after.pane),
                weight=1.6,
            ),
            card("Contribution of each member", self._sizes.pane),
        )

    def _update(self) -> None:
        result, mode = self._shown, self.analysis.selected
        before, after = (
            int((s.labels == cluster_of(result, mode)).sum()) for s in (result.clustering, result.trimming)
        )
        self._before_title.show(f"Before trimming: {counted(before, 'member')}")
        self._after_title.show(f"After trimming: {counted(after, 'member')}")
        if mode is None:
            return
        self._before.show(plots.cluster_moc, result, mode)
        self._after.show(plots.cluster_moc, result, mode, trimmed=True)
        self._sizes.show(plots.cluster_contributions, result, mode)


class ClassificationView(View):
    """The three features and the physicalness of every candidate, and why the rejected ones were."""

    title = "Classification"
    hint = (
        "Three features rate each candidate from 0 (noise) to 1 (mode); by default the fit around its peak "
        "has a say too. Discs are modes and crosses rejected candidates; Accept overrules that."
    )

    def _build(self) -> pn.Row:
        scores: list[Callable[[Mode], float]] = [partial(self._feature, index) for index in range(3)]
        scores.append(lambda mode: mode.physicalness)
        self._scores = [
            self._plot(
                linked=self.analysis,
                on_tap=partial(self._tapped, index, score),
                weight=1 if index < 3 else 1.5,
            )
            for index, score in enumerate(scores)
        ]
        self._count = heading_text()
        self._table = ModeTable(self.analysis, "Rejected", ("frequency", "damping", "physicalness", "notes"))
        self._table.pane.css_classes = ["wrapped"]
        scored = card("Features and physicalness", stack(*(plot.pane for plot in self._scores)))
        return row(scored, card(self._count, self._table.pane, weight=1.1))

    def _update(self) -> None:
        result, mode = self._shown, self.analysis.selected
        self._count.show(counted(len(result.rejected), "rejected candidate"))
        self._table.show(result.rejected, "Every candidate was kept.")
        for index, plot in enumerate(self._scores[:3]):
            plot.show(plots.feature, result, index, selected=mode, frame=STACKED)
        self._scores[3].show(plots.physicalness, result, selected=mode)

    def _feature(self, index: int, mode: Mode) -> float:
        return feature_of(self._shown, mode, index)

    def _tapped(self, index: int, score: Callable[[Mode], float], x: float, y: float) -> None:
        modes = self._shown.modes + self._shown.rejected
        plot = self._scores[index]
        self._pick(
            plot, modes, plot.offsets([m.frequency_hz for m in modes], x), [score(m) - y for m in modes]
        )


class StabilizationView(View):
    """The stabilization diagram over the CMIF, or the summed FRFs, with the modes as stems."""

    title = "Stabilization"
    hint = (
        "The classic check: a true mode is a column of poles that stay put as the order rises, and should "
        "stand under a stem. Click a pole of a column that has none to add a mode there."
    )

    def _build(self) -> pn.Column:
        self._diagram = self._frequency_plot(free=self._free_pole, weight=1.45)
        self._summed = self._frequency_plot(free=free_peak)
        self._heading = heading_text()
        return card(
            self._heading, stack(self._diagram.pane, self._summed.pane), controls=[axis_choice(self.analysis)]
        )

    def _update(self) -> None:
        result, mode = self._shown, self.analysis.selected
        diagram = self._derive(
            "diagram",
            result.exhaustive,
            lambda progress: steps.stabilization_diagram(
                result.prepared, result.exhaustive, progress=progress
            ),
        )
        name, below = (
            ("singular values", plots.cmif) if result.frf.ambient else ("summed FRFs", plots.summed_frf)
        )
        self._heading.show(
            f"Stabilization diagram and {name}" + ("" if diagram else ": fitting every order…")
        )
        if diagram:
            self._diagram.show(plots.stabilization, result, diagram, selected=mode, frame=STACKED)
        self._summed.show(below, result, selected=mode)

    def _free_pole(self, plot: LivePlot, x: float, y: float, taken_hz: list[float]) -> float | None:
        if (diagram := self._derived["diagram"][1].value) is None:
            return None
        hz = nearest(plot, x, y, diagram.frequency_hz, diagram.order, taken_hz)
        apart = hz and abs(plot.offsets(taken_hz, hz)).min(initial=np.inf) > OWN_COLUMN * np.ptp(
            plot.limits[0]
        )
        return hz if apart else None
