"""Step VI: from candidates to modes, refined in a modal model and given intervals."""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from ..choosing.channels import Channels
from ..choosing.reasons import DROPPED
from ..choosing.window import CLOSE, overlap
from ..common.arrays import Array, Frozen
from ..common.errors import InputError
from ..common.running import Progress, one_blas_thread, silent
from ..fitting.lines import Lines
from ..fitting.synthesis import ModalModel, modal_model
from ..method.classification import PHYSICAL, Classification
from ..method.cluster_statistics import shape_deviation
from ..method.clustering import Clustering, rows_by_label
from ..method.trimming import Trimming
from ..model.mode import Mode
from ..model.modeset import ModeSet, joined
from ..model.settings import DEFAULTS, Settings
from ..preparation.prepared import Prepared
from .additions import with_added
from .checks import check, peaks_left
from .diagnostics import beside_doubts, findings
from .final_fit import final_fit
from .leak_free import last_fit, reviewed
from .output_only import without_force
from .scaling import Estimate, as_mode
from .selection import Selection, select


@dataclass(frozen=True, eq=False)
class Refinement(Frozen):
    """The reported modes, the rejected candidates, and the model that synthesizes the FRFs.

    doubtful: the numbers of the rejected candidates to look at, the likeliest first.
    """

    modes: tuple[Mode, ...]
    rejected: tuple[Mode, ...]
    model: ModalModel
    selection: Selection
    notices: tuple[str, ...]
    doubtful: tuple[int, ...] = ()

    @property
    def min_share(self) -> float:
        """The share of the response at its own peak that a mode had to explain, as given or chosen."""
        return self.selection.min_share

    def commented(self, comments: dict[int, str]) -> "Refinement":
        """With these comments on the modes and candidates, by their numbers."""
        modes, rejected = (
            tuple(replace(m, comment=comments[m.candidate]) if m.candidate in comments else m for m in some)
            for some in (self.modes, self.rejected)
        )
        return replace(self, modes=modes, rejected=rejected)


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
    """Choose the modes among the candidates, apply the edits in `settings`, and fit them.

    The paper's method has no such step: it reports the means and deviations of its physical clusters.
    `previous`, refined from the same inputs with other edits, spares making the automatic choice again.
    """
    progress("Refinement", 0)
    if (ambient := prepared.frf.ambient) is not None:
        got = without_force(
            prepared, ambient, classification, settings, progress, previous.selection if previous else None
        )
        progress("Refinement", 1)
        return Refinement(
            _rising(got.modes), _rising(got.rejected), got.model, got.selection, got.notices, got.doubtful
        )
    clusters = _Clusters(prepared, clustering, trimming, classification)
    channels = cache(lambda: Channels(prepared))
    if previous:
        automatic = previous.selection
    elif prepared.method == "paper":
        automatic = clusters.as_classified()
    else:
        automatic = select(channels(), classification, settings, progress)
        automatic = reviewed(prepared, automatic, classification)
    selection, added = with_added(channels, automatic, settings)
    known = clusters.with_selected(selection)
    if unknown := sorted({*settings.accept, *settings.drop} - set(known)):
        raise InputError(
            f"There is no candidate {unknown[0]}. Use the `candidate` of a mode from the same settings."
        )

    numbers = sorted({*selection.candidates.tolist(), *settings.accept} - set(settings.drop))
    start = joined([selection.modes[:0], *(known[number] for number in numbers)])
    reported = [number in settings.accept or not selection.reasons[number] for number in numbers]
    if prepared.method == "paper":
        fitted = final_fit(channels(), start, reported, settings)[0] if added else []
        estimates = [fitted[row] if n in added else clusters.estimate(n) for row, n in enumerate(numbers)]
        model = modal_model(prepared, Lines(prepared.omega, prepared.weights), prepared.expanded(start))
    else:
        last = last_fit(channels(), start, reported, settings)
        estimates, model = last.estimates, last.model

    modes = [
        _reported(prepared, estimate, number, selection, added.get(number))
        for number, estimate, wanted in zip(numbers, estimates, reported, strict=True)
        if wanted
    ]
    earlier = {mode.candidate: mode for mode in previous.modes + previous.rejected} if previous else {}
    rejected = []
    for number in set(known) - {mode.candidate for mode in modes}:
        reason, before = selection.reasons[number] or DROPPED, earlier.get(number)
        if before and before.reason == reason and number not in added:
            rejected.append(before)
        elif prepared.in_band(known[number].frequency_hz[0]):
            estimate, physicalness = clusters.estimate(number, known[number]), selection.physicalness[number]
            rejected.append(
                as_mode(prepared, estimate, candidate=number, physicalness=physicalness, reason=reason)
            )
    notices = findings(modes, rejected)
    if prepared.method != "paper":
        warnings = check(last.channels, model, modes, crowded=automatic.crowded)
        notices = (*warnings, *last.notices, *notices)
    else:
        notices = (*peaks_left(channels(), model, modes), *notices)
    # A doubt is settled by accepting the candidate, or by adding a mode in its place.
    settled = np.array([mode.pole for mode in modes if mode.candidate in added], complex)
    open_doubts = {m.candidate for m in rejected if overlap(settled, m.pole).max(initial=0) < 2 * CLOSE}
    doubtful = tuple(number for number in selection.doubtful if number in open_doubts)
    modes = beside_doubts(modes, [m for m in rejected if m.candidate in doubtful])
    progress("Refinement", 1)
    refinement = Refinement(_rising(modes), _rising(rejected), model, automatic, notices, doubtful)
    return refinement.commented({number: mode.comment for number, mode in earlier.items() if mode.comment})


def _rising(modes: list[Mode]) -> tuple[Mode, ...]:
    return tuple(sorted(modes, key=lambda mode: (mode.frequency_hz, mode.candidate)))


def _reported(
    prepared: Prepared, estimate: Estimate, number: int, selection: Selection, added: str | None
) -> Mode:
    physicalness = selection.physicalness[number]
    mode = as_mode(prepared, estimate, candidate=number, physicalness=max(physicalness, PHYSICAL))
    if not selection.reasons[number] and not added:
        return mode
    notice = (
        added or f"Accepted by the user; the method gave it {physicalness:.2f}. {selection.reasons[number]}"
    )
    return replace(mode, notices=(*mode.notices, notice))


@dataclass(frozen=True)
class _Clusters:
    """The candidates as steps III to V left them."""

    prepared: Prepared
    clustering: Clustering
    trimming: Trimming
    classification: Classification

    @cached_property
    def _rows(self) -> dict[int, Array]:
        return rows_by_label(self.trimming.labels)

    def as_classified(self) -> Selection:
        found = self.classification
        physical = np.flatnonzero(found.physicalness >= PHYSICAL)
        return Selection(found.statistics.means[physical], physical, found.physicalness, found.reasons, 0.0)

    def with_selected(self, selection: Selection) -> dict[int, ModeSet]:
        """The best known values of each candidate, by number."""
        means = self.classification.statistics.means
        known = {number: means[[number]] for number in range(len(means))}
        if selection.doubts is not None:
            known |= {number: selection.doubts[[row]] for row, number in enumerate(selection.doubtful)}
        return known | {
            number: selection.modes[[row]] for row, number in enumerate(selection.candidates.tolist())
        }

    def estimate(self, number: int, mode: ModeSet | None = None) -> Estimate:
        """A candidate at `mode`, by default its cluster's mean, with the scatter of its cluster."""
        statistics, prepared = self.classification.statistics, self.prepared
        centre = prepared.expanded(statistics.means[[number]] if mode is None else mode)
        rows = self._rows[statistics.labels[number]] if number < len(statistics) else slice(0)
        members = self.clustering.members
        if prepared.transposed:
            shapes, mean = members.participation[rows] @ prepared.column_basis.T, centre.participation[0]
        else:
            shapes, mean = members.shapes[rows] @ prepared.row_basis.T, centre.shapes[0]
        return Estimate(
            pole=centre.poles[0],
            pole_samples=members.poles[rows],
            rows=centre.shapes[0],
            columns=centre.participation[0],
            shape_deviation=shape_deviation(shapes, mean),
        )
