"""Step VI, first half: refine the candidates together, and remove those that the data does not support."""

from dataclasses import dataclass, replace

import numpy as np

from ._arrays import Array, Frozen, squared
from ._running import Progress
from .classification import PHYSICAL, Classification, membership, too_damped
from .drift import ChannelView, neighbour_groups
from .evidence import gains, hurdles
from .modal_fit import Fit, Lines, stacked
from .modeset import ModeSet, joined
from .noise import mains_hum
from .preparation import Prepared
from .residuals import correlated_share, missing_modes, peak_misfit
from .settings import Settings

# In a test with systematic errors, a mode must explain this share of the response at its own peak. Less
# raises no peak of its own, and such errors are fitted by poles of that size.
SHARE = 0.2
# The systematic error, as a share of the power, at which half of that is asked: 0.7 % of |H|.
INCONSISTENT = 5e-5
# The peaks' misfit is judged without the poles below this share, which would hide it.
TRIAL_SHARE = 0.03
# Even in exact data, what is left of the modes outside the band can be fitted up to this share.
LEAST_SHARE = 1e-6
# Gauss–Newton steps after each change, and the gain, in units of the error of one value, that ends them.
STEPS = 6
TOLERANCE = 0.5
# Times that the residual is searched for modes that no cluster stood for.
SEARCHES = 2
# Two peaks are one drifting resonance only if that leaves less than this share of them unexplained.
MERGE_SHARE = 0.05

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


@dataclass(frozen=True)
class _State:
    """A fit, its modes' candidate numbers, and for each removed one its gain over its hurdle and the reason."""

    fit: Fit
    candidates: Array
    verdicts: dict[int, tuple[float, str]]

    def keeping(self, modes: ModeSet, alive: Array, verdicts: dict[int, tuple[float, str]]) -> "_State":
        if not verdicts:
            return self
        fit = self.fit.refit(modes[alive]).improved(STEPS, TOLERANCE)
        return _State(fit, self.candidates[alive], self.verdicts | verdicts)


def select(
    prepared: Prepared, classification: Classification, settings: Settings, progress: Progress
) -> Selection:
    """Fit all recurring candidates, then eliminate backwards by significance, share and drift."""
    judge, means = _Judge(prepared, settings, progress), classification.statistics.means
    recurring, steady, _ = classification.features.T >= PHYSICAL
    start = np.flatnonzero(recurring & (steady | ~judge.reportable(means)))
    lines = Lines(prepared.omega, prepared.weights)
    fit = Fit(lines, lines.whitened(prepared.data), means.poles[start], means.participation[start])
    rich = judge.pruned(_State(fit.improved(2, TOLERANCE), start, {}), LEAST_SHARE, probe=False)

    trial = judge.settled(rich, TRIAL_SHARE)
    share = settings.min_share
    if share is None:
        peaks = peak_misfit(trial.fit, judge.power, judge.reportable(trial.fit.modes))
        share = SHARE * float(
            membership(np.array(max(peaks, correlated_share(rich.fit, judge.power)) / INCONSISTENT))
        )
    share = max(share, LEAST_SHARE)
    state = judge.settled(trial if share >= TRIAL_SHARE else rich, share)
    for _ in range(SEARCHES if share < TRIAL_SHARE else 0):
        before, state = state, judge.completed(state, share, len(means))
        if state is before:
            break
    return judge.conclusion(state, share, classification)


class _Judge:
    def __init__(self, prepared: Prepared, settings: Settings, progress: Progress) -> None:
        self.prepared, self.settings, self.progress = prepared, settings, progress
        self.power = prepared.weights * squared(prepared.data).sum(axis=(1, 2))
        self.rounds = 0

    def reportable(self, modes: ModeSet) -> Array:
        return self.prepared.in_band(modes.frequency_hz) & (self.damping(modes) <= self.settings.max_damping)

    def damping(self, modes: ModeSet) -> Array:
        return -(modes.poles.real + self.prepared.frf.window_decay) / abs(modes.poles)

    def shares(self, modes: ModeSet, share: float) -> Array:
        """Poles that will not be reported only have to help the fit."""
        return np.where(self.reportable(modes), share, LEAST_SHARE)

    def settled(self, state: _State, share: float) -> _State:
        """Apply the tests, the cheapest first, until every mode passes them all."""
        while len(state.fit):
            # The number of rounds is not known ahead, so the bar slows as it fills.
            self.rounds += 1
            self.progress("Refinement", self.rounds / (self.rounds + 10))
            after = self.pruned(state, share, probe=False)
            if after is state:
                after = self.merged(state, share)
            if after is state:
                after = self.pruned(state, share, probe=True)
            if after is state:
                break
            state = after
        return state

    def pruned(self, state: _State, share: float, *, probe: bool) -> _State:
        """Remove the weakest failing mode and update the others' shapes, while any fails; then refit."""
        fit, verdicts = state.fit, {}
        bars = hurdles(fit, self.power, probe=probe)
        bar = np.maximum(bars.noise, self.shares(fit.modes, share) * bars.response) + np.finfo(float).tiny
        inverse, shapes, alive = fit.inverse, stacked(fit.modes.shapes), np.arange(len(fit))
        while alive.size:
            gain = gains(inverse, shapes).clip(min=0)
            worst = int(np.argmin(gain / bar[alive]))
            r = alive[worst]
            if gain[worst] >= bar[r]:
                break
            reason = "The fit is as good without it: what it explains is within the noise around it."
            if gain[worst] >= bars.noise[r]:
                reason = (
                    f"It explains only {100 * gain[worst] / bars.response[r]:.2g} % of the response at its own "
                    f"peak. In this test, errors can explain up to {100 * bar[r] / bars.response[r]:.2g} %."
                )
            verdicts[int(state.candidates[r])] = gain[worst] / bar[r], reason
            out = [worst, worst + len(alive)]
            rest = np.delete(np.arange(len(inverse)), out)
            update = inverse[np.ix_(rest, out)] @ np.linalg.pinv(inverse[np.ix_(out, out)], hermitian=True)
            shapes = shapes[rest] - update @ shapes[out]
            inverse = inverse[rest][:, rest] - update @ inverse[out][:, rest]
            alive = np.delete(alive, worst)
        return state.keeping(fit.modes, alive, verdicts)

    def merged(self, state: _State, share: float) -> _State:
        """Replace each group of poles that one drifting resonance explains as well."""
        fit, verdicts = state.fit, {}
        inside = np.flatnonzero(self.reportable(fit.modes))
        groups = [inside[group] for group in neighbour_groups(fit.modes.poles[inside])]
        if not groups:
            return state
        view, response = ChannelView(self.prepared, fit), hurdles(fit, self.power, probe=False).response
        poles, participation = fit.modes.poles.copy(), fit.modes.participation.copy()
        gain = gains(fit.inverse, stacked(fit.modes.shapes))
        touched, alive = np.zeros(len(fit), bool), np.ones(len(fit), bool)
        for group in groups:
            if touched[group].any():
                continue
            one = view.as_one(group)
            bar = max(one.chance, min(share, MERGE_SHARE) * response[group].max())
            if one.loss < bar:
                kept = group[np.argmax(gain[group])]
                poles[kept], participation[kept], touched[group] = one.pole, one.participation, True
                hz = abs(one.pole) / (2 * np.pi)
                for r in group[group != kept]:
                    alive[r] = False
                    reason = f"It is part of the resonance at {hz:.5g} Hz, which one mode explains as well."
                    verdicts[int(state.candidates[r])] = max(one.loss, 0) / bar, reason
        return state.keeping(ModeSet(poles, fit.modes.shapes, participation), np.flatnonzero(alive), verdicts)

    def completed(self, state: _State, share: float, clusters: int) -> _State:
        """Add the resonances that are left in the residual, if they pass the same tests."""
        proposed = missing_modes(state.fit)
        if not len(proposed):
            return state
        first = max(clusters, *(n + 1 for n in (*state.candidates, *state.verdicts, -1)))
        fit = state.fit.refit(joined([state.fit.modes, proposed])).improved(2 * STEPS, TOLERANCE)
        numbers = np.r_[state.candidates, first + np.arange(len(proposed))]
        after = self.settled(replace(state, fit=fit, candidates=numbers), share)
        return after if len(after.fit) > len(state.fit) else state

    def conclusion(self, state: _State, share: float, classification: Classification) -> Selection:
        fit, modes = state.fit, state.fit.modes
        added = (
            max([len(classification.reasons) - 1, *state.candidates, *state.verdicts])
            + 1
            - len(classification.reasons)
        )
        physicalness = np.r_[classification.physicalness, np.ones(added)]
        recurrence = np.r_[classification.features[:, 0], np.ones(added)]
        reasons = [*classification.reasons, *[""] * added]
        for number, (ratio, reason) in state.verdicts.items():
            if not reasons[number]:
                physicalness[number], reasons[number] = membership(np.array(ratio)), reason

        bars = hurdles(fit, self.power, probe=True)
        bar = np.maximum(bars.noise, self.shares(modes, share) * bars.response) + np.finfo(float).tiny
        support = membership(gains(fit.inverse, stacked(modes.shapes)) / bar)
        damping = self.damping(modes)
        plausible = membership(self.settings.max_damping / np.maximum(damping, np.finfo(float).eps))
        hum = mains_hum(modes.poles, fit.lines.spacing(modes.poles), self.prepared.frf.window_decay)
        for r, number in enumerate(state.candidates):
            physicalness[number], reasons[number] = min(recurrence[number], support[r], plausible[r]), ""
            if not self.prepared.in_band(modes.frequency_hz[r]):
                physicalness[number], reasons[number] = 0, OUTSIDE
            elif plausible[r] < PHYSICAL:
                reasons[number] = too_damped(damping[r])
            elif hum[r]:
                physicalness[number], reasons[number] = 0, HUM
        return Selection(modes, state.candidates, physicalness, tuple(reasons), share)
