"""A control chart for one quantity of one track: its limits from a baseline, and its sudden steps.

All is done on logarithms, so that changes are relative and the skew of damping estimates is taken out.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtri, stdtrit

from ..common.arrays import Array, Frozen
from .conditions import effect_of

# Two values give a scatter, but its limits would be thousands of standard deviations wide.
FEWEST_BASELINE = 3
# A step is judged against the line through this many earlier values: few enough to follow a drift.
TREND_VALUES = 10
# A 95 % interval is this many standard deviations wide.
INTERVAL_WIDTH = 2 * ndtri(0.975)
# Relative differences below this are rounding, as between two copies of one test.
ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Series(Frozen):
    """The frequency (Hz) or the damping ratio of a track, at each of its n sightings.

    values: (n,). intervals: (n, 2) their own 95 % (low, high).
    baseline: the geometric mean over the baseline. limits: (n, 2) what each value may be without a flag.
        Both are NaN for a track that the baseline holds fewer than three times.
    shifted: (n,) the value is outside its limits.
    stepped: (n,) the value broke with the trend of those before it.
    effect: (n,) the factor on `baseline` that each test's conditions account for; 1 without conditions.
    """

    values: Array
    intervals: Array
    baseline: float
    limits: Array
    shifted: Array
    stepped: Array
    effect: Array | float = 1.0

    @property
    def flagged(self) -> Array:
        """(n,) shifted or stepped."""
        return self.shifted | self.stepped


def charted(
    tests: Array,
    values: Array,
    intervals: Array,
    in_baseline: Array,
    spared: Array,
    risk: float,
    conditions: Array | None = None,
) -> Series:
    """Judge the values not `in_baseline` or `spared`. risk: the chance of each kind of false flag on each.

    With m baseline values of scatter s and mean variance σ_b² by their intervals, a value of variance σ²
    is shifted if it is further from their mean than both

        z √(σ² + σ_b² / m)   and   √(t² s² (1 + 1/m) + z² max(σ² − σ_b², 0)).

    z and t are the two-sided normal and Student (m − 1) quantiles of `risk`. The second is the prediction
    interval of a new value, which allows for s being an estimate, widened for a test noisier than the rest.
    A step is judged alike, against the line through the values before it. There s is the larger of the
    scatter about that line and the baseline's about its own.

    conditions: (n, k), NaN where unknown. Their effect is fitted over the baseline and taken off first. Each
    term costs a degree of freedom, and its leverage adds to 1/m. A value without conditions is not judged.
    """
    conditions = np.empty((len(values), 0)) if conditions is None else conditions
    unknown = np.isnan(conditions).any(axis=1)
    in_baseline, spared = in_baseline & ~unknown, spared | unknown
    count, unflagged = int(in_baseline.sum()), np.zeros(len(values), bool)
    if count < FEWEST_BASELINE + conditions.shape[1]:
        return Series(values, intervals, np.nan, np.full(intervals.shape, np.nan), unflagged, unflagged)
    positive = np.maximum(values, ROUNDING)
    effect = effect_of(np.nan_to_num(conditions), np.log(positive), in_baseline)
    logs = np.log(positive) - effect.values
    variance = np.nan_to_num(np.ptp(intervals, axis=1) / INTERVAL_WIDTH / positive) ** 2 + ROUNDING**2
    centre, usual, z = logs[in_baseline].mean(), variance[in_baseline].mean(), -ndtri(risk / 2)
    noisier = z * np.sqrt(np.maximum(variance - usual, 0))
    scatter = _student(count - 1 - effect.terms, risk) * logs[in_baseline].std(ddof=1 + effect.terms)
    leverage = 1 / count + effect.leverage
    reach = np.maximum(
        z * np.sqrt(variance + usual * leverage), np.hypot(scatter * np.sqrt(1 + leverage), noisier)
    )
    shifted = (abs(logs - centre) > reach) & ~in_baseline & ~spared

    about_trend = _Lines(tests[None, in_baseline], logs[None, in_baseline], np.ones((1, count)), risk).scatter
    trusted, offsets = _earlier(~spared), _earlier(tests) - tests[:, None]
    trend = _Lines(offsets, _earlier(logs), trusted, risk)
    recent = _earlier(variance * ~spared).sum(axis=1) / trusted.sum(axis=1).clip(min=1)
    step_reach = np.maximum(
        z * np.sqrt(variance + recent * trend.leverage),
        np.hypot(np.maximum(trend.scatter, about_trend) * np.sqrt(1 + trend.leverage), noisier),
    )
    step_reach = np.hypot(step_reach, scatter * np.sqrt(effect.leverage))
    # While a mode was not found, its drift may have stopped or doubled.
    unseen = np.where(trusted > 0, -offsets, tests[:, None]).min(axis=1) - 1
    step_reach += abs(trend.slope) * unseen
    # Coming back within the limits is the end of a change, not another.
    returned = np.r_[False, shifted[:-1]] & ~shifted
    stepped = (abs(logs - trend.value) > step_reach) & ~in_baseline & ~spared & ~returned
    with np.errstate(over="ignore"):
        factor = np.where(unknown, np.nan, np.exp(effect.values))
        limits = np.exp(centre + np.outer(reach, [-1, 1])) * factor[:, None]
    return Series(values, intervals, float(np.exp(centre)), limits, shifted, stepped, factor)


def _earlier(column: Array) -> Array:
    """(n, `TREND_VALUES`) the values before each one, with zeros before the first."""
    return sliding_window_view(np.r_[np.zeros(TREND_VALUES), column[:-1]], TREND_VALUES)


class _Lines:
    """The least-squares line through the `present` points of each row.

    value, leverage: at x = 0. scatter: t s of the residuals; infinite for too few points.
    """

    def __init__(self, x: Array, y: Array, present: Array, risk: float) -> None:
        count = present.sum(axis=1)
        enough, count = count >= FEWEST_BASELINE, count.clip(min=FEWEST_BASELINE)
        mean_x, mean_y = ((column * present).sum(axis=1) / count for column in (x, y))
        dx, dy = (x - mean_x[:, None]) * present, (y - mean_y[:, None]) * present
        spread = np.where(enough, (dx**2).sum(axis=1), 1)
        self.slope = (dx * dy).sum(axis=1) / spread
        self.value = mean_y - self.slope * mean_x
        self.leverage = 1 / count + mean_x**2 / spread
        deviation = np.sqrt(((dy - self.slope[:, None] * dx) ** 2).sum(axis=1) / (count - 2))
        self.scatter = np.where(enough, _student(count - 2, risk) * deviation, np.inf)


def _student(freedom: Array | int, risk: float) -> Array:
    distinct, which = np.unique(freedom, return_inverse=True)
    return -stdtrit(distinct, risk / 2)[which]
