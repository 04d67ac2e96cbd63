"""Backward elimination: remove the poles that are insignificant, faint or part of another, and refit."""

from dataclasses import dataclass, replace

import numpy as np

from ..common.arrays import Array, squared
from ..common.running import Progress
from ..fitting.modal_fit import Fit
from ..fitting.pairing import stacked
from ..model.correlation import mac
from ..model.modeset import ModeSet, joined
from ..preparation.prepared import Prepared
from .drift import ChannelView, Resonance, neighbour_groups
from .evidence import Hurdles, gains, hurdles, local_excess
from .residuals import missing_modes

# Even in exact data, what is left of the modes outside the band can be fitted up to this share.
LEAST_SHARE = 1e-6
# The second mode of one peak needs only this fraction of the share: the first takes most of it.
# Overlapping noise poles look the same, so it must also pass the test of significance this many times over.
SECOND_MODE = 0.2
CLEAR = 5
# A faint mode stays all the same if it gains this many times what the residual around it could: once it
# is in the model, no error of its size is left there.
OVERWHELMING = 300
# Two vectors with a MAC above this are one and the same, measured twice.
ALIKE = 0.9
# The poles into which a fit splits one resonance have half-widths within this factor.
LIKE_WIDTHS = 3
# A pole that has moved by less than this many half-widths would get the same verdict again.
UNMOVED = 0.1
# Gauss–Newton steps after each change, and the gain, in units of the error of one value, that ends them.
STEPS = 6
TOLERANCE = 0.5

# For each removed candidate, by number: its gain over the gain that it needed, and the reason in words.
Verdicts = dict[int, tuple[float, str]]


@dataclass(frozen=True)
class Limits:
    """A mode must explain this `share` of the response, or be significant `overwhelming` times over."""

    share: float
    overwhelming: float | None = OVERWHELMING


@dataclass(frozen=True)
class Survivors:
    """A fit, its modes' candidate numbers, and the verdicts on those that were removed."""

    fit: Fit
    candidates: Array
    verdicts: Verdicts

    def keeping(self, modes: ModeSet, alive: Array, verdicts: Verdicts) -> "Survivors":
        """The refitted `modes[alive]`; the very same object if there is no new verdict."""
        if not verdicts:
            return self
        fit = self.fit.refit(modes[alive]).improved(STEPS, TOLERANCE)
        return Survivors(fit, self.candidates[alive], self.verdicts | verdicts)

    def next_number(self, clusters: int) -> int:
        """The first candidate number that neither a cluster nor a later addition has."""
        return int(max([clusters - 1, *self.candidates, *self.verdicts])) + 1


class Judge:
    """The tests, for one prepared FRF."""

    def __init__(self, prepared: Prepared, max_damping: float, progress: Progress) -> None:
        self.prepared, self.max_damping, self.progress = prepared, max_damping, progress
        self.power = prepared.weights * squared(prepared.data).sum(axis=(1, 2))
        self.rounds = 0
        self.tried: dict[tuple[int, ...], tuple[Array, Resonance]] = {}

    def damping(self, modes: ModeSet) -> Array:
        """The damping ratios without that of an exponential window."""
        return -(modes.poles.real + self.prepared.frf.window_decay) / abs(modes.poles)

    def reportable(self, modes: ModeSet) -> Array:
        """Which poles could be modes. The others only have to help the fit."""
        return self.prepared.in_band(modes.frequency_hz) & (self.damping(modes) <= self.max_damping)

    def hurdles(self, fit: Fit, *, probe: bool) -> Hurdles:
        """What the noise and the response amount to at each mode."""
        bars = hurdles(fit, self.power, probe=probe)
        return replace(bars, noise=bars.noise * local_excess(fit.lines, fit.modes.poles, self.prepared.noise))

    def bar(self, modes: ModeSet, bars: Hurdles, limits: Limits) -> Array:
        """The gain that each mode needs."""
        faint = limits.share * bars.response * self.reportable(modes)
        second = np.clip(CLEAR * bars.noise, SECOND_MODE * faint, faint)
        faint = np.where(_doubled(modes), second, faint)
        if limits.overwhelming:
            faint = np.minimum(faint, limits.overwhelming * bars.noise)
        return np.max([bars.noise, faint, LEAST_SHARE * bars.response], axis=0) + np.finfo(float).tiny

    def settled(self, survivors: Survivors, limits: Limits) -> Survivors:
        """Apply the tests, the cheapest first, until every mode passes them all."""
        while len(survivors.fit):
            # The number of rounds is not known ahead, so the bar slows as it fills.
            self.rounds += 1
            self.progress("Refinement", self.rounds / (self.rounds + 10))
            after = self.pruned(survivors, limits, probe=False)
            if after is survivors:
                after = self.pruned(survivors, limits, probe=True)
            if after is survivors:
                after = self.merged(survivors, limits)
            if after is survivors:
                break
            survivors = after
        return survivors

    def pruned(self, survivors: Survivors, limits: Limits, *, probe: bool) -> Survivors:
        """Remove the weakest failing mode and update the others' shapes, while any fails; then refit."""
        fit, verdicts = survivors.fit, Verdicts()
        bars = self.hurdles(fit, probe=probe)
        bar = self.bar(fit.modes, bars, limits)
        inverse, shapes, alive = fit.inverse, stacked(fit.modes.shapes), np.arange(len(fit))
        while alive.size:
            gain = gains(inverse, shapes).clip(min=0)
            worst = int(np.argmin(gain / bar[alive]))
            r = alive[worst]
            if gain[worst] >= bar[r]:
                break
            reason = "The fit is as good without it: what it explains is within the noise around it."
            if gain[worst] >= bars.noise[r]:
                has, needs = 100 * np.array([gain[worst], bar[r]]) / bars.response[r]
                reason = (
                    f"It explains only {has:.2g} % of the response at its own peak, and here a mode needs "
                    f"{needs:.2g} % to stand out of the errors."
                )
            verdicts[int(survivors.candidates[r])] = gain[worst] / bar[r], reason
            out = np.array([worst, worst + len(alive)])
            rest = np.delete(np.arange(len(inverse)), out)
            update = inverse[np.ix_(rest, out)] @ np.linalg.pinv(inverse[np.ix_(out, out)], hermitian=True)
            shapes = shapes[rest] - update @ shapes[out]
            inverse = inverse[rest][:, rest] - update @ inverse[out][:, rest]
            alive = np.delete(alive, worst)
        return survivors.keeping(fit.modes, alive, verdicts)

    def merged(self, survivors: Survivors, limits: Limits) -> Survivors:
        """Replace each group of poles that one resonance, free to drift, explains as well."""
        fit, verdicts = survivors.fit, Verdicts()
        inside = np.flatnonzero(self.reportable(fit.modes))
        groups = [inside[group] for group in neighbour_groups(fit.modes.poles[inside])]
        groups = [group for group in groups if not self._known_apart(survivors, group, limits)]
        if not groups:
            return survivors
        view, gain = ChannelView(self.prepared, fit), gains(fit.inverse, stacked(fit.modes.shapes))
        poles, participation = fit.modes.poles.copy(), fit.modes.participation.copy()
        touched, alive = np.zeros(len(fit), bool), np.ones(len(fit), bool)
        for group in groups:
            if touched[group].any():
                continue
            one, widths = view.as_one(group), -poles[group].real
            self.tried[tuple(survivors.candidates[group])] = poles[group], one
            allowed = SECOND_MODE * limits.share * one.energy
            if widths.max() > LIKE_WIDTHS * widths.min():
                # A narrow peak dwarfs a broad one, so here the drift must explain most of what each did.
                allowed = min(allowed, gain[group].min() / 2)
            if one.loss < (bar := max(one.chance, allowed)):
                kept = group[np.argmax(gain[group])]
                poles[kept], participation[kept], touched[group] = one.pole, one.participation, True
                hz = abs(one.pole) / (2 * np.pi)
                reason = f"It is part of the resonance at {hz:.5g} Hz, which one mode explains as well."
                for r in group[group != kept]:
                    alive[r] = False
                    verdicts[int(survivors.candidates[r])] = max(one.loss, 0) / (bar or 1), reason
        return survivors.keeping(
            ModeSet(poles, fit.modes.shapes, participation), np.flatnonzero(alive), verdicts
        )

    def _known_apart(self, survivors: Survivors, group: Array, limits: Limits) -> bool:
        """Whether these poles, which have hardly moved since, were already far from being one resonance."""
        if (known := self.tried.get(tuple(survivors.candidates[group]))) is None:
            return False
        (poles, one), now = known, survivors.fit.modes.poles[group]
        unmoved = (abs(now - poles) < -UNMOVED * poles.real).all()
        return bool(unmoved and one.loss > CLEAR * max(one.chance, SECOND_MODE * limits.share * one.energy))

    def completed(self, survivors: Survivors, limits: Limits, clusters: int) -> Survivors:
        """Add the resonances that are left in the residual, if they pass the same tests."""
        proposed = missing_modes(survivors.fit)
        if not len(proposed):
            return survivors
        fit = survivors.fit.refit(joined([survivors.fit.modes, proposed])).improved(2 * STEPS, TOLERANCE)
        numbers = np.r_[survivors.candidates, survivors.next_number(clusters) + np.arange(len(proposed))]
        after = self.settled(replace(survivors, fit=fit, candidates=numbers), limits)
        return after if len(after.fit) > len(survivors.fit) else survivors


def _doubled(modes: ModeSet) -> Array:
    """Which modes share their peak with one of another shape and another participation."""
    width = -modes.poles.real
    together = abs(modes.poles[:, None] - modes.poles) < 2 * np.minimum.outer(width, width)
    return (together & (mac(modes.shapes.T) < ALIKE) & (mac(modes.participation.T) < ALIKE)).any(axis=1)
