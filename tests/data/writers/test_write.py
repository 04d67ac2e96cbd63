import csv
import io
import json
import os
from dataclasses import replace

import numpy as np
import openpyxl
import pytest
import pyuff
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from scipy.io import loadmat

from automodal import FRF, Channel, Geometry, InputError, identify
from automodal.common.notices import Caution
from automodal.data import export, read, read_geometry, read_modes, write
from automodal.data.writers.formats import FORMATS

FORMULA = '=HYPERLINK("x")'


@pytest.fixture(scope="module")
def result(truth):
    turned = np.array([[0.0, 1, 0], [-1, 0, 0], [0, 0, 1]])
    frf = FRF(
        truth.f,
        truth.H + np.random.default_rng(0).normal(scale=0.01, size=(200, 4, 4)).view(complex),
        coherence=np.full((200, 4), 0.99),
        units="m/s²/N",
        outputs=(Channel(1, "Z", FORMULA), Channel(1, "-X"), Channel(2, "Z"), Channel(7, "Y")),
        inputs=(Channel(1, "Z"), Channel(7, "Y")),
        geometry=Geometry([1, 2, 7], np.eye(3) / 3, [[1, 2], [2, 7]], [np.eye(3), turned, np.eye(3)]),
        name=FORMULA + "\n-1\x07",
    )
    return identify(frf, resamples=10, rng=5)


def with_modes(result, modes):
    return replace(result, refinement=replace(result.refinement, modes=tuple(modes)))


def test_csv_and_json_hold_the_modes_exactly(result):
    rows = list(csv.DictReader(io.StringIO(export(result, "csv").decode())))
    described = json.loads(export(result, "json"))["modes"]
    assert len(result.modes) == 3
    for mode, row, entry in zip(result.modes, rows, described, strict=True):
        assert float(row["frequency_hz"]) == entry["frequency_hz"] == mode.frequency_hz
        assert [float(row["damping_low"]), float(row["damping_high"])] == list(mode.damping_interval)
        assert_array_equal(np.array(entry["shape"]) @ [1, 1j], mode.shape)


def test_text_stays_text_and_nan_stays_empty(result):
    odd = with_modes(
        result, [replace(result.modes[0], notices=(FORMULA,), damping_interval=(np.nan, np.nan))]
    )
    (row,) = csv.DictReader(io.StringIO(export(odd, "csv").decode()))
    assert (row["notices"], row["damping_low"]) == ("'" + FORMULA, "")
    assert json.loads(export(odd, "json"))["modes"][0]["damping_interval"] == [None, None]
    book = openpyxl.load_workbook(io.BytesIO(export(odd, "xlsx")))
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    assert book["Shapes"]["A2"].value == FORMULA
    assert book["Shapes"]["C3"].value == pytest.approx(odd.modes[0].shape[1].imag)
    assert book["Modes"]["B2"].value == pytest.approx(odd.modes[0].frequency_hz)


def test_mat_holds_modes_and_reads_back(result):
    content = export(result, "mat")
    modes = loadmat(io.BytesIO(content), simplify_cells=True)["modes"]
    assert_array_equal(modes["shape"], result.shapes)
    assert_array_equal(modes["damping_ratio"], [mode.damping_ratio for mode in result.modes])
    assert_array_equal(read(("a", content)).H, result.frf.H)


def test_warnings_are_told_from_notes_and_the_doubtful_are_listed(result):
    first, second = (replace(mode, reason=f"Faint {n}.") for n, mode in enumerate(result.modes[1:]))
    changes = {
        "modes": (replace(result.modes[0], notices=("Drifts.", Caution("Leaks."))),),
        "rejected": (first, second),
        "doubtful": (second.candidate, first.candidate),
        "notices": ("A note.", Caution("Look here."), Caution("And here.")),
    }
    unsure = replace(result, refinement=replace(result.refinement, **changes))
    document = json.loads(export(unsure, "json"))
    mat = loadmat(io.BytesIO(export(unsure, "mat")), simplify_cells=True)
    book = openpyxl.load_workbook(io.BytesIO(export(unsure, "xlsx")))
    in_book = [text for mode, text in book["Warnings"].values if mode == "all"]
    assert list(book["Warnings"].values)[-1] == (1, "Leaks.")
    assert document["modes"][0]["warnings"] == [mat["modes"]["warnings"]] == ["Leaks."]
    assert document["warnings"] == list(mat["warnings"]) == in_book == ["Look here.", "And here."]
    assert "A note." in document["notices"] and "A note." in mat["notices"]
    listed = [
        [(each["frequency_hz"], each["reason"]) for each in document["doubtful"]],
        zip(mat["doubtful"]["frequency_hz"], mat["doubtful"]["reason"], strict=True),
        [(row[1], row[-1]) for row in book["Doubtful"].values][1:],
    ]
    for rows in listed:
        assert list(rows) == [(pytest.approx(mode.frequency_hz), mode.reason) for mode in (second, first)]
    assert_array_equal(read(("a", export(unsure, "mat"))).H, result.frf.H)


def test_pyuff_and_we_read_the_shapes_back(result, tmp_path):
    write(result, path := tmp_path / "shapes.unv")
    sets = pyuff.UFF(str(path)).read_sets()
    theirs = [each for each in sets if each["type"] == 55]
    for mode, their, ours in zip(result.modes, theirs, read_modes(path), strict=True):
        assert their["node_nums"].tolist() == [1, 2, 7]
        assert their["eig"] == pytest.approx(mode.pole, rel=1e-5)
        assert_allclose(
            [their["r3"][0], -their["r1"][0], their["r3"][1], their["r2"][2]], mode.shape, rtol=1e-5
        )
        assert_allclose(ours.shape_at(result.frf.outputs), mode.shape, rtol=1e-5)
        assert ours.damping_ratio == pytest.approx(mode.damping_ratio, rel=1e-5)
    assert_allclose(next(each for each in sets if each["type"] == 2411)["x"], [1 / 3, 0, 0])
    assert_equal(vars(read_geometry(path)), vars(result.frf.geometry))


def test_a_roving_hammer_has_its_shape_over_the_inputs(result):
    roved = identify(FRF(result.frf.freq_hz, result.frf.H[:, :, :1].swapaxes(1, 2)), resamples=10)
    mode = read_modes(("a", export(roved, "uff55")))[0]
    assert_allclose(mode.shape[2::3], roved.modes[0].participation, rtol=1e-5)


@pytest.mark.parametrize("even", [True, False])
def test_pyuff_and_we_read_frfs_back(result, tmp_path, even):
    if even:
        frf = result.synthesize()
        write(result, tmp_path / "a.uff", format="uff58")
    else:
        frf = replace(result.frf, freq_hz=np.geomspace(1, 500, 200), window_decay=1.25)
        write(frf, tmp_path / "a.uff")
    sets = [each for each in pyuff.UFF(str(tmp_path / "a.uff")).read_sets() if each.get("func_type") == 4]
    assert [(each["rsp_node"], each["rsp_dir"], each["ref_node"]) for each in sets[:2]] == [
        (1, 3, 1),
        (1, -1, 1),
    ]
    assert_allclose(np.array([each["data"] for each in sets]).reshape(2, 4, -1).T, frf.H, rtol=1e-11)
    assert_allclose(sets[0]["x"], frf.freq_hz, rtol=1e-6)
    ours = read(tmp_path / "a.uff")
    assert_allclose(ours.H, frf.H[:, [1, 0, 2, 3]] * [[-1], [1], [1], [1]], rtol=1e-11)
    assert (ours.kind, ours.units, ours.window_decay) == ("accelerance", "m/s^2/N", frf.window_decay)
    assert ours.coherence is None if even else (ours.coherence == 0.99).all()


@pytest.mark.parametrize("format", FORMATS)
def test_a_result_without_modes_can_be_written(result, format):
    assert 0 < len(export(with_modes(result, []), format)) <= len(export(result, format))


def test_a_failed_write_leaves_the_old_file(result, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "modes.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        write(result, tmp_path / "modes.csv")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("modes.csv", "old")]


@pytest.mark.parametrize(
    ("name", "message"), [("a.doc", "names no format"), ("no/a.csv", "cannot be written")]
)
def test_bad_targets(result, tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        write(result, tmp_path / name)


def test_results_beside_the_measurement_do_not_spoil_its_folder(result, tmp_path):
    np.savez(tmp_path / "test.npz", freq_hz=result.frf.freq_hz, H=result.frf.H)
    (tmp_path / "plot.m").write_text(
        "% plots\nfs = 100;\nA = [\n1 2 3\n4 5 six\n7 8 9\n];\nfigure\nplot(A)\ngrid on\n"
    )
    for format in ("csv", "xlsx", "json", "uff55", "automodal"):
        write(result, tmp_path / f"out.{format}", format=format)
    assert_array_equal(read(tmp_path).H, result.frf.H)
