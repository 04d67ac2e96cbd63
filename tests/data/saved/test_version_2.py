"""Files that the second release wrote, against what that release gave for them."""

import io
import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from automodal.data import export, load

FOLDER = Path(__file__).parents[2] / "fixtures" / "version_2"
each_file = pytest.mark.parametrize("name", ["edited", "time_records", "output_only"])


def opened(name):
    return load(FOLDER / f"{name}.automodal")


def saved_again(result):
    return load(("a", export(result, "automodal")))


def by_number(modes):
    return {mode.candidate: mode for mode in modes}


def hz(result):
    return [mode.frequency_hz for mode in result.modes]


@each_file
@pytest.mark.parametrize("again", [False, True], ids=["as released", "saved again"])
def test_the_modes_the_texts_and_the_model_are_those_of_the_release(name, again):
    result = saved_again(opened(name)) if again else opened(name)
    then, modes = dict(np.load(FOLDER / f"{name}.npz")), result.modes + result.rejected
    assert len(result.modes) == then.pop("reported")
    assert [mode.candidate for mode in result.doubtful] == then.pop("doubtful").tolist()
    assert list(result.tones) == then.pop("tones").tolist()
    assert_allclose(result.synthesize().H, then.pop("synthesized"), rtol=1e-9)
    assert_array_equal(np.concatenate([mode.pole_samples for mode in modes]), then.pop("pole_samples"))
    of_modes = [text for mode in modes for text in mode.notices]
    assert [*result.notices, *of_modes] == then.pop("notices").tolist()
    assert json.loads(then.pop("texts").item()) == {
        "warnings": list(result.warnings),
        "mode_notices": [list(mode.notices) for mode in modes],
        "comments": [mode.comment for mode in modes],
    }
    for field, values in then.items():
        assert_array_equal([getattr(mode, field) for mode in modes], values)


def test_the_edits_and_comments_are_kept():
    result = opened("edited")
    settings = result.settings
    assert (result.frf.name, result.frf.output_labels) == ("edited", ["tip", "2-Z", "3+X"])
    assert (len(settings.accept), len(settings.drop), settings.add) == (1, 1, (12,))
    assert settings.accept[0] in by_number(result.modes)
    assert by_number(result.rejected)[settings.drop[0]].frequency_hz == pytest.approx(55, rel=0.01)
    assert (result.modes[1].comment, result.doubtful[0].comment) == ("First bending, ζ ≈ 2 %", "The rig?")


def test_the_records_are_kept():
    shaken, deck = opened("time_records"), opened("output_only")
    assert (shaken.frf.records is not None, shaken.frf.window) == (True, "hann")
    assert (deck.frf.ambient.seconds, deck.tones) == (60, pytest.approx([6.2], abs=0.01))


@each_file
def test_no_array_is_lost_in_saving_again(name):
    with (
        np.load(FOLDER / f"{name}.automodal") as then,
        np.load(io.BytesIO(export(opened(name), "automodal"))) as now,
    ):
        assert set(then) <= set(now)
        for member in set(then) - {"automodal.json"}:
            assert_array_equal(now[member], then[member], err_msg=member, strict=True)


@each_file
def test_a_mode_can_be_dropped_and_accepted_again(name, assert_same):
    result = opened(name)
    second = result.modes[1]
    fewer = result.drop(second)
    reopened = saved_again(fewer)
    assert_same(reopened.modes + reopened.rejected, fewer.modes + fewer.rejected)
    assert by_number(reopened.modes).keys() == by_number(result.modes).keys() - {second.candidate}
    back = reopened.accept(second.candidate)
    assert [mode.pole for mode in back.modes] == pytest.approx([mode.pole for mode in result.modes], rel=2e-3)
    assert [mode.comment for mode in back.modes] == [mode.comment for mode in result.modes]


@each_file
def test_a_mode_can_be_added_where_one_was_dropped(name, assert_same):
    result = opened(name)
    second = result.modes[1]
    more = result.drop(second).add(second.frequency_hz)
    assert hz(more) == pytest.approx(hz(result), rel=5e-3)
    reopened = saved_again(more)
    assert_same(reopened.modes + reopened.rejected, more.modes + more.rejected)
    assert reopened.settings.add == (*result.settings.add, second.frequency_hz)


def test_a_doubtful_candidate_can_be_accepted_with_its_comment():
    result = opened("edited")
    doubtful = result.doubtful[0]
    more = saved_again(result.accept(doubtful))
    assert hz(more) == pytest.approx([12, 20, 29, 38, 46], rel=0.01)
    assert by_number(more.modes)[doubtful.candidate].comment == "The rig?"
    assert doubtful.candidate not in by_number(more.doubtful)


def test_an_edit_fits_the_time_records_again():
    result = opened("time_records")
    # The first mode is a tenth of a line wide, so a fit to the FRF alone would miss its damping.
    first = result.drop(result.modes[-1]).modes[0]
    assert first.damping_ratio == pytest.approx(result.modes[0].damping_ratio, rel=0.01)
