"""The limit on BLAS threads, which analyses on several threads share."""

import subprocess
import sys

# In a process of its own, so that BLAS starts with two threads whatever the test run was given.
OVERLAPPING_ANALYSES = """
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
import numpy
from threadpoolctl import threadpool_info
from automodal.common.running import one_blas_thread

def threads():
    return max(library["num_threads"] for library in threadpool_info())

before = threads()
with ThreadPoolExecutor(1) as other, ExitStack() as late:
    with one_blas_thread():
        other.submit(late.enter_context, one_blas_thread()).result()
    assert other.submit(threads).result() == 1, "lifted while an analysis still ran"
    other.submit(late.close).result()
    assert threads() == before, "not lifted by the last to leave"
    other.submit(late.enter_context, one_blas_thread()).result()
    assert other.submit(threads).result() == 1, "not set from another thread"
    other.submit(late.close).result()
"""


def test_blas_stays_on_one_thread_until_the_last_analysis_ends(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    run = subprocess.run([sys.executable, "-c", OVERLAPPING_ANALYSES], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
