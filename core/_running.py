"""How long steps run: progress, both cores, and one BLAS thread for each."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

# Called with the step's name and its finished fraction. Raising, `Cancelled` by convention, stops the run.
Progress = Callable[[str, float], object]
Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

# Beyond this, threads mostly wait for the interpreter lock between their small matrix problems.
MOST_WORKERS = 8


def silent(step: str, fraction: float) -> None:
    """The progress callback that does nothing."""


class _BlasLimit:
    """Holds BLAS to one thread until the last of several concurrent analyses has finished."""

    def __init__(self) -> None:
        self.controller = ThreadpoolController()
        self.lock = threading.Lock()
        self.users = 0
        self.limiter: Any = None


_blas_limit = cache(_BlasLimit)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Our matrices are too small to gain from BLAS threads, whose count would also change the rounding."""
    limit = _blas_limit()
    with limit.lock:
        if not limit.users:
            limit.limiter = limit.controller.limit(limits=1, user_api="blas")
        limit.users += 1
    try:
        yield
    finally:
        with limit.lock:
            limit.users -= 1
            if not limit.users:
                limit.limiter.restore_original_limits()


def parallel_map(
    work: Callable[[Task], Outcome], tasks: Sequence[Task], workers: int | None
) -> Iterator[Outcome]:
    """`map` on threads, in order. Tasks that have not begun are dropped if the caller stops early."""
    workers = min(workers or _cores(), len(tasks))
    if workers <= 1:
        yield from map(work, tasks)
        return
    pool = ThreadPoolExecutor(workers)
    try:
        yield from pool.map(work, tasks)
    finally:
        pool.shutdown(cancel_futures=True)


def _cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MOST_WORKERS)
