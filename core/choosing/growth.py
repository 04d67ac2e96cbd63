"""Growing the model pole by pole, the strongest first, and cutting it back to what the evidence supports."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from ..common.arrays import Array
from .channels import Channels
from .evidence import Evidence, weigh
from .rules import ON_TRIAL, WHITE, Rules, Verdict
from .search import missing_poles
from .together import with_residues
from .trial import SAME_START, refined, try_pole
from .window import CLOSE, LEAST_OVERLAP, Poles, Window, converged, overlap

# Faint poles are believed if they bring a quarter of the peaks down to this misfit. While some are
# still to be tried, the second is near enough to go on.
CLEAN = 2
NEARLY_CLEAN = 8
# Down at the noise, a pole feels the errors of neighbours that overlap it by this much, held or not.
FELT = 0.004
# One turn tries no more of them than there are poles, and this many.
PATIENCE = 10
# A start is tried at most this often, with the poles that come of it.
TRIES = 3
# Rounds of looking for missing poles, and sweeps of refitting neighbours. One that changes nothing is the
# last.
ROUNDS = 4
SWEEPS = 6
# Poles that overlap by this much have not moved.
UNMOVED = 0.99
# The misfit in a region is that at this many of the nearest peaks.
REGION = 5


@dataclass(frozen=True)
class Trial:
    """A pole that was tried: where it ended, and the verdict.

    beside: the poles that it was tried beside. As long as they stay, so does the verdict; with None, for
    good.
    """

    pole: complex
    residues: Array
    verdict: Verdict
    beside: tuple[int, ...] | None = None


class Growth:
    """The model so far, with the evidence for each of its poles by number.

    starts: the poles to try, in turn; those that the residual shows join them. trials: by place in `starts`.
    passed: every pole as it was when it joined the model.
    faint: height is not asked for yet. tick: called before each fit.
    """

    def __init__(
        self, channels: Channels, rules: Rules, starts: list[complex], tick: Callable[[], object]
    ) -> None:
        self.channels, self.rules, self.tick, self.faint = channels, rules, tick, False
        self.starts, self._given = list(starts), len(starts)
        self.model = Poles(np.zeros(0, complex), channels.values[:0], np.zeros(0, int))
        self.evidence: dict[int, Evidence] = {}
        self.trials: dict[int, Trial] = {}
        self.passed: list[Trial] = []
        self._born: dict[int, int] = {}
        self._tries: Counter[int] = Counter()
        self._changed: set[int] = set()
        self._numbers = count()

    def with_faint_poles(self) -> "Growth":
        """A copy, grown on with every pole that is significant."""
        other = Growth(self.channels, self.rules, self.starts, self.tick)
        other.model, other.evidence, other._born = self.model, dict(self.evidence), dict(self._born)
        other.trials = {n: trial for n, trial in self.trials.items() if trial.verdict.short_of == "white"}
        other.faint, other._given, other._numbers = True, self._given, self._numbers
        other.grow()
        return other

    def all_at_once(self, noise: list[int]) -> "Growth":
        """Another growth of every significant pole, which begins with all given starts but those of `noise`.

        Modes that overlap each look like ripple to the others, so none of them may pass on its own.
        """
        other = Growth(self.channels, self.rules, self.starts[: self._given], self.tick)
        other.faint, other.trials = True, {place: self.trials[place] for place in noise}
        places = [place for place in range(self._given) if place not in other.trials]
        other.model = with_residues(self.channels, np.array(self.starts)[places])
        other._born = {place: next(other._numbers) for place in places}
        other._changed = set(other._born.values())
        other.review(other.verdict)
        if other.clean(NEARLY_CLEAN):
            other.grow()
        return other

    def grow(self) -> None:
        """Try every start, and then what the residual shows, until that adds nothing."""
        searched, unfinished = -1, False
        for turn in range(2 * ROUNDS + 1):
            before, most = set(self.evidence), 2 * len(self.model) + PATIENCE
            if turn % 2 and len(before) <= searched:
                return
            searched = len(before) if turn % 2 else searched
            for place in self._new_starts() if turn % 2 else range(len(self.starts)):
                self._attempt(place)
                if self.faint and len(self.model) > most:
                    break
            unfinished = len(self.model) > most or (unfinished and turn % 2 == 1)
            if self.faint and (not turn or set(self.evidence) != before):
                if set(self.evidence) != before and self._in_vain(NEARLY_CLEAN if unfinished else CLEAN):
                    return
                felt = overlap(self.model.poles[:, None], self._rough()) > FELT
                self._changed.update(self.model.numbers[felt.any(axis=1)].tolist())
            self.review(self.verdict)

    def verdict(self, number: int) -> Verdict:
        """On a pole of the model."""
        return self.rules.judge(self.pole(number), self.evidence[number], ON_TRIAL if self.faint else None)

    def pole(self, number: int) -> complex:
        """The present value of a pole of the model."""
        return self.model.poles[self._row(number)]

    def misfits(self, number: int | None = None) -> Array:
        """The misfit at the model's peaks, or at the nearest to this pole."""
        peaks = self._peaks()
        if number is not None:
            peaks = peaks[np.argsort(abs(peaks.poles - self.pole(number)))[:REGION]]
        return np.array([self.evidence[n].misfit for n in peaks.numbers.tolist()] or [0.0])

    def clean(self, misfit: float = CLEAN) -> bool:
        """Whether the test is fitted so near to its noise that faint poles can be believed."""
        return bool(np.quantile(self.misfits(), 0.25) <= misfit)

    def review(self, judge: Callable[[int], Verdict]) -> None:
        """Weigh anew the poles whose neighbours have changed; remove those that fail, the weakest first."""
        for sweep in count():
            waiting, self._changed, windows = self._changed, set(), {}
            for number in [n for n in self.model.numbers.tolist() if n in waiting]:
                self.tick()
                window = windows[number] = refined(self._window(number), self.rules, faint=self.faint)
                if window.sound():
                    before, self.model = self.model.poles, window.fitted()
                    moved = (overlap(before, self.model.poles) < UNMOVED) & (sweep < SWEEPS)
                    self._changed.update(self.model.numbers[moved].tolist())
                self._changed.discard(number)
            self.evidence |= {n: weigh(window) for n, window in windows.items() if n not in self._changed}
            open_cases = windows if sweep else self.model.numbers.tolist()
            verdicts = {n: judge(n) for n in open_cases if n not in self._changed}
            for number in sorted(verdicts, key=lambda number: verdicts[number].margin):
                if number not in self._changed and verdicts[number].margin < 1:
                    self.remove(number, verdicts[number])
            if self._changed.isdisjoint(self.model.numbers.tolist()):
                return

    def refit(self, number: int) -> None:
        """Fit a pole of the model again, with its neighbours."""
        if (window := converged(self._window(number))).sound():
            self.model = window.fitted()

    def remove(self, number: int, verdict: Verdict) -> None:
        """Take a pole out of the model. It stays among the starts, as a trial with this verdict."""
        pole, residues = self.pole(number), self.model.residues[self._row(number)]
        self.model = self.model[self.model.numbers != number]
        del self.evidence[number]
        self._changed.update(self.model.numbers[overlap(self.model.poles, pole) > LEAST_OVERLAP].tolist())
        self.trials[len(self.starts)] = Trial(pole, residues, verdict, self._beside(pole, verdict))
        self._tries[len(self.starts)] = max(
            [self._tries[p] for p, n in self._born.items() if n == number] or [0]
        )
        self.starts.append(pole)

    def _new_starts(self) -> Iterator[int]:
        """Add what the residual shows, and a start to each side of the poles that may stand for two."""
        rules, rough = None if self.faint else self.rules, self._rough()
        shift = 1j * (self.channels.spacing(rough) / 2 - rough.real)
        for pole in [*missing_poles(self.channels, self.model, rules), *(rough - shift), *(rough + shift)]:
            if overlap(np.array(self.starts[self._given :], complex), pole).max(initial=0) < SAME_START:
                self.starts.append(pole)
                yield len(self.starts) - 1

    def _attempt(self, place: int) -> None:
        """Fit one more pole with its neighbours, and keep it if it passes."""
        pole, last, born = self.starts[place], self.trials.get(place), self._born.get(place)
        if last and last.beside in (None, self._beside(pole, last.verdict)):
            return
        if born in self.evidence and overlap(np.array(pole), self.pole(born)) > 2 * CLOSE:
            return
        if self._tries[place] >= TRIES:
            return
        if not self.faint and (same := self._tried_already(pole)):
            self.trials[place] = same
            return
        self._tries[place] += 1
        self.tick()
        number = next(self._numbers)
        window = Window(self.channels, self.model.plus(pole, number), len(self.model))
        window, verdict, evidence = try_pole(window, self.rules, faint=self.faint, placed=place < self._given)
        if evidence is None:
            beside = self._beside(pole, verdict)
            self.trials[place] = Trial(window.poles[0], window.residues[0], verdict, beside)
        else:
            self._changed.update(window.model.numbers[window.free[1:]].tolist())
            self.model, self.evidence[number], self._born[place] = window.fitted(), evidence, number
            self.trials.pop(place, None)
            self.passed.append(Trial(window.poles[0], window.residues[0], verdict))

    def _tried_already(self, pole: complex) -> Trial | None:
        """The trial that ended where this pole starts, beside the same poles."""
        trials = [trial for trial in self.trials.values() if trial.beside is not None]
        likeness = overlap(np.array([trial.pole for trial in trials], complex), pole)
        if likeness.max(initial=0) < SAME_START:
            return None
        trial = trials[int(likeness.argmax())]
        return trial if trial.beside == self._beside(trial.pole, trial.verdict) else None

    def _in_vain(self, misfit: float) -> bool:
        """Whether the test is not `clean`, even with its peaks weighed anew beside the faint poles."""
        if not self.clean(misfit):
            for number in self._peaks().numbers.tolist():
                self.evidence[number] = weigh(converged(self._window(number)))
        return not self.clean(misfit)

    def _rough(self) -> Array:
        """The poles that leave more than white noise."""
        return self.model.poles[[self.evidence[n].misfit > WHITE for n in self.model.numbers.tolist()]]

    def _peaks(self) -> Poles:
        """The poles that stand high. Faint ones stand in if there is none."""
        each = [self.evidence[number].height for number in self.model.numbers.tolist()]
        high = (
            np.reshape([[height[0], height[1:].max()] for height in each], (-1, 2))
            >= self.rules.least_heights
        ).any(axis=1)
        return self.model[self.rules.reportable(self.model.poles) & (high | ~high.any())]

    def _window(self, number: int) -> Window:
        return Window(self.channels, self.model, self._row(number))

    def _row(self, number: int) -> int:
        return self.model.numbers.tolist().index(number)

    def _beside(self, pole: complex, verdict: Verdict) -> tuple[int, ...]:
        least = CLOSE if verdict.short_of in ("height", "share", "white", "false peaks") else LEAST_OVERLAP
        return tuple(self.model.numbers[overlap(self.model.poles, pole) > least].tolist())
