"""Where the tests run: local processes, a Dask cluster or the caller's executor, all used alike."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, Future
from typing import Any

from automodal import InputError
from automodal.model.settings import whole

# Seconds. Long enough for a scheduler that was started a moment ago; short enough for a mistyped address.
CONNECT_TIMEOUT = 15
# Seconds between looks at things that seldom change: a cluster's size, and whether the caller lives.
POLL = 1.0
# Read by the BLAS libraries as they load, which otherwise start a thread for each core in each process.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Pool:
    """The caller's executor, which is left open."""

    def __init__(self, executor: Executor | None, workers: int) -> None:
        self._executor, self._workers = executor, workers

    def slots(self) -> int:
        """How many tests can run at once."""
        return self._workers

    def submit(self, work: Callable[..., Any], *arguments: Any) -> Future[Any]:
        assert self._executor
        return self._executor.submit(work, *arguments)

    def restart(self) -> bool:
        """Replace a broken executor, if that is possible."""
        return False

    def abandon(self, futures: Iterable[Future[Any]]) -> None:
        """Withdraw tests whose results nobody will collect."""
        for future in futures:
            future.cancel()

    def close(self) -> None:
        """End what this pool started."""


class LocalPool(Pool):
    """Processes, started for the first test. Unlike Python's own, loky's need no `__main__` guard."""

    def submit(self, work: Callable[..., Any], *arguments: Any) -> Future[Any]:
        if self._executor is None:
            from loky import ProcessPoolExecutor

            self._executor = ProcessPoolExecutor(
                self._workers, initializer=_serve_only, initargs=(os.getpid(),), env=_ONE_THREAD
            )
        return super().submit(work, *arguments)

    def restart(self) -> bool:
        self.close()
        return True

    def abandon(self, futures: Iterable[Future[Any]]) -> None:
        """`close` ends them all, which loky cannot do once some are cancelled."""

    def close(self) -> None:
        executor: Any = self._executor
        self._executor = None
        if executor:
            executor.shutdown(kill_workers=True)


class DaskPool(Pool):
    """A running scheduler, which itself gives a lost worker's tests to the others."""

    def __init__(self, address: str, workers: int | None) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("A scheduler needs Dask. Install it: pip install distributed") from None
        try:
            self._client = Client(address, timeout=CONNECT_TIMEOUT, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"There is no Dask scheduler at {address} ({error}). Give the address that `dask scheduler` "
                "prints, such as tcp://127.0.0.1:8786."
            ) from None
        # Not pure, or Dask would hash every file once more to name its task.
        super().__init__(self._client.get_executor(pure=False), 0)
        self._given, self._counted = workers, -POLL

    def slots(self) -> int:
        if time.monotonic() - self._counted > POLL:
            self._workers, self._counted = sum(self._client.nthreads().values()), time.monotonic()
        return self._workers and (self._given or self._workers)

    def submit(self, work: Callable[..., Any], *arguments: Any) -> Future[Any]:
        with warnings.catch_warnings():
            # Each file is sent once, on purpose. Data scattered to a worker instead would be lost with it.
            warnings.filterwarnings("ignore", "Sending large graph")
            return super().submit(work, *arguments)

    def close(self) -> None:
        self._client.close()


def open_pool(executor: Executor | None, scheduler: str | None, workers: int | None) -> Pool:
    """The pool for these arguments of `run_batch`."""
    workers = None if workers is None else whole(workers, "workers", 1)
    if executor is not None and scheduler is not None:
        raise InputError("Both an executor and a scheduler are given. Choose one.")
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            f"executor is a {type(executor).__name__}. It must be a concurrent.futures.Executor; for a Dask "
            "client, pass client.get_executor()."
        )
    if scheduler is not None:
        if not isinstance(scheduler, str) or not scheduler.strip():
            raise InputError(
                f"scheduler is {scheduler!r}. It must be an address such as tcp://127.0.0.1:8786."
            )
        return DaskPool(scheduler, workers)
    from loky import cpu_count

    return (LocalPool if executor is None else Pool)(executor, workers or cpu_count())


def _serve_only(caller: int) -> None:
    """In a worker: leave Ctrl-C to the caller, and end if the caller is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == caller:
            time.sleep(POLL)
        os._exit(1)

    # On Windows a process keeps its first parent's number, and a launcher may stand between the two.
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
