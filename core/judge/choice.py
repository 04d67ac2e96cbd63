"""The loop that chooses the poles: propose, fit, judge and prune."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array
from ..local.channels import Channels
from ..local.window import CLOSE, overlap
from ..method.classification import PHYSICAL
from .features import Candidates, Evidence, gather
from .local_fits import LocalFits
from .network import Verdicts
from .pole_fit import PoleFit, stepped
from .search import distinct, missing_poles

# A cluster is tried from this membership for recurrence on, which is one resample in six.
LEAST_RECURRENCE = 0.2
# The work grows with the cube of the poles, and a pole needs some lines to itself.
MOST_POLES = 220
LINES_PER_POLE = 6
# Poles that overlap by this much, half a half-width apart, are one. Its residues can hold a double mode.
SAME = 0.94
# A pole stays in the fit with this share of the gain that random noise seldom gives anywhere in the band.
LEAST_GAIN = 0.7
# Poles compete for a peak if they overlap by this much: six half-widths apart, if they are alike.
RIVALS = 0.1
# A pole that is this many times as broad as another is only that one's background.
LIKE_WIDTHS = 6
# So improbable a pole need not wait for the removal of a still less probable rival.
IMPROBABLE = 0.05
# A pole with less than this share of the power around it does not show in a plot.
INVISIBLE = 0.03
# The most searches of the residual, and the most rounds of judging.
SEARCHES = 4
ROUNDS = 8
# Poles are proposed once more when the rounds have settled, or after so many: on the peaks of the residual
# that have this share of the power, and where a further mode has this probability.
AMENDED_AFTER = 3
LOST_PEAK = 0.1
WORTH_SPLITTING = 0.3
# A later round is preferred unless it has lost this many sure poles. Merging a split peak can lose one.
TOLERATED_LOSS = 2

Judge = Callable[[Evidence], Verdicts]


@dataclass(frozen=True, eq=False)
class Round:
    """The poles of one fit as they were judged. removed: (poles,) which of them the next fit lacks."""

    evidence: Evidence
    verdicts: Verdicts
    removed: Array


def choose(
    fit: PoleFit, candidates: Candidates, judge: Judge, tick: Callable[[float], object]
) -> list[Round]:
    """Fit every pole that is more than random noise, and remove the improbable ones from the others' peaks.

    The last round holds the poles that stay; there is none if no pole is significant.
    tick: called with the finished fraction.
    """
    poles = _proposed(fit, candidates, tick)
    rounds: list[Round] = []
    amended = False
    while len(poles := fit.polished(_improved(fit, poles, prune=not rounds))):
        tick((SEARCHES + len(rounds)) / (SEARCHES + ROUNDS))
        evidence = gather(fit, LocalFits(fit, poles), candidates)
        verdicts = judge(evidence)
        removed = _dispensable(fit, evidence, verdicts.real) & (len(rounds) + 1 < ROUNDS)
        rounds.append(Round(evidence, verdicts, removed))
        poles, changed = poles[~removed], removed.any()
        if not amended and (not changed or len(rounds) == AMENDED_AFTER):
            amended, count = True, len(poles)
            poles = _amended(fit, poles, (verdicts.real * verdicts.merged)[~removed])
            changed |= len(poles) > count
        if not changed:
            break
        poles = _improved(fit, poles, prune=False)
    return rounds


def until_best(rounds: list[Round]) -> list[Round]:
    """The rounds up to the one that the judge is surest of.

    Pruning is greedy. Where it has removed a mode, the misfit that is left can cost the neighbours too.
    """
    scores = [(2 * each.verdicts.real - 1).clip(min=0).sum() for each in rounds]
    best = max((n for n, score in enumerate(scores) if score > max(scores) - TOLERATED_LOSS), default=0)
    return rounds[: best + 1]


def _proposed(fit: PoleFit, candidates: Candidates, tick: Callable[[float], object]) -> Array:
    """The clusters that recur, the steadiest first, and then the resonances that their residual shows."""
    most = min(MOST_POLES, len(fit.power) // LINES_PER_POLE)
    order = np.argsort(-candidates.recurrence * candidates.steadiness, kind="stable")
    poles = candidates.poles[order[candidates.recurrence[order] > LEAST_RECURRENCE]]
    poles = _separate(fit, poles)[:most]
    for search in range(SEARCHES):
        tick(search / (SEARCHES + ROUNDS))
        poles = _improved(fit, poles, prune=True)
        # A full model gets one search too, for the modes that only one FRF shows. Then the room shrinks.
        room = max(most // (search + 1) - len(poles), 0 if search else most // 10)
        room = min(room, len(poles) // 2 + 10)
        if not room or not len(more := missing_poles(fit, fit.solved(poles)[1], room)):
            break
        poles = _settled(fit, _separate(fit, np.r_[poles, more]))
    return poles


def _amended(fit: PoleFit, poles: Array, merged: Array) -> Array:
    """With a pole on each peak that has lost all of its own, and two for one that may hide a second mode."""
    peaks = missing_poles(fit, fit.solved(poles)[1], len(poles) // 4 + 3, LOST_PEAK)
    blurred, split = fit.channels.blurred(poles), merged > WORTH_SPLITTING
    peaks = peaks[overlap(peaks[:, None], blurred).max(axis=1, initial=0) < CLOSE]
    if not len(peaks) and not split.any():
        return poles
    shift = 0.6j * blurred.real[split]
    poles = np.r_[poles[~split], poles[split] - shift, poles[split] + shift, peaks]
    return _improved(fit, poles, prune=False)


def _settled(fit: PoleFit, poles: Array) -> Array:
    """The poles after a local step of each, and steps of all together."""
    return fit.polished(_improved(fit, poles, prune=False))


def _improved(fit: PoleFit, poles: Array, *, prune: bool) -> Array:
    """The poles after one local step, the most significant first. `prune` drops those of random noise."""
    if not len(poles):
        return poles
    fits = LocalFits(fit, poles, robust=True)
    poles, gain = stepped(poles, fits.steps, fits.bands.spacing), fits.significance
    weak = _least_of_rivals(fit, poles, gain) & (gain < LEAST_GAIN) & prune
    return _separate(fit, poles[~weak][np.argsort(-gain[~weak], kind="stable")])


def _separate(fit: PoleFit, poles: Array) -> Array:
    """Of poles that have met, the first."""
    return poles[distinct(poles - fit.channels.spacing(poles) / 4, SAME)]


def rivals(channels: Channels, poles: Array) -> Array:
    """(poles, poles) which two compete for a peak."""
    blurred = channels.blurred(poles)
    alike = abs(np.log(blurred.real[:, None] / blurred.real)) < np.log(LIKE_WIDTHS)
    return (overlap(blurred[:, None], blurred) > RIVALS) & alike & ~np.eye(len(poles), dtype=bool)


def _least_of_rivals(fit: PoleFit, poles: Array, scores: Array) -> Array:
    """Poles that share a peak hide each other's evidence, so only the least of them can be removed."""
    return ~(rivals(fit.channels, poles) & (scores < scores[:, None])).any(axis=1)


def _dispensable(fit: PoleFit, evidence: Evidence, real: Array) -> Array:
    """The poles that take from a more probable rival's peak, and the improbable ones that change no curve."""
    poles, improbable = evidence.fitted.poles, real < IMPROBABLE
    likelier = rivals(fit.channels, poles) & (real > np.maximum(real, IMPROBABLE)[:, None])
    outdone = likelier.any(axis=1) & (real < PHYSICAL)
    outdone &= improbable | _least_of_rivals(fit, poles, np.where(improbable, 1, real))
    return outdone | (improbable & (evidence.size < INVISIBLE))
