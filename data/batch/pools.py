"""Where the tests run: local processes, a Dask cluster or the caller's executor, all used alike."""

import asyncio
import inspect
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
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
        """How many tests can run at once; 0 while a cluster has no worker."""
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
    """The executor of a Dask client, whose scheduler itself gives a lost worker's tests to the others."""

    def __init__(self, executor: Any, workers: int | None) -> None:
        super().__init__(executor, 0)
        # The executor has no public way to its client, which alone knows whether there are workers.
        self._client, self._given, self._counted = executor._client, workers, -POLL

    def slots(self) -> int:
        if time.monotonic() - self._counted > POLL:
            self._workers, self._counted = sum(self._client.nthreads().values()), time.monotonic()
        return self._workers and (self._given or self._workers)

    def submit(self, work: Callable[..., Any], *arguments: Any) -> Future[Any]:
        with warnings.catch_warnings():
            # Each file is sent once, on purpose. Data scattered to a worker instead would be lost with it.
            warnings.filterwarnings("ignore", "Sending large graph")
            return super().submit(work, *arguments)


class SchedulerPool(DaskPool):
    """A client of our own for a running scheduler."""

    def __init__(self, address: str, workers: int | None) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("A scheduler needs Dask. Install it: pip install distributed") from None
        # On a thread, since a notebook has its own event loop running.
        with ThreadPoolExecutor(1) as thread:
            thread.submit(asyncio.run, _check_scheduler(address)).result()
        try:
            client = Client(address, timeout=CONNECT_TIMEOUT, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise _no_scheduler(address, error) from None
        # Not pure, or Dask would hash every file once more to name its task.
        super().__init__(client.get_executor(pure=False), workers)

    def close(self) -> None:
        self._client.close()


async def _check_scheduler(address: str) -> None:
    """Greet the scheduler as a `Client` will. One that fails at this takes half a minute to close."""
    import distributed

    theirs = None
    security = distributed.Security().get_connection_args("client")
    try:
        connection = distributed.rpc(address, timeout=CONNECT_TIMEOUT, connection_args=security)
        async with connection as scheduler, asyncio.timeout(2 * CONNECT_TIMEOUT):
            theirs = (await scheduler.versions())["packages"]["distributed"]
            # Nearby versions often work together, so only one that does not understand us is refused.
            ours = inspect.signature(distributed.Scheduler.identity).parameters.values()
            await scheduler.identity(**{p.name: p.default for p in ours if p.default not in (None, p.empty)})
    except Exception as error:
        if theirs in (None, distributed.__version__):
            raise _no_scheduler(address, error) from None
        raise InputError(
            f"The scheduler at {address} runs Dask {theirs}, which does not work with the "
            f"{distributed.__version__} here. Install the same version on all machines."
        ) from None


def _no_scheduler(address: str, error: Exception) -> InputError:
    return InputError(
        f"There is no Dask scheduler at {address} ({str(error) or 'no answer'}). Give the address that "
        "`dask scheduler` prints, such as tcp://127.0.0.1:8786."
    )


def lost_with_worker(future: Future[Any]) -> bool:
    """Whether Dask gave a test up. It blames all that a dying worker held, those only queued there too."""
    # By name, since Dask may be absent, or be behind the caller's own executor.
    return not future.cancelled() and type(future.exception()).__name__ == "KilledWorker"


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
        return SchedulerPool(scheduler, workers)
    if hasattr(getattr(executor, "_client", None), "nthreads"):
        return DaskPool(executor, workers)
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
