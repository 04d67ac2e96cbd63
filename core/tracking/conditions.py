"""What conditions such as temperature do to a quantity, as learnt from the baseline."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError

# A line may bend at these quantiles of a condition, as stiffness does at the freezing point.
KNOTS = np.linspace(0.1, 0.9, 9)
# A bend is only sought with this many baseline tests for each term.
TESTS_PER_TERM = 8
# It must lower the misfit by this many times what the Bayesian information criterion asks of one term,
# since its place is chosen too.
BEND_PRICE = 2


@dataclass(frozen=True)
class Effect:
    """values: (n,) what the conditions add, 0 on average over the baseline.

    leverage: (n,) the variance of that, over the variance of one value. terms: how many were fitted.
    """

    values: Array
    leverage: Array
    terms: int


def checked_conditions(given: Any, tests: int) -> dict[str, Array]:
    """Each condition's values (tests,) by its name, NaN where unknown."""
    if given is None:
        return {}
    if not hasattr(given, "items"):
        raise InputError(
            f'conditions is a {type(given).__name__}. Give values by name: {{"temperature": [4.5, 6.1, …]}}.'
        )
    checked = {}
    for name, values in given.items():
        try:
            column = np.array(values, float)
        except (TypeError, ValueError):
            raise InputError(
                f"The condition {name} must hold numbers, with NaN where it is unknown."
            ) from None
        if column.shape != (tests,):
            raise InputError(f"The condition {name} has {column.size} values, but there are {tests} tests.")
        column[~np.isfinite(column)] = np.nan
        column.flags.writeable = False
        checked[str(name)] = column
    return checked


def as_table(conditions: Mapping[str, Array], tests: int) -> Array:
    """(tests, conditions)."""
    return np.array(list(conditions.values())).reshape(-1, tests).T if conditions else np.empty((tests, 0))


def effect_of(conditions: Array, logs: Array, baseline: Array) -> Effect:
    """Fit `logs` (n,) over the `baseline` (n,) by a line in each of the `conditions` (n, k), with bends."""
    count = int(baseline.sum())
    varying = conditions[:, np.ptp(conditions[baseline], axis=0) > 0]
    if not varying.size:
        return Effect(np.zeros(len(logs)), np.zeros(len(logs)), 0)
    design = varying / varying[baseline].std(axis=0)
    bends = [np.maximum(each - knot, 0) for each in design.T for knot in np.quantile(each[baseline], KNOTS)]
    best, misfit = _fitted(design, logs, baseline)
    while count >= TESTS_PER_TERM * (design.shape[1] + 2):
        trials = [_fitted(np.column_stack([design, bend]), logs, baseline) for bend in bends]
        choice = int(np.argmin([left for _, left in trials]))
        if trials[choice][1] >= misfit * count ** (-BEND_PRICE / count):
            break
        design, (best, misfit) = np.column_stack([design, bends[choice]]), trials[choice]
    return best


def _fitted(design: Array, logs: Array, baseline: Array) -> tuple[Effect, float]:
    centred, target = design - design[baseline].mean(axis=0), logs[baseline] - logs[baseline].mean()
    left, sizes, right = np.linalg.svd(centred[baseline], full_matrices=False)
    kept = sizes > 1e-9 * sizes[0]
    coordinates = centred @ right[kept].T / sizes[kept]
    values = coordinates @ (left[:, kept].T @ target)
    effect = Effect(values, (coordinates**2).sum(axis=1), int(kept.sum()))
    return effect, float(((target - values[baseline]) ** 2).sum())
