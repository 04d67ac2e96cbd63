"""Step VI: from candidates to modes, refined in a modal model and given intervals."""

from dataclasses import dataclass, replace

import numpy as np

from ._arrays import Array, Frozen, squared
from ._running import Progress, one_blas_thread, silent
from .classification import PHYSICAL, Classification
from .cluster_statistics import shape_deviation
from .clustering import Clustering
from .diagnostics import findings
from .drift import ChannelView
from .errors import InputError
from .lines import Lines, Weighted
from .modal_fit import Fit
from .mode import Mode
from .modeset import ModeSet, joined
from .noise import line_weights
from .preparation import Prepared
from .recovery import recover
from .residuals import relative_error
from .scaling import Estimate, as_mode
from .selection import Selection, select
from .settings import DEFAULTS, Settings
from .synthesis import ModalModel, modal_model
from .trimming import Trimming
from .uncertainty import Deviations, resample_fit

# The last fit goes on until a step gains a small part of the error of one value.
STEPS = 12
TOLERANCE = 0.01
# In the last fit a pole that moves by more than this many half-widths has become another mode, as happens
# after an edit. It is held where it was.
WANDERING = 2


@dataclass(frozen=True, eq=False)
class Refinement(Frozen):
    """The reported modes, the rejected candidates, and the model that synthesizes the FRFs."""

    modes: tuple[Mode, ...]
    rejected: tuple[Mode, ...]
    model: ModalModel
    selection: Selection
    notices: tuple[str, ...]

    @property
    def min_share(self) -> float:
        """The share of the response at its own peak that a mode had to explain, as given or chosen."""
        return self.selection.min_share


@one_blas_thread()
def refine(
    prepared: Prepared,
    clustering: Clustering,
    trimming: Trimming,
    classification: Classification,
    settings: Settings = DEFAULTS,
    *,
    previous: Refinement | None = None,
    progress: Progress = silent,
) -> Refinement:
    """Choose the modes among the candidates, apply `settings.accept` and `settings.drop`, and fit them.

    The paper's method has no such step: it reports the means and deviations of its physical clusters.
    `previous`, refined from the same inputs with other edits, spares making the automatic choice again.
    """
    progress("Refinement", 0)
    clusters = _Clusters(prepared, clustering, trimming, classification)
    if previous:
        selection = previous.selection
    elif prepared.method == "paper":
        selection = clusters.as_classified()
    else:
        selection = select(prepared, classification, settings, progress)
    known = clusters.with_selected(selection)
    if unknown := sorted({*settings.accept, *settings.drop} - set(known)):
        raise InputError(
            f"There is no candidate {unknown[0]}. Use the `candidate` of a mode from the same settings."
        )

    numbers = sorted({*selection.candidates.tolist(), *settings.accept} - set(settings.drop))
    start = joined([selection.modes[:0], *(known[number] for number in numbers)])
    reported = [number in settings.accept or not selection.reasons[number] for number in numbers]
    if prepared.method == "paper":
        estimates = [clusters.estimate(number) for number in numbers]
        model = modal_model(prepared, Lines(prepared.omega, prepared.weights), prepared.expanded(start))
    else:
        estimates, model = _fitted(prepared, start, reported, settings)

    modes = [
        _reported(prepared, estimate, number, selection)
        for number, estimate, wanted in zip(numbers, estimates, reported, strict=True)
        if wanted
    ]
    rejected = []
    for number in set(known) - {mode.candidate for mode in modes}:
        estimate = clusters.estimate(number, known[number])
        if prepared.in_band(abs(estimate.pole) / (2 * np.pi)):
            reason = selection.reasons[number] or "It was dropped by the user."
            physicalness = selection.physicalness[number]
            rejected.append(
                as_mode(prepared, estimate, candidate=number, physicalness=physicalness, reason=reason)
            )
    progress("Refinement", 1)
    return Refinement(_rising(modes), _rising(rejected), model, selection, findings(modes, rejected))


def _rising(modes: list[Mode]) -> tuple[Mode, ...]:
    return tuple(sorted(modes, key=lambda mode: (mode.frequency_hz, mode.candidate)))


def _reported(prepared: Prepared, estimate: Estimate, number: int, selection: Selection) -> Mode:
    physicalness = selection.physicalness[number]
    mode = as_mode(prepared, estimate, candidate=number, physicalness=max(physicalness, PHYSICAL))
    if not selection.reasons[number]:
        return mode
    notice = f"Accepted by the user; the method gave it {physicalness:.2f}. {selection.reasons[number]}"
    return replace(mode, notices=(*mode.notices, notice))


@dataclass(frozen=True)
class _Clusters:
    """The candidates as steps III to V left them."""

    prepared: Prepared
    clustering: Clustering
    trimming: Trimming
    classification: Classification

    def as_classified(self) -> Selection:
        found = self.classification
        physical = np.flatnonzero(found.physicalness >= PHYSICAL)
        return Selection(found.statistics.means[physical], physical, found.physicalness, found.reasons, 0.0)

    def with_selected(self, selection: Selection) -> dict[int, ModeSet]:
        """The best known values of each candidate, by number."""
        means = self.classification.statistics.means
        known = {number: means[[number]] for number in range(len(means))}
        return known | {
            number: selection.modes[[row]] for row, number in enumerate(selection.candidates.tolist())
        }

    def estimate(self, number: int, mode: ModeSet | None = None) -> Estimate:
        """A candidate at `mode`, by default its cluster's mean, with the scatter of its cluster."""
        statistics, prepared = self.classification.statistics, self.prepared
        centre = prepared.expanded(statistics.means[[number]] if mode is None else mode)
        members = self.clustering.members[:0]
        if number < len(statistics):
            members = self.clustering.members[self.trimming.labels == statistics.labels[number]]
        members = prepared.expanded(members)
        pair = (
            (members.participation, centre.participation)
            if prepared.transposed
            else (members.shapes, centre.shapes)
        )
        return Estimate(
            pole=centre.poles[0],
            pole_samples=members.poles,
            rows=centre.shapes[0],
            columns=centre.participation[0],
            shape_deviation=shape_deviation(pair[0], pair[1][0]),
        )


def _fitted(
    prepared: Prepared, start: ModeSet, reported: list[bool], settings: Settings
) -> tuple[list[Estimate], ModalModel]:
    """The last fit, under weights that the residual has corrected, and its bootstrap."""
    power = squared(prepared.data).sum(axis=(1, 2))
    lines = Lines(prepared.omega, prepared.weights)
    if not len(start):
        return [], modal_model(prepared, lines, prepared.expanded(start))
    first = Fit(Weighted(lines, prepared.data), start.poles, start.participation)
    error = relative_error(first, power * lines.weights)
    lines = Lines(prepared.omega, line_weights(prepared.noise, power / prepared.data[0].size, error))
    fit = _converged(Fit(Weighted(lines, prepared.data), start.poles, start.participation), reported)

    rng = np.random.default_rng(settings.seed)
    deviations = resample_fit(fit, power * lines.weights, settings.resamples, rng)
    poles, changes, drift = fit.modes.poles.copy(), deviations.poles.copy(), np.zeros(len(fit))
    view = ChannelView(prepared, fit)
    for r in np.flatnonzero(reported):
        if (one := view.as_one(np.array([r]))).drifts:
            poles[r], drift[r] = one.pole, one.spread.imag / abs(one.pole)
            decay, frequency = rng.standard_normal((2, settings.resamples))
            changes[r] += one.spread.real * decay + 1j * one.spread.imag * frequency
    modes = recover(prepared, lines, replace(fit.modes, poles=poles))
    estimates = [
        Estimate(
            pole=poles[r],
            pole_samples=poles[r] + changes[r],
            rows=modes.shapes[r],
            columns=modes.participation[r],
            shape_deviation=_shape_deviation(prepared, fit.modes, deviations, r),
            drift=drift[r],
        )
        for r in range(len(fit))
    ]
    return estimates, modal_model(prepared, lines, modes)


def _converged(fit: Fit, reported: list[bool]) -> Fit:
    # A broad pole in the band that is not reported could narrow into a peak that nobody has judged.
    poles, (low, high) = fit.modes.poles, fit.lines.band
    held = ~np.array(reported) & (poles.imag > low) & (poles.imag < high)
    while True:
        better = fit.improved(STEPS, TOLERANCE, held)
        wandered = abs(better.modes.poles - poles) > WANDERING * (fit.lines.spacing(poles) - poles.real)
        if not wandered.any():
            return better
        held |= wandered


def _shape_deviation(prepared: Prepared, modes: ModeSet, deviations: Deviations, r: int) -> Array:
    """The standard deviation of each output's entry, with a change of the whole shape's scale taken out."""
    if prepared.transposed:
        vector, changes, basis = modes.participation[r], deviations.participation[r], prepared.column_basis
    else:
        vector, changes, basis = modes.shapes[r], deviations.shapes[r], prepared.row_basis
    changes = changes - np.outer(vector, vector.conj() @ changes) / squared(vector).sum()
    # The directions that were left out are as noisy as the last one that was kept.
    left_out = (1 - squared(basis).sum(axis=1)).clip(min=0) * squared(changes[-1]).mean()
    seen = prepared.measured.any(axis=0 if prepared.transposed else 1)
    return np.sqrt(squared(basis @ changes).mean(axis=1) + left_out) * seen
