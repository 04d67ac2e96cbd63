"""Judging the hits, and keeping them with the FRF."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from automodal import FRF, InputError, estimate_frf
from automodal.common.notices import warnings_of
from automodal.data import examples
from automodal.signals.setups import with_hits, with_records

RATE = 256
CHAIN = examples.chain()


def hammer(**options):
    return examples.hammer_test(CHAIN, RATE, samples=1024, noise=0.002, **options)


def clip(signal, share=0.25):
    limit = share * abs(signal).max()
    np.clip(signal, -limit, limit, out=signal)


def clipped_force(force, response):
    clip(force[:, 0])


def clipped_response(force, response):
    clip(response[:, 1])


def double(force, response):
    for signal in (force, response):
        signal[25:] += 0.5 * signal[:-25]


def elsewhere(force, response):
    response[:] = response[:, ::-1] * [1, -1, 1]


def faults(frf):
    return {n: take.faults for n, take in enumerate(frf.records.setups[0].takes, 1) if take.faults}


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (clipped_force, "the force is clipped"),
        (clipped_response, "response 2 is clipped"),
        (double, "struck twice"),
        (elsewhere, "disagrees"),
    ],
)
def test_a_bad_hit_is_named_and_left_out_unless_the_user_overrules_it(spoil, words):
    force, response = hammer()
    force += np.random.default_rng(0).normal(scale=0.01, size=force.shape)
    spoil(force[..., 2], response[..., 2])
    frf = estimate_frf(force, response, RATE)
    (notice,) = [notice for notice in frf.notices if words in notice]
    assert notice.startswith("Hit 3 of 5 was left out") and not warnings_of(frf.notices)
    assert_array_equal(frf.H, estimate_frf(np.delete(force, 2, 2), np.delete(response, 2, 2), RATE).H)

    forced = estimate_frf(force, response, RATE, hits="all")
    assert "from 5 hits" in forced.notices[0]
    assert any("Hit 3 of 5 was used" in text and words in text for text in warnings_of(forced.notices))


def test_bad_hits_stay_with_a_warning_if_there_is_no_good_one():
    force, response = hammer(hits=2)
    double(force, response)
    (warning,) = warnings_of(estimate_frf(force, response, RATE).notices)
    assert warning.startswith("Hits 1, 2 of 2 were used") and "double hit" in warning


@settings(max_examples=20)
@given(st.integers(0, 9999), st.sampled_from([0, 0.003, 0.03]), st.sampled_from([None, 8, 12]))
def test_sound_signals_have_no_fault(seed, noise, bits):
    def converted(signal):
        step = bits and abs(signal).max() / 2 ** (bits - 1)
        return (signal / step).round() * step if bits else signal

    for test in (examples.hammer_test, examples.shaker_test):
        force, response = map(converted, test(CHAIN, RATE, samples=2048, noise=noise, rng=seed))
        frf = estimate_frf(force, response, RATE)
        assert not faults(frf) and not warnings_of(frf.notices)


def test_a_binary_force_a_sine_and_repeated_peaks_are_not_clipped():
    rng, time = np.random.default_rng(0), np.arange(4096) / RATE
    for force in (rng.choice([-1.0, 1], 4096), np.sin(20 * time**2), np.tile(rng.normal(size=128), 32)):
        assert not faults(estimate_frf(force, np.convolve(force, [1, 0.5, 0.2], "same"), RATE))


def test_a_clipped_shaker_record_is_a_warning():
    force, response = examples.shaker_test(CHAIN, RATE)
    clip(response[:, 2], 0.6)
    (warning,) = warnings_of(estimate_frf(force, response, RATE).notices)
    assert "Record 1" in warning and "response 3 is clipped" in warning


def test_a_gap_in_the_force_is_a_warning_that_names_its_band():
    force, response = examples.shaker_test(CHAIN, RATE, samples=2**14, noise=0)
    hz = np.fft.rfftfreq(2**14, 1 / RATE)[:, None]
    force, response = (
        np.fft.irfft(np.fft.rfft(each, axis=0) * np.where((hz > 20) & (hz < 32), 0.02, 1), axis=0)
        for each in (force, response)
    )
    response += 0.03 * response.std(axis=0) * np.random.default_rng(0).normal(size=response.shape)
    (warning,) = warnings_of(estimate_frf(force, response, RATE).notices)
    assert_allclose([float(word) for word in warning.split()[6:9:2]], [20, 32], atol=1.5)


@pytest.mark.parametrize(
    ("hits", "message"),
    [([], "At least one"), ([6], "from 1 to 5"), ("some", '"all" or a list'), (2, "a list")],
)
def test_bad_choices_of_hits(hits, message):
    with pytest.raises(InputError, match=message):
        estimate_frf(*hammer(), RATE, hits=hits)


def test_records_outlive_new_labels_but_not_new_values():
    force, response = examples.shaker_test(CHAIN, RATE)
    frf = estimate_frf(force, response, RATE)
    kept = response.copy()
    response[:] = 0
    assert_array_equal(frf.records.setups[0].takes[0].response, kept)
    assert replace(frf, kind="mobility", inputs=[(1, "+Z")], name="mine").records is frf.records
    for change in ({"H": 2 * frf.H}, {"window_decay": 1.0}):
        assert (replace(frf, **change).records, replace(frf, **change).window) == (None, "hann")
    thinned = replace(frf, freq_hz=frf.freq_hz[::2], H=frf.H[::2], coherence=None)
    assert (thinned.records, thinned.window) == (None, None)
    with pytest.raises(InputError, match="Only estimate_frf"):
        replace(frf, records=(force, response))


def test_a_window_has_one_name():
    assert [replace(CHAIN.frf, window=name).window for name in ("Hanning", "flat top")] == ["hann", "flattop"]
    for name in ("exponential", "", 3):
        with pytest.raises(InputError, match="window_decay"):
            replace(CHAIN.frf, window=name)


def test_records_follow_their_frfs_into_a_matrix_and_one_hit_can_be_switched_off():
    records = [hammer(rng=seed) for seed in range(2)]
    one, two = (estimate_frf(*each, RATE, exponential_window=0.1) for each in records)
    H = np.concatenate([two.H, one.H], axis=2)[:, [2, 0, 1]]
    matrix = with_records(FRF(one.freq_hz, H, window_decay=one.window_decay), [one, two])
    assert [(s.outputs, s.inputs) for s in matrix.records.setups] == [((1, 2, 0), (1,)), ((1, 2, 0), (0,))]
    assert with_records(replace(matrix, H=H * [1, 2]), [one, two]).records is None

    fewer = with_hits(matrix, [1, 2, 4, 5], setup=1)
    alone = estimate_frf(*records[1], RATE, exponential_window=0.1, hits=[1, 2, 4, 5])
    assert_allclose(fewer.H[:, [1, 2, 0], :1], alone.H)
    assert_array_equal(fewer.H[..., 1], H[..., 1])
    assert "Set-up 2: Hit 3 of 5 was left out, as asked." in fewer.notices
    again = with_hits(fewer, None, setup=1)
    assert_array_equal(again.H, H)
    assert not any("left out, as asked" in notice for notice in again.notices)
