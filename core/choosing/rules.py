"""When evidence makes a mode: it is significant, and either stands high or leaves nothing but noise."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..common.arrays import Array
from ..model.settings import Settings
from ..preparation.prepared import Prepared
from .channels import Channels
from .evidence import Evidence
from .scanning import FalsePeaks
from .small import highest

# A pole is seen if it adds this much to the power of all FRFs together, or this much to that of one.
# Less raises no peak of its own, and the systematic errors of real tests are fitted by poles of that size.
HEIGHT = 0.16
HEIGHT_IN_ONE = 3.5
# Where noise makes peaks of its own, a mode must stand this many times as high as those.
ABOVE_FALSE_PEAKS = 3
# A pole that is just high enough must be significant this many times over, and a higher one less so.
CLEAR = 5
# The ripple around a very high peak is mostly other modes, so it needs no more than this.
LEAST_CLEAR = 0.5
# A pole is not even fitted if it starts with less than this share of the height that it needs. The share of
# the significance is twice this, unless the start is a rough guess.
HOPELESS = 0.25
# Faint modes that lie close together each look like ripple to the others, until all are in the model. So
# they are let in on trial with this share of the significance.
ON_TRIAL = 0.15
# A faint pole must leave white noise: no more than this misfit in its region, and twice that at its peak.
WHITE = 1.3
# The weaker pole of a close pair has hardly any height of its own, and needs this significance instead,
# if its shape is another. With the same shape it may only mend the form of the other's peak.
PAIRED = 1.5
# A pole that is damped more than this, and more than a mode may be, is background, which each window has.
BACKGROUND_DAMPING = 0.3


def needed_over_ripple(high: Array | float) -> Array:
    """The significance that a pole needs if it stands so many times as high as it must."""
    return np.maximum(CLEAR / np.maximum(high, 1), LEAST_CLEAR)


@dataclass(frozen=True)
class Verdict:
    """margin: the evidence over what is needed. short_of: what it lacks most; see `reasons`.

    height: `Evidence.height` of all FRFs together, and in the best one.
    """

    margin: float
    short_of: str
    height: tuple[float, float]

    def with_margin(self, margin: float) -> "Verdict":
        """The same, but for its margin."""
        return replace(self, margin=float(margin))


@dataclass(frozen=True)
class Rules:
    """The rules for one test. min_share, if given, is asked of every mode, of all FRFs together."""

    prepared: Prepared
    false_peaks: FalsePeaks
    max_damping: float
    min_share: float | None

    @staticmethod
    def of(channels: Channels, settings: Settings) -> "Rules":
        """The rules for these FRFs under these settings."""
        return Rules(channels.prepared, channels.false_peaks, settings.max_damping, settings.min_share)

    def damping(self, poles: Array | complex) -> Array:
        """The damping ratios without that of an exponential window."""
        return -(poles.real + self.prepared.frf.window_decay) / np.abs(poles)

    def reportable(self, poles: Array | complex) -> Array:
        """Which poles could be modes. The others only have to help the fit."""
        return self.prepared.in_band(np.abs(poles) / (2 * np.pi)) & (self.damping(poles) <= self.max_damping)

    @cached_property
    def least_heights(self) -> Array:
        """The height that is needed of all FRFs together, or of one."""
        if self.min_share is None:
            return np.array([HEIGHT, HEIGHT_IN_ONE])
        return np.array([max(self.min_share / (1 - self.min_share), 1e-6), np.inf])

    def heights(self, pole: complex) -> Array:
        """What this pole's `Evidence.height` must reach, in any one of its entries."""
        return np.maximum(ABOVE_FALSE_PEAKS * self.false_peaks.around(pole.imag), self.least_of_each)

    @cached_property
    def least_of_each(self) -> Array:
        """`least_heights` for the entries of `Evidence.height`."""
        return np.repeat(self.least_heights, [1, self.false_peaks.frfs])

    def by_height(self, pole: complex, height: Array) -> Verdict:
        """On `Evidence.height` alone."""
        margin, best = highest(height / self.heights(pole)), (height.item(0), highest(height[1:]))
        return Verdict(margin, self._lacking(best, margin), best)

    def _lacking(self, height: tuple[float, float], margin: float) -> str:
        """Why a pole of this height, `margin` times what it needs, may yet fail for it."""
        together, one = self.least_heights.tolist()
        if height[0] < together and height[1] < one:
            return "height" if self.min_share is None else "share"
        return "ripple" if margin >= 1 else "false peaks"

    def judge(self, pole: complex, evidence: Evidence, ripple: float | None = None) -> Verdict:
        """On all the evidence. With `ripple`, that much `over_ripple` is needed, and no height."""
        height = evidence.height.item(0), highest(evidence.height[1:])
        if self.damping(pole) > max(BACKGROUND_DAMPING, self.max_damping):
            return Verdict(0, "damping", height)
        high = evidence.height / self.heights(pole)
        lacking = self._lacking(height, highest(high))
        if ripple is not None or not self.reportable(pole):
            high, ripple = np.full(len(high), np.inf), ripple or 1
        tests = np.array(
            [
                high,
                evidence.over_noise,
                evidence.over_ripple / (ripple or needed_over_ripple(high)),
            ]
        )
        best = tests[:, tests.min(axis=0).argmax()]
        short_of = "drift" if evidence.drift > 0.5 else (lacking, "noise", "ripple")[best.argmin()]
        return Verdict(min(best.tolist()), short_of, height)

    def clearness(self, pole: complex, evidence: Evidence) -> float:
        """The significance of a faint pole over what it needs, which is the more the lower it stands."""
        lowness = np.sqrt(self.by_height(pole, evidence.height).margin)
        return float(
            evidence.over_ripple.max() * max(lowness, evidence.drift * evidence.distinct**2 / PAIRED)
        )

    def judge_faint(self, pole: complex, evidence: Evidence, misfits: Array) -> Verdict:
        """On a pole of any height, from the nearest peaks' `misfits`. The clearer, the more may be left."""
        verdict, clear = self.judge(pole, evidence, 1), self.clearness(pole, evidence)
        white = WHITE * np.sqrt(max(clear, 1)) / max(evidence.misfit / 2, np.median(misfits), 1e-9)
        if verdict.margin <= min(white, clear) or not self.reportable(pole):
            return verdict
        return self.by_height(pole, evidence.height).with_margin(min(white, clear))
