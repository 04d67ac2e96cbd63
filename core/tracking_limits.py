"""A control chart for one quantity of one track: its limits from a baseline, and its sudden steps.

All is done on logarithms, so that changes are relative and the skew of damping estimates is taken out.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtri, stdtrit

from ._arrays import Array, Frozen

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
    """

    values: Array
    intervals: Array
    baseline: float
    limits: Array
    shifted: Array
    stepped: Array

    @property
    def flagged(self) -> Array:
        """(n,) shifted or stepped."""
        return self.shifted | self.stepped


def charted(tests: Array, values: Array, intervals: Array, in_baseline: Array, risk: float) -> Series:
    """Judge the values outside the baseline. risk: the chance of each kind of false flag on each value.

    With m baseline values of scatter s and mean variance σ_b² by their intervals, a value of variance σ²
    is shifted if it is further from their mean than both

        z √(σ² + σ_b² / m)   and   √(t² s² (1 + 1/m) + z² max(σ² − σ_b², 0)).

    z and t are the two-sided normal and Student (m − 1) quantiles of `risk`. The second is the prediction
    interval of a new value, which allows for s being an estimate, widened for a test noisier than the rest.
    """
    count, unflagged = int(in_baseline.sum()), np.zeros(len(values), bool)
    if count < FEWEST_BASELINE:
        return Series(values, intervals, np.nan, np.full(intervals.shape, np.nan), unflagged, unflagged)
    positive = np.maximum(values, ROUNDING)
    logs = np.log(positive)
    variance = np.nan_to_num(np.ptp(intervals, axis=1) / INTERVAL_WIDTH / positive) ** 2 + ROUNDING**2
    centre, usual, z = logs[in_baseline].mean(), variance[in_baseline].mean(), -ndtri(risk / 2)
    noisier = z * np.sqrt(np.maximum(variance - usual, 0))
    scatter = _student(count - 1, risk) * logs[in_baseline].std(ddof=1) * np.sqrt(1 + 1 / count)
    reach = np.maximum(z * np.sqrt(variance + usual / count), np.hypot(scatter, noisier))
    shifted = (abs(logs - centre) > reach) & ~in_baseline

    surprise, leverage, recent_scatter, recent_variance = _against_trend(tests, logs, variance, risk)
    about_trend = _line(tests[None, in_baseline], logs[None, in_baseline], np.ones((1, count)), risk)[2]
    step_reach = np.maximum(
        z * np.sqrt(variance + recent_variance * leverage),
        np.hypot(np.maximum(recent_scatter, about_trend) * np.sqrt(1 + leverage), noisier),
    )
    # Coming back within the limits is the end of a change, not another.
    returned = np.r_[False, shifted[:-1]] & ~shifted
    stepped = (abs(surprise) > step_reach) & ~in_baseline & ~returned
    with np.errstate(over="ignore"):
        limits = np.exp(centre + np.outer(reach, [-1, 1]))
    return Series(values, intervals, float(np.exp(centre)), limits, shifted, stepped)


def _against_trend(tests: Array, logs: Array, variance: Array, risk: float) -> tuple[Array, ...]:
    """Each value less the line through those before it; the line's leverage, t s, and their mean variance."""

    def earlier(column: Array) -> Array:
        return sliding_window_view(np.r_[np.zeros(TREND_VALUES), column[:-1]], TREND_VALUES)

    present = earlier(np.ones(len(logs)))
    at_zero, leverage, scatter = _line(earlier(tests) - tests[:, None], earlier(logs), present, risk)
    return logs - at_zero, leverage, scatter, earlier(variance).sum(axis=1) / present.sum(axis=1).clip(min=1)


def _line(x: Array, y: Array, present: Array, risk: float) -> tuple[Array, Array, Array]:
    """For the least-squares line of each row: its value and leverage at x = 0, and t s of its residuals."""
    count = present.sum(axis=1)
    enough, count = count >= FEWEST_BASELINE, count.clip(min=FEWEST_BASELINE)
    mean_x, mean_y = ((column * present).sum(axis=1) / count for column in (x, y))
    dx, dy = (x - mean_x[:, None]) * present, (y - mean_y[:, None]) * present
    spread = np.where(enough, (dx**2).sum(axis=1), 1)
    slope = (dx * dy).sum(axis=1) / spread
    scatter = np.sqrt(((dy - slope[:, None] * dx) ** 2).sum(axis=1) / (count - 2))
    return (
        mean_y - slope * mean_x,
        1 / count + mean_x**2 / spread,
        np.where(enough, _student(count - 2, risk) * scatter, np.inf),
    )


def _student(freedom: Array | int, risk: float) -> Array:
    distinct, which = np.unique(freedom, return_inverse=True)
    return -stdtrit(distinct, risk / 2)[which]
