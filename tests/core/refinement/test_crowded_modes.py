"""Modes that overlap are found, or a warning says where they are not."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from automodal import identify
from automodal.data import load, save

CROWDED = "more modes than can be told apart"


def found(result, truth):
    """Which true modes have a reported one within half of their half-width."""
    hz = np.array([mode.frequency_hz for mode in result.modes])
    return abs(hz[:, None] / truth.hz - 1).min(axis=0, initial=1) < truth.damping / 2


def with_smooth_errors(frf, seed):
    errors = gaussian_filter1d(
        np.random.default_rng(seed).normal(size=(*frf.H.shape, 2)) @ [1, 1j], 10, axis=0
    )
    return replace(frf, H=frf.H * (1 + 0.01 * errors / errors.std()))


@pytest.mark.parametrize("seed", range(8))
def test_a_clean_test_shows_modes_that_each_look_like_ripple_to_the_others(structure, seed):
    truth = structure(seed, modes=12, outputs=2, inputs=1, noise=0.001, damping=(0.05, 0.08))
    result = identify(truth.frf)
    assert found(result, truth).all()
    assert len(result.modes) == 12
    assert not result.warnings


@pytest.mark.parametrize("seed", range(8))
def test_overlapping_modes_under_smooth_errors_are_not_lost_in_silence(structure, seed):
    truth = structure(seed, modes=15, outputs=6, inputs=1, noise=0.002, damping=(0.03, 0.07))
    result = identify(with_smooth_errors(truth.frf, seed))
    assert found(result, truth).mean() > 0.8 or any(CROWDED in w or "poor" in w for w in result.warnings)


def test_the_warning_outlasts_saving_and_an_edit(structure, tmp_path):
    truth = structure(0, modes=15, outputs=6, inputs=1, noise=0.002, damping=(0.03, 0.07))
    save(identify(with_smooth_errors(truth.frf, 0)), tmp_path / "test.automodal")
    result = load(tmp_path / "test.automodal")
    assert any(CROWDED in warning for warning in result.drop(result.modes[0]).warnings)


@pytest.mark.parametrize("seed", range(4))
def test_modes_that_stand_apart_are_not_called_crowded(structure, seed):
    result = identify(with_smooth_errors(structure(seed, noise=0.002).frf, seed))
    assert not any(CROWDED in warning for warning in result.warnings)
