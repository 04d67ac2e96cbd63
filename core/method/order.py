"""The singular value criterion (SVC), which sets the order of the bootstrap models."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array, Frozen
from ..model.modeset import ModeSet


@dataclass(frozen=True, eq=False)
class OrderCurve(Frozen):
    """The SVC `values` at the model `orders` (two states for each mode)."""

    orders: Array
    values: Array

    @property
    def best(self) -> int:
        """The order at which the criterion is least."""
        return int(self.orders[np.argmin(self.values)])


def paper_svc(modes: ModeSet, exhaustive_order: int, residual: float) -> OrderCurve:
    """Eq. 13 in units of the noise: SVC(n) = (σₙ₊₁ / σ₀)² + n / 2.

    Each mode has two Hankel singular values σ of half its modal contribution. As printed, σ² has the units
    of H² and the penalty has none. Here a mode costs σ₀², that of a typical noise mode: the median, since
    most modes of an exhaustive model are noise. In a model with too few of them, `residual` bounds it: the
    norm of what the model leaves of H at a typical line, which a peak must exceed to show.
    """
    orders = np.arange(2, exhaustive_order + 1, 2)
    left_out = np.zeros(len(orders) + 1)
    left_out[: len(modes)] = np.sort(modes.contribution)[::-1]
    if len(modes):
        # Without noise the residual may be no more than rounding.
        left_out /= max(min(np.median(modes.contribution), residual), np.finfo(float).eps * left_out[0])
    return OrderCurve(orders, left_out[1:] ** 2 + orders / 2)


def weighted_svc(eigenvalues: Array, snapshots: int, exhaustive_order: int) -> OrderCurve:
    """The criterion in units of the noise: SVC(n) = Σₖ₌ₙ₊₁ σ²ₖ + n · (1 + √(rows / snapshots))².

    eigenvalues: (rows,) of the Gram matrix of data with unit error, summed over `snapshots` columns.
    The price of a state is the largest σ² that noise alone gives (Marchenko and Pastur).
    """
    modes = np.arange(1, exhaustive_order // 2 + 1)
    left_out = np.cumsum(np.r_[eigenvalues, 0][::-1])[::-1] / snapshots
    return OrderCurve(2 * modes, left_out[modes] + modes * (1 + np.sqrt(len(eigenvalues) / snapshots)) ** 2)
