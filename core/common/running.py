"""How long steps run: progress, both cores, and one BLAS thread for each."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache
from typing import TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

# Called with the step's name and its finished fraction. Raising, `Cancelled` by convention, stops the run.
Progress = Callable[[str, float], object]
Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

# Beyond this, threads mostly wait for the interpreter lock between their small matrix problems.
MOST_WORKERS = 8
# A pass over a large test waits for the memory, and each of its threads holds some blocks of the data.
PASS_WORKERS = 2
# Bytes: more than any temporary array of a task, and less than the 32 MB up to which glibc adapts.
LARGE_BLOCK = 2**23


def silent(step: str, fraction: float) -> None:
    """The progress callback that does nothing."""


class _BlasLimit:
    """Holds BLAS to one thread until the last of several concurrent analyses has finished.

    Only the thread that set a process-wide limit can lift it, so a thread of our own does both.
    """

    def __init__(self) -> None:
        self.controller = ThreadpoolController()
        self.lock = threading.Lock()
        self.users = 0
        self.held = ExitStack()

    @contextmanager
    def shared(self) -> Iterator[None]:
        with self.lock:
            if not self.users:
                keeper, limit = self.held.enter_context(ThreadPoolExecutor(1)), ExitStack()
                keeper.submit(lambda: limit.enter_context(self.on_this_thread())).result()
                self.held.callback(lambda: keeper.submit(limit.close).result())
            self.users += 1
        try:
            yield
        finally:
            with self.lock:
                self.users -= 1
                if not self.users:
                    self.held.close()

    def on_this_thread(self) -> AbstractContextManager[object]:
        return self.controller.limit(limits=1, user_api="blas")


_blas_limit = cache(_BlasLimit)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Our matrices are too small to gain from BLAS threads, whose count would also change the rounding."""
    limit = _blas_limit()
    # Some libraries, MKL among them, keep a limit for each thread.
    with limit.shared(), limit.on_this_thread():
        yield


def parallel_map(
    work: Callable[[Task], Outcome], tasks: Sequence[Task], workers: int | None
) -> Iterator[Outcome]:
    """`map` on threads, in order. Tasks that have not begun are dropped if the caller stops early."""
    workers = min(workers or _cores(), len(tasks))
    if workers <= 1:
        yield from map(work, tasks)
        return
    _keep_freed_memory()
    pool = ThreadPoolExecutor(workers)
    try:
        yield from pool.map(one_blas_thread()(work), tasks)
    finally:
        pool.shutdown(cancel_futures=True)


def pass_map(
    work: Callable[[Task], Outcome], blocks: Sequence[Task], workers: int | None
) -> Iterator[Outcome]:
    """`parallel_map` for the blocks of a large test, on few threads."""
    return parallel_map(work, blocks, min(workers or _cores(), PASS_WORKERS))


@cache
def _keep_freed_memory() -> None:
    """glibc hands freed memory back to the system beyond twice the largest block freed so far, so that each
    task would fault its pages in anew. Freeing one large block, never touched, raises that limit."""
    np.empty(LARGE_BLOCK, np.uint8)


def _cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MOST_WORKERS)
