"""Step VI, first half: from the clusters to the chosen poles, and back to a verdict on every candidate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..common.arrays import Array, Frozen
from ..common.running import Progress
from ..judge.choice import Round, choose, until_best
from ..judge.completion import completion
from ..judge.features import Candidates
from ..judge.network import judge
from ..judge.pole_fit import PoleFit
from ..judge.ratings import DOUBTFUL, HEIGHT, Rating, rate, rate_removed
from ..judge.reasons import NOT_HELD, part_of
from ..local.channels import Channels
from ..local.window import CLOSE, overlap
from ..method.classification import Classification
from ..model.modeset import ModeSet, joined
from ..model.settings import Settings
from ..preparation.prepared import Prepared

# The choice takes about this share of the time of step VI.
PROGRESS = 0.7
# Modes crowd if the judge expects so many that are not reported, and this share of those that are.
FEWEST_MISSING = 1
MISSING_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class Selection(Frozen):
    """The automatic choice, from which an engineer's edits start.

    modes: what stays in the model. candidates: (modes,) their numbers. Those with a reason are
        computational poles: they are not reported, but keep the model on the data.
    physicalness, reasons: for every candidate by number; the reason of a reported mode is "".
    doubtful: the numbers of the rejected ones that may be modes, the likeliest first. doubts: their values.
    crowded: the FRFs hold more modes than could be told apart.
    """

    modes: ModeSet
    candidates: Array
    physicalness: Array
    reasons: tuple[str, ...]
    min_share: float
    doubtful: tuple[int, ...] = ()
    doubts: ModeSet | None = None
    crowded: bool = False


def select(
    channels: Channels, classification: Classification, settings: Settings, progress: Progress
) -> Selection:
    """Let the judge choose among the clusters and what else the FRFs show; number its poles by cluster."""
    candidates, fit = Candidates.of(classification), PoleFit(channels)
    rounds = choose(fit, candidates, judge, lambda done: progress("Refinement", PROGRESS * done))
    rounds = until_best(rounds)
    kept = [
        rating
        for last in rounds[-1:]
        for row in np.flatnonzero(~last.removed).tolist()
        for rating in rate(channels, last.evidence, last.verdicts, row, settings)
    ]
    removed = [rating for done in reversed(rounds) for rating in rate_removed(channels, done, settings)]
    # The doubtful half of a double mode stays out of the model, or it would take from the other half.
    halves = [r for n, r in enumerate(kept) if n and r.reason and r.pole == kept[n - 1].pole]
    in_model = [rating for rating in kept if rating not in halves]
    in_model += completion(fit, in_model)
    ratings = [*in_model, *halves, *(rating for rating in removed if rating.physicalness >= DOUBTFUL)]

    reported = [rating for rating in in_model if not rating.reason]
    physicalness, reasons = _of_clusters(channels, classification, reported, [*kept, *removed])
    numbers = _numbers(channels, candidates, ratings)
    new = max(numbers.max(initial=-1) + 1 - len(reasons), 0)
    physicalness, reasons = np.r_[physicalness, np.zeros(new)], reasons + [""] * new
    for number, rating in zip(numbers, ratings, strict=True):
        physicalness[number], reasons[number] = rating.physicalness, rating.reason
    doubts = [row for row, rating in enumerate(ratings) if rating.reason and rating.physicalness >= DOUBTFUL]
    doubts.sort(key=lambda row: -ratings[row].physicalness)
    return Selection(
        as_modes(channels, in_model),
        numbers[: len(in_model)],
        physicalness,
        tuple(reasons),
        HEIGHT / (1 + HEIGHT) if settings.min_share is None else settings.min_share,
        tuple(numbers[doubts].tolist()),
        as_modes(channels, [ratings[row] for row in doubts]),
        bool(rounds) and _missing(rounds[-1]) > max(FEWEST_MISSING, MISSING_SHARE * len(reported)),
    )


def structural(prepared: Prepared, modes: ModeSet, reported: Sequence[bool]) -> Array:
    """Which poles are reported, or stand for the modes beyond the band. The others may follow an error."""
    return np.array(reported, bool) | ~prepared.in_band(modes.frequency_hz)


def as_modes(channels: Channels, ratings: list[Rating]) -> ModeSet:
    """The rated poles as modes of `Prepared.data`."""
    none = channels.as_modes(0, channels.as_matrix(channels.values[0])[:0])
    return joined([none, *(channels.as_modes(rating.pole, rating.residues) for rating in ratings)])


def _missing(last: Round) -> float:
    """The expected number of modes that hide within the peaks of others."""
    return float(last.verdicts.real @ last.verdicts.merged)


def _overlaps(channels: Channels, poles: Array, ratings: list[Rating]) -> Array:
    """(poles, ratings)"""
    others = np.array([rating.pole for rating in ratings], complex)
    return overlap(channels.blurred(poles)[:, None], channels.blurred(others))


def _numbers(channels: Channels, candidates: Candidates, ratings: list[Rating]) -> Array:
    """For each rating the number of the nearest cluster, or else a new one. Modes choose first."""
    likeness = _overlaps(channels, candidates.poles, ratings)
    likeness *= (
        (likeness > CLOSE) * candidates.recurrence[:, None] * [1 if r.reason else 100 for r in ratings]
    )
    clusters, rows = linear_sum_assignment(likeness, maximize=True)
    numbers = np.full(len(ratings), -1)
    numbers[rows] = np.where(likeness[clusters, rows] > 0, clusters, -1)
    numbers[numbers < 0] = len(candidates.poles) + np.arange(np.count_nonzero(numbers < 0))
    return numbers


def _of_clusters(
    channels: Channels, classification: Classification, reported: list[Rating], judged: list[Rating]
) -> tuple[Array, list[str]]:
    """The physicalness and the reason of each cluster, as if no pole of the model took its number."""
    poles, reasons = classification.statistics.means.poles, list(classification.reasons)
    rejected = [rating for rating in judged if rating.reason]
    physicalness = np.zeros(len(poles))
    for number, (within, alike) in enumerate(
        zip(_overlaps(channels, poles, reported), _overlaps(channels, poles, rejected), strict=True)
    ):
        if reasons[number]:
            continue
        if within.max(initial=0) > max(CLOSE, alike.max(initial=0)) or within.max(initial=0) > 2 * CLOSE:
            reasons[number] = part_of(abs(reported[within.argmax()].pole) / (2 * np.pi))
        elif alike.max(initial=0) > 2 * CLOSE:
            rating = rejected[alike.argmax()]
            # A doubtful pole has a number of its own, and is listed once.
            physicalness[number], reasons[number] = (
                rating.physicalness * (rating.physicalness < DOUBTFUL),
                rating.reason,
            )
        else:
            reasons[number] = NOT_HELD
    return physicalness, reasons
