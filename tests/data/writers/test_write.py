import csv
import io
import json
import os
import zipfile
from dataclasses import fields, is_dataclass, replace
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import pyuff
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat

from automodal import FRF, Channel, Geometry, InputError, identify
from automodal.data import export, load, read, read_geometry, read_modes, save, saved, write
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


def assert_same(one, other):
    if is_dataclass(one):
        assert type(one) is type(other)
        for field in fields(one):
            assert_same(getattr(one, field.name), getattr(other, field.name))
    elif isinstance(one, tuple):
        assert isinstance(other, tuple)
        for pair in zip(one, other, strict=True):
            assert_same(*pair)
    else:
        assert_array_equal(one, other, strict=isinstance(one, np.ndarray))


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
    assert_same(read_geometry(path), result.frf.geometry)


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


def test_a_saved_analysis_reopens_equal_with_its_overrides(result, tmp_path):
    edited = result.drop(result.modes[1])
    save(edited, path := tmp_path / "test.automodal")
    reopened = load(path)
    assert_same(reopened, edited)
    assert (reopened.settings.seed, reopened.settings.drop) == (5, (result.modes[1].candidate,))
    assert export(reopened, "automodal") == path.read_bytes()
    assert_same(read(("upload", path.read_bytes())), result.frf)
    back = [mode.pole for mode in reopened.accept(result.modes[1].candidate).modes]
    assert_allclose(back, [mode.pole for mode in result.modes], rtol=1e-5)


def test_the_papers_method_can_be_saved_too(result):
    paper = identify(result.frf, method="paper", exhaustive_order=20, bootstrap_order=12, resamples=6)
    assert_same(load(("a", export(paper, "automodal"))), paper)


def test_the_file_of_version_1_opens():
    result = load(Path(__file__).parents[2] / "fixtures" / "version_1.automodal")
    (mode,) = result.modes
    assert (mode.frequency_hz, mode.damping_ratio) == pytest.approx((20, 0.02), rel=0.02)
    assert (result.settings.seed, len(result.settings.drop), result.frf.name) == (7, 1, "two modes")
    assert result.synthesize().H.shape[1:] == (2, 1)


def rewritten(result, make, change):
    with zipfile.ZipFile(io.BytesIO(export(result, "automodal"))) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    index = json.loads(members["automodal.json"])
    change(index, members)
    return "a", make.zip({**members, "automodal.json": json.dumps(index)})


def test_an_older_version_is_migrated(result, make, monkeypatch):
    def rename(index, _=None, old="seed", new="rng"):
        settings = index["objects"][0]["fields"]
        settings[new] = settings.pop(old)
        return index

    old_file = rewritten(result, make, rename)
    monkeypatch.setitem(saved.MIGRATIONS, saved.VERSION, lambda index: rename(index, old="rng", new="seed"))
    monkeypatch.setattr(saved, "VERSION", saved.VERSION + 1)
    assert load(old_file).settings.seed == 5


def test_hostile_files_give_a_clear_error(result, make):
    def a_mode(index):
        return next(each["fields"] for each in index["objects"] if each["class"] == "Mode")

    changes = {
        "Upgrade automodal": lambda index, _: index.update(version=99),
        "'os.system' is no part": lambda index, _: index["objects"][0].update({"class": "os.system"}),
        "no field '__class__'": lambda index, _: a_mode(index).update(__class__=1),
        "a str stands for": lambda index, _: a_mode(index).update(pole="x"),
        "channels of the FRF": lambda index, _: a_mode(index).update(shape={"array": 0}),
        "stands for Result": lambda index, _: index.update(result={"object": 0}),
        "out of range": lambda index, _: a_mode(index).update(shape={"object": 10**6}),
        "never unpickled": lambda _, members: members.update({"arrays/0.npy": make.npy(np.array([{}]))}),
        "no item named": lambda _, members: members.pop("arrays/1.npy"),
    }
    for message, change in changes.items():
        with pytest.raises(InputError, match=message):
            load(rewritten(result, make, change))
    with pytest.raises(InputError, match="not one saved analysis"):
        load(("a", b"mode,frequency_hz\n"))


def test_damaged_saved_files_are_refused_or_whole(result):
    content, rng = export(result, "automodal"), np.random.default_rng(0)
    refused = 0
    for at in rng.integers(len(content), size=40):
        for broken in (content[:at], content[:at] + bytes([content[at] ^ 0x55]) + content[at + 1 :]):
            try:
                assert export(load(("a", broken)), "automodal") == content
            except InputError:
                refused += 1
    assert refused > 60


def test_results_beside_the_measurement_do_not_spoil_its_folder(result, tmp_path):
    np.savez(tmp_path / "test.npz", freq_hz=result.frf.freq_hz, H=result.frf.H)
    (tmp_path / "plot.m").write_text(
        "% plots\nfs = 100;\nA = [\n1 2 3\n4 5 six\n7 8 9\n];\nfigure\nplot(A)\ngrid on\n"
    )
    for format in ("csv", "xlsx", "json", "uff55", "automodal"):
        write(result, tmp_path / f"out.{format}", format=format)
    assert_array_equal(read(tmp_path).H, result.frf.H)
