"""The present format: whole, readable without automodal, and open to additions."""

import io
import json
import re
import zipfile
from dataclasses import dataclass, fields, is_dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from automodal import FRF, Channel, Geometry, InputError, Settings, estimate_frf, identify
from automodal.common.notices import Caution
from automodal.data import export, load, read, save
from automodal.data.saved import layout
from automodal.data.saved.entries import NUMBER, Entry, Many, Record

ROOT = Path(__file__).parents[3]


@pytest.fixture(scope="module")
def result(truth):
    frf = FRF(
        truth.f,
        truth.H + np.random.default_rng(0).normal(scale=0.01, size=(200, 4, 4)).view(complex),
        coherence=np.full((200, 4), 0.99),
        units="m/s²/N",
        outputs=(Channel(1, "Z", "tip"), Channel(1, "-X"), Channel(2, "Z"), Channel(7, "Y")),
        geometry=Geometry([1, 2, 7], np.eye(3) / 3, [[1, 2], [2, 7]], [np.eye(3)] * 3),
        name="inf",
        notices=("A note.", Caution("A warning.")),
    )
    return identify(frf, resamples=10, rng=5)


@pytest.fixture(scope="module")
def content(result):
    return export(result, "automodal")


def test_a_saved_analysis_reopens_equal_with_its_edits(result, tmp_path, assert_same):
    edited = result.drop(result.modes[1])
    save(edited, path := tmp_path / "test.automodal")
    reopened = load(path)
    assert_same(reopened, edited)
    assert (reopened.settings.seed, reopened.settings.drop) == (5, (result.modes[1].candidate,))
    assert export(reopened, "automodal") == path.read_bytes()
    assert_same(read(("upload", path.read_bytes())), result.frf)
    back = [mode.pole for mode in reopened.accept(result.modes[1].candidate).modes]
    assert_allclose(back, [mode.pole for mode in result.modes], rtol=1e-5)


@pytest.mark.parametrize("method", ["default", "paper"])
@pytest.mark.parametrize("test", ["whole", "hammer", "one FRF", "noise", "gaps", "all dropped"])
def test_every_sort_of_result_reopens_equal(result, assert_same, method, test):
    H = result.frf.H.copy()
    if test == "gaps":
        H[:, 1, 0] = H[50:53] = np.nan
    noise = np.random.default_rng(1).normal(size=(200, 2, 2)).view(complex)
    H = {"hammer": H.swapaxes(1, 2), "one FRF": H[:, :1, :1], "noise": noise}.get(test, H)
    found = identify(FRF(result.frf.freq_hz, H), method=method, exhaustive_order=20, resamples=5)
    found = found.drop(*found.modes) if test == "all dropped" else found
    assert_same(load(("a", export(found, "automodal"))), found)


def test_time_records_and_their_window_are_kept(assert_same):
    force = np.random.default_rng(0).normal(size=4096)
    frf = estimate_frf(force, lfilter([1], [1, -1.2, 0.9], force), 100, block_size=256)
    found = identify(frf, resamples=5)
    reopened = load(("a", export(found, "automodal")))
    assert_same(reopened, found)
    assert reopened.frf.window == "hann"
    assert_array_equal(reopened.frf.records.setups[0].takes[0].force[:, 0], force)


def test_every_field_of_a_result_has_its_entry():
    records = [layout.RESULT, *(each for each in vars(layout).values() if isinstance(each, Record))]
    records += [entry.kind for entry in layout.RESULT.entries() if isinstance(entry.kind, Record)]
    for record in (record for record in records if is_dataclass(record.make)):
        missing = {f.name for f in fields(record.make) if f.init} - {entry.attribute for entry in record.own}
        assert not missing, f"Give {missing} of {record.make.__name__} an entry in data/saved/layout.py"


def test_the_manuals_lines_get_the_modes_out_with_numpy_alone(result, tmp_path, monkeypatch):
    manual = (ROOT / "docs/saved-analysis.md").read_text("utf-8")
    code = next(block for block in re.findall(r"```\w*\n(.*?)```", manual, re.S) if "modes/shape" in block)
    monkeypatch.chdir(tmp_path)
    save(result, "test.automodal")
    exec(code, names := {})
    assert_array_equal(names["frequency_hz"], [mode.frequency_hz for mode in result.modes])
    assert_array_equal(names["shapes"], result.shapes.T)
    assert names["index"]["data"]["outputs"][0] == {"node": 1, "direction": "+Z", "name": "tip"}


def test_an_array_is_plain_bytes_after_its_header(result, content):
    member = zipfile.ZipFile(io.BytesIO(content)).read("modes/shape.npy")
    numbers = np.frombuffer(member[10 + member[8] + 256 * member[9] :], "<f8")
    assert_array_equal(numbers[::2] + 1j * numbers[1::2], result.shapes.T.ravel())


def test_additions_of_a_later_release_are_passed_over(result, content, rewritten, make, assert_same):
    def add(index, members):
        index["photos"] = [{"npy": "photos/0.npy"}]
        members["photos/0.npy"] = make.npy(np.zeros(3))
        index["settings"]["speed"] = index["modes"]["colour"] = index["steps"]["seventh"] = {"a": 1}

    assert_same(load(rewritten(content, add)), result)


@pytest.fixture
def later(monkeypatch):
    """Swaps one record of the layout for another, as a later release would."""

    def swap(old, new):
        own = [replace(entry, kind=new) if entry.kind is old else entry for entry in layout.RESULT.own]
        monkeypatch.setattr(layout, "RESULT", Record(layout.RESULT.make, *own))

    return swap


def test_an_addition_asks_for_an_upgrade_only_where_it_is_used(result, content, later, monkeypatch):
    @dataclass(frozen=True)
    class Grown(Settings):
        pinned: tuple = ()

    pinned = Entry("edits/pinned", Many(NUMBER), needs="pinned modes")
    later(layout.SETTINGS, Record(Grown, *layout.SETTINGS.own, pinned))
    old = load(("a", content))
    unused = export(old, "automodal")
    used = export(replace(old, settings=replace(old.settings, pinned=(7.5,))), "automodal")
    assert (old.settings.pinned, load(("a", used)).settings.pinned) == ((), (7.5,))
    monkeypatch.undo()
    assert load(("a", unused)).settings == result.settings
    with pytest.raises(InputError, match=r"pinned modes\. Upgrade automodal"):
        load(("a", used))


def test_renaming_a_field_of_a_step_changes_no_file(result, content, later):
    @dataclass
    class Renamed:
        kept: np.ndarray
        correlation: np.ndarray
        relevancy: np.ndarray

    first, *others = layout.TRIMMING.own
    later(layout.TRIMMING, Record(Renamed, replace(first, field="kept"), *others))
    reopened = load(("a", content))
    assert_array_equal(reopened.trimming.kept, result.trimming.labels)
    assert export(reopened, "automodal") == content
    assert_array_equal(load(ROOT / "tests/fixtures/version_1/paper.automodal").trimming.kept.min(), -1)


def test_wrong_files_give_a_clear_error(content, rewritten, make):
    def array(name, values):
        return lambda _, members: members.update({f"{name}.npy": make.npy(values)})

    changes = {
        "Upgrade automodal": lambda index, _: index.update(version=99),
        "a str stands for modes/pole": lambda index, _: index["modes"].update(pole="x"),
        "settings/seed is missing": lambda index, _: index["settings"].pop("seed"),
        "shorter": lambda index, _: index["modes"]["reason"].pop(),
        "modes/shape has an axis of 9, not 4": array("modes/shape", np.ones((3, 9), complex)),
        "modes/pole holds <U1": array("modes/pole", np.array(list("abc"))),
        "do not fit": array("modes/pole_samples/counts", np.array([1, 1, 1])),
        "never unpickled": array("data/H", np.array([{}])),
        "no item named": lambda _, members: members.pop("data/coherence.npy"),
        "expands": lambda index, _: index.update(more=[{"npy": "data/H.npy"}] * 3000),
    }
    for message, change in changes.items():
        with pytest.raises(InputError, match=message):
            load(rewritten(content, change))
    with pytest.raises(InputError, match="not one saved analysis"):
        load(("a", json.dumps({"version": 2}).encode()))


def test_damaged_files_are_refused_or_whole(content):
    refused = 0
    for at in np.random.default_rng(0).integers(len(content), size=40):
        for broken in (content[:at], content[:at] + bytes([content[at] ^ 0x55]) + content[at + 1 :]):
            try:
                assert export(load(("a", broken)), "automodal") == content
            except InputError:
                refused += 1
    assert refused > 60
