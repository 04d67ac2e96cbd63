"""The state of one visitor's analysis, and every way from one state to the next."""

from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from typing import Any

import param

from automodal import FRF, Cancelled, Channel, Geometry, InputError, Mode, Result, Settings
from automodal.common.words import counted
from automodal.data.examples import Example
from automodal.model.settings import frequencies

from ..content.comparison import Comparable, Reference
from ..content.origins import Origin
from . import amending, editing, method
from .comparing import Comparison
from .editing import EDITS
from .history import Moment, Work, extended, outputs_of
from .jobs import Job, explained, together
from .opening import READING, LoneGeometry, Opened, Opener
from .running import Runner


class Analysis(param.Parameterized):
    """The seven stages of one test. A change to a stage recomputes it and those after it.

    `test` is an `FRF`, an `Example`, or a `Result`, which is shown without recomputing. `settings` are
    the fields of `automodal.Settings`. Under an event loop (a server, a notebook) the work runs on a
    thread; in a script it runs at once. Either way, `result` is the outcome of the present settings.
    """

    frf = param.ClassSelector(class_=FRF, doc="The data. Change it with `open`.")
    shown = param.ClassSelector(class_=Result, doc="The last finished result for this data, perhaps stale.")
    stale = param.Boolean(False, doc="The settings have changed since `shown` was computed.")
    step = param.String("", doc="What is running; empty when nothing is.")
    progress = param.Magnitude(0.0, doc="The finished fraction of that step.")
    error = param.ClassSelector(class_=Exception, doc="Why the last file or setting could not be used.")
    note = param.String("", doc="A side effect of the last change that the user should know of.")
    selected = param.ClassSelector(class_=Mode, doc="The mode or rejected candidate that every view marks.")
    zoom = param.NumericTuple(None, length=2, doc="The range in Hz that the frequency axes show.")
    log_frequency = param.Boolean(False, doc="Whether the frequency axes are logarithmic.")
    reference = param.ClassSelector(class_=Reference, doc="The modes to compare with; see `compare`.")

    def __init__(self, test: FRF | Example | Result | None = None, **settings: Any) -> None:
        super().__init__()
        self.data = method.DataStage()
        self.exhaustive = method.ExhaustiveStage()
        self.bootstrap = method.BootstrapStage()
        self.clustering = method.ClusteringStage()
        self.trimming = method.TrimmingStage()
        self.classification = method.ClassificationStage()
        self.refinement = method.RefinementStage()
        self.stages: tuple[method.Stage, ...] = (
            self.data,
            self.exhaustive,
            self.bootstrap,
            self.clustering,
            self.trimming,
            self.classification,
            self.refinement,
        )
        self._origin = Origin()
        self._opener = Opener(self._opened, self._failed, self._reading)
        self._runner = Runner(self.stages, self._changed, self._computed, self._report)
        self._history: tuple[Moment, ...] = ()
        self._comparison = Comparison()
        self._passing = False
        self._commented: tuple[Mode, ...] = ()
        self._report_fields: dict[str, str] = {}
        self.param.watch(self._reference_assigned, "reference")
        if unknown := set(settings) - {field.name for field in fields(Settings)}:
            raise InputError(f"There is no setting {min(unknown)!r}. See automodal.Settings for the names.")
        if isinstance(test, Result) and settings:
            raise InputError("A Result brings its own settings. Pass result.frf to analyse it with others.")
        self._runner.assign(vars(Settings(**settings)))
        if test is not None:
            self._begin(test, Origin.of(test), self.settings)

    @property
    def settings(self) -> Settings:
        """The settings of all stages."""
        return Settings(**self._runner.values())

    @property
    def result(self) -> Result:
        """The result of the present settings, edits included. It waits for whatever is running."""
        self._wait()
        if self.shown is not None and not self.stale:
            return self.shown
        if self.frf is None:
            raise self.error or InputError("There is no test yet. Pass an FRF to Analysis or to open.")
        raise self.error or Cancelled("The run was cancelled. Call run() to finish it, or undo().")

    @property
    def can_undo(self) -> bool:
        """Whether there is an earlier result or test to go back to."""
        return bool(self._history) or (self.stale and self.shown is not None)

    def open(self, test: FRF | Example | Result) -> None:
        """Turn to another test, with automatic settings, or to a finished result with its own.

        `undo` goes back to the present test, with its edits.
        """
        self._begin(test, Origin.of(test), Settings(method=self.data.method))

    def compare(self, other: Example | Result | list[Any]) -> None:
        """Compare with an example's true modes, another result, or the modes read from a UFF 55 file.

        They remain the reference for the tests that are opened later.
        """
        if self.frf is None:
            raise InputError("There is no test to compare with. Open one first.")
        Reference.of(other, self.frf)  # raises before anything has changed
        self._refer_to(other)

    def select(self, candidate: int) -> None:
        """Select the mode or rejected candidate with this `Mode.candidate`; an unknown one is ignored."""
        found = (mode for mode in editing.candidates(self.shown) if mode.candidate == candidate)
        self.selected = next(found, self.selected)

    def accept(self, mode: Mode) -> None:
        """Report this rejected candidate too, and refit."""
        self._judge(mode, wanted=True)

    def drop(self, mode: Mode) -> None:
        """Leave this mode out, and refit."""
        self._judge(mode, wanted=False)

    def add(self, frequency_hz: float) -> None:
        """Fit one more mode near this frequency, candidate or not, and select it."""
        (hz,), stage = frequencies([frequency_hz]), self.refinement
        if self._runner.previous is None or self.shown is None:
            raise InputError(
                "There is no present result to add a mode to. Wait for it, or go back with Undo."
            )
        if not self.shown.prepared.in_band(hz):
            low, high = self.shown.prepared.band
            raise InputError(f"A mode cannot be added at {hz:g} Hz: the band is from {low:g} to {high:g} Hz.")
        if hz not in stage.add:
            stage.add = (*stage.add, hz)
            return
        # Added modes are numbered on from the method's own candidates.
        number = len(self._runner.previous.selection.reasons) + stage.add.index(hz)
        self.select(number)
        stage.drop = tuple(other for other in stage.drop if other != number)

    def comment(self, mode: Mode, text: str) -> None:
        """Give this mode or candidate a comment. It is saved with the analysis, and outlasts new settings."""
        self._require_present(mode, outdated=self.stale)
        self._amend(amending.commented, mode.candidate, text)

    def undo(self) -> None:
        """Go back to the last finished result, or to the result or test before it, without recomputing."""
        if self.stale and self.shown is not None and not self._passing:
            moment = self._finished()
        elif self._history:
            self._history, moment = self._history[:-1], self._history[-1]
        else:
            return
        self._opener.cancel()
        if moment.frf is self.frf and moment.shown is not None:
            moment = replace(
                moment, selected=editing.counterpart(self.selected, self.shown, moment.shown), zoom=self.zoom
            )
        self._enter(moment)

    def cancel(self) -> None:
        """Stop what is running. The stages that finished are kept for `run`."""
        self._stop()
        self.step = ""

    def run(self) -> None:
        """Compute the stages that are out of date."""
        try:
            job = self.frf and self._runner.next_job(self.frf)
        except InputError as error:
            self.param.update(error=error, step="")
            return
        if job:
            self._report(self._runner.stage.title, 0.0)
            job.start()

    def _load(self, origin: Origin) -> None:
        """Read in the background. Until that has worked, the present analysis stays as it is."""
        self._opener.read(origin, self.data.method)

    def _reading(self, step: str, fraction: float) -> None:
        self.param.update(step=step, progress=fraction, error=None, note="")

    def _opened(self, what: Opened, origin: Origin) -> None:
        if not isinstance(what, LoneGeometry):
            self._turn_to(what, origin, Settings(method=self.data.method))
            return
        try:
            self._attach(what.geometry, list(origin.files))
        except InputError as error:
            self._failed(error)
        else:
            attached = f"{origin.name} holds a geometry and no complex FRF, so it was added to this test."
            self.note = " ".join([attached, *what.notices])

    def _failed(self, error: Exception) -> None:
        self.param.update(error=error, step=self._activity())

    def _activity(self) -> str:
        return self._runner.stage.title if self._runner.job else READING if self._opener.job else ""

    def _wait(self) -> None:
        while job := self._opener.job or self._runner.job:
            job.wait()

    def _dismiss(self) -> None:
        self._opener.unread = None
        self.param.update(error=None, note="")

    def _attach(self, geometry: Geometry, files: list[tuple[str, bytes]]) -> None:
        if self.frf is None:
            raise InputError("A geometry needs a test to go with. Open the FRFs first.")
        self._amend(amending.attached, geometry, files)

    def _place(
        self, geometry: Geometry | None, outputs: Sequence[Channel], inputs: Sequence[Channel]
    ) -> None:
        """Give the test this geometry and these channel labels. Only a new driving point causes a refit."""
        self._amend(amending.placed, geometry, outputs, inputs)

    def _amend(self, change: Callable[..., Moment], *args: Any, **kwargs: Any) -> None:
        """Apply a function of `amending` as one step of Undo. If it raises, nothing has changed."""
        if self.frf is None:
            raise InputError("There is no test yet. Open the FRFs first.")
        moment = change(self._present(), *args, **kwargs)
        note = (
            ""
            if any(moment.settings[name] for name in EDITS)
            else editing.loss_of_edits(self._runner.values())
        )
        self._remember()
        self._enter(moment)
        self.note = note or self.note

    def _begin(self, test: FRF | Example | Result, origin: Origin, settings: Settings) -> None:
        """Turn to a test that has been read already, whatever else is being read."""
        if not isinstance(test, FRF | Example | Result):
            raise InputError(f"A {type(test).__name__} cannot be analysed. Pass an FRF, such as read(path).")
        self._opener.cancel()
        self._turn_to(test.frf if isinstance(test, Example) else test, origin, settings)

    def _turn_to(self, test: FRF | Result, origin: Origin, settings: Settings) -> None:
        self._remember()
        if isinstance(test, Result):
            first = next(iter(test.modes), None)
            self._enter(Moment(origin, test.frf, vars(test.settings), outputs_of(test), test, first))
        else:
            self._enter(Moment(origin, test, vars(settings), (None,) * len(self.stages)))

    def _present(self) -> Moment:
        assert self.frf is not None
        on_show = self.shown, self.selected, self.zoom, self._passing, self._commented
        return Moment(self._origin, self.frf, self._runner.values(), self._runner.outputs, *on_show)

    def _finished(self) -> Moment:
        """The present, less the changes that have no result yet."""
        now = self._present()
        if now.shown is None:
            return now
        *earlier, last = outputs_of(now.shown)
        return replace(
            now, settings=vars(now.shown.settings), outputs=(*earlier, None if now.passing else last)
        )

    def _remember(self) -> None:
        if self.frf is not None:
            self._history = extended(self._history, self._finished())

    def _enter(self, moment: Moment, run: bool = True) -> None:
        """The one way to another test or an earlier result. Watchers hear of it once it is whole."""
        self._runner.halt()
        same_test = moment.frf is self.frf and moment.origin is self._origin
        self._origin, self._opener.unread, self._passing = moment.origin, None, moment.passing
        self._commented = moment.commented
        shown, stale = moment.shown, any(output is None for output in moment.outputs)
        same_candidates = shown and shown.classification is moment.outputs[-2]
        self._runner.previous = shown.refinement if shown and same_candidates else None
        with together(), param.parameterized.batch_call_watchers(self):
            self.param.update(frf=moment.frf, shown=shown, selected=moment.selected, zoom=moment.zoom)
            self._runner.assign(moment.settings)
            for stage, output in zip(self.stages, moment.outputs, strict=True):
                stage.output = output
            step = self.data.title if stale and run else self._activity()
            self.param.update(stale=stale, step=step, error=None, note="")
            if not same_test:
                self._refer_to(self._comparison.given)
        if run:
            self.run()

    def _work(self, undo: bool = True) -> Work:
        present = None if self.frf is None else self._present()
        history = self._history if undo else ()
        running, unopened = bool(self._runner.job), self._opener.unopened
        return Work(present, history, self._comparison.given, running, unopened, dict(self._report_fields))

    def _resume(self, work: Work) -> None:
        """Go on where this or another analysis left off."""
        self._report_fields = dict(work.report)
        if work.present:
            self._opener.cancel()
            self._history, self._comparison = work.history, Comparison(work.compared)
            self._enter(work.present, run=work.running)
            self._refer_to(work.compared)
        for origin in work.unopened:
            self._load(origin)

    def _refer_to(self, other: Comparable | None) -> None:
        assert self.frf is not None
        self._comparison = Comparison.of(other, self.frf, self._origin.truth())
        self.reference = self._comparison.reference

    def _reference_assigned(self, _: param.parameterized.Event) -> None:
        if self.reference is not self._comparison.reference:
            self._comparison = Comparison()

    def _changed(self, stage: method.Stage, names: set[str]) -> None:
        note = ""
        if not names <= set(EDITS):
            # Candidates are numbered anew, so the old verdicts would hit other modes.
            self._runner.previous = None
            note = editing.loss_of_edits(self._runner.values())
            self._runner.assign(dict.fromkeys(EDITS, ()))
        self._runner.outdate(stage)
        self._opener.unread = None
        self.param.update(stale=self.frf is not None, error=None, note=note)
        self.run()

    def _computed(self, stage: method.Stage, job: Job) -> None:
        if job.error:
            self._failed(job.error)
            return
        stage.output = job.value
        if stage is not self.refinement:
            self.run()
            return
        if self.shown is not None and not self._passing:
            self._remember()
        self._passing = False
        result = Result(self.settings, *self._runner.outputs)
        if not editing.with_comments(result):  # other visitors get an example's result too
            self._origin.remember(result)
        if self._runner.previous is None:
            result, lost = editing.inherited(result, self._commented or editing.with_comments(self.shown))
            stage.output, self._commented = result.refinement, ()
            if lost:
                self.note = f"{self.note} {counted(lost, 'comment')} found no mode in the new result.".strip()
        self._runner.previous = result.refinement
        with together():
            selected = editing.counterpart(self.selected, self.shown, result)
            self.param.update(shown=result, selected=selected, stale=False, step=self._activity())

    def _judge(self, mode: Mode, wanted: bool) -> None:
        self._require_present(mode, outdated=self._runner.previous is None)
        self.refinement.param.update(editing.judged(self._runner.values(), mode, wanted))

    def _require_present(self, mode: Mode, outdated: bool) -> None:
        if outdated or not any(mode is known for known in editing.candidates(self.shown)):
            raise InputError("That mode belongs to an earlier result. Choose one of the present result.")

    def _report(self, step: str, fraction: float) -> None:
        self.param.update(step=step, progress=min(max(fraction, 0.0), 1.0))

    def _stop(self) -> None:
        self._opener.cancel()
        self._runner.halt()

    def _message(self) -> str:
        return "" if self.error is None else explained(self.error)
