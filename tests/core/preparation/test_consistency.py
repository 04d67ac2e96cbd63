from dataclasses import replace

import numpy as np
import pytest

from automodal import Channel, steps
from automodal.common.notices import warnings_of
from automodal.data import examples

SHAPES = np.array([[1, 0.8, -0.5], [0.6, -0.9, 1], [-0.7, 0.5, 0.9]])
POINTS = [Channel(n, "+Z") for n in (1, 2, 3)]


def measured(kind="accelerance"):
    frf = examples.simulate(
        np.arange(1, 100, 0.1), [21, 47, 80], 0.01, SHAPES, SHAPES[:2], kind=kind, noise=0.03
    )
    return replace(frf, outputs=POINTS, inputs=POINTS[:2])


@pytest.mark.parametrize("kind", ["accelerance", "mobility", "receptance"])
def test_a_sound_test_is_reciprocal_in_either_convention_and_direction(kind):
    frf = measured(kind)
    turned = replace(frf, H=frf.H * [[1], [-1], [1]], outputs=[POINTS[0], Channel(2, "-Z"), POINTS[2]])
    for each in (frf, turned, replace(frf, H=frf.H.conj())):
        notices = steps.prepare(each).notices
        assert any(notice.startswith("Reciprocity holds in 1 pair") for notice in notices)
        assert not any("driving point" in notice for notice in notices)


@pytest.mark.parametrize("kind", ["accelerance", "mobility", "receptance"])
def test_a_sensor_upside_down_is_named(kind):
    frf = measured(kind)
    sign, reciprocity = warnings_of(steps.prepare(replace(frf, H=frf.H * [[1], [-1], [1]])).notices)
    assert sign.startswith("The driving point 2+Z / 2+Z has the wrong sign")
    assert "1+Z / 2+Z and 2+Z / 1+Z" in reciprocity


def test_a_wrong_calibration_breaks_reciprocity_but_mere_numbering_says_nothing():
    frf = replace(measured(), H=measured().H * [1, 2])
    (warning,) = warnings_of(steps.prepare(frf).notices)
    assert warning.startswith("Reciprocity fails") and "by 6" in warning
    numbered = [Channel(n) for n in (1, 2, 3)]
    assert not steps.prepare(replace(frf, outputs=numbered, inputs=numbered[:2])).notices


def test_noise_does_not_break_reciprocity():
    notices = steps.prepare(examples.plate(noise=0.3).frf).notices
    assert any(notice.startswith("Reciprocity holds") for notice in notices)
