"""What `identify` returns: the modes, and every step that led to them."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .ambient.precision import seconds_needed
from .common.arrays import Array, Frozen
from .common.errors import InputError
from .common.notices import warnings_first, warnings_of
from .common.running import Progress, silent
from .fitting.synthesis import FitQuality, fit_quality, synthesize
from .leakage.smearing import smear, unsmeared
from .method.bootstrap import Bootstrap
from .method.classification import Classification
from .method.clustering import Clustering
from .method.exhaustive import Exhaustive
from .method.trimming import Trimming
from .model.correlation import mac
from .model.frf import FRF
from .model.geometry import Channel
from .model.mode import Mode, shape_is_over_inputs
from .model.settings import Settings, whole
from .model.state_space import state_space
from .model.summary import mode_rows, result_html
from .preparation.prepared import Prepared
from .refinement.refine import Refinement, refine

if TYPE_CHECKING:
    from scipy.signal import StateSpace


@dataclass(frozen=True, eq=False, repr=False)
class Result(Frozen):
    """The modes of one test. The fields are the settings and each step's result, in turn."""

    settings: Settings
    prepared: Prepared
    exhaustive: Exhaustive
    bootstrap: Bootstrap
    clustering: Clustering
    trimming: Trimming
    classification: Classification
    refinement: Refinement

    @property
    def frf(self) -> FRF:
        """The data, whole, as it was given."""
        return self.prepared.frf

    @property
    def modes(self) -> tuple[Mode, ...]:
        """The physical modes by rising frequency. A double mode stands twice."""
        return self.refinement.modes

    @property
    def rejected(self) -> tuple[Mode, ...]:
        """The other candidates by rising frequency, each with its `reason`."""
        return self.refinement.rejected

    @property
    def notices(self) -> tuple[str, ...]:
        """All that was assumed, left out or found amiss, from reading the file onwards; `warnings` first."""
        return warnings_first(self.frf.notices + self.prepared.notices + self.refinement.notices)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The notices that put the result in doubt, each naming its place. The others are mere notes."""
        return warnings_of(self.notices)

    @property
    def doubtful(self) -> tuple[Mode, ...]:
        """The few of `rejected` that came nearest to being modes, the likeliest first."""
        rejected = {mode.candidate: mode for mode in self.rejected}
        return tuple(rejected[number] for number in self.refinement.doubtful)

    @property
    def tones(self) -> tuple[float, ...]:
        """The frequencies in Hz of steady tones, as from machines, in records without a force."""
        return self.frf.ambient.tones if self.frf.ambient else ()

    def seconds_needed(self, precision: float) -> Array:
        """How long to record without a force (modes,) to know each damping to ± `precision` of its value."""
        if self.frf.ambient is None:
            raise InputError("seconds_needed is for records without a force, and this test has one.")
        return seconds_needed(self.modes, self.frf.ambient.seconds, precision)

    @property
    def shapes(self) -> Array:
        """The modes' shapes as columns, complex (outputs, modes)."""
        return np.array([mode.shape for mode in self.modes], complex).reshape(-1, self.frf.H.shape[1]).T

    @property
    def structure_shapes(self) -> Array:
        """Each mode's `structure_shape` as a column, complex (the more of outputs and inputs, modes)."""
        shapes = np.array([mode.structure_shape for mode in self.modes], complex)
        return shapes.reshape(-1, max(self.frf.H.shape[1:])).T

    def mac(self, other: "Result | None" = None) -> Array:
        """The auto-MAC (modes, modes) of `structure_shapes`, or the cross-MAC (modes, other's modes).

        Where both tests label those channels, the ones that they share are compared, in whatever order.
        So a roving-hammer test compares with a roving-sensor test of the same points.
        """
        if other is None:
            return mac(self.structure_shapes)
        (our_side, ours), (their_side, theirs) = _structure_side(self.frf), _structure_side(other.frf)
        rows = {(channel.node, channel.axis): n for n, channel in enumerate(theirs)}
        if not ours or not theirs or len(rows) < len(theirs):
            return mac(self.structure_shapes, other.structure_shapes)
        pairs = [(n, rows[c.node, c.axis]) for n, c in enumerate(ours) if (c.node, c.axis) in rows]
        if not pairs:
            side = our_side if our_side == their_side else "point"
            raise InputError(
                f"The two tests share no {side} (node and direction), so their shapes have no MAC."
            )
        signs = np.array([[ours[a].sign * theirs[b].sign] for a, b in pairs])
        first, second = np.array(pairs).T
        return mac(self.structure_shapes[first], signs * other.structure_shapes[second])

    def synthesize(self) -> FRF:
        """The FRFs of the modes and the residual terms, on the analysed lines, through any `window`."""
        plain = synthesize(self.prepared, self.refinement.model)
        added = smear(self.prepared, self.refinement.model.modes, plain.freq_hz)
        return plain if added is None else replace(plain, H=plain.H + added)

    def fit_quality(self) -> FitQuality:
        """The error and the correlation between each synthesized and measured FRF."""
        model = self.refinement.model
        return fit_quality(unsmeared(self.prepared, model.modes), model)

    def table(self) -> list[dict[str, Any]]:
        """A row for each mode, with the columns of the CSV export; `pandas.DataFrame` takes it as it is."""
        return mode_rows(self.modes)

    def state_space(self, kind: str | None = None) -> "StateSpace":
        """The modes as a real, stable, continuous model from the forces to the responses, in the units of H.

        kind: "receptance", "mobility" or "accelerance"; by default the test's. It has two states for each
        mode, and none of the residual terms that `synthesize` adds for the modes outside the band.
        """
        if self.frf.ambient:
            raise InputError(
                "No force was measured, so the modes are unscaled and give no model from forces."
            )
        return state_space(self.modes, self.frf.kind, kind)

    def accept(self, *candidates: Mode | int, progress: Progress = silent) -> "Result":
        """A new result, refitted, that reports these candidates (of `rejected`, or their numbers) too."""
        numbers, now = self._numbers(candidates), self.settings
        added = numbers - {mode.candidate for mode in self.modes} - set(now.drop)
        return self._edited(set(now.accept) | added, set(now.drop) - numbers, progress)

    def drop(self, *modes: Mode | int, progress: Progress = silent) -> "Result":
        """A new result, refitted, without these modes (of `modes`, or their `candidate` numbers)."""
        numbers, now = self._numbers(modes), self.settings
        added = numbers - {mode.candidate for mode in self.rejected} - set(now.accept)
        return self._edited(set(now.accept) - numbers, set(now.drop) | added, progress)

    def add(self, frequency_hz: float, *, progress: Progress = silent) -> "Result":
        """A new result, refitted, with one more mode near this frequency. `drop` takes it out again."""
        return self._refined(replace(self.settings, add=(*self.settings.add, frequency_hz)), progress)

    def comment(self, mode: Mode | int, text: str) -> "Result":
        """A new result in which this mode or candidate has this `comment`. It is saved, and outlasts
        edits."""
        if not isinstance(text, str):
            raise InputError(f"The comment is {text!r}. It must be text.")
        (number,) = self._numbers((mode,))
        return replace(self, refinement=self.refinement.commented({number: text}))

    def _numbers(self, modes: tuple[Mode | int, ...]) -> set[int]:
        numbers = {m.candidate if isinstance(m, Mode) else whole(m, "A candidate's number", 0) for m in modes}
        if unknown := numbers - {mode.candidate for mode in self.modes + self.rejected}:
            raise InputError(
                f"There is no candidate {min(unknown)}. Pass one of result.modes or result.rejected."
            )
        return numbers

    def _edited(self, accept: set[int], drop: set[int], progress: Progress) -> "Result":
        return self._refined(replace(self.settings, accept=tuple(accept), drop=tuple(drop)), progress)

    def _refined(self, settings: Settings, progress: Progress) -> "Result":
        steps = self.prepared, self.clustering, self.trimming, self.classification
        refinement = refine(*steps, settings, previous=self.refinement, progress=progress)
        return replace(self, settings=settings, refinement=refinement)

    def _repr_html_(self) -> str:
        return result_html(self.frf.name, self.prepared.band, self.modes, self.doubtful, self.notices)

    def __repr__(self) -> str:
        low, high = self.prepared.band
        return f"Result({len(self.modes)} modes from {low:g} to {high:g} Hz, {len(self.rejected)} rejected)"


def _structure_side(frf: FRF) -> tuple[str, tuple[Channel, ...]]:
    return ("input", frf.inputs) if shape_is_over_inputs(*frf.H.shape[1:]) else ("output", frf.outputs)
