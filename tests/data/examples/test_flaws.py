"""The simulated hammer test and the untidy test."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from automodal import FRF, InputError, estimate_frf, identify
from automodal.data import examples

CHAIN = examples.chain(noise=0)


def test_long_hammer_records_give_the_examples_frf():
    force, response = examples.hammer_test(CHAIN, 256, samples=5120, hits=2, noise=0)
    assert (force.shape, response.shape) == ((5120, 1, 2), (5120, 3, 2))
    frf = estimate_frf(force, response, 256, exponential_window=1)
    assert_allclose(frf.freq_hz[:1601:2], CHAIN.frf.freq_hz)
    assert_allclose(frf.H[2:1601:2], CHAIN.frf.H[1:], atol=1e-3)


def test_a_short_record_is_the_start_of_a_long_one():
    short, long = (examples.hammer_test(CHAIN, 256, samples=n, noise=0)[1] for n in (128, 4096))
    assert_allclose(short, long[:128], atol=1e-3 * abs(long).max())


def test_hammer_noise_is_a_share_of_each_responses_peak():
    clean, noisy = (examples.hammer_test(CHAIN, 256, noise=noise)[1] for noise in (0, 0.03))
    assert_allclose((noisy - clean).std(axis=(0, 2)), 0.03 * abs(clean).max(axis=(0, 2)), rtol=0.03)


def test_hum_stands_on_the_odd_harmonics_alone():
    beam = examples.beam()
    added = abs(examples.untidy(beam, drift=0, hum=2).frf.H - beam.frf.H)
    lines = added.any(axis=(1, 2))
    assert_array_equal(beam.frf.freq_hz[lines], np.arange(50, 800, 100))
    assert_allclose(added[lines] / np.sqrt(np.mean(abs(beam.frf.H) ** 2, axis=0)), 2)


def test_drift_shifts_each_row_about_the_true_frequencies():
    frf = examples.untidy(CHAIN, drift=0.01, hum=0).frf
    rows = [identify(FRF(frf.freq_hz, frf.H[:, [row]]), resamples=10) for row in range(3)]
    shifts = np.array([[mode.frequency_hz for mode in row.modes] for row in rows]) / CHAIN.frequency_hz - 1
    assert_allclose(shifts.mean(axis=0), 0, atol=1e-5)
    assert 0.005 < np.ptp(shifts, axis=0).max() <= 0.02


def test_the_default_method_sees_through_an_untidy_test():
    beam = examples.untidy(examples.beam())
    result = identify(beam.frf, resamples=20)
    assert_allclose([mode.frequency_hz for mode in result.modes], beam.frequency_hz, rtol=1e-3)
    assert all(word in " ".join(result.notices) for word in ("hum", "drift"))


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (examples.hammer_test, {"sample_rate": 0}, "above 0"),
        (examples.hammer_test, {"sample_rate": 1e9}, "up to"),
        (examples.hammer_test, {"sample_rate": 256, "samples": 8}, "at least 40"),
        (examples.hammer_test, {"sample_rate": 256, "noise": -1}, "positive fraction"),
        (examples.untidy, {"drift": 0.3}, "up to 0.1"),
        (examples.untidy, {"hum": np.nan}, "hum is nan"),
    ],
)
def test_bad_options(function, options, message):
    with pytest.raises(InputError, match=message):
        function(CHAIN, **options)
