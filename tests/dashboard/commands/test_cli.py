"""The command line."""

import json
import os
import signal
import socket
import subprocess
import sys

import numpy as np
import pytest

from automodal import identify
from automodal.dashboard.cli import main
from automodal.data import load, read, read_modes, write
from automodal.data.options import OPTIONS

COMMAND = [sys.executable, "-m", "automodal.dashboard.cli"]


@pytest.fixture
def path(chain, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(chain.frf, "chain.uff")
    return "chain.uff"


def test_the_table_has_a_row_for_each_mode(path, chain, capsys):
    assert main(["identify", path]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines() if line[:4].strip().isdigit()]
    assert [float(row[1]) for row in rows] == pytest.approx(chain.frequency_hz, rel=0.01)


def test_json_is_alone_on_standard_output_and_follows_the_flags(path, capsys):
    flags = ["--band", "5", "45", "--kind", "mobility", "--resamples", "10", "--rng", "3"]
    assert main(["identify", path, "--json", *flags]) == 0
    expected = identify(read(path, kind="mobility"), band=(5, 45), resamples=10, rng=3).modes
    printed = json.loads(capsys.readouterr().out)["modes"]
    assert len(printed) == 2
    assert [mode["frequency_interval"] for mode in printed] == [list(m.frequency_interval) for m in expected]


def test_files_are_written_and_a_saved_analysis_keeps_its_edits(path, result, tmp_path, capsys):
    write(result.drop(result.modes[0]), "edited.automodal")
    outputs = ["--out", "m.uff", "--out", "uff58:fit.uff", "--out", "a.automodal", "--report", "r.html"]
    assert main(["identify", "edited.automodal", *outputs]) == 0
    assert len(read_modes("m.uff")) == len(load("a.automodal").modes) == len(result.modes) - 1
    assert read("fit.uff").H.shape[1:] == (3, 1)
    assert (tmp_path / "r.html").read_text(encoding="utf-8").count("<figure>") == len(result.modes) - 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["identify", "missing.uff"], "does not exist"),
        (["identify", "chain.uff", "--band", "50", "5"], "empty"),
        (["identify", "chain.uff", "--kind", "speed"], "accelerance"),
        (["identify", "chain.uff", "--resamples", "many"], "--resamples"),
        (["identify", "chain.uff", "--out", "modes.doc"], "names no format"),
        (["identify", "chain.uff", "--out", "chain.uff"], "would be overwritten"),
        (["identify", "chain.uff", "--report", "no/r.html"], "folder that exists"),
        (["identify", "no_axis.npz"], "--frequency-step"),
        (["serve", "missing.uff"], "does not exist"),
        (["serve", "--port", "70000"], "65535"),
        ([], "COMMAND"),
    ],
)
def test_bad_input_is_one_line_and_status_2(path, chain, capsys, arguments, cause):
    np.savez("no_axis.npz", H=chain.frf.H)
    try:
        status = main(arguments)
    except SystemExit as stop:
        status = stop.code
    out, err = capsys.readouterr()
    assert (status, out, err.count("\n")) == (2, "", 1) and cause in err


def test_a_taken_port_is_bad_input(path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        command = [*COMMAND, "serve", path, "--no-browser", "--port", str(taken.getsockname()[1])]
        done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.returncode == 2 and "--port" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("arguments", "absent"),
    [(["--help"], {"numpy", "tqdm"}), (["chain.uff"], {"bokeh", "holoviews", "panel", "matplotlib"})],
)
def test_nothing_is_loaded_that_is_not_needed(path, arguments, absent):
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], "identify", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "automodal" in loaded and not loaded & absent
    if arguments == ["--help"]:
        assert all(f"--{option.name.replace('_', '-')}" in done.stdout for option in OPTIONS)


@pytest.mark.skipif(os.name != "posix", reason="needs signals and a pseudo-terminal")
def test_a_closed_pipe_and_ctrl_c_end_quietly(path):
    piped = subprocess.Popen([*COMMAND, "identify", path], stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    piped.stdout.close()
    assert b"Error" not in piped.stderr.read() and piped.wait() == 141

    import termios

    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    long = subprocess.Popen(
        [*COMMAND, "identify", path, "--resamples", "10000"],
        stderr=terminal,
        # A shell's background job would pass on that it ignores SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(terminal)
    shown = b""
    while b"Bootstrap" not in shown:
        shown += os.read(screen, 4096)
    long.send_signal(signal.SIGINT)
    while b"interrupted" not in shown:
        shown += os.read(screen, 4096)
    status = long.wait()
    os.close(screen)
    assert status == 130 and b"Traceback" not in shown
