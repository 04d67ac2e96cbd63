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


def printed_svc(modes: ModeSet, exhaustive_order: int, lines: int) -> OrderCurve:
    """Eq. 13: SVC(n) = σ²ₙ₊₁ + nₑ² · ln(N) · d(n) / N, with d(n) = n (inputs + 2 outputs) + inputs · outputs.

    Each mode has two Hankel singular values σ of half its modal contribution. σ has the units of H and
    the penalty has none, so the chosen order depends on the units.
    """
    outputs, inputs = modes.shapes.shape[1], modes.participation.shape[1]
    orders = np.arange(2, exhaustive_order + 1, 2)
    left_out = np.zeros(len(orders) + 1)
    left_out[: len(modes)] = np.sort(modes.contribution)[::-1] / 2
    points = lines * outputs * inputs
    parameters = orders * (inputs + 2 * outputs) + inputs * outputs
    return OrderCurve(
        orders, left_out[1:] ** 2 + (exhaustive_order / 2) ** 2 * np.log(points) * parameters / points
    )


def weighted_svc(eigenvalues: Array, snapshots: int, exhaustive_order: int) -> OrderCurve:
    """The criterion in units of the noise: SVC(n) = Σₖ₌ₙ₊₁ σ²ₖ + n · (1 + √(rows / snapshots))².

    eigenvalues: (rows,) of the Gram matrix of data with unit error, summed over `snapshots` columns.
    The price of a state is the largest σ² that noise alone gives (Marchenko and Pastur).
    """
    modes = np.arange(1, exhaustive_order // 2 + 1)
    left_out = np.cumsum(np.r_[eigenvalues, 0][::-1])[::-1] / snapshots
    return OrderCurve(2 * modes, left_out[modes] + modes * (1 + np.sqrt(len(eigenvalues) / snapshots)) ** 2)
