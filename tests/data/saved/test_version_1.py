"""Files that the first release wrote, against what that release gave for them."""

import csv
import io
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from automodal import InputError
from automodal.data import export, load, load_batch, run_batch

FOLDER = Path(__file__).parents[2] / "fixtures" / "version_1"
FILES = [*sorted(FOLDER.glob("*.automodal")), FOLDER / "batch/analyses/2025-03-01.automodal"]


@pytest.mark.parametrize("name", ["default", "paper", "roving_hammer"])
def test_the_modes_and_the_model_are_those_of_the_release(name):
    result, then = load(FOLDER / f"{name}.automodal"), dict(np.load(FOLDER / f"{name}.npz"))
    modes = result.modes + result.rejected
    assert len(result.modes) == then.pop("reported")
    assert_allclose(result.synthesize().H, then.pop("synthesized"), rtol=1e-9)
    assert_array_equal(np.concatenate([mode.pole_samples for mode in modes]), then.pop("pole_samples"))
    assert set(then.pop("notices")) <= {*result.notices, *(text for mode in modes for text in mode.notices)}
    for field, values in then.items():
        assert_array_equal([getattr(mode, field) for mode in modes], values)


def test_the_data_settings_and_edits_are_kept():
    result = load(FOLDER / "default.automodal")
    frf, settings = result.frf, result.settings
    assert (frf.name, frf.units, frf.window_decay) == ("default", "m/s²/N", 0.25)
    assert frf.output_labels == ["tip", "2-Z", "3+X"]
    assert (frf.coherence == 0.98).all()
    assert (frf.geometry.lines.tolist(), frf.geometry.axes[1, 1, 0]) == ([[1, 2], [2, 3]], -1)
    assert (settings.band, settings.seed, len(settings.accept), len(settings.drop)) == ((5, 68), 7, 1, 1)


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_no_array_is_lost_in_saving_again(path):
    def arrays(file):
        with np.load(file) as members:
            return [members[name] for name in members if not name.endswith(".json")]

    now = [array.tobytes() for array in arrays(io.BytesIO(export(load(path), "automodal")))]
    assert [old.shape for old in arrays(path) if not any(old.tobytes() in new for new in now)] == []


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_it_can_be_edited_and_saved_again(path, assert_same):
    result = load(path)
    first = min(result.modes, key=lambda mode: abs(mode.frequency_hz - 20))
    fewer = result.drop(first)
    reopened = load(("a", export(fewer, "automodal")))
    assert_same(reopened, fewer)
    assert first.candidate not in [mode.candidate for mode in reopened.modes]
    back = next(mode for mode in reopened.accept(first.candidate).modes if mode.candidate == first.candidate)
    assert back.pole == pytest.approx(first.pole, rel=2e-3)


def test_a_batch_opens_as_its_table_says():
    batch = load_batch(FOLDER / "batch")
    assert (len(batch.tests), list(batch.failures), batch.times[1].day) == (5, ["2025-03-05"], 2)
    with open(FOLDER / "batch/modes.csv", newline="") as stream:
        rows = list(csv.DictReader(stream))
    assert len(rows) == sum(len(track.tests) for track in batch.tracking.tracks) == 12
    for row in rows:
        values = batch.tracking.tracks[int(row["track"]) - 1].frequency.values
        tracked = values[batch.tests.index(row["test"])]
        saved = batch.analysis(row["test"]).modes[int(row["mode"]) - 1].frequency_hz
        assert [tracked, saved] == pytest.approx([float(row["frequency_hz"])] * 2, rel=1e-8)


def test_a_batch_can_be_run_again_in_its_folder(tmp_path):
    out = shutil.copytree(FOLDER / "batch", tmp_path / "batch")
    with ThreadPoolExecutor(1) as executor:
        batch = run_batch(FOLDER / "tests", out, executor=executor, resamples=6)
    assert [len(track.tests) for track in batch.tracking.tracks] == [4, 4, 4]


def test_wrong_files_give_a_clear_error(rewritten):
    def fields(index, name):
        return next(each["fields"] for each in index["objects"] if each["class"] == name)

    def many_modes(index, _):
        fields(index, "Refinement")["modes"] *= 50_000

    changes = {
        "stands for settings/seed": lambda index, _: fields(index, "Settings").update(seed="x"),
        "out of range": lambda index, _: fields(index, "Mode").update(shape={"object": 10**6}),
        "no item named": lambda _, members: members.pop("arrays/1.npy"),
        "damaged": lambda index, _: index.update(result={"object": 0}),
        "expands": many_modes,
    }
    for message, change in changes.items():
        with pytest.raises(InputError, match=message):
            load(rewritten((FOLDER / "default.automodal").read_bytes(), change))
