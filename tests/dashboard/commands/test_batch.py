"""`automodal batch` as a real process: killed and resumed, and on a real Dask cluster on loopback."""

import json
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest

from automodal import InputError
from automodal.dashboard.cli import main
from automodal.data import examples, load, load_batch, run_batch
from automodal.data.batch import pools

if sys.platform == "win32":
    pytest.skip("These tests send POSIX signals", allow_module_level=True)

TESTS = 12
PATIENCE = 120
LOOPBACK = "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"
OPTIONS = ["--resamples", "20", "--baseline", "5"]


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.01)
    return value


def heed_ctrl_c():
    """A shell's background job ignores it, and so would every process that the tests start from there."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def records(out):
    return list(out.glob(".records/*.json"))


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.fixture(scope="module")
def tests(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tests")
    examples.campaign(TESTS).write(folder)
    return folder


@pytest.fixture(scope="module")
def local_table(tests, tmp_path_factory):
    out = tmp_path_factory.mktemp("local")
    assert main(["batch", str(tests), "--out", str(out), *OPTIONS]) == 0
    return (out / "modes.csv").read_bytes()


@pytest.fixture
def start(tmp_path):
    """Starts a module in an empty folder, and ends it after the test."""
    started = []
    (tmp_path / "empty").mkdir()

    def start(*arguments, pipe=False):
        output = subprocess.PIPE if pipe else subprocess.DEVNULL
        command = [sys.executable, "-m", *map(str, arguments)]
        options = {"cwd": tmp_path / "empty", "stdout": output, "stderr": output, "text": True}
        started.append(subprocess.Popen(command, preexec_fn=heed_ctrl_c, **options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


@pytest.fixture
def batch(start, tests, tmp_path):
    command = "automodal.dashboard.cli", "batch", tests, "--out", tmp_path / "out", *OPTIONS
    return lambda *more, pipe=True: start(*command, *more, pipe=pipe)


@pytest.fixture
def scheduler(start, tmp_path):
    file = tmp_path / "scheduler.json"
    process = start("distributed.cli.dask_scheduler", *LOOPBACK, "--port", 0, "--scheduler-file", file)

    def address():
        with suppress(OSError, ValueError):
            return json.loads(file.read_text())["address"]

    return process, until(address)


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_killed_batch_is_finished_by_the_same_command(batch, local_table, tmp_path, how):
    out, process = tmp_path / "out", batch("--workers", 1, pipe=False)
    until(lambda: len(records(out)) >= 2)
    children = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(how)
    assert process.wait(PATIENCE) == (130 if how == signal.SIGINT else -how)
    until(lambda: not any(map(alive, children)))
    done = len(records(out))
    assert done < TESTS and not (out / "modes.csv").exists()
    assert all(load(path).modes for path in out.glob("analyses/*.automodal"))

    again = batch("--workers", 1)
    assert f"{TESTS - done} analysed, {done} up to date, 0 failed" in again.communicate(timeout=PATIENCE)[0]
    assert again.returncode == 0
    assert (out / "modes.csv").read_bytes() == local_table
    assert not list(out.rglob("*.part"))


def test_a_cluster_that_loses_a_worker_gives_the_local_table(batch, start, scheduler, local_table, tmp_path):
    from distributed import Client

    address, out = scheduler[1], tmp_path / "out"
    options = *LOOPBACK, "--nthreads", 1, "--no-nanny", "--local-directory", tmp_path
    workers = [start("distributed.cli.dask_worker", address, *options, "--name", name) for name in "ab"]
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, PATIENCE)
        victim = next(key for key, info in client.scheduler_info()["workers"].items() if info["name"] == "a")
        process = batch("--scheduler", address)
        until(lambda: records(out) and client.processing()[victim])
        workers[0].kill()
        assert len(records(out)) < TESTS
        summary, errors = process.communicate(timeout=PATIENCE)
        assert len(client.nthreads()) == 1
    assert process.returncode == 0, errors
    assert f"{TESTS} analysed" in summary
    assert (out / "modes.csv").read_bytes() == local_table


def test_a_scheduler_without_workers_is_waited_for_and_its_loss_is_one_message(batch, scheduler):
    process = batch("--scheduler", scheduler[1])
    assert any("Waiting for a worker" in line for line in process.stderr)
    scheduler[0].kill()
    errors = process.communicate(timeout=PATIENCE)[1]
    assert process.returncode == 2
    assert "run the batch again" in errors and "Traceback" not in errors


def test_a_cluster_that_loses_its_last_worker_ends_the_run_and_what_was_done_is_kept(
    batch, start, scheduler, tmp_path
):
    from distributed import Client

    address, out = scheduler[1], tmp_path / "out"
    options = *LOOPBACK, "--nthreads", 1, "--no-nanny", "--local-directory", tmp_path
    worker = start("distributed.cli.dask_worker", address, *options)
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(1, PATIENCE)
    process = batch("--scheduler", address, "--patience", 1)
    until(lambda: records(out))
    worker.kill()
    errors = process.communicate(timeout=PATIENCE)[1]
    done = TESTS - len(load_batch(out).failures)
    assert process.returncode == 2 and 0 < done < TESTS
    assert "no worker for 1 s" in errors and f"{done} of {TESTS} tests are done and kept" in errors
    assert "Traceback" not in errors


def test_a_callers_own_cluster_without_workers_is_not_waited_for_in_silence(
    tests, scheduler, tmp_path, caplog
):
    from distributed import Client

    with ThreadPoolExecutor(1) as thread, Client(scheduler[1], set_as_default=False) as client:
        executor = client.get_executor(pure=False)
        running = thread.submit(run_batch, tests, tmp_path / "out", executor=executor, patience=0.1)
        with pytest.raises(InputError, match=f"no worker for 0.1 s.* 0 of {TESTS} tests"):
            running.result(PATIENCE)
        assert client.status == "running"
    assert "Waiting for a worker" in caplog.text


def test_an_address_without_a_scheduler_is_named(tests, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(pools, "CONNECT_TIMEOUT", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert main(["batch", str(tests), "--out", str(tmp_path / "out"), "--scheduler", address]) == 2
    assert f"no Dask scheduler at {address}" in capsys.readouterr().err


OLD_SCHEDULER = """
def dask_setup(scheduler):
    scheduler.handlers["versions"] = lambda: {"packages": {"distributed": "2024.1.0"}}
    scheduler.handlers["identity"] = lambda: {}
"""
DEADLY_WORKER = """
import os, time
from automodal.data.batch import work

def die():
    # A nanny gives up for good on a worker that dies before it has reported its start.
    time.sleep(5)
    os._exit(1)

def dask_setup(worker):
    read = work.read
    work.read = lambda files, **options: die() if files[0][1] == b"deadly" else read(files, **options)
"""


@pytest.fixture
def preloaded_scheduler(start, tmp_path):
    def begin(code):
        file, script = tmp_path / "scheduler.json", tmp_path / "in_scheduler.py"
        script.write_text(code)
        options = "--port", 0, "--scheduler-file", file, "--preload", script
        start("distributed.cli.dask_scheduler", *LOOPBACK, *options)
        return json.loads(until(lambda: file.exists() and file.read_text()))["address"]

    return begin


def test_a_scheduler_of_another_version_is_named_as_such(batch, preloaded_scheduler):
    process = batch("--scheduler", preloaded_scheduler(OLD_SCHEDULER))
    (message,) = process.communicate(timeout=PATIENCE)[1].splitlines()
    assert process.returncode == 2
    assert "runs Dask 2024.1.0" in message and "Install the same" in message


@pytest.mark.slow
def test_a_test_that_kills_the_only_worker_fails_alone(start, preloaded_scheduler, tmp_path):
    address = preloaded_scheduler("def dask_setup(scheduler): scheduler.allowed_failures = 0")
    (tmp_path / "in_worker.py").write_text(DEADLY_WORKER)
    examples.campaign(1).write(tests := tmp_path / "tests")
    (tests / "0.txt").write_text("deadly")
    options = "--nthreads", 1, "--local-directory", tmp_path, "--preload", tmp_path / "in_worker.py"
    nanny = start("distributed.cli.dask_worker", address, *LOOPBACK, *options)
    # In a process of its own, so that a cluster without a worker fails the test and does not hang it.
    options = "--out", tmp_path / "out", "--scheduler", address, "--resamples", 5
    try:
        process = start("automodal.dashboard.cli", "batch", tests, *options, pipe=True)
        printed = process.communicate(timeout=2 * PATIENCE)
    finally:
        nanny.terminate()
        nanny.wait(PATIENCE)
    assert "1 analysed, 0 up to date, 1 failed" in printed[0], printed
    batch = load_batch(tmp_path / "out")
    assert list(batch.failures) == ["0"]
    assert "also when it ran alone" in batch.failures["0"]


def test_a_bad_file_is_listed_and_sets_the_exit_status(tmp_path, capsys):
    examples.campaign(1).write(tmp_path)
    (tmp_path / "notes\x1b.txt").write_text("no data")
    assert main(["batch", str(tmp_path), "--out", str(tmp_path / "out"), "--workers", "1"]) == 1
    printed = capsys.readouterr()
    assert "1 analysed, 0 up to date, 1 failed" in printed.out
    assert "2 of 2 tests" in printed.err and "Failed: notes : Found no complex FRF" in printed.err
