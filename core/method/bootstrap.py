"""Step II: the same fit, at a lower order, on lines drawn again and again with replacement."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array, Frozen, blocks
from ..common.errors import InputError
from ..common.running import Progress, one_blas_thread, parallel_map, silent
from ..model.modeset import ModeSet, joined
from ..model.settings import Settings
from ..preparation.prepared import Prepared
from ..preparation.runs import FEWEST_RUNS, run_starts
from .exhaustive import Exhaustive, SegmentModel
from .segments import Segment

# States beyond the SVC's choice, for the weak modes that hide below its noise level.
SPARE_ORDER = 8
# The paper's method wants "a conservative overestimation": a fit without spare states misplaces weak modes,
# and step V needs a class of noise modes. Its two cases take about twice the order found: 90 for 44, and
# 148 for 80.
OVERESTIMATE = 2
# Resamples fitted in one batch of matrix operations, and the entries that their Gram matrices may have
# together. Batches do not depend on the workers, so neither does the result.
BATCH = {"paper": 10, "default": 50}
BATCH_ENTRIES = 2**22
# The default draws runs of lines: so many within a peak's half-width, and at least so many a block row.
RUNS_PER_WIDTH = 4
RUNS_PER_ROW = 8


@dataclass(frozen=True, eq=False)
class Bootstrap(Frozen):
    """The modes of all resamples' models.

    resample: (modes,) which resample each mode came from, rising. orders: one for each segment.
    automatic: whether the orders were left to the SVC.
    """

    modes: ModeSet
    resample: Array
    resamples: int
    orders: tuple[int, ...]
    automatic: bool = False

    @property
    def order(self) -> int:
        """The segments' orders together."""
        return sum(self.orders)


@one_blas_thread()
def run_bootstrap(
    prepared: Prepared,
    exhaustive: Exhaustive,
    *,
    order: int | None = None,
    resamples: int = 100,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress = silent,
) -> Bootstrap:
    """Fit a model of `order` states, by default more than the SVC's choice, to each of `resamples` resamples.

    A resample is a vector of weights: how often each line was drawn. Segments share an order that is
    given in proportion to their SVC's choices.
    """
    settings = Settings(bootstrap_order=order, resamples=resamples, seed=seed)
    progress("Bootstrap", 0)
    orders = _orders(prepared, exhaustive, settings.bootstrap_order)
    poles = exhaustive.modes.poles
    parts = [(model.segment, order) for model, order in zip(exhaustive.models, orders, strict=True)]
    samplers = list(parallel_map(lambda part: _Sampler(prepared, *part, poles), parts, workers))

    def fit_batch(task: tuple[slice, int]) -> tuple[ModeSet, Array]:
        batch, index = task
        rng = np.random.default_rng([seed, batch.start, index])
        modes, resample = samplers[index].modes(rng, batch.stop - batch.start)
        return modes, batch.start + resample

    rows = max(each.fit.block_rows * each.fit.data.shape[1] for each in samplers)
    batches = blocks(resamples, min(BATCH[prepared.method], BATCH_ENTRIES // rows**2))
    tasks = [(batch, index) for batch in batches for index in range(len(samplers))]
    found = []
    for fitted in parallel_map(fit_batch, tasks, workers):
        found.append(fitted)
        progress("Bootstrap", len(found) / len(tasks))
    resample = np.concatenate([numbers for _, numbers in found])
    rising = np.argsort(resample, kind="stable")
    modes = joined([modes for modes, _ in found])[rising]
    return Bootstrap(modes, resample[rising], resamples, orders, automatic=order is None)


class _Sampler:
    """One segment's model of some `order`, to be fitted to resamples. poles: those of step I."""

    def __init__(self, prepared: Prepared, segment: Segment, order: int, poles: Array) -> None:
        self.segment, self.states = segment, segment.states(prepared, order)
        self.fit = segment.circle_fit(prepared, order)
        self.weights, self.start = prepared.weights[segment.start : segment.stop], None
        if prepared.method != "paper":
            starts = run_starts(
                self.fit.omega, poles, RUNS_PER_WIDTH, max(FEWEST_RUNS, RUNS_PER_ROW * self.fit.block_rows)
            )
            self.fit, self.weights = self.fit.averaged(self.weights, starts)
            self.start = np.ascontiguousarray(self.fit.directions(self.weights[None])[1][0, :, : self.states])

    def modes(self, rng: np.random.Generator, resamples: int) -> tuple[ModeSet, Array]:
        """The segment's own modes in so many resamples, and the resample of each."""
        lines = len(self.weights)
        draws = rng.integers(lines, size=(resamples, lines))
        weights = np.array([np.bincount(row, minlength=lines) for row in draws]) * self.weights
        if self.start is None:
            basis = self.fit.directions(weights)[1][:, :, : self.states]
        else:
            basis = self.fit.directions_near(weights, self.start)
        modes, resample = self.fit.modes(weights, basis)
        return self.segment.own(modes), resample[self.segment.holds(modes)]


def _orders(prepared: Prepared, exhaustive: Exhaustive, order: int | None) -> tuple[int, ...]:
    def automatic(model: SegmentModel) -> int:
        least = model.svc.best
        return min(OVERESTIMATE * least if prepared.method == "paper" else least + SPARE_ORDER, model.order)

    chosen = [automatic(model) for model in exhaustive.models]
    if order is None:
        return tuple(chosen)
    if order > exhaustive.order:
        raise InputError(
            f"bootstrap_order is {order}, above the exhaustive order of {exhaustive.order}. Lower it, or "
            "raise exhaustive_order."
        )
    shares = (2 * max(round(order * part / sum(chosen) / 2), 1) for part in chosen)
    return tuple(min(share, model.order) for share, model in zip(shares, exhaustive.models, strict=True))
