"""Which poles a test has: those that can be seen and, if it is clean enough, the faint ones."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import convolve1d

from ..model.correlation import mac
from ..model.modeset import ModeSet
from .channels import Channels
from .evidence import Evidence
from .growth import NEARLY_CLEAN, Growth, Trial
from .rules import CLEAR, Rules, Verdict
from .screening import hopeless
from .together import fit_far_better, misfit
from .window import CLOSE, Poles, overlap

# Shapes with a MAC above this may be the same one, with a test's errors.
ALIKE = 0.9
# The margin of a pole that passed once, and did not stay.
STRAYED = 0.9
# A faint pole with less than this share of the clearness that it needs only takes evidence from others.
TRIFLE = 0.4
# A pole with more than this damping, and this many times the usual one, needs more height: by the square
# of the excess, up to this factor.
BROAD = 0.02
BROADER = 3
MOST_FOR_BROAD = 8
# A clean test shows its faint modes one by one, broad ones too. There the rule begins at this damping.
BROAD_IF_CLEAN = 0.1
# A double hit leaves a comb of true poles in that one FRF, up to this height. Local modes are fewer than this
# among as many neighbours to each side.
TOOTH = 30
COMB = 5
# Teeth of any height count if their gaps are typically equal to within this fraction.
EVEN = 0.03
# Where the errors are more than noise, poles fitted all at once may fit those. They are tried only if the
# model misses this share of the power; and only so many, since the work grows with the cube of their number.
LOST = 0.15
MOST_AT_ONCE = 30


@dataclass(frozen=True)
class Choice:
    """model: the chosen poles, with evidence and a verdict for each. One that has failed only helps the fit.

    trials: of the others, a candidate's by its row.
    crowded: the candidates together fit far better than the model, and could not be told apart.
    """

    model: Poles
    evidence: list[Evidence]
    verdicts: list[Verdict]
    trials: dict[int, Trial]
    crowded: bool = False


def _margin(verdict: Verdict) -> float:
    return verdict.margin


def _too_broad(growth: Growth, least_damping: float) -> list[tuple[int, Verdict]]:
    """The poles that are far broader than the test's modes and hardly stand out: sums of its faint ones."""
    rules, poles = growth.rules, growth.model.poles
    damping = rules.damping(poles).clip(min=0) * rules.reportable(poles)
    usual = damping[rules.reportable(poles)]
    excess = (damping / max(least_damping, BROADER * np.median(usual))) ** 2 if len(usual) else damping
    found = []
    for row in np.flatnonzero(excess > 1):
        number = int(growth.model.numbers[row])
        verdict = rules.by_height(poles[row], growth.evidence[number].height)
        if (margin := verdict.margin / min(excess[row], MOST_FOR_BROAD)) < 1:
            found.append((number, replace(verdict, margin=float(margin), short_of="broad")))
    return found


def _comb(seen: Growth) -> list[tuple[int, Verdict]]:
    """The peaks that each show in one FRF only, where most of their neighbours do too."""
    numbers = seen.model.numbers[np.argsort(seen.model.poles.imag)].tolist()
    if seen.model.residues.shape[1] < 3 or len(numbers) < COMB:
        return []
    verdicts = [seen.rules.by_height(seen.pole(n), seen.evidence[n].height) for n in numbers]
    best = np.array([np.sort(seen.evidence[n].over_ripple[1:])[-2:] for n in numbers])
    alone = (best[:, 0] < np.maximum(best[:, 1] / CLEAR, 1)) & (best[:, 1] > 1)
    rows = np.flatnonzero(alone)
    gaps = np.diff(np.sort(seen.model.poles.imag)[rows])
    even = len(gaps) >= COMB and np.median(abs(gaps / np.median(gaps) - 1)) < EVEN
    alone &= np.array([even or verdict.height[1] < TOOTH for verdict in verdicts])
    teeth = alone & (even | (convolve1d(alone.astype(int), np.ones(2 * COMB - 1), mode="constant") >= COMB))
    return [(numbers[n], replace(verdicts[n], margin=0.5, short_of="comb")) for n in np.flatnonzero(teeth)]


def _note_strays(seen: Growth) -> None:
    """Give a trial to each pole that passed and was later lured from its peak, so that it can be doubtful."""
    for row, trial in enumerate(seen.passed):
        if overlap(seen.model.poles, trial.pole).max(initial=0) < 2 * CLOSE:
            verdict = replace(trial.verdict, margin=STRAYED, short_of="adrift")
            seen.trials[-1 - row] = replace(trial, verdict=verdict)


def choose(channels: Channels, rules: Rules, candidates: ModeSet, tick: Callable[[], object]) -> Choice:
    """Grow a model from `candidates`. Looking for further poles loses none of those that are seen."""
    seen = Growth(channels, rules, candidates.poles.tolist(), tick)
    spared = hopeless(channels, rules, candidates)
    for row, verdict in spared.items():
        seen.trials[row] = Trial(candidates.poles[row], 0 * channels.values[0], verdict)
    seen.grow()
    _note_strays(seen)
    fitted = seen.model.poles
    for number, verdict in dict(_too_broad(seen, BROAD) + _comb(seen)).items():
        seen.remove(number, verdict)
    numbers = seen.model.numbers.tolist()
    plain = Choice(
        seen.model, [seen.evidence[n] for n in numbers], [*map(seen.verdict, numbers)], seen.trials
    )
    if rules.min_share is not None:
        return plain
    choice = plain
    if seen.misfits().min() <= NEARLY_CLEAN and (rich := seen.with_faint_poles()).clean():
        choice = _merged(plain, rich, _cut_back(rich), BROAD_IF_CLEAN)
        fitted = choice.model.poles
    hopeful = np.delete(candidates.poles, list(spared))
    if not fit_far_better(channels, hopeful, fitted):
        return choice
    lost = misfit(channels, fitted) > LOST * misfit(channels, fitted[:0]) and len(hopeful) <= MOST_AT_ONCE
    if lost or misfit(channels, candidates.poles) <= NEARLY_CLEAN:
        rich = seen.all_at_once([row for row, verdict in spared.items() if verdict.short_of == "white"])
        if rich.clean():
            choice = _fuller(rules, choice, _merged(plain, rich, _cut_back(rich), BROAD_IF_CLEAN))
            return replace(choice, crowded=fit_far_better(channels, hopeful, choice.model.poles))
        if lost:
            verdicts = {n: rules.judge(rich.pole(n), rich.evidence[n]) for n in rich.model.numbers.tolist()}
            choice = _fuller(rules, choice, _merged(plain, rich, verdicts | dict(_comb(rich)), BROAD))
    return replace(choice, crowded=True)


def _fuller(rules: Rules, *choices: Choice) -> Choice:
    """The first of those with the most modes."""

    def modes(choice: Choice) -> int:
        return int(rules.reportable(choice.model.poles[[v.margin >= 1 for v in choice.verdicts]]).sum())

    return max(choices, key=modes)


def _merged(plain: Choice, rich: Growth, verdicts: dict[int, Verdict], broad: float) -> Choice:
    """The poles of `rich`; but where one that was seen has failed among them, it is as in `plain`."""
    channels = rich.channels
    passed = rich.model[np.array([verdict.margin >= 1 for verdict in verdicts.values()], bool)]
    peaks = channels.blurred(plain.model.poles)[:, None]
    lacking = overlap(peaks, channels.blurred(passed.poles)).max(axis=1, initial=0) < CLOSE
    old = plain.model[lacking]
    for number in [n for n, verdict in verdicts.items() if verdict.margin < 1]:
        if overlap(old.poles, rich.pole(number)).max(initial=0) > CLOSE:
            rich.remove(number, verdicts.pop(number))
    verdicts |= dict(_too_broad(rich, broad))
    new = rich.model
    return Choice(
        Poles(
            np.r_[new.poles, old.poles],
            np.vstack([new.residues, old.residues]),
            np.arange(len(new) + len(old)),
        ),
        [*(rich.evidence[n] for n in verdicts), *(plain.evidence[row] for row in np.flatnonzero(lacking))],
        [*verdicts.values(), *(plain.verdicts[row] for row in np.flatnonzero(lacking))],
        rich.trials,
    )


def _cut_back(rich: Growth) -> dict[int, Verdict]:
    """Judge the poles on trial for good, and return the verdicts on those that stay in the model."""
    rules = rich.rules

    def worth_keeping(number: int) -> Verdict:
        pole, evidence = rich.pole(number), rich.evidence[number]
        verdict, clear = rules.judge(pole, evidence, 1), rules.clearness(pole, evidence) / TRIFLE
        if verdict.margin < clear or clear >= 1 or not rules.reportable(pole):
            return verdict
        return rules.by_height(pole, evidence.height).with_margin(clear * TRIFLE)

    def as_faint(number: int) -> Verdict:
        verdict = rules.judge_faint(rich.pole(number), rich.evidence[number], rich.misfits(number))
        plain = rules.judge(rich.pole(number), rich.evidence[number])
        return plain if plain.margin > max(verdict.margin, CLEAR) else verdict

    # A trifle takes evidence from its neighbours, and without it they may leave more than noise. So they are
    # judged with the trifles and without, each time all at once.
    first = {number: as_faint(number) for number in rich.evidence}
    rich.review(worth_keeping)
    verdicts = {n: first[n] for n in rich.model.numbers.tolist()}
    if len(verdicts) < len(first):
        verdicts = {n: max(verdict, as_faint(n), key=_margin) for n, verdict in verdicts.items()}
    verdicts |= _carried(rich, verdicts)
    # A pole that fails stays as a helper, or its absence would pull the others. But of two that split one
    # resonance, the one that is left stands for all of it.
    passed = [number for number, verdict in verdicts.items() if verdict.margin >= 1]
    failed = [number for number in verdicts if number not in passed]
    sharing = [(a, b) for a in failed for b in passed if _one_resonance(rich, a, b)]
    for number in dict.fromkeys(a for a, _ in sharing):
        rich.remove(number, verdicts.pop(number))
    for number in dict.fromkeys(b for _, b in sharing):
        rich.refit(number)
    return verdicts


def _carried(rich: Growth, verdicts: dict[int, Verdict]) -> dict[int, Verdict]:
    """New verdicts on the stronger poles of pairs. Each hides the other's height, but what passes the weaker
    one is evidence for two modes."""
    carried = {}
    for weaker, verdict in verdicts.items():
        stronger = rich.evidence[weaker].partner
        if verdict.margin >= 1 and stronger in verdicts and verdicts[stronger].margin < 1:
            pole = rich.pole(stronger)
            if overlap(np.array(pole), rich.pole(weaker)) > 2 * CLOSE:
                own = rich.rules.judge(pole, rich.evidence[stronger], 1)
                carried[stronger] = own.with_margin(min(own.margin, verdict.margin))
    return {number: verdict for number, verdict in carried.items() if verdict.margin >= 1}


def _one_resonance(growth: Growth, first: int, second: int) -> bool:
    """Whether two poles share both their peak and their shape."""
    pair = growth.model[np.isin(growth.model.numbers, [first, second])]
    shapes = pair.residues / growth.evidence[second].scale
    return bool(overlap(*pair.poles) > 2 * CLOSE and mac(*shapes)[0, 0] > ALIKE)
