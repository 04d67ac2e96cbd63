"""Samples that came at uneven times, or with gaps, on an even grid."""

from dataclasses import dataclass

import numpy as np

from automodal.common.arrays import Array

from ...options import AmbiguousInput

# A cubic spline bridges a few lost samples; across a longer gap it would invent the motion.
LONGEST_GAP = 5
# Gaps are shortened until they are at most this many times the samples, so that a pause costs no memory.
MOST_GAP = 2


def uneven_times(place: str) -> AmbiguousInput:
    """The question to ask where times must be even and are not."""
    return AmbiguousInput(
        f"The times in {place} are not evenly spaced: samples are missing or out of order. To take them "
        "as even all the same, give their rate.",
        "sample_rate",
    )


@dataclass(frozen=True, eq=False)
class Uneven:
    """The rising `seconds` of each sample, and the `question` to ask where only even ones will do."""

    seconds: Array
    question: AmbiguousInput

    def evened(self, values: Array) -> tuple[Array, float]:
        """The values at even times with NaN in the gaps, and their rate in Hz."""
        from scipy.interpolate import CubicSpline

        times, kept = np.unique(self.seconds - self.seconds[0], return_index=True)
        steps = np.diff(times)
        gaps = steps > LONGEST_GAP * np.median(steps)
        # The median step of a jittering clock is biased, and with it would be every frequency's line.
        step = float(steps[~gaps].mean())
        if steps[gaps].sum() > MOST_GAP * len(times) * step:
            steps[gaps] = np.minimum(steps[gaps], MOST_GAP * len(times) * step / gaps.sum())
            times = np.r_[0, np.cumsum(steps)]
        grid = np.arange(int(times[-1] / step) + 1) * step
        even, values = np.full(len(grid), np.nan), values[kept].astype(float)
        known = np.isfinite(values)
        times, values = times[known], values[known]
        cuts = np.flatnonzero(np.diff(times) > LONGEST_GAP * step) + 1
        for own, measured in zip(np.split(times, cuts), np.split(values, cuts), strict=True):
            if len(own) > LONGEST_GAP:
                part = slice(np.searchsorted(grid, own[0]), np.searchsorted(grid, own[-1], "right"))
                even[part] = CubicSpline(own, measured)(grid[part])
        return even, 1 / step
