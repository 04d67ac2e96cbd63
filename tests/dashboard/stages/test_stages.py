"""What each kind of change recomputes, and what happens when changes overtake each other."""

import asyncio
import threading
from dataclasses import replace

import numpy as np
import pytest

from automodal import FRF, Cancelled, InputError, identify, steps
from automodal.dashboard import Analysis
from automodal.dashboard.content.footprint import footprint
from automodal.dashboard.content.origins import Origin
from automodal.dashboard.content.script import script
from automodal.dashboard.stages import history
from automodal.data import export

STEPS = ["prepare", "fit_exhaustive", "run_bootstrap", "cluster", "trim", "classify", "refine"]


@pytest.fixture
def calls(monkeypatch):
    """The steps of the method, in the order in which they are really called."""
    made = []

    def counting(name, step):
        return lambda *args, **kwargs: (made.append(name), step(*args, **kwargs))[1]

    for name in STEPS:
        monkeypatch.setattr(steps, name, counting(name, getattr(steps, name)))
    return made


@pytest.fixture
def gate(monkeypatch):
    """Holds every bootstrap at its start until the gate is set."""
    opened, run_bootstrap = threading.Event(), steps.run_bootstrap
    monkeypatch.setattr(steps, "run_bootstrap", lambda *a, **k: opened.wait(60) and run_bootstrap(*a, **k))
    yield opened
    opened.set()


def poles(result):
    return [mode.pole for mode in result.modes]


def same(a, b):
    return poles(a) == pytest.approx(poles(b), rel=1e-9)


async def until(condition):
    async with asyncio.timeout(120):
        while not condition():
            await asyncio.sleep(0.01)


@pytest.mark.parametrize(
    ("stage", "setting", "value", "first"),
    [
        ("data", "band", (5, 45), "prepare"),
        ("exhaustive", "exhaustive_order", 30, "fit_exhaustive"),
        ("bootstrap", "bootstrap_order", 14, "run_bootstrap"),
        ("bootstrap", "resamples", 10, "run_bootstrap"),
        ("bootstrap", "seed", 3, "run_bootstrap"),
        ("clustering", "fix_coalescent", False, "cluster"),
        ("trimming", "trim_correlation", 0.7, "trim"),
        ("classification", "max_damping", 0.1, "classify"),
        ("refinement", "min_share", 0.2, "refine"),
        ("data", "method", "paper", "prepare"),
    ],
)
def test_a_change_recomputes_its_stage_and_the_later_ones(result, calls, stage, setting, value, first):
    analysis = Analysis(result)
    setattr(getattr(analysis, stage), setting, value)
    assert calls == STEPS[STEPS.index(first) :]
    options = {"resamples": 20, "rng" if setting == "seed" else setting: value}
    assert same(analysis.result, identify(result.frf, **options))


def test_opening_selecting_zooming_and_undoing_recompute_nothing(result, calls):
    analysis = Analysis(result)
    assert analysis.result is result and not analysis.can_undo
    assert analysis.exhaustive.exhaustive_order is None
    assert analysis.exhaustive.chosen == {"exhaustive_order": result.exhaustive.order}
    analysis.select(result.modes[1].candidate)
    analysis.zoom, analysis.bootstrap.resamples = (10, 20), 20
    assert calls == []
    analysis.drop(analysis.selected)
    assert calls == ["refine"]
    assert same(analysis.result, result.drop(result.modes[1]))
    assert analysis.selected.reason and analysis.selected.candidate == result.modes[1].candidate
    analysis.undo()
    assert analysis.result is result and analysis.selected is result.modes[1]
    assert calls == ["refine"] and analysis.refinement.drop == ()


def test_accepting_a_dropped_mode_takes_the_edit_back(result):
    analysis = Analysis(result)
    analysis.drop(result.modes[0])
    analysis.accept(analysis.selected)
    assert analysis.settings == result.settings
    assert len(analysis.result.modes) == len(result.modes)
    with pytest.raises(InputError, match="earlier result"):
        analysis.drop(result.modes[0])


def test_an_earlier_change_clears_the_edits_and_keeps_the_zoom_and_the_selection(result):
    analysis = Analysis(result)
    analysis.drop(result.modes[0])
    analysis.selected, analysis.zoom = analysis.result.modes[-1], (10, 20)
    analysis.bootstrap.seed = 1
    assert analysis.refinement.drop == () and "cleared 1 edit" in analysis.note
    assert analysis.zoom == (10, 20) and analysis.selected is analysis.result.modes[-1]
    analysis.undo()
    assert (analysis.bootstrap.seed, len(analysis.result.modes)) == (0, len(result.modes) - 1)


@pytest.mark.parametrize(
    ("setting", "value", "cause"), [("bootstrap_order", 7, "even"), ("bootstrap_order", 900, "above")]
)
def test_an_impossible_setting_never_passes_the_old_result_off_as_current(result, setting, value, cause):
    analysis = Analysis(result)
    setattr(analysis.bootstrap, setting, value)
    assert analysis.stale and analysis.shown is result and not analysis.step
    with pytest.raises(InputError, match=cause):
        _ = analysis.result
    analysis.undo()
    assert analysis.result is result and analysis.error is None


def test_a_useless_file_leaves_the_analysis_as_it_was(result):
    analysis = Analysis(result)
    too_short = export(
        replace(result.frf, freq_hz=result.frf.freq_hz[:3], H=result.frf.H[:3], coherence=None), "uff58"
    )
    for content in (b"\x00\x01", too_short):
        analysis._load(Origin((("bad.uff", content),)))
        assert isinstance(analysis.error, InputError) and analysis.result is result


def test_bad_arguments_are_named(result):
    with pytest.raises(InputError, match="str cannot be analysed"):
        Analysis("test.uff")
    with pytest.raises(InputError, match="no setting 'order'"):
        Analysis(result.frf, order=4)
    with pytest.raises(InputError, match="no test yet"):
        _ = Analysis().result


def test_the_latest_change_wins_and_a_later_stage_does_not_restart_an_earlier(result, gate):
    async def scenario():
        analysis, seen = Analysis(result), []
        analysis.param.watch(lambda event: seen.append(event.new.settings), "shown")
        analysis.bootstrap.seed = 1
        analysis.bootstrap.seed = 2
        analysis.trimming.trim_correlation = 0.6
        assert analysis.stale and analysis.step == "Bootstrap" and analysis.shown is result
        gate.set()
        await until(lambda: not analysis.stale)
        assert [stage.runs for stage in analysis.stages] == [0, 0, 2, 1, 1, 1, 1]
        assert seen == [replace(result.settings, seed=2, trim_correlation=0.6)]

    asyncio.run(scenario())


def test_a_cancelled_run_stays_stale_until_it_is_run_again(result, gate):
    async def scenario():
        analysis = Analysis(result)
        analysis.exhaustive.exhaustive_order = 30
        await until(lambda: analysis.step == "Bootstrap")
        job = analysis._runner.job
        analysis.cancel()
        gate.set()
        await until(lambda: not job._thread.is_alive())
        assert job.value is None and analysis.stale and analysis.bootstrap.output is None
        with pytest.raises(Cancelled):
            _ = analysis.result
        analysis.run()
        # As in a notebook's cell, which blocks the loop that would deliver the stages.
        assert analysis.result.exhaustive.order == 30
        assert analysis.exhaustive.runs == 1

    asyncio.run(scenario())


def test_new_data_never_stands_with_the_old_modes(result, gate):
    async def scenario():
        analysis = Analysis(result)
        analysis.open(other := FRF(2 * result.frf.freq_hz, result.frf.H))
        assert analysis.frf is other and analysis.shown is analysis.selected is None
        gate.set()
        assert analysis.result.modes[0].frequency_hz == pytest.approx(
            2 * result.modes[0].frequency_hz, rel=0.01
        )

    asyncio.run(scenario())


def test_the_python_on_screen_gives_the_result_on_screen(chain, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "it's.uff").write_bytes(content := export(chain.frf, "uff58"))
    analysis = Analysis()
    analysis._load(Origin((("it's.uff", content),), {"kind": "mobility"}))
    analysis.bootstrap.param.update(seed=4, resamples=10)
    analysis.drop(analysis.result.modes[0])
    exec(script(analysis._origin, analysis.settings), scope := {})
    assert same(scope["result"], analysis.result) and scope["frf"].kind == "mobility"


NODES = ("nodes.csv", b"node,x,y,z\n1,0,0,0\n2,1,0,0\n3,2,0,0\n")


@pytest.fixture(scope="module")
def other(result):
    return identify(FRF(1.02 * result.frf.freq_hz, result.frf.H, name="other"), resamples=5)


def test_undoing_an_opening_brings_back_the_test_with_its_edits_and_their_history(result, other, calls):
    analysis = Analysis(result)
    analysis.drop(result.modes[0])
    edited, origin, analysis.zoom = analysis.result, analysis._origin, (10, 20)
    analysis.selected = edited.modes[-1]
    analysis.open(other)
    assert analysis.can_undo and analysis.zoom is None and analysis.refinement.drop == ()
    analysis.undo()
    assert analysis.result is edited and analysis.frf is result.frf and analysis._origin is origin
    assert (analysis.selected, analysis.zoom) == (edited.modes[-1], (10, 20))
    assert analysis.settings == edited.settings
    analysis.undo()
    assert analysis.result is result and not analysis.can_undo and calls == ["refine"]


def test_an_opening_can_be_undone_while_its_run_is_under_way(result, other, gate):
    async def scenario():
        analysis = Analysis(result)
        analysis.open(other.frf)
        analysis.open(other)
        analysis.undo()
        assert analysis.frf is other.frf and analysis.shown is None and analysis.step
        analysis.undo()
        assert analysis.result is result and not analysis.step

    asyncio.run(scenario())


def test_earlier_tests_are_let_go_beyond_a_size_but_never_the_last(result, other, monkeypatch):
    monkeypatch.setattr(history, "UNDO_BYTES", footprint(result) + footprint(other) // 2)
    analysis = Analysis(other)
    analysis.open(result)
    analysis.open(other)
    analysis.undo()
    assert analysis.result is result and not analysis.can_undo


def test_a_footprint_counts_shared_arrays_and_uploads_once():
    values, upload = np.zeros(10**5), bytes(10**6)
    data = [values[:5], {"again": values}, Origin((("a", upload), ("b", upload)))]
    assert footprint(data) == pytest.approx(1.8e6, rel=0.01)


def test_a_kept_result_outlasts_the_next_tests_even_one_that_it_does_not_suit(result, other):
    analysis = Analysis(result)
    analysis.compare(result)
    analysis.open(identify(FRF(result.frf.freq_hz, result.frf.H[:, :2]), resamples=5))
    assert analysis.reference is None and "3 entries" in analysis._comparison.problem
    analysis.open(other)
    assert list(analysis.reference.frequency_hz) == [mode.frequency_hz for mode in result.modes]
    analysis.reference = None
    analysis.open(result)
    assert analysis.reference is None


def test_a_geometry_that_is_opened_like_a_test_is_attached_and_can_be_taken_off(other, calls):
    analysis = Analysis(other)
    analysis._load(Origin((NODES,)))
    assert analysis.error is None and "added to this test" in analysis.note
    assert list(analysis.result.frf.geometry.nodes) == [1, 2, 3] and analysis.frf is analysis.result.frf
    assert analysis.result.modes == other.modes and calls == []
    analysis.undo()
    assert analysis.result is other and analysis._origin.options == {}


def test_a_table_of_magnitudes_is_not_taken_for_a_geometry(other):
    analysis = Analysis(other)
    rows = "".join(f"{hz},{hz / 10},{hz % 3},1\n" for hz in range(1, 40))
    analysis._load(Origin((("sizes.csv", f"Hz,mag1,mag2,mag3\n{rows}".encode()),)))
    assert "sizes.csv" in str(analysis.error) and analysis.result is other


def test_a_geometry_dropped_right_after_a_test_goes_to_that_test(result, other):
    async def scenario():
        analysis = Analysis(result)
        analysis._load(Origin((("next.uff", export(other.frf, "uff58")),)))
        analysis._load(Origin((NODES,)))
        frf = analysis.result.frf
        assert frf.name == "next" and frf.geometry.coordinates[:, 0].tolist() == [0, 1, 2]

    asyncio.run(scenario())


def test_work_goes_on_in_another_analysis_with_its_run(result, other, gate):
    async def scenario():
        first, second = Analysis(other), Analysis()
        first.compare(other)
        first.open(result)
        first.bootstrap.seed = 1
        second._resume(first._work())
        first.cancel()
        gate.set()
        assert second.result.settings == replace(result.settings, seed=1) and second.reference.name == "other"
        second.undo()
        second.undo()
        assert second.result is other

    asyncio.run(scenario())
