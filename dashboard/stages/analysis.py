"""The state of one visitor's analysis: the stages, what is running, and what is selected."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields, replace
from functools import partial
from typing import Any

import param

from automodal import FRF, Cancelled, Geometry, InputError, Mode, Result, Settings, steps
from automodal.common.running import Progress
from automodal.common.words import counted
from automodal.data.examples import Example
from automodal.data.placing import with_geometry

from ..content.comparison import Reference
from ..content.curves import indicators
from ..content.origins import Origin
from . import method
from .jobs import Job, explained

# Each holds its own bootstrap, of some megabytes.
UNDO_STEPS = 20
_VERDICTS = {"accept", "drop"}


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
        # Files that could not be read, kept so that an answer to the reader's question can be tried.
        self._unread: Origin | None = None
        self._opening: Job | None = None
        self._running: Job | None = None
        self._running_stage: method.Stage = self.data
        self._previous: steps.Refinement | None = None
        self._history: deque[Result] = deque(maxlen=UNDO_STEPS)
        self._quiet = False
        for stage in self.stages:
            stage.param.watch(partial(self._changed, stage), list(stage.settings))
        if unknown := set(settings) - {field.name for field in fields(Settings)}:
            raise InputError(f"There is no setting {min(unknown)!r}. See automodal.Settings for the names.")
        if isinstance(test, Result) and settings:
            raise InputError("A Result brings its own settings. Pass result.frf to analyse it with others.")
        self._set(Settings(**settings))
        if test is not None:
            self._begin(test, Origin.of(test), self.settings)

    @property
    def settings(self) -> Settings:
        """The settings of all stages."""
        return Settings(**{name: getattr(stage, name) for stage in self.stages for name in stage.settings})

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
        """Whether there is an earlier result to go back to."""
        return bool(self._history) or (self.stale and self.shown is not None)

    def open(self, test: FRF | Example | Result) -> None:
        """Turn to another test, with automatic settings, or to a finished result with its own."""
        self._begin(test, Origin.of(test), Settings(method=self.data.method))

    def compare(self, other: Example | Result | list[Any]) -> None:
        """Compare with an example's true modes, another result, or the modes read from a UFF 55 file."""
        if self.frf is None:
            raise InputError("There is no test to compare with. Open one first.")
        self.reference = Reference.of(other, self.frf)

    def select(self, candidate: int) -> None:
        """Select the mode or rejected candidate with this `Mode.candidate`; an unknown one is ignored."""
        found = (mode for mode in self._candidates() if mode.candidate == candidate)
        self.selected = next(found, self.selected)

    def accept(self, mode: Mode) -> None:
        """Report this rejected candidate too, and refit."""
        self._judge(mode, "accept", "drop", needed=bool(mode.reason))

    def drop(self, mode: Mode) -> None:
        """Leave this mode out, and refit."""
        self._judge(mode, "drop", "accept", needed=not mode.reason)

    def undo(self) -> None:
        """Go back to the last finished result, or to the one before it, without recomputing."""
        if self.can_undo:
            self._adopt(self.shown if self.stale and self.shown else self._history.pop())

    def cancel(self) -> None:
        """Stop what is running. The stages that finished are kept for `run`."""
        self._stop()
        self.step = ""

    def run(self) -> None:
        """Compute the stages that are out of date."""
        waiting = [stage for stage in self.stages if stage.output is None]
        if self._running or self.frf is None or not waiting:
            return
        stage = waiting[0]
        earlier = [before.output for before in self.stages[: self.stages.index(stage)]]
        if stage is self.refinement:
            earlier.append(self._previous)
        try:
            work = partial(stage._compute, self.frf, earlier, self.settings)
        except InputError as error:
            self.param.update(error=error, step="")
            return
        stage.runs += 1
        job = self._running = Job(work, partial(self._computed, stage), self._report)
        self._running_stage = stage
        self._report(stage.title, 0.0)
        job.start()

    def _load(self, origin: Origin) -> None:
        """Read in the background. Until that has worked, the present analysis stays as it is."""
        settings = Settings(method=self.data.method)

        def work(_: Progress) -> FRF | Result:
            test = origin.load(settings.method)
            frf = test if isinstance(test, FRF) else test.frf
            if not isinstance(test, Result):
                # Data that is readable but useless must not displace the analysis either.
                steps.prepare(frf, method="paper")
            indicators(frf)
            return test

        def done(job: Job) -> None:
            self._opening = None
            if job.error:
                self._unread = origin
                self.param.update(error=job.error, step=self._running_stage.title if self._running else "")
            else:
                self._begin(job.value, origin, settings)

        if ready := origin.ready(settings.method):
            self._begin(ready, origin, settings)
            return
        if self._opening:
            self._opening.cancel()
        opening = self._opening = Job(work, done, self._report)
        self._unread = None
        self.param.update(step="Reading", progress=0.0, error=None, note="")
        opening.start()

    def _wait(self) -> None:
        while job := self._opening or self._running:
            job.wait()

    def _dismiss(self) -> None:
        self._unread = None
        self.param.update(error=None, note="")

    def _attach(self, geometry: Geometry, files: list[tuple[str, bytes]]) -> None:
        """No stage depends on the geometry, so nothing is recomputed."""
        result, origin = self.shown, self._origin
        if result is None or self.stale:
            raise InputError("The result is out of date. Add the geometry when the run has finished.")
        frf = with_geometry(result.frf, geometry)
        self._origin = origin.with_options({**origin.options, "geometry": files})
        self._history.clear()
        with param.parameterized.batch_call_watchers(self):
            self.frf = frf
            self._adopt(replace(result, prepared=replace(result.prepared, frf=frf)))

    def _begin(self, test: FRF | Example | Result, origin: Origin, settings: Settings) -> None:
        if not isinstance(test, FRF | Example | Result):
            raise InputError(f"A {type(test).__name__} cannot be analysed. Pass an FRF, such as read(path).")
        self._stop()
        self._origin, self._unread, self._previous = origin, None, None
        self._history.clear()
        frf = test if isinstance(test, FRF) else test.frf
        truth = origin.truth()
        with param.parameterized.batch_call_watchers(self):
            self.param.update(frf=frf, shown=None, selected=None, zoom=None, error=None, note="", stale=True)
            self.reference = None if truth is None else Reference.of(truth, frf)
            if isinstance(test, Result):
                self._adopt(test)
                return
            self._set(settings)
            for stage in self.stages:
                stage.output = None
            self.step = self.data.title
        self.run()

    def _changed(self, stage: method.Stage, *events: param.parameterized.Event) -> None:
        if self._quiet:
            return
        note = ""
        if not {event.name for event in events} <= _VERDICTS:
            # Candidates are numbered anew, so the old verdicts would hit other modes.
            self._previous = None
            if edits := len(self.refinement.accept + self.refinement.drop):
                note = f"This change cleared {counted(edits, 'edit')} to the modes. Undo takes both back."
            with self._quietly():
                self.refinement.param.update(accept=(), drop=())
        outdated = self.stages[self.stages.index(stage) :]
        if self._running and self._running_stage in outdated:
            self._running.cancel()
            self._running = None
        for later in outdated:
            later.output = None
        self._unread = None
        self.param.update(stale=self.frf is not None, error=None, note=note)
        self.run()

    def _computed(self, stage: method.Stage, job: Job) -> None:
        self._running = None
        if job.error:
            self.param.update(error=job.error, step="Reading" if self._opening else "")
            return
        stage.output = job.value
        if stage is not self.refinement:
            self.run()
            return
        if self.shown is not None:
            self._history.append(self.shown)
        result = Result(self.settings, *(stage.output for stage in self.stages))
        self._origin.remember(result)
        self._show(result)

    def _adopt(self, result: Result) -> None:
        self._stop()
        self._set(result.settings)
        for stage, field in zip(self.stages, fields(Result)[1:], strict=True):
            stage.output = getattr(result, field.name)
        with param.parameterized.batch_call_watchers(self):
            self.param.update(error=None, note="")
            self._show(result)

    def _show(self, result: Result) -> None:
        self._previous = result.refinement
        step = "Reading" if self._opening else ""
        self.param.update(shown=result, selected=self._counterpart(result), stale=False, step=step)

    def _counterpart(self, result: Result) -> Mode | None:
        """The selection in the new result: the same candidate, or else the nearest mode."""
        before, candidates = self.selected, result.modes + result.rejected
        if before is None or self.shown is None:
            return next(iter(result.modes), None)
        if self.shown.classification is result.classification:
            for mode in candidates:
                if mode.candidate == before.candidate:
                    return mode
        return min(result.modes, key=lambda mode: abs(mode.frequency_hz - before.frequency_hz), default=None)

    def _judge(self, mode: Mode, verdict: str, opposite: str, needed: bool) -> None:
        if self._previous is None or not any(mode is known for known in self._candidates()):
            raise InputError("That mode belongs to an earlier result. Choose one of the present result.")
        ours, theirs = (set(getattr(self.refinement, name)) for name in (verdict, opposite))
        if needed and mode.candidate not in theirs:
            ours.add(mode.candidate)
        theirs.discard(mode.candidate)
        self.refinement.param.update({verdict: tuple(sorted(ours)), opposite: tuple(sorted(theirs))})

    def _candidates(self) -> tuple[Mode, ...]:
        return () if self.shown is None else self.shown.modes + self.shown.rejected

    def _report(self, step: str, fraction: float) -> None:
        self.param.update(step=step, progress=min(max(fraction, 0.0), 1.0))

    def _stop(self) -> None:
        for job in (self._opening, self._running):
            if job:
                job.cancel()
        self._opening = self._running = None

    def _set(self, settings: Settings) -> None:
        with self._quietly():
            for stage in self.stages:
                stage.param.update({name: getattr(settings, name) for name in stage.settings})

    @contextmanager
    def _quietly(self) -> Iterator[None]:
        """Changes of settings still reach the widgets, but start no run."""
        self._quiet = True
        try:
            yield
        finally:
            self._quiet = False

    def _message(self) -> str:
        return "" if self.error is None else explained(self.error)
