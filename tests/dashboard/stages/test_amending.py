"""Adding modes, leaving channels out, and changing the data of an open test."""

import ast
import io
import json
from importlib import import_module

import numpy as np
import pytest
from scipy.io import loadmat

from automodal import FRF, Channel, InputError, estimate_frf, identify
from automodal.dashboard import Analysis, report
from automodal.dashboard.content.script import script
from automodal.dashboard.stages import amending
from automodal.data import examples, export, load


def rerun(analysis, frf):
    """What the script on screen gives for the FRF that the analysis started from."""
    names, python = {"frf": frf}, script(analysis._origin, analysis.settings)
    for line in ast.parse(python).body:
        if isinstance(line, ast.ImportFrom):
            assert {name.name for name in line.names} <= set(import_module(line.module).__all__)
    exec(python, names)
    return names["result"]


def poles(result):
    return [mode.pole for mode in result.modes]


def test_an_added_mode_is_selected_scripted_and_undone(result):
    analysis = Analysis(result)
    analysis.add(20.0)
    assert poles(analysis.result) == pytest.approx(poles(result.add(20.0)))
    assert "Added by the user" in analysis.selected.notices[-1]
    assert [stage.runs for stage in analysis.stages] == [0] * 6 + [1]
    assert poles(rerun(analysis, result.frf)) == pytest.approx(poles(analysis.result))
    analysis.drop(analysis.selected)
    analysis.add(20.0)
    assert len(analysis.result.modes) == 4
    for _ in range(3):
        analysis.undo()
    assert analysis.result.modes == result.modes and not analysis.can_undo


def test_a_mode_outside_the_band_is_refused_and_another_band_clears_those_added(result):
    analysis = Analysis(result.add(20.0))
    with pytest.raises(InputError, match="the band is from"):
        analysis.add(1e4)
    assert not analysis.stale
    analysis.data.band = (22, 60)
    assert analysis.result.settings.add == () and "1 edit" in analysis.note


def test_a_channel_stays_left_out_under_new_labels(chain):
    analysis = Analysis(chain.frf, resamples=5, exclude=[chain.frf.output_labels[1]])
    assert not analysis.result.shapes[1].any()
    analysis._place(
        chain.frf.geometry, chain.frf.outputs[::-1][1:] + chain.frf.outputs[-1:], chain.frf.inputs
    )
    assert analysis.result.settings.exclude == ("output 2",)
    assert rerun(analysis, chain.frf).shapes == pytest.approx(analysis.result.shapes)


def test_placing_is_one_step_and_refits_only_for_a_new_driving_point(chain):
    bare = identify(FRF(chain.frf.freq_hz, chain.frf.H), resamples=5)
    analysis = Analysis(bare)
    analysis._place(chain.frf.geometry, [Channel(node, "+X") for node in (1, 2, 99)], ())
    assert rerun(analysis, bare.frf).frf.outputs == analysis.frf.outputs
    assert "99" in analysis.frf.notices[-1] and not any(stage.runs for stage in analysis.stages)
    analysis._place(chain.frf.geometry, chain.frf.outputs, chain.frf.inputs)
    assert "for node in range(1, 4)]" in script(analysis._origin, analysis.settings)
    assert rerun(analysis, bare.frf).frf.outputs == chain.frf.outputs
    assert analysis.frf.notices == () and analysis.result.modes[0].unit_modal_mass
    assert [stage.runs for stage in analysis.stages] == [0] * 6 + [1]
    with pytest.raises(InputError, match="3 outputs"):
        analysis._place(None, chain.frf.outputs[:2], ())
    analysis.undo()
    analysis.undo()
    assert analysis.result.frf is bare.frf and not analysis.can_undo


def test_other_hits_and_another_name_keep_the_settings_and_reach_the_script(chain):
    frf = estimate_frf(*examples.hammer_test(chain, 256, samples=1024, hits=3), 256)
    analysis = Analysis(frf, resamples=5, band=(3, 60))
    analysis._amend(amending.averaged, 0, [1, 3])
    analysis._amend(amending.renamed, "Bay 'A'")
    again = rerun(analysis, frf)
    assert [take.used for take in again.frf.records.setups[0].takes] == [True, False, True]
    assert (again.frf.name, again.settings.band) == ("Bay 'A'", (3, 60))
    assert poles(again) == pytest.approx(poles(analysis.result))
    assert not np.allclose(again.frf.H, frf.H)


def test_a_stated_decay_is_taken_off_the_damping(result):
    analysis = Analysis(result)
    analysis._amend(amending.windowed, window_decay=0.1)
    assert poles(analysis.result) == pytest.approx(np.add(poles(result), 0.1), abs=0.01)
    assert analysis.settings == result.settings


def test_a_comment_outlasts_edits_and_new_runs_and_reaches_the_files(result):
    analysis = Analysis(result)
    analysis.comment(result.modes[1], "<b>Torsion")
    assert not any(stage.runs for stage in analysis.stages)
    analysis.drop(analysis.result.modes[0])
    assert [mode.comment for mode in analysis.result.modes] == ["<b>Torsion", ""]
    analysis.data.band = (5, 70)
    analysis._amend(amending.windowed, window_decay=0.01)
    commented = analysis.result
    reopened = load(("a.automodal", export(commented, "automodal")))
    assert [mode.comment for mode in reopened.modes] == ["", "<b>Torsion", ""]
    assert json.loads(export(commented, "json"))["modes"][1]["comment"] == "<b>Torsion"
    assert (
        loadmat(io.BytesIO(export(commented, "mat")), simplify_cells=True)["modes"]["comment"][1]
        == "<b>Torsion"
    )
    assert b"<b>Torsion" in export(commented, "csv") and "&lt;b&gt;Torsion" in report(commented)
    analysis.data.band = (5, 25)
    assert "1 comment found no mode" in analysis.note
    analysis.undo()
    assert analysis.result.modes == commented.modes
