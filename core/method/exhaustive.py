"""Step I: a model of far too high an order, whose modes become the centroids of the clusters."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..common.arrays import Frozen
from ..common.errors import InputError
from ..common.running import Progress, one_blas_thread, parallel_map, silent
from ..model.correlation import Observability
from ..model.modeset import ModeSet, joined
from ..model.settings import Settings
from ..preparation.prepared import Prepared
from .order import OrderCurve, paper_svc, weighted_svc
from .segments import Segment, halves, whole_band

# The paper's order for its plate; and the default's for one segment, whose cost grows with the cube.
AUTOMATIC_ORDER = {"paper": 200, "default": 36}
# Beyond this a single fit takes minutes.
HIGHEST_ORDER = 1000
# What exceeds the expected error this many times in power is surely structure: about a tenth of |H|.
MISFIT = 10
# A segment is split when such states fill this fraction of its order, so that it is no longer exhaustive,
# or when its model misses a run of this many lines by that much.
CROWDED = 0.6
MISFIT_LINES = 9
# Halves of a shorter segment would resolve nothing new.
SPLITTABLE_LINES = 160
# Room for some hundred modes. It bounds the time spent on noise that is smooth and never fits.
MOST_SEGMENTS = 20
# On no more lines than this, threads cost more than they save.
FEW_LINES = 8000


@dataclass(frozen=True, eq=False)
class SegmentModel(Frozen):
    """The exhaustive model of one segment: its order, its own modes, and the SVC curve."""

    segment: Segment
    order: int
    modes: ModeSet
    svc: OrderCurve


@dataclass(frozen=True, eq=False)
class Exhaustive(Frozen):
    """The models of the segments, by rising frequency; the paper's method has one."""

    models: tuple[SegmentModel, ...]
    observability: Observability

    @property
    def modes(self) -> ModeSet:
        """The stable modes of all segments, by rising frequency."""
        return joined([model.modes for model in self.models])

    @property
    def order(self) -> int:
        """The segments' orders together."""
        return sum(model.order for model in self.models)


@one_blas_thread()
def fit_exhaustive(
    prepared: Prepared, *, order: int | None = None, workers: int | None = None, progress: Progress = silent
) -> Exhaustive:
    """Fit the exhaustive model, of `order` states (two for each mode) on the whole band.

    Without an order, the paper's method takes 200. The default halves the band again and again until
    a small model has room to spare in every segment, so that the total order grows with the modes.
    """
    order = Settings(exhaustive_order=order).exhaustive_order
    progress("Exhaustive model", 0)
    whole, workers = whole_band(prepared), workers if len(prepared.lines) > FEW_LINES else 1
    if order is not None and order > (highest := min(whole.highest_order(prepared), HIGHEST_ORDER)):
        raise InputError(
            f"exhaustive_order is {order}, but {len(prepared.lines)} lines of these FRFs allow at most "
            f"{highest}. Lower it, or leave it automatic."
        )
    kept: list[_SegmentFit] = []
    waiting = [whole]
    while waiting:
        room = MOST_SEGMENTS - len(kept) - len(waiting)
        splittable = order is None and room > 0 and prepared.method != "paper"
        fits = list(parallel_map(partial(_SegmentFit, prepared, order, splittable), waiting, workers))
        waiting = []
        for fit in fits:
            if fit.crowded and len(waiting) < 2 * room:
                waiting += halves(prepared, fit.segment)
            else:
                kept.append(fit)
        progress("Exhaustive model", len(kept) / (len(kept) + len(waiting)))
    kept.sort(key=lambda fit: fit.segment.low_hz)
    models = tuple(parallel_map(_SegmentFit.model, kept, workers))
    return Exhaustive(models, _observability(prepared, models[0].order))


class _SegmentFit:
    """A segment's leading directions. Its modes are found only once it is known to stay whole."""

    def __init__(self, prepared: Prepared, order: int | None, splittable: bool, segment: Segment) -> None:
        self.segment, self.method = segment, prepared.method
        self.order = order or min(AUTOMATIC_ORDER[prepared.method], segment.highest_order(prepared))
        self.fit = segment.circle_fit(prepared, self.order)
        self.weights = prepared.weights[None, segment.start : segment.stop]
        values, vectors = self.fit.directions(self.weights)
        self.values, self.basis = values[0], vectors[:, :, : segment.states(prepared, self.order)]
        self.crowded = splittable and self._crowded()

    def _crowded(self) -> bool:
        """Whether its halves would do better."""
        lines, _, inputs = self.fit.data.shape
        if lines < SPLITTABLE_LINES:
            return False
        if 2 * np.sum(self.values > MISFIT * lines * inputs) > CROWDED * self.order:
            return True
        misfit = self.fit.misfit(self.weights, self.basis)[0]
        return bool(uniform_filter1d(misfit, MISFIT_LINES).max() > MISFIT)

    def model(self) -> SegmentModel:
        modes = self.segment.own(self.fit.modes(self.weights, self.basis)[0])
        lines, outputs, inputs = self.fit.data.shape
        if self.method == "paper":
            residual = np.sqrt(outputs * inputs * np.median(self.fit.misfit(self.weights, self.basis)))
            return SegmentModel(self.segment, self.order, modes, paper_svc(modes, self.order, residual))
        return SegmentModel(
            self.segment, self.order, modes, weighted_svc(self.values, lines * inputs, self.order)
        )


def _observability(prepared: Prepared, order: int) -> Observability:
    omega = prepared.omega
    if prepared.method == "paper":
        return Observability(np.pi / omega[-1], order)
    # A quarter of the record that the line spacing implies: poles a line apart still look alike.
    step = np.pi / omega[-1]
    return Observability(step, int(np.ceil(np.pi / (2 * np.quantile(np.diff(omega), 0.1) * step))))
