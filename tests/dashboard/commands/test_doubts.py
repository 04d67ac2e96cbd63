"""Warnings, doubtful candidates, and the flags that act on them."""

import csv
import json
from dataclasses import replace

import pytest

from automodal.common.notices import Caution
from automodal.dashboard.cli import main
from automodal.data import export, load_batch, save


@pytest.fixture
def doubted(result, tmp_path):
    """A saved analysis whose second mode is only a doubtful candidate, and whose first has a warning."""
    edited = result.drop(result.modes[1])
    first = replace(edited.modes[0], notices=("A remark.", Caution("Too sharp.")))
    refinement = replace(
        edited.refinement,
        modes=(first, *edited.modes[1:]),
        doubtful=(result.modes[1].candidate,),
        notices=("A note.", Caution("A poor fit.")),
    )
    save(replace(edited, refinement=refinement), path := tmp_path / "doubted.automodal")
    return str(path)


def test_warnings_come_first_and_doubtful_candidates_are_listed(doubted, result, capsys):
    assert main(["identify", doubted]) == 0
    out, err = capsys.readouterr()
    assert err.splitlines()[:2] == ["Warning: A poor fit.", "Warning: Mode 1: Too sharp."]
    assert "Notice: A note." in err
    assert out.index("Mode 1, warning: Too sharp.") < out.index("Mode 1: A remark.") < out.index("Doubtful")
    assert main(["identify", doubted, "--json"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert document["warnings"] == ["A poor fit.", "Mode 1: Too sharp."]
    assert document["doubtful"][0]["frequency_hz"] == pytest.approx(result.modes[1].frequency_hz, rel=0.01)


def test_add_keeps_the_edits_of_a_saved_analysis(doubted, result, capsys):
    assert main(["identify", doubted, "--json", "--add", f"{result.modes[1].frequency_hz:.1f}"]) == 0
    modes = json.loads(capsys.readouterr().out)["modes"]
    assert len(modes) == 3 and "Added by the user" in modes[1]["notices"][-1]


def test_a_batch_names_the_tests_with_a_warning_and_leaves_channels_out(chain, tmp_path, capsys):
    H = chain.frf.H.copy()
    H[:, 2] = 0
    (tests := tmp_path / "tests").mkdir()
    (tests / "sound.uff").write_bytes(export(chain.frf, "uff58"))
    (tests / "dead.uff").write_bytes(export(replace(chain.frf, H=H), "uff58"))
    command = ["batch", str(tests), "--out", str(tmp_path / "out"), "--workers", "1", "--resamples", "5"]
    assert main(command) == 0
    (warning,) = (line for line in capsys.readouterr().err.splitlines() if "Dead" in line)
    assert warning.startswith("Warning: dead") and "sound" not in warning
    assert main(command) == 0
    again = capsys.readouterr()
    assert "2 up to date" in again.out and warning in again.err.splitlines()
    with open(tmp_path / "out/tests.csv", encoding="utf-8", newline="") as stream:
        assert ["Dead" in row["warnings"] for row in csv.DictReader(stream)] == [True, False]
    assert "Dead" in " ".join(load_batch(tmp_path / "out").warnings["dead"])
    assert main([*command, "--exclude", "output 3"]) == 0
    assert "Dead" not in capsys.readouterr().err
