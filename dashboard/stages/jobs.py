"""Work that runs on a thread and reports back on the event loop, so that state has one owner."""

import asyncio
import logging
import sys
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import partial
from typing import Any

from automodal import Cancelled, InputError
from automodal.common.running import Progress

# A bar that moves more often than this, in seconds, only costs messages.
PROGRESS_INTERVAL = 0.15


class Job:
    """One piece of `work(progress)`. `done(job)` follows once, unless the job was cancelled.

    Where no event loop runs, as in a script, `start` does the work at once.
    """

    def __init__(
        self, work: Callable[[Progress], Any], done: Callable[["Job"], None], report: Progress | None = None
    ) -> None:
        self.value: Any = None
        self.error: Exception | None = None
        self._work, self._done, self._report = work, done, report
        self._closed = False
        self._reported = 0.0
        self._post = _poster()
        self._thread = threading.Thread(target=self._run, name="automodal", daemon=True)

    def start(self) -> None:
        if self._post:
            self._thread.start()
        else:
            self._run()
            self._deliver()

    def cancel(self) -> None:
        """Drop the outcome. The thread ends at its next report of progress."""
        self._closed = True

    def wait(self) -> None:
        """Block, and deliver the outcome now, since the blocked loop cannot."""
        self._thread.join()
        self._deliver()

    def _run(self) -> None:
        try:
            self.value = self._work(self._progress)
        except Cancelled:
            return
        except Exception as error:
            self.error = error
            if not isinstance(error, InputError | MemoryError):
                logging.getLogger("automodal").exception("A computation failed")
        if self._post:
            self._post(self._deliver)

    def _progress(self, step: str, fraction: float) -> None:
        if self._closed:
            raise Cancelled
        if self._post and self._report and time.monotonic() - self._reported > PROGRESS_INTERVAL:
            self._reported = time.monotonic()
            self._post(partial(self._show, step, fraction))

    def _show(self, step: str, fraction: float) -> None:
        if self._report and not self._closed:
            self._report(step, fraction)

    def _deliver(self) -> None:
        if not self._closed:
            self._closed = True
            self._done(self)


def later(seconds: float, call: Callable[[], None]) -> None:
    """Call after a pause, without blocking; at once where no event loop runs."""
    if post := _poster():
        asyncio.get_running_loop().call_later(seconds, post, call)
    else:
        call()


def together() -> AbstractContextManager[Any]:
    """Changes within it reach a served page at one time, so that a new title never stands over old plots."""
    return sys.modules["panel"].io.hold() if _served_document() else nullcontext()


def explained(error: Exception) -> str:
    """What to tell the user of a job's error."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory for these FRFs. Choose a narrower band or fewer channels."
    # Its own text could name the server's files.
    return f"automodal failed with a {type(error).__name__}. This is a bug; the server's log has the details."


def _poster() -> Callable[[Callable[[], None]], None] | None:
    """How another thread gets a call run where this one is running; None without an event loop."""
    try:
        loop = asyncio.get_running_loop()
    except RuntimeError:
        return None
    document = _served_document()

    def post(call: Callable[[], None]) -> None:
        # Always by way of the loop: a document loses a callback that a thread adds while it is on hold.
        with suppress(RuntimeError):  # the loop has closed
            loop.call_soon_threadsafe(partial(_under_lock, document, call) if document else call)

    return post


def _served_document() -> Any:
    panel = sys.modules.get("panel")
    document = panel.state.curdoc if panel else None
    return document if document is not None and document.session_context is not None else None


def _under_lock(document: Any, call: Callable[[], None]) -> None:
    """A served page may only change while its document is locked."""
    from panel.io.state import set_curdoc

    def locked() -> None:
        with set_curdoc(document):
            call()

    if document.session_context is not None and not document.session_context.destroyed:
        document.add_next_tick_callback(locked)
