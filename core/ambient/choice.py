"""Which candidates the records bear out: each must raise their likelihood beside those already chosen."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..common.arrays import squared
from ..method.classification import too_damped
from .coordinate import ALIKE, Resonance, resonance_near, to_tell_from
from .peaks import Peak
from .periodogram import Periodogram

# The log-likelihood that a mode must gain: more than noise gives anywhere in a band, and so much more for
# each further direction in which its shape could be sought.
EVIDENCE, EVIDENCE_PER_DIRECTION = 9.0, 3.0
# A peak sharper than this damping ratio has more places to come up by chance, and must gain more.
USUAL_DAMPING = 0.005
# Long records make every ripple of the force's spectrum significant. So a mode must also be this many times
# the rest of its own motion, and this share of the first singular value.
CONTRAST, SHARE = 1.5, 0.1
# With fewer cycles in the record than this, a peak cannot be told from drift.
FEWEST_CYCLES = 20
# A guess whose first fit has less than this share of what it needs is not followed up.
HOPELESS = 0.35

NOISE = "The records are nearly as likely without it: their own randomness makes such peaks."
FAINT = "It stands too little above its surroundings to tell from a ripple in the spectrum of the force."
EDGE = "It has no whole peak within the band."


@dataclass(frozen=True)
class Verdict:
    """A candidate as it was fitted. margin: 1 or more for a mode. reason: why it is none, or ""."""

    resonance: Resonance
    margin: float
    reason: str


class Choice:
    """The chosen resonances and the verdicts on all that were tried, both by candidate number."""

    def __init__(self, lines: Periodogram, max_damping: float, min_share: float | None) -> None:
        self.lines, self.max_damping = lines, max_damping
        self.min_share = SHARE if min_share is None else min_share
        self.chosen: dict[int, Resonance] = {}
        self.verdicts: dict[int, Verdict] = {}

    def make(self, guesses: dict[int, Peak], tick: Callable[[float], object]) -> None:
        """Try the guesses in turn; then refit the chosen, and drop those that others have made needless."""
        for done, (number, guess) in enumerate(guesses.items()):
            tick(done / len(guesses))
            if not any(_same(guess, other) for other in self.chosen.values()):
                self._try(number, guess)
        self._prune()
        # A peak may have been hidden by a neighbour that was not yet in the model.
        for number, verdict in list(self.verdicts.items()):
            near_miss = number not in self.chosen and verdict.margin > HOPELESS
            if near_miss and not any(_same(verdict.resonance, other) for other in self.chosen.values()):
                self._try(number, verdict.resonance)
        self._prune()

    def move_to(self, lines: Periodogram) -> None:
        """From the lines of evened records to those of the plain ones, which give the damping.

        Evening out gusts also evens out a part of each decay, but moves no frequency. So a mode keeps its
        frequency, and all else too if a few loud moments drown it in the plain records.
        """
        self.lines = lines
        for _ in range(2):
            for number, start in self.chosen.items():
                verdict = self.refit(number, start, 1)
                found = replace(verdict.resonance, hz=start.hz)
                if verdict.margin < HOPELESS or abs(verdict.resonance.hz - start.hz) > 2 * start.half_width:
                    found = start
                self.chosen[number] = found
                self.verdicts[number] = replace(self.verdicts[number], resonance=found)

    def refit(self, number: int, start: Peak | Resonance, rounds: int = 2) -> Verdict:
        """Fit one candidate beside the chosen others, and judge it."""
        others = [resonance for key, resonance in self.chosen.items() if key != number]
        return self._judged(resonance_near(self.lines, start, others, rounds))

    def _try(self, number: int, start: Peak | Resonance) -> None:
        verdict = self.refit(number, start, 1)
        if verdict.margin > HOPELESS or verdict.reason == EDGE:
            verdict = self.refit(number, verdict.resonance)
        if HOPELESS < verdict.margin < 1 and verdict.reason == NOISE:
            verdict = self._beside_its_neighbours(number, verdict)
        self.verdicts[number] = verdict
        if not verdict.reason:
            self.chosen[number] = verdict.resonance

    def _beside_its_neighbours(self, number: int, verdict: Verdict) -> Verdict:
        """A chosen mode may be a blend of two. Let it make room, and keep the change if both then stand."""
        before = dict(self.chosen)
        close = [key for key, other in before.items() if to_tell_from(verdict.resonance, [other])]
        for _ in range(2 if close else 0):
            self.chosen[number] = verdict.resonance
            for key in close:
                self.chosen[key] = self.refit(key, self.chosen[key], 1).resonance
            verdict = self.refit(number, verdict.resonance, 1)
        if verdict.reason:
            self.chosen = before
        return verdict

    def _prune(self) -> None:
        for _ in range(2):
            for number in sorted(self.chosen, key=lambda number: self.verdicts[number].margin):
                verdict = self.verdicts[number] = self.refit(number, self.chosen[number], 1)
                self.chosen[number] = verdict.resonance
                if verdict.reason:
                    del self.chosen[number]

    def _judged(self, found: Resonance) -> Verdict:
        damping = (found.half_width - self.lines.blur) / found.hz
        places = max(USUAL_DAMPING * found.hz / found.half_width, 1)
        needed = EVIDENCE + EVIDENCE_PER_DIRECTION * (found.directions - 1) + 2 * np.log(places)
        whole = found.inside and found.hz > FEWEST_CYCLES * 2 * np.pi * self.lines.blur
        margin, reason = min(
            (max(found.evidence, 0) / needed, NOISE),
            (found.contrast / CONTRAST, FAINT),
            (found.share / self.min_share if self.min_share else np.inf, FAINT),
            (self.max_damping / damping if damping > 0 else np.inf, too_damped(damping)),
            (np.inf if whole else 0.0, EDGE),
        )
        return Verdict(found, float(margin), reason if margin < 1 else "")


def _same(guess: Peak | Resonance, mode: Resonance) -> bool:
    """Whether a guess lies at the top of a mode's peak, with its shape."""
    alike = abs(np.vdot(guess.shape, mode.shape)) ** 2 > ALIKE * squared(guess.shape).sum()
    return bool(alike and abs(guess.hz - mode.hz) < mode.half_width / 2)
