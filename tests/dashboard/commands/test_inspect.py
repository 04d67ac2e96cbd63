"""`automodal inspect`."""

import json

import numpy as np
import pytest

from automodal.dashboard.cli import main


@pytest.fixture
def path(tmp_path):
    noise = np.random.default_rng(0).normal(size=(512, 3))
    table = np.column_stack([np.arange(512) / 100, noise])
    np.savetxt(tmp_path / "a.csv", table, delimiter=",", header="Time,A,B,C\x1b", comments="")
    return str(tmp_path / "a.csv")


def rows(text):
    return {line.split()[0]: line.split()[1:] for line in text.splitlines() if line}


def test_the_account_comes_before_a_question(path, capsys):
    assert main(["inspect", path]) == 2
    out, err = capsys.readouterr()
    assert (rows(out)["Time"], rows(out)["B"]) == (["time", "512"], ["signal", "512"])
    assert "Pass --force" in err
    assert "\x1b" not in out + err


def test_flags_state_what_the_columns_are(path, capsys):
    flags = ["--roles", "B=force", "--units", "A=g,B=lbf", "--points", "A=7-X", "--leave-out", "C*"]
    assert main(["inspect", path, *flags]) == 0
    table = rows(capsys.readouterr().out)
    assert (table["A"], table["B"][:2], table["C"][0]) == (
        ["response", "g", "7-X", "512"],
        ["force", "lbf"],
        "unused",
    )
    assert main(["inspect", path, "--json", *flags]) == 0
    document = json.loads(capsys.readouterr().out)
    assert (document["error"], document["entries"][1]["node"]) == (None, 7)


def test_json_is_printed_also_where_nothing_could_be_read(tmp_path, capsys):
    assert main(["inspect", str(tmp_path / "typo.csv"), "--json"]) == 2
    document = json.loads(capsys.readouterr().out)
    assert document["entries"] == [] and "does not exist" in document["error"]
