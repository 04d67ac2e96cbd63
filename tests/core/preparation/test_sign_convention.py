"""A conjugated FRF is recognised, and the errors of a test hardly ever pass for one."""

from dataclasses import replace

import numpy as np
import pytest

from automodal import steps
from automodal.data.laboratory import experiment


@pytest.mark.parametrize(
    "errors",
    [["zero padding", "window", "long-tailed noise"], ["bad channel", "ripple", "noisy stretches"]],
    ids=["windowed noise", "smooth errors"],
)
def test_errors_that_turn_the_phase_seldom_pass_for_the_other_sign_convention(errors):
    tests = [experiment(seed, errors).frf for seed in range(100)]
    assert np.mean([steps.prepare(frf).conjugated for frf in tests]) <= 0.01
    assert np.mean([steps.prepare(replace(frf, H=frf.H.conj())).conjugated for frf in tests]) >= 0.7
