"""Batches from Python, on threads where the kind of executor does not matter."""

import csv
import json
import os
import shutil
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from threadpoolctl import threadpool_limits

from automodal import Cancelled, InputError, identify
from automodal.data import examples, export, load_batch, read, run_batch, write
from automodal.data.batch import running, work
from automodal.data.batch.folder import INDEX, Folder
from automodal.data.batch.inputs import find_inputs, time_in_name


def run(paths, out, **options):
    with threadpool_limits(1), ThreadPoolExecutor(1) as executor:
        return run_batch(paths, out, **{"executor": executor, "resamples": 10, **options})


def rows(path):
    with open(path, encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def chain(path, seed=0):
    path.parent.mkdir(parents=True, exist_ok=True)
    write(examples.chain(rng=seed).frf, path, format="uff58")


@pytest.fixture
def tests(tmp_path):
    for number in (1, 2, 10):
        chain(tmp_path / f"tests/run{number}.uff", number)
    return tmp_path / "tests"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def test_the_example_is_tracked_through_its_crossing_and_flagged_at_its_loss(tmp_path, out):
    campaign = examples.campaign()
    truth = campaign.frequency_hz
    assert truth[0, 2] < truth[0, 3] and truth[campaign.loss_test - 1, 2] > truth[campaign.loss_test - 1, 3]
    batch = run(campaign.write(tmp_path / "tests"), out, resamples=30)
    table = rows(out / "modes.csv")
    assert [int(row["track"]) for row in table] == [1, 2, 3, 4, 5, 6] * len(campaign)
    assert np.reshape([float(row["frequency_hz"]) for row in table], truth.shape) == pytest.approx(
        truth, 2e-4
    )
    assert next(row["test"] for row in table if row["flag"]) == campaign[campaign.loss_test].title
    steps = [(flag.test, flag.track) for flag in batch.tracking.flags if flag.kind == "step"]
    assert steps == [(campaign.loss_test, track) for track in (1, 3, 5)]
    assert batch.times[0] == datetime(2025, 3, 1)


def test_an_unchanged_structure_raises_no_flag_in_50_tests(tmp_path, out):
    batch = run(examples.campaign(50, drift=False, loss=0).write(tmp_path / "tests"), out)
    assert [len(each.tests) for each in batch.tracking.tracks] == [50] * 6
    assert not batch.tracking.flags and not batch.tracking.notices


def test_the_table_and_the_saved_analyses_are_what_identify_gives(tests, out):
    seen = []
    batch = run(tests, out, band=(5, 50), progress=lambda words, fraction: seen.append(fraction))
    assert batch.tests == batch.computed == ("run1", "run2", "run10")
    assert seen == sorted(seen) and (seen[0], seen[-1]) == (0, 1)
    alone = identify(read(tests / "run10.uff"), band=(5, 50), resamples=10)
    assert batch.analysis("run10").shapes == pytest.approx(alone.shapes)
    table = [row for row in rows(out / "modes.csv") if row["test"] == "run10"]
    columns = "frequency_hz frequency_low frequency_high damping_ratio damping_low damping_high"
    for row, mode in zip(table, alone.modes, strict=True):
        expected = [mode.frequency_hz, *mode.frequency_interval, mode.damping_ratio, *mode.damping_interval]
        assert [float(row[name]) for name in columns.split()] == pytest.approx(expected, 1e-8)
    assert all((out / row["analysis"]).is_file() for row in rows(out / "tests.csv"))


def test_only_what_is_missing_or_changed_is_done_again(tests, out, tmp_path):
    batch, table = run(tests, out), (out / "modes.csv").read_bytes()
    os.utime(tests / "run1.uff", (0, 1e9))
    assert run(tests, out, baseline=3, false_alarm=0.01, method="default").computed == ()
    shutil.copytree(out, tmp_path / "copy")
    assert run(shutil.copytree(tests, tmp_path / "moved"), tmp_path / "copy").computed == ()

    batch.path("run1").unlink()
    batch.path("run2").write_bytes(batch.path("run2").read_bytes()[::-1])
    record = out / ".records/run10.json"
    record.write_text(record.read_text().replace('"poles": [[-', '"poles": [[-1'))
    assert run(tests, out).computed == ("run1", "run2", "run10")
    assert (out / "modes.csv").read_bytes() == table

    before = (tests / "run2.uff").stat()
    chain(tests / "run2.uff", 99)
    os.utime(tests / "run2.uff", ns=(before.st_atime_ns, before.st_mtime_ns))
    chain(tests / "run3.uff")
    (tests / "run1.uff").unlink()
    assert run(tests, out).computed == ("run2", "run3")
    assert {row["test"] for row in rows(out / "modes.csv")} == {"run2", "run3", "run10"}
    assert len(run(tests, out, rng=1).computed) == len(run(tests, out, rng=1, kind="mobility").computed) == 3


def test_doubtful_candidates_outlast_the_run_that_found_them(tests, out, monkeypatch):
    def doubting(frf, **options):
        result = identify(frf, **options)
        fewer = result.drop(result.modes[1])
        return replace(fewer, refinement=replace(fewer.refinement, doubtful=(result.modes[1].candidate,)))

    monkeypatch.setattr(work, "identify", doubting)
    run(tests / "run1.uff", out)
    batch = run(tests / "run1.uff", out)
    assert batch.computed == ()
    assert batch.doubtful["run1"] == pytest.approx([examples.chain().frequency_hz[1]], rel=0.01)
    assert rows(out / "tests.csv")[0]["doubtful"] == "1"


def test_a_bad_file_is_listed_and_the_rest_go_on(tests, out):
    run(tests, out)
    (tests / "run2.uff").write_bytes((tests / "run2.uff").read_bytes()[:3000])
    (tests / "empty").mkdir()
    (tests / "link").symlink_to("nowhere")
    batch = run(tests, out)
    assert list(batch.failures) == ["empty", "link", "run2"]
    assert "run2.uff" in batch.failures["run2"] and "0 files" in batch.failures["empty"]
    assert {row["test"]: row["reason"] for row in rows(out / "tests.csv") if row["reason"]} == batch.failures
    assert {row["test"] for row in rows(out / "modes.csv")} == {"run1", "run10"}
    assert load_batch(out).failures == batch.failures
    with pytest.raises(InputError, match="run2 has no analysis"):
        batch.analysis("run2")
    chain(tests / "run2.uff", 7)
    assert run(tests, out).computed == ("run2",)


def test_a_subfolder_is_one_test_and_workers_need_no_disk(tmp_path, out):
    frf = examples.chain().frf
    (tmp_path / "tests/day 1.5").mkdir(parents=True)
    for n in range(3):
        part = replace(frf, H=frf.H[:, [n]], outputs=frf.outputs[n : n + 1], geometry=None)
        (tmp_path / f"tests/day 1.5/{n}.uff").write_bytes(export(part, "uff58"))

    class Elsewhere(ThreadPoolExecutor):
        def submit(self, *arguments):
            shutil.rmtree(tmp_path / "tests")
            return super().submit(*arguments)

    with Elsewhere() as executor:
        batch = run(tmp_path / "tests", out, executor=executor)
    assert batch.analysis("day 1.5").frf.H.shape == frf.H.shape


def test_a_stopped_run_can_be_looked_at_and_finished(tests, out):
    def stop(words, fraction):
        if fraction:
            raise Cancelled

    run(tests, out, rng=5)
    with pytest.raises(Cancelled):
        run(tests, out, progress=stop, workers=1)
    waiting = load_batch(out).failures
    assert "not been analysed" in waiting["run10"] and "run1" not in waiting
    (draft := out / "analyses/.0123456789abcdef.part").write_text("half")
    assert run(tests, out).computed == tuple(waiting)
    assert not draft.exists()


def test_few_tests_are_in_memory_at_once(tmp_path, out, monkeypatch):
    for number in range(20):
        (tmp_path / f"{number}.txt").write_text("no data")
    held, submit = [], running._Run._submit
    monkeypatch.setattr(
        running._Run, "_submit", lambda run, task: (submit(run, task), held.append(len(run.out)))
    )
    assert len(run(tmp_path, out, workers=2).failures) == len(held) == 20
    assert max(held) == 4


def test_a_test_that_kills_its_process_fails_alone(tests, out, monkeypatch):
    def deadly(name, *arguments, analyse=running.analyse):
        return os._exit(9) if name == "run2" else analyse(name, *arguments)

    monkeypatch.setattr(running, "analyse", deadly)
    batch = run_batch(tests, out, workers=1, resamples=10)
    assert batch.computed == ("run1", "run10")
    assert "process died" in batch.failures["run2"]


def test_a_broken_executor_ends_the_run_with_advice(tests, out):
    class Broken(ThreadPoolExecutor):
        def submit(self, *arguments):
            raise BrokenExecutor

    with pytest.raises(InputError, match="run the batch again"):
        run(tests, out, executor=Broken())


def test_two_runs_cannot_share_a_folder(tests, out):
    with Folder(out).claimed(), pytest.raises(InputError, match="Another batch"):
        run(tests, out)


def test_names_stay_text_and_apart_and_results_are_no_test(tmp_path):
    for name in ("=cmd|x.uff", "a.uff", "a.unv"):
        chain(tmp_path / name)
    (tmp_path / ".DS_Store").touch()
    batch = run(tmp_path, tmp_path / "results")
    assert batch.tests == batch.computed == ("=cmd|x", "a.uff", "a.unv")
    assert {rows(batch.folder / name)[0]["test"] for name in ("modes.csv", "tests.csv")} == {"'=cmd|x"}
    assert [each.name for each in find_inputs(tmp_path, tmp_path / "again")] == list(batch.tests)


def test_a_baseline_is_chosen_by_name(tests, out):
    chain(tests / "run0.uff")
    batch = run(tests, out, baseline="run1..run10")
    assert batch.tracking.baseline == load_batch(out).tracking.baseline == (1, 2, 3)
    assert batch.with_baseline(["run0", "run1", "run10"]).tracking.baseline == (0, 1, 3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"band": (9, 1)}, "band"),
        ({"kind": "speed"}, "kind is 'speed'"),
        ({"drop": [1]}, "no option 'drop'"),
        ({"baseline": "run1..run7"}, "no test 'run7'"),
        ({"baseline": "run1..run2"}, "at least 3"),
        ({"baseline": "run1"}, "FIRST..LAST"),
        ({"false_alarm": 0}, "false_alarm"),
        ({"workers": 0}, "workers is 0"),
        ({"patience": 0}, "patience is 0"),
        ({"patience": float("nan")}, "patience is nan"),
        ({"executor": "threads"}, "concurrent.futures"),
        ({"scheduler": "tcp://127.0.0.1:1"}, "Choose one"),
    ],
)
def test_a_bad_option_is_one_error_before_anything_is_written(tests, out, options, message):
    with pytest.raises(InputError, match=message):
        run(tests, out, **options)
    assert not out.exists()


def test_folders_that_are_not_ours_are_left_alone(tests, out):
    with pytest.raises(InputError, match="does not exist"):
        run(tests / "typo", out)
    with pytest.raises(InputError, match="folder of the results"):
        run(tests, tests)
    with pytest.raises(InputError, match="holds no batch"):
        load_batch(tests)
    out.mkdir()
    (out / "modes.csv").write_text("mine")
    with pytest.raises(InputError, match="would be overwritten"):
        run(tests, out)
    assert (out / "modes.csv").read_text() == "mine"
    for index, message in (({"version": 2}, "Upgrade"), ({"version": 1}, "damaged"), ({}, "damaged")):
        (out / INDEX).write_text(json.dumps({"format": "automodal batch", **index}))
        with pytest.raises(InputError, match=message):
            load_batch(out)


@settings(max_examples=100)
@given(st.lists(st.text(min_size=1, max_size=300), unique=True, max_size=4))
def test_any_name_gets_a_file_of_its_own_inside_the_folder(names):
    paths = [Folder(Path("out")).analysis(name) for name in names]
    assert len(set(paths)) == len(names)
    assert all(path.parent == Path("out/analyses") and len(path.name.encode()) < 256 for path in paths)


@given(
    st.datetimes(datetime(1950, 1, 1), datetime(2099, 1, 1)),
    st.sampled_from(["%Y-%m-%dT%H-%M-%S", "pier2_%Y%m%d_%H%M%S_a", "%Y%m%d%H%M%S", "7/%Y.%m.%d %H:%M:%S"]),
)
def test_a_time_in_a_name_is_read(time, layout):
    assert time_in_name(time.strftime(layout)) == time.replace(microsecond=0)


def test_other_numbers_are_no_time():
    assert [time_in_name(name) for name in ("run12", "01-03-2025", "sn20251340", "120250301")] == [None] * 4
    assert time_in_name("2025-03-01_9999") == datetime(2025, 3, 1)


def test_the_campaign_is_repeatable_and_checks_its_arguments():
    first, again, other = (examples.campaign(4, rng=seed) for seed in (1, 1, 2))
    assert np.array_equal(first[-1].frf.H, again[3].frf.H) and not np.allclose(first[3].frf.H, other[3].frf.H)
    for bad in ({"tests": 0}, {"loss": 1}, {"noise": -1}, {"rng": "x"}):
        with pytest.raises(InputError, match=next(iter(bad))):
            examples.campaign(**bad)
