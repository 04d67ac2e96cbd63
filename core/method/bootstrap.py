"""Step II: the same fit, at a lower order, on lines drawn again and again with replacement."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array, Frozen, blocks
from ..common.errors import InputError
from ..common.running import Progress, one_blas_thread, parallel_map, silent
from ..model.modeset import ModeSet, joined
from ..model.settings import Settings
from ..preparation.prepared import Prepared
from .exhaustive import Exhaustive, SegmentModel

# States beyond the SVC's choice, for the weak modes that hide below its noise level.
SPARE_ORDER = 12
# Resamples fitted in one batch of matrix operations, and the entries that their Gram matrices may have
# together. Batches do not depend on the workers, so neither does the result.
BATCH = 10
BATCH_ENTRIES = 2**22


@dataclass(frozen=True, eq=False)
class Bootstrap(Frozen):
    """The modes of all resamples' models.

    resample: (modes,) which resample each mode came from, rising. orders: one for each segment.
    """

    modes: ModeSet
    resample: Array
    resamples: int
    orders: tuple[int, ...]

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
    """Fit a model of `order` states, by default the SVC's choice, to each of `resamples` resamples.

    A resample is a vector of weights: how often each line was drawn. Segments share an order that is
    given in proportion to their SVC's choices.
    """
    settings = Settings(bootstrap_order=order, resamples=resamples, seed=seed)
    progress("Bootstrap", 0)
    orders = _orders(prepared, exhaustive, settings.bootstrap_order)
    segments = [model.segment for model in exhaustive.models]
    fits = [segment.circle_fit(prepared, order) for segment, order in zip(segments, orders, strict=True)]

    def fit_batch(task: tuple[slice, int]) -> list[ModeSet]:
        batch, index = task
        segment, fit = segments[index], fits[index]
        lines, rng = segment.stop - segment.start, np.random.default_rng([seed, batch.start, index])
        draws = rng.integers(lines, size=(batch.stop - batch.start, lines))
        counts = np.array([np.bincount(row, minlength=lines) for row in draws])
        weights = counts * prepared.weights[segment.start : segment.stop]
        basis = fit.directions(weights)[1][:, :, : segment.states(prepared, orders[index])]
        return [segment.own(modes) for modes in fit.modes(weights, basis)]

    rows = max(fit.block_rows * fit.data.shape[1] for fit in fits)
    batches = blocks(resamples, min(BATCH, BATCH_ENTRIES // rows**2))
    tasks = [(batch, index) for batch in batches for index in range(len(segments))]
    found: list[list[ModeSet]] = [[] for _ in range(resamples)]
    fitted = zip(tasks, parallel_map(fit_batch, tasks, workers), strict=True)
    for done, ((batch, _), models) in enumerate(fitted, 1):
        for parts, modes in zip(found[batch], models, strict=True):
            parts.append(modes)
        progress("Bootstrap", done / len(tasks))
    resample = np.repeat(np.arange(resamples), [sum(map(len, parts)) for parts in found])
    return Bootstrap(joined([modes for parts in found for modes in parts]), resample, resamples, orders)


def _orders(prepared: Prepared, exhaustive: Exhaustive, order: int | None) -> tuple[int, ...]:
    def automatic(model: SegmentModel) -> int:
        return min(model.svc.best + (0 if prepared.method == "paper" else SPARE_ORDER), model.order)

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
