"""The trial of one more pole: a first look that ends most of them, and then a fit and all the evidence."""

from copy import copy
from dataclasses import replace

import numpy as np

from .evidence import Evidence, heights, roughly_over_probes, roughly_over_white, weigh
from .rules import HOPELESS, ON_TRIAL, Rules, Verdict, needed_over_ripple
from .window import CLOSE, LEAST_OVERLAP, Window, converged, overlap

# Starting values that overlap by this much end alike.
SAME_START = 0.9


def try_pole(
    window: Window, rules: Rules, *, faint: bool, placed: bool
) -> tuple[Window, Verdict, Evidence | None]:
    """The window as the trial left it, the verdict on its own pole, and the evidence if that passed.

    faint: height is not asked for. placed: the start is a fitted pole, and no rough guess.
    """
    unseen = faint or not rules.reportable(window.poles[0])
    if verdict := _at_first_sight(window, rules, faint, placed):
        return window, verdict, None
    window = refined(window, rules, faint=faint)
    verdict = rules.by_height(window.poles[0], height := heights(window))
    if not window.sound():
        return window, replace(verdict, margin=0, short_of="cancelling"), None
    if verdict.margin < 1 and not unseen:
        return window, verdict, None
    evidence = weigh(window, height)
    verdict = rules.judge(window.poles[0], evidence, ON_TRIAL if faint else None)
    return window, verdict, evidence if verdict.margin >= 1 else None


def refined(window: Window, rules: Rules, *, faint: bool) -> Window:
    """The converged fit; but a pole that is seen stays, if the misfit around would lure it away."""
    if faint:
        return converged(window)
    start, fitted = copy(window), converged(window)
    # One that only narrows to less than a line has not left its peak.
    stayed = overlap(*(each.poles.item(0) - each.spacing.item(0) / 2 for each in (start, fitted)))
    if stayed > SAME_START:
        return fitted
    before, after = (rules.by_height(each.poles[0], heights(each)).margin for each in (start, fitted))
    blurred = after < 1 and fitted.poles[0].real < start.poles[0].real
    return start if before >= 1 and (blurred or stayed < LEAST_OVERLAP) else fitted


def _at_first_sight(window: Window, rules: Rules, faint: bool, placed: bool) -> Verdict | None:
    """The verdict on a pole that is not worth a fit."""
    pole, over_noise = window.poles[0], roughly_over_white(window)
    verdict = rules.by_height(pole, heights(window))
    if over_noise < (1 if faint else 2 * HOPELESS):
        return replace(verdict, margin=min(over_noise, verdict.margin), short_of="white")
    # A pole far narrower than a line shows its height only once it is in its very place.
    sharp = -pole.real < window.spacing[0] / 2 and over_noise > 1
    hopeful = verdict.margin > HOPELESS or sharp or not rules.reportable(pole)
    if faint:
        paired = overlap(window.poles[1:], pole).max(initial=0) > 2 * CLOSE
        if not (hopeful or paired or over_noise * np.sqrt(verdict.margin) > 2 * HOPELESS):
            return verdict
        if (over_noise := roughly_over_probes(window, stable=False)) < HOPELESS:
            return replace(verdict, margin=min(over_noise, verdict.margin), short_of="noise")
        return None
    if not hopeful:
        return verdict
    if (over_ripple := roughly_over_probes(window, stable=True)) < (2 if placed else 1) * HOPELESS:
        margin = min(over_ripple / float(needed_over_ripple(verdict.margin)), verdict.margin)
        return replace(verdict, margin=margin, short_of="ripple")
    return None
