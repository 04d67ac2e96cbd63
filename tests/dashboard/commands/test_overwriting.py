"""No output of a command lands on a file that it reads."""

import os
from pathlib import Path

import numpy as np
import pytest

from automodal.dashboard.cli import main

QUICK = ["--resamples", "5", "--workers", "1"]


@pytest.fixture(autouse=True)
def files(chain, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ("test/deep", "shape", "out/.records", "out/analyses"):
        os.makedirs(folder)
    h = chain.frf.H[:, 0, 0]
    columns = np.column_stack([chain.frf.freq_hz, h.real, h.imag])
    np.savetxt("test/deep/frf.csv", columns, delimiter=",", header="Hz,real,imag", comments="")
    Path("shape/nodes.csv").write_text("node,x,y,z\n1,0,0,0\n2,1,0,0\n")


def assert_refused(capsys, *arguments):
    def contents():
        return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}

    before = contents()
    assert main([*arguments, *QUICK]) == 2
    assert "is an input" in capsys.readouterr().err
    assert contents() == before


@pytest.mark.parametrize("flag", ["--out", "--report"])
@pytest.mark.parametrize("read", ["test/deep/frf.csv", "shape/nodes.csv"])
@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_identify_spares_the_files_in_its_folders(capsys, flag, read, link):
    if link:
        link(os.path.abspath(read), "link.csv")
    assert_refused(capsys, "identify", "test", "--geometry", "shape", flag, "link.csv" if link else read)


def test_identify_spares_what_a_folder_links_to(capsys):
    os.rename("test/deep/frf.csv", "kept.csv")
    os.symlink(os.path.abspath("kept.csv"), "test/frf.csv")
    assert_refused(capsys, "identify", "test", "--out", "kept.csv")


def test_results_beside_the_measurement_can_be_written_again():
    outputs = [f"--out=test/modes.{extension}" for extension in ("csv", "xlsx", "json")]
    for _ in range(2):
        assert main(["identify", "test", *outputs, "--report", "test/report.html", *QUICK]) == 0


@pytest.mark.parametrize(
    "output", ["modes.csv", "tests.csv", "analyses/deep.automodal", ".records/deep.json"]
)
@pytest.mark.parametrize("read", ["test/deep/frf.csv", "shape/nodes.csv"])
@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_a_batch_spares_its_tests_and_geometry(capsys, output, read, link):
    link(os.path.abspath(read), f"out/{output}")
    assert_refused(capsys, "batch", "test", "--geometry", "shape/nodes.csv", "--out", "out")
