"""Which poles a test has: those that can be seen and, where it is clean enough to show them, the faint
ones."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .channels import Channels
from .growth import CLEAN, Growth, Trial
from .rules import Rules, Verdict
from .window import CLOSE, Poles, overlap

# A faint pole with less than this share of the clearness that it needs only takes evidence from others.
TRIFLE = 0.4


@dataclass(frozen=True)
class Choice:
    """model: the chosen poles. verdicts: one for each of them. trials: of the others, by place in
    `starts`."""

    model: Poles
    verdicts: list[Verdict]
    trials: dict[int, Trial]


def choose(channels: Channels, rules: Rules, starts: list[complex], tick: Callable[[], object]) -> Choice:
    """Grow a model from `starts`. The search for faint poles may add to those that are seen, and loses
    none."""
    seen = Growth(channels, rules, starts, tick)
    seen.grow()
    plain = Choice(seen.model, [seen.verdict(n) for n in seen.model.numbers.tolist()], seen.trials)
    if rules.min_share is not None or seen.misfits().min() > CLEAN:
        return plain
    rich = seen.with_faint_poles()
    if np.median(rich.misfits()) > CLEAN:
        return plain

    def worth_keeping(number: int) -> Verdict:
        pole, evidence = rich.pole(number), rich.evidence[number]
        verdict, clear = rules.judge(pole, evidence, 1), rules.clearness(pole, evidence) / TRIFLE
        if verdict.margin < clear or clear >= 1 or not rules.reportable(pole):
            return verdict
        return rules.by_height(pole, evidence.height).with_margin(clear * TRIFLE)

    rich.review(worth_keeping)
    # All are judged at once: one by one, each that left would spoil the whiteness for the next.
    verdicts = {
        number: rules.judge_faint(rich.pole(number), rich.evidence[number], rich.misfits(number))
        for number in rich.model.numbers.tolist()
    }
    for number in [number for number, verdict in verdicts.items() if verdict.margin < 1]:
        rich.remove(number, verdicts.pop(number))
    lacking = overlap(seen.model.poles[:, None], rich.model.poles).max(axis=1, initial=0) < CLOSE
    new, old = rich.model, seen.model[lacking]
    return Choice(
        Poles(
            np.r_[new.poles, old.poles],
            np.vstack([new.residues, old.residues]),
            np.arange(len(new) + len(old)),
        ),
        [*verdicts.values(), *(plain.verdicts[row] for row in np.flatnonzero(lacking))],
        rich.trials,
    )
