"""The stages of one analysis in their order, and the one job that brings them up to date."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import param

from automodal import FRF, Settings, steps
from automodal.common.running import Progress

from .jobs import Job
from .method import Stage


class Runner:
    """`changed(stage, names)` follows a change of settings, and `computed(stage, job)` the end of a job.

    stage: the one that `job` computes. previous: a refinement of the present candidates, if there is one.
    """

    def __init__(
        self,
        stages: tuple[Stage, ...],
        changed: Callable[[Stage, set[str]], None],
        computed: Callable[[Stage, Job], None],
        report: Progress,
    ) -> None:
        self.job: Job | None = None
        self.stage = stages[0]
        self.previous: steps.Refinement | None = None
        self._stages, self._changed, self._computed, self._report = stages, changed, computed, report
        self._quiet = False
        for stage in stages:
            stage.param.watch(partial(self._heard, stage), list(stage.settings))

    @property
    def outputs(self) -> tuple[Any, ...]:
        """Of each stage; None where that is out of date."""
        return tuple(stage.output for stage in self._stages)

    def values(self) -> dict[str, Any]:
        """The settings by name, perhaps impossible ones."""
        return {name: getattr(stage, name) for stage in self._stages for name in stage.settings}

    def assign(self, values: dict[str, Any]) -> None:
        """Change these settings. They reach the widgets, but nothing counts as out of date."""
        with self._quietly():
            for stage in self._stages:
                stage.param.update({name: values[name] for name in stage.settings if name in values})

    def outdate(self, first: Stage) -> None:
        """Forget the outputs of this stage and the later ones, and stop the job if it is among them."""
        outdated = self._stages[self._stages.index(first) :]
        if self.stage in outdated:
            self.halt()
        for stage in outdated:
            stage.output = None

    def next_job(self, frf: FRF) -> Job | None:
        """The job of the first stage that is out of date, not yet started. Impossible settings raise."""
        waiting = [n for n, output in enumerate(self.outputs) if output is None]
        if self.job or not waiting:
            return None
        stage, earlier = self._stages[waiting[0]], list(self.outputs[: waiting[0]])
        if stage is self._stages[-1]:
            earlier.append(self.previous)
        work = partial(stage._compute, frf, earlier, Settings(**self.values()))
        stage.runs += 1
        self.job, self.stage = Job(work, self._done, self._report), stage
        return self.job

    def halt(self) -> None:
        """Give up the job."""
        if self.job:
            self.job.cancel()
        self.job = None

    def _done(self, job: Job) -> None:
        self.job = None
        self._computed(self.stage, job)

    def _heard(self, stage: Stage, *events: param.parameterized.Event) -> None:
        if not self._quiet:
            self._changed(stage, {event.name for event in events})

    @contextmanager
    def _quietly(self) -> Iterator[None]:
        self._quiet = True
        try:
            yield
        finally:
            self._quiet = False
