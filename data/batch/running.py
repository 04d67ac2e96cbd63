"""Running a batch: hand out the tests that need it, a few at a time, and keep each result as it arrives."""

import logging
import os
import time
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import Any

from automodal import InputError
from automodal.common.running import Progress, silent
from automodal.tracking.tracks import FALSE_ALARM, checked_false_alarm

from ..files.sources import Upload
from ..writers.overwriting import check_apart
from ..writing import write_atomically
from .conditions import Conditions, conditions_of
from .folder import Folder
from .inputs import Input, Paths, digest_of, find_inputs, stamp_of, times_of
from .pools import POLL, Pool, lost_with_worker, open_pool
from .results import Baseline, Batch, baseline_indices, gathered
from .tables import write_tables
from .work import Outcome, Recipe, analyse, reason_of

# One test running and one waiting keep a worker busy while its last result travels.
TESTS_PER_SLOT = 2
# No more input than this is on its way at once, however large the cluster; a laptop can spare it.
MOST_BYTES_OUT = 2 * 10**9
# Seconds without any worker before a run gives up. A machine restarts in less.
PATIENCE = 300.0
_KILLED = "Its worker process died, also when it ran alone. It may need more memory than there is."


def run_batch(
    paths: Paths,
    out: str | os.PathLike[str],
    *,
    executor: Executor | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    patience: float = PATIENCE,
    baseline: Baseline = None,
    false_alarm: float = FALSE_ALARM,
    conditions: Conditions = None,
    progress: Progress | None = None,
    **options: Any,
) -> Batch:
    """Analyse many tests, track their modes, and write the saved analyses, modes.csv and tests.csv to `out`.

    paths: files, each one test; and folders, in which each file and each subfolder is one test. The tests
        are taken in the natural order of their names.
    executor: any `concurrent.futures` executor; or scheduler: the address of a Dask scheduler. By default,
        local processes. Workers get the files' bytes, and need no disk.
    workers: how many tests run at once; by default the number of cores, or of the cluster's threads.
    patience: the seconds for which a Dask cluster may be without any worker before the run ends; may be inf.
    baseline: the tests that the others are judged by: how many of the first, "FIRST..LAST" by name, or a
        list of names. false_alarm: as for `track`.
    conditions: a CSV file of conditions such as temperature, whose first column holds the tests' names or
        times; or values by name as for `track`. Their effect is taken off before anything is flagged.
    progress: called with a few words and the finished fraction. It stops the run by raising `Cancelled`.
    options: the keywords of `read` and `identify`, for every test.

    A test that fails is listed in `failures`, and the rest go on. A second call computes only what is
    missing or has another input or other options, so it also finishes a run that was killed.
    """
    if not isinstance(out, str | os.PathLike) or not os.fspath(out):
        raise InputError(f"out is {out!r}. It must name the folder for the results.")
    if not isinstance(patience, Real) or not patience > 0:
        raise InputError(f"patience is {patience!r}. It must be a positive number of seconds, or inf.")
    recipe, folder = Recipe.of(options), Folder(Path(os.path.abspath(os.path.expanduser(out))))
    geometry = options.get("geometry")
    sources = geometry if isinstance(geometry, list | tuple) else [geometry]
    no_tests = [os.fspath(each) for each in (*sources, conditions) if isinstance(each, str | os.PathLike)]
    inputs = find_inputs(paths, folder.path, no_tests)
    names, read = [each.name for each in inputs], [*no_tests, *(each.path for each in inputs)]
    check_apart(folder.files(names), read, "Choose another folder for the results.")
    times = times_of(inputs)
    index: dict[str, Any] = {
        "settings": recipe.fingerprint(),
        "tests": names,
        "times": [each and each.isoformat() for each in times],
        "baseline": baseline_indices(baseline, names),
        "false_alarm": checked_false_alarm(false_alarm),
        "failures": {},
    }
    if conditions is not None:
        index["conditions"] = conditions_of(conditions, names, times)
    with closing(open_pool(executor, scheduler, workers)) as pool, folder.claimed():
        folder.write_index(index)
        run = _Run(folder, recipe, pool, len(inputs), patience, progress or silent)
        run.finish(inputs)
        pool.close()  # Tracking a large batch takes minutes, for which the workers are free.
        index["failures"] = run.failures
        folder.write_index(index)
        run.progress("Tracking", 1.0)
        batch = gathered(folder, index)
        write_tables(batch)
    return replace(batch, computed=tuple(name for name in names if name in run.computed))


@dataclass(frozen=True)
class _Task:
    name: str
    files: list[Upload]
    stamp: str
    digest: str


class _Run:
    """The state of one run. Only the tests that are out with the workers are in memory."""

    def __init__(
        self, folder: Folder, recipe: Recipe, pool: Pool, total: int, patience: float, progress: Progress
    ) -> None:
        self.folder, self.recipe, self.pool, self.total, self.progress = folder, recipe, pool, total, progress
        self.settings, self.patience = recipe.fingerprint(), patience
        self.deserted_since: float | None = None
        self.failures: dict[str, str] = {}
        self.computed: set[str] = set()
        self.kept = 0
        self.out: dict[Future[Outcome], _Task] = {}
        # The tests that were out when a process died. Any of them may have been the cause.
        self.suspects: deque[_Task] = deque()

    def finish(self, inputs: Iterable[Input]) -> None:
        """Bring every test to a result or a reason."""
        self._report()
        try:
            for each in inputs:
                if task := self._task(each):
                    while self._full():
                        self._collect()
                    self._submit(task)
                else:
                    self._report()
            while self.out or self.suspects:
                self._collect()
        finally:
            self.pool.abandon(self.out)

    def _task(self, test: Input) -> _Task | None:
        """What to send for a test; None if its result stands or its files cannot be read."""
        record = self.folder.read_record(test.name, self.settings)
        try:
            files = test.files()
            # Before reading, so that a file that is still being written is read again next time.
            stamp = stamp_of(files)
            record = record if record and self._analysis_stands(record) else None
            if not record or record["input_stamp"] != stamp:
                uploads = test.uploads(files)
                task = _Task(test.name, uploads, stamp, digest_of(uploads))
                if not record or record["input_digest"] != task.digest:
                    return task
                self.folder.write_record(record | {"input_stamp": stamp})
        except InputError as error:
            self.failures[test.name] = reason_of(error)
        else:
            self.kept += 1
        return None

    def _analysis_stands(self, record: dict[str, Any]) -> bool:
        path = self.folder.analysis(record["test"])
        with suppress(InputError, OSError):
            if (stamp := stamp_of([path])) != record["analysis_stamp"]:
                if digest_of([("", path.read_bytes())]) != record["analysis_digest"]:
                    return False
                record["analysis_stamp"] = stamp
                self.folder.write_record(record)
            return True
        return False

    def _full(self) -> bool:
        if self.suspects or len(self.out) >= TESTS_PER_SLOT * max(self._slots(), 1):
            return True
        return sum(len(content) for task in self.out.values() for _, content in task.files) > MOST_BYTES_OUT

    def _slots(self) -> int:
        with self._reaching_workers():
            return self.pool.slots()

    def _submit(self, task: _Task) -> None:
        with self._reaching_workers():
            try:
                self.out[self.pool.submit(analyse, task.name, task.files, self.recipe)] = task
            except BrokenExecutor:
                self.suspects.append(task)
                self._recover()

    def _collect(self) -> None:
        """Wait a moment for results, and keep those that come."""
        if self.suspects and not self.out:
            self._try_alone(self.suspects.popleft())
        elif not all(map(self._receive, wait(self.out, POLL, FIRST_COMPLETED).done)):
            with self._reaching_workers():
                self._recover()
        self._report()

    def _try_alone(self, task: _Task) -> None:
        with self._reaching_workers():
            future = self.pool.submit(analyse, task.name, task.files, self.recipe)
        self.out[future] = task
        while not wait([future], POLL).done:
            self._report()
        if lost_with_worker(future):
            self.failures[self.out.pop(future).name] = _KILLED
        elif not self._receive(future):
            self.failures[self.out.pop(future).name] = _KILLED
            self.pool.restart()

    def _recover(self) -> None:
        if not self.pool.restart():
            raise BrokenExecutor("the executor has stopped")
        self.suspects.extend(self.out.values())
        self.out.clear()

    def _receive(self, future: Future[Outcome]) -> bool:
        """Keep a future's outcome. False if it has none, because the executor broke."""
        if future.cancelled() or isinstance(error := future.exception(), BrokenExecutor):
            return False
        task = self.out.pop(future)
        if lost_with_worker(future):
            self.suspects.append(task)
            return True
        outcome = Outcome(reason=reason_of(error)) if error else future.result()
        if outcome.reason:
            self.failures[task.name] = outcome.reason
            return True
        path = self.folder.analysis(task.name)
        self.folder.forget(task.name)
        write_atomically(outcome.saved, path)
        self.folder.write_record(
            {
                "test": task.name,
                "settings": self.settings,
                "input_stamp": task.stamp,
                "input_digest": task.digest,
                "analysis_stamp": stamp_of([path]),
                "analysis_digest": digest_of([("", outcome.saved)]),
                **outcome.summary,
            }
        )
        self.computed.add(task.name)
        return True

    @contextmanager
    def _reaching_workers(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            raise self._unfinished(f"The workers cannot be reached ({reason_of(error)}).") from error

    def _unfinished(self, cause: str) -> InputError:
        done = f"{self.kept + len(self.computed)} of {self.total} tests are done and kept"
        return InputError(f"{cause} {done}; run the batch again to finish it.")

    def _report(self) -> None:
        done = self.kept + len(self.computed) + len(self.failures)
        words = f"{done} of {self.total} tests" + (f", {len(self.failures)} failed" if self.failures else "")
        if all(future.done() for future in self.out) or self._slots():
            self.deserted_since = None
        else:
            words = f"Waiting for a worker to join the scheduler, for up to {self.patience:g} s; {words}"
            self._bear_waiting(words)
        self.progress(words, done / self.total)

    def _bear_waiting(self, words: str) -> None:
        if self.deserted_since is None:
            self.deserted_since = time.monotonic()
            if self.progress is silent:
                logging.getLogger("automodal").warning(words)
        elif time.monotonic() - self.deserted_since > self.patience:
            raise self._unfinished(
                f"The cluster has had no worker for {self.patience:g} s. Start one, or allow longer with the "
                "option patience (--patience)."
            )
