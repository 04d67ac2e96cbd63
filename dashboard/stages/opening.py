"""Reading what a visitor opens, in the background. It runs no stage."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from automodal import FRF, Geometry, InputError, Result, steps
from automodal.common.running import Progress
from automodal.data.options import AmbiguousInput
from automodal.data.reading import geometry_and_notices

from ..content.curves import indicators
from ..content.origins import Origin
from .jobs import Job

READING = "Reading"
# How `read` names them when it refuses a file. That a geometry can be read proves nothing: when asked for
# one, the reader takes any four columns, such as a table of magnitudes.
_NODES = "nodes of a geometry"


@dataclass(frozen=True)
class LoneGeometry:
    """What files hold that have nodes and no measurement."""

    geometry: Geometry
    notices: list[str]


Opened = FRF | Result | LoneGeometry


class Opener:
    """Reads origins in turn, so that a geometry finds the test that was dropped just before it.

    `opened(what, origin)` or `failed(error)` follows each. unread: the files that failed last, kept so that
    an answer to the reader's question can be tried.
    """

    def __init__(
        self, opened: Callable[[Opened, Origin], None], failed: Callable[[Exception], None], report: Progress
    ) -> None:
        self.job: Job | None = None
        self.unread: Origin | None = None
        self._opened, self._failed, self._report = opened, failed, report
        self._queue: deque[tuple[Origin, str]] = deque()

    @property
    def unopened(self) -> tuple[Origin, ...]:
        """What waits for its turn, or for an answer."""
        return (self.unread,) if self.unread else tuple(origin for origin, _ in self._queue)

    def read(self, origin: Origin, method: str) -> None:
        """Read it after what is being read. The method tells which of an example's results will do."""
        self._queue.append((origin, method))
        self._next()

    def cancel(self) -> None:
        """Give up all that has not been read yet."""
        if self.job:
            self.job.cancel()
        self.job = None
        self._queue.clear()

    def _next(self) -> None:
        if self.job or not self._queue:
            return
        origin, method = self._queue[0]
        self.unread = None
        if ready := origin.ready(method):
            self._finish(ready, None)
            return
        job = self.job = Job(lambda _: _read(origin, method), lambda job: self._finish(job.value, job.error))
        self._report(READING, 0.0)
        job.start()

    def _finish(self, value: Opened, error: Exception | None) -> None:
        self.job, (origin, _) = None, self._queue.popleft()
        if error:
            self.unread = origin
            self._failed(error)
        else:
            self._opened(value, origin)
        self._next()


def _read(origin: Origin, method: str) -> Opened:
    try:
        test = origin.load(method)
    except InputError as error:
        if isinstance(error, AmbiguousInput) or _NODES not in str(error):
            raise
        return LoneGeometry(*geometry_and_notices(list(origin.files)))
    if isinstance(test, FRF):
        # Data that is readable but useless must not displace the analysis either.
        steps.prepare(test, method="paper")
    indicators(test if isinstance(test, FRF) else test.frf)
    return test
