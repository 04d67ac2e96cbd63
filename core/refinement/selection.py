"""Step VI, first half: fit the candidates together, and keep those that the data supports."""

from dataclasses import dataclass, replace

import numpy as np

from ..common.arrays import Array, Frozen
from ..common.running import Progress
from ..fitting.lines import Lines, Weighted
from ..fitting.modal_fit import Fit
from ..fitting.pairing import stacked
from ..method.classification import PHYSICAL, Classification, membership, too_damped
from ..model.modeset import ModeSet
from ..model.settings import Settings
from ..preparation.noise import mains_hum
from ..preparation.prepared import Prepared
from .drift import ChannelView
from .elimination import LEAST_SHARE, STEPS, TOLERANCE, Judge, Limits, Survivors
from .evidence import gains
from .residuals import common_share, correlated_share, peak_misfit

# In a test with systematic errors, a mode must explain this share of the response at its own peak. Less
# raises no peak of its own, and such errors are fitted by poles of that size.
SHARE = 0.2
# The systematic error, as a share of the power, at which half of that is asked: 1.4 % of |H|.
INCONSISTENT = 2e-4
# Below that, a mode must explain this many times the error, so that no pole that fits it passes.
MARGIN = 20
# The peaks are judged without the poles below this share, which would hide their misfit. Those that are
# significant this many times over stay: a true mode that is left out would pass for misfit.
TRIAL_SHARE = 0.03
TRIAL_SIGNIFICANCE = 30
# Times that the residual is searched for modes that no cluster stood for.
SEARCHES = 2

OUTSIDE = "Refined, it lies outside the band, where it stands for the modes beyond."
HUM = "It is a steady tone at a harmonic of the mains, with no damping of its own."


@dataclass(frozen=True, eq=False)
class Selection(Frozen):
    """The automatic choice, from which an engineer's edits start.

    modes: what stays in the model. candidates: (modes,) their numbers. Those with a reason are not
        reported: they stand for the background, for hum, or for modes outside the band.
    physicalness, reasons: for every candidate by number; the reason of a reported mode is "".
    """

    modes: ModeSet
    candidates: Array
    physicalness: Array
    reasons: tuple[str, ...]
    min_share: float


def select(
    prepared: Prepared, classification: Classification, settings: Settings, progress: Progress
) -> Selection:
    """Fit all recurring candidates, see how consistent the test is, and eliminate backwards to suit."""
    judge, means = Judge(prepared, settings.max_damping, progress), classification.statistics.means
    recurring, steady, _ = classification.features.T >= PHYSICAL
    start = np.flatnonzero(recurring & (steady | ~judge.reportable(means)))
    target = Weighted(Lines(prepared.omega, prepared.weights), prepared.data)
    fit = Fit(target, means.poles[start], means.participation[start]).improved(2, TOLERANCE)
    rich = judge.pruned(Survivors(fit, start, {}), Limits(LEAST_SHARE), probe=False)
    if 0 < correlated_share(rich.fit, judge.power) < INCONSISTENT:
        # So little misfit may only mean that the fit has not converged.
        rich = replace(rich, fit=rich.fit.improved(2 * STEPS, TOLERANCE))

    lean = judge.settled(rich, Limits(TRIAL_SHARE, TRIAL_SIGNIFICANCE))
    limits = Limits(_share_for(_inconsistency(judge, rich.fit, lean.fit)))
    if settings.min_share is not None:
        limits = Limits(max(settings.min_share, LEAST_SHARE), overwhelming=None)
    survivors = judge.settled(lean if limits.share >= TRIAL_SHARE else rich, limits)
    for _ in range(SEARCHES):
        before, survivors = survivors, judge.completed(survivors, limits, len(means))
        if survivors is before:
            break
    # A tone shows that it has no damping only once the fit has converged.
    survivors = judge.settled(
        replace(survivors, fit=survivors.fit.improved(2 * STEPS, TOLERANCE / STEPS)), limits
    )
    return _conclusion(judge, survivors, limits, classification)


def _inconsistency(judge: Judge, rich: Fit, lean: Fit) -> float:
    """The test's systematic error as a share of its power: the largest of four signs of it."""
    view, inside = ChannelView(judge.prepared, lean), np.flatnonzero(judge.reportable(lean.modes))
    residual = view.residual.reshape(len(judge.power), -1) * lean.lines.root[:, None]
    return max(
        float(np.median([view.as_one(np.array([r])).disagreement for r in inside] or [0])),
        peak_misfit(lean, judge.power, inside),
        correlated_share(rich, judge.power),
        common_share(residual, judge.power),
    )


def _share_for(inconsistency: float) -> float:
    """The share to ask of a mode: a margin over a slight inconsistency, rising steeply to `SHARE`."""
    steep = SHARE * float(membership(np.array(inconsistency / INCONSISTENT) ** 2))
    return min(max(steep, MARGIN * inconsistency, LEAST_SHARE), SHARE)


def _conclusion(
    judge: Judge, survivors: Survivors, limits: Limits, classification: Classification
) -> Selection:
    """Every candidate's physicalness: the least of its memberships in all the tests that it faced."""
    fit, modes, prepared = survivors.fit, survivors.fit.modes, judge.prepared
    added = survivors.next_number(len(classification.reasons)) - len(classification.reasons)
    physicalness = np.r_[classification.physicalness, np.ones(added)]
    recurrence = np.r_[classification.features[:, 0], np.ones(added)]
    reasons = [*classification.reasons, *[""] * added]
    for number, (ratio, reason) in survivors.verdicts.items():
        if not reasons[number]:
            physicalness[number], reasons[number] = membership(np.array(ratio)), reason

    means, decay = classification.statistics.means, prepared.frf.window_decay
    recurring = classification.features[:, 0] >= PHYSICAL
    for tone in np.flatnonzero(recurring & mains_hum(means.poles, fit.lines.spacing(means.poles), decay)):
        physicalness[tone], reasons[tone] = 0, HUM

    bar = judge.bar(modes, judge.hurdles(fit, probe=True), limits)
    support = membership(gains(fit.inverse, stacked(modes.shapes)) / bar)
    damping = judge.damping(modes)
    plausible = membership(judge.max_damping / np.maximum(damping, np.finfo(float).eps))
    hum = mains_hum(modes.poles, fit.lines.spacing(modes.poles), decay)
    for r, number in enumerate(survivors.candidates):
        physicalness[number], reasons[number] = min(recurrence[number], support[r], plausible[r]), ""
        if not prepared.in_band(modes.frequency_hz[r]):
            physicalness[number], reasons[number] = 0, OUTSIDE
        elif plausible[r] < PHYSICAL:
            reasons[number] = too_damped(damping[r])
        elif hum[r]:
            physicalness[number], reasons[number] = 0, HUM
    return Selection(modes, survivors.candidates, physicalness, tuple(reasons), limits.share)
