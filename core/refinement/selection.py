"""Step VI, first half: from the clusters to the chosen poles, and back to a verdict on every candidate."""

from dataclasses import dataclass
from itertools import count

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..choosing.channels import Channels
from ..choosing.choice import Choice, choose
from ..choosing.drift import LEAKAGE_LINES
from ..choosing.evidence import weigh
from ..choosing.growth import Trial
from ..choosing.multiplicity import multiple_modes
from ..choosing.reasons import ADRIFT, HUM, OUTSIDE, in_words, part_of
from ..choosing.rules import Rules, Verdict
from ..choosing.window import CLOSE, Window, overlap
from ..common.arrays import Array, Frozen
from ..common.running import Progress
from ..method.classification import PHYSICAL, Classification, membership, too_damped
from ..model.modeset import ModeSet, joined
from ..model.settings import Settings
from ..preparation.noise import mains_hum

# A rejected pole is doubtful if it is no noise and has this share of the evidence that it needed.
DOUBTFUL = 0.2
# An engineer looks at so many of them: half as many as there are modes, within these bounds.
FEWEST_DOUBTFUL, MOST_DOUBTFUL = 5, 12
# Above this many Hz the harmonics of the mains lie so close that any sharp mode is near one.
HIGHEST_HUM = 1500
# The progress bar is half full after this many fits, whose number is not known ahead.
USUAL_FITS = 400


@dataclass(frozen=True, eq=False)
class Selection(Frozen):
    """The automatic choice, from which an engineer's edits start.

    modes: what stays in the model. candidates: (modes,) their numbers. Those with a reason are not
        reported: they stand for the background, for hum, for what is too faint, or for modes outside the
        band.
    physicalness, reasons: for every candidate by number; the reason of a reported mode is "".
    doubtful: the numbers of the rejected ones that came nearest, the best first. doubts: their values.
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
    """Try the recurring clusters on the FRFs, the sharpest and highest first, and what else those show."""
    rules, means, fits = Rules.of(channels, settings), classification.statistics.means, count(1)
    recurring, steady, _ = classification.features.T >= PHYSICAL
    tried = np.flatnonzero(recurring & (steady | ~channels.prepared.in_band(means.frequency_hz)))
    tried = tried[np.argsort(-(means.contribution / np.sqrt(-means.poles.real))[tried], kind="stable")]

    def tick() -> None:
        progress("Refinement", 1 - USUAL_FITS / (USUAL_FITS + next(fits)))

    choice = choose(channels, rules, means[tried], tick)
    modes, of_modes = _as_modes(channels, choice)
    verdicts = _Verdicts(channels, rules, classification, tried, choice)
    verdicts.of_clusters(choice.trials, modes.poles)
    candidates = verdicts.numbers_for(modes.poles)
    helpers = []
    for row, (number, verdict) in enumerate(zip(candidates, of_modes, strict=True)):
        possible = verdicts.of_model(number, modes.poles[row], verdict)
        if possible and DOUBTFUL < verdict.margin < 1 and verdict.short_of != "broad":
            helpers.append((verdict.margin, number, modes[[row]]))

    reported = sum(not verdicts.reasons[number] for number in candidates)
    most = int(np.clip(reported // 2, FEWEST_DOUBTFUL, MOST_DOUBTFUL))
    near = _nearest_misses(channels, rules, choice, most)
    misses = []
    for number, trial in zip(
        verdicts.numbers_for(np.array([t.pole for t in near], complex)), near, strict=True
    ):
        verdicts.reject(number, trial.verdict.margin, in_words(trial.verdict))
        misses.append(
            (trial.verdict.margin, number, channels.as_modes(trial.pole, channels.as_matrix(trial.residues)))
        )
    ranked = sorted([*helpers, *misses], key=lambda each: -each[0])[:most]
    height = rules.least_heights[0]
    return Selection(
        modes,
        np.array(candidates, int),
        np.array(verdicts.physicalness),
        tuple(verdicts.reasons),
        float(height / (1 + height)) if settings.min_share is None else settings.min_share,
        tuple(number for _, number, _ in ranked),
        joined([modes[:0], *(mode for *_, mode in ranked)]),
        choice.crowded,
    )


def _as_modes(channels: Channels, choice: Choice) -> tuple[ModeSet, list[Verdict]]:
    """The chosen poles as modes of `Prepared.data`, where a double mode stands twice; and verdicts."""
    model = choice.model
    residues = [channels.as_matrix(each) for each in model.residues]
    rows = np.flatnonzero(channels.prepared.in_band(abs(model.poles) / (2 * np.pi)))
    if min(channels.prepared.data.shape[1:]) > 1:
        splits = multiple_modes(channels, model, rows.tolist(), [choice.evidence[row] for row in rows])
        for row, split in zip(rows, splits, strict=True):
            residues[row] = split[: min(channels.prepared.data.shape[1:])]
    parts = [channels.as_modes(pole, each) for pole, each in zip(model.poles, residues, strict=True)]
    verdicts = [verdict for verdict, part in zip(choice.verdicts, parts, strict=True) for _ in part.poles]
    return joined([channels.as_modes(0, channels.as_matrix(channels.values[0])[:0]), *parts]), verdicts


def _nearest_misses(channels: Channels, rules: Rules, choice: Choice, most: int) -> list[Trial]:
    """The best of the rejected poles, weighed once more beside the chosen ones."""
    hopeful = [
        trial
        for trial in choice.trials.values()
        if trial.verdict.margin > DOUBTFUL
        and trial.verdict.short_of != "white"
        and rules.reportable(trial.pole)
    ]
    weighed: list[Trial] = []
    for trial in sorted(hopeful, key=lambda trial: -trial.verdict.margin):
        if overlap(np.array([each.pole for each in weighed]), trial.pole).max(initial=0) > 2 * CLOSE:
            continue
        window = Window(channels, choice.model.plus(trial.pole, -1), len(choice.model))
        evidence = weigh(window)
        verdict = rules.judge(trial.pole, evidence)
        margin = min(verdict.margin, trial.verdict.margin) if verdict.margin >= 1 else verdict.margin
        tone = _is_hum(channels, np.r_[trial.pole, choice.model.poles])[0]
        real = evidence.over_noise.max() >= 1 and evidence.drift < 0.9 and not tone
        # What leakage leaves beside a sharp peak is no second mode.
        real &= abs(window.poles[1:] - trial.pole).min(initial=np.inf) > LEAKAGE_LINES * window.spacing[0]
        verdict = trial.verdict if verdict.margin >= 1 else verdict
        weighed.append(Trial(trial.pole, window.residues[0], verdict.with_margin(margin * real)))
        if len(weighed) == 4 * most:
            break
    doubtful = [trial for trial in weighed if trial.verdict.margin > DOUBTFUL]
    return sorted(doubtful, key=lambda trial: -trial.verdict.margin)[:most]


def _is_hum(channels: Channels, poles: Array) -> Array:
    return mains_hum(poles, channels.spacing(poles), channels.prepared.frf.window_decay) & (
        poles.imag < 2 * np.pi * HIGHEST_HUM
    )


class _Verdicts:
    """Every candidate's physicalness and reason, by number: first the clusters, then poles without one."""

    def __init__(
        self, channels: Channels, rules: Rules, classification: Classification, tried: Array, choice: Choice
    ) -> None:
        self.channels, self.rules, self.tried = channels, rules, tried
        self.poles, self.free = classification.statistics.means.poles, tried.tolist()
        self.physicalness, self.reasons = classification.physicalness.tolist(), list(classification.reasons)
        # Any pole that is more than noise can show that the mains hum, cluster or not.
        found = [trial.pole for trial in choice.trials.values() if trial.verdict.margin > DOUBTFUL]
        self.others = np.r_[self.poles[tried], choice.model.poles, found]
        self.recurrence = classification.features[:, 0].tolist()

    def reject(self, number: int, margin: float, reason: str) -> None:
        # Below 0.5 whatever the rounding.
        self.physicalness[number] = min(
            self.recurrence[number], float(membership(np.array(min(margin, 0.98))))
        )
        self.reasons[number] = reason

    def of_clusters(self, trials: dict[int, Trial], chosen: Array) -> None:
        """As if none of them were chosen."""
        chosen = chosen[self.rules.reportable(chosen)]
        hum = _is_hum(self.channels, self.others)
        for place, number in enumerate(self.tried.tolist()):
            pole, trial = self.poles[number], trials.get(place)
            within = self._overlap(chosen, pole)
            if hum[place]:
                self.reject(number, 0, HUM)
            elif self.reasons[number]:
                continue
            elif within.max(initial=0) > 2 * CLOSE:
                hz = abs(chosen[within.argmax()]) / (2 * np.pi)
                self.reject(number, trial.verdict.margin if trial else 0, part_of(hz))
            elif trial is None or self._overlap(np.array(trial.pole), pole) < CLOSE:
                self.reject(number, 0, ADRIFT)
            else:
                self.reject(number, trial.verdict.margin, in_words(trial.verdict))

    def numbers_for(self, poles: Array) -> list[int]:
        """For each pole the nearest cluster that is still free, or else a new number."""
        likeness = self._overlap(poles[:, None], self.poles[self.free])
        likeness = (likeness > CLOSE) * likeness * np.array(self.recurrence)[self.free]
        pairs = zip(*linear_sum_assignment(likeness, maximize=True), strict=True)
        clusters = {row: self.free[column] for row, column in pairs if likeness[row, column]}
        self.free = [number for number in self.free if number not in clusters.values()]
        return [clusters[row] if row in clusters else self._new_number() for row in range(len(poles))]

    def of_model(self, number: int, pole: complex, verdict: Verdict) -> bool:
        """Give a pole the least of its memberships in all its tests; and say if only the verdict decides."""
        damping = float(self.rules.damping(pole))
        plausible = self.rules.max_damping / max(damping, np.finfo(float).eps)
        self.physicalness[number] = min(
            self.recurrence[number], float(membership(np.array(min(verdict.margin, plausible))))
        )
        self.reasons[number] = ""
        if not self.channels.prepared.in_band(abs(pole) / (2 * np.pi)):
            self.reject(number, 0, OUTSIDE)
        elif plausible < 1:
            self.reject(number, plausible, too_damped(damping))
        elif _is_hum(self.channels, np.r_[pole, self.others])[0]:
            self.reject(number, 0, HUM)
        else:
            if verdict.margin < 1:
                self.reject(number, verdict.margin, in_words(verdict))
            return True
        return False

    def _new_number(self) -> int:
        self.physicalness.append(0.0)
        self.recurrence.append(1.0)
        self.reasons.append("")
        return len(self.reasons) - 1

    def _overlap(self, poles: Array, others: Array | complex) -> Array:
        return overlap(self.channels.blurred(poles), self.channels.blurred(others))
