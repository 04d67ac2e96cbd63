import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from automodal import InputError, estimate_frf, identify

RATE = 512.0
NATURAL_HZ, DAMPING = np.array([22.0, 57.0, 81.0]), np.array([0.01, 0.008, 0.006])
SHAPES = np.sin(np.outer(np.arange(1, 5) * 0.55, [1, 2, 3]))


def accelerance(freq_hz, inputs, decay=0.0):
    s, natural = 2j * np.pi * freq_hz[:, None] + decay, 2 * np.pi * NATURAL_HZ
    modal = s**2 / (s**2 + 2 * DAMPING * natural * s + natural**2)
    return np.einsum("lm,om,im->loi", modal, SHAPES, SHAPES[[0, 3][:inputs]])


def respond(force, periodic=False):
    """The response from rest, or the steady one, to forces (samples, inputs)."""
    size = len(force) + (0 if periodic else 8192)
    H = accelerance(np.fft.rfftfreq(size, 1 / RATE), force.shape[1])
    return np.fft.irfft(np.einsum("loi,li->lo", H, np.fft.rfft(force, size, axis=0)), size, axis=0)[
        : len(force)
    ]


def hits(samples, *starts, heights=None):
    time = np.arange(samples)[:, None] - np.array(starts)
    return np.exp(-0.5 * (time / 1.3) ** 2) @ np.array(heights or [1.0] * len(starts))[:, None]


def noisy(signal, share, seed=0):
    return signal + share * signal.std(axis=0) * np.random.default_rng(seed).normal(size=signal.shape)


def error(frf):
    band = (frf.freq_hz > 10) & (frf.freq_hz < 100)
    true = accelerance(frf.freq_hz[band], frf.H.shape[2], frf.window_decay)
    return np.linalg.norm(frf.H[band] - true) / np.linalg.norm(true)


def assert_true_modes(frf, damping_share):
    modes = identify(frf, band=(5, 110), resamples=20).modes
    assert_allclose([mode.frequency_hz for mode in modes], NATURAL_HZ, rtol=1e-3)
    assert_allclose([mode.damping_ratio for mode in modes], DAMPING, rtol=damping_share)


@pytest.mark.parametrize("seed", range(4))
def test_hammer_test_gives_the_true_modes_through_its_exponential_window(seed):
    forces = [hits(1024, 20 + n, heights=[1 + n / 5]) for n in range(4)]
    responses = [noisy(respond(force), 0.01, 4 * seed + n) + 0.3 for n, force in enumerate(forces)]
    frf = estimate_frf([noisy(force, 0.02) - 0.1 for force in forces], responses, RATE)
    # Uncorrected, the window would double the first mode's damping.
    assert frf.window_decay > 2 * np.pi * NATURAL_HZ[0] * DAMPING[0]
    assert error(frf) < 0.01
    assert_true_modes(frf, 0.02)


def test_two_shaker_test_gives_the_true_modes():
    force = np.random.default_rng(1).normal(size=(2**18, 2)) @ [[1, 0.5], [0, 1]]
    frf = estimate_frf(force, noisy(respond(force), 0.05), RATE)
    assert frf.H.shape[1:] == (4, 2)
    assert "Hann" in frf.notices[0]
    assert_true_modes(frf, 0.03)


def test_hits_in_one_long_record_are_found_and_a_double_hit_is_named():
    force = -hits(16000, 700, 4000, 4015, 8100, 12000, 15800, heights=[1, 0.7, 0.2, 1.3, 0.5, 1])
    frf = estimate_frf(noisy(force, 0.02), respond(force), RATE)
    notices = " ".join(frf.notices)
    assert "from 3 hits" in notices
    assert "Hit 2 of 5 was left out: the hammer struck twice" in notices
    assert "Hit 5 was left out" in notices
    assert error(frf) < 0.01


def test_the_exponential_window_can_be_set_or_turned_off():
    force = hits(1024, 20)
    assert estimate_frf(force, respond(force), RATE, exponential_window=1).window_decay == 0
    frf = estimate_frf(force, respond(force), RATE, exponential_window=0.01)
    assert frf.window_decay == pytest.approx(np.log(100) / 2)
    assert frf.coherence is None
    assert error(frf) < 0.005


def test_periods_are_found_and_lines_without_force_are_left_out():
    spectrum = np.zeros(1501, complex)
    spectrum[31:700:2] = np.exp(2j * np.pi * np.random.default_rng(2).uniform(size=335))
    force = np.tile(np.fft.irfft(spectrum), 7)[:, None]
    frf = estimate_frf(noisy(force, 1e-3, 1), noisy(respond(force), 1e-3), RATE)
    assert "6 blocks without a window; block_size is 3000" in frf.notices[0]
    assert_allclose(frf.freq_hz[[0, -1]], np.array([31, 699]) * RATE / 3000)
    assert np.isnan(frf.H[1::2]).mean() > 0.9
    assert_allclose(frf.H[::2], accelerance(frf.freq_hz[::2], 1), atol=0.05)


def test_bursts_need_no_window():
    forces = np.random.default_rng(3).normal(size=(3, 4096, 1)) * (np.arange(4096) < 1500)[:, None]
    assert error(estimate_frf(list(forces), [respond(force) for force in forces], RATE)) < 0.005


@pytest.mark.parametrize("inputs", [1, 2])
@pytest.mark.parametrize(
    ("estimator", "on_force", "on_response"), [("H1", 0, 0.5), ("H2", 0.5, 0), ("Hv", 0.5, 0.5)]
)
def test_each_estimator_is_unbiased_by_its_own_noise(inputs, estimator, on_force, on_response):
    force, gains = np.random.default_rng(4).normal(size=(2**16, inputs)), np.array([2.0, -3.0])[:inputs]
    records = noisy(force, on_force, 5), noisy(force @ gains, on_response, 6), RATE
    estimates = {name: estimate_frf(*records, estimator=name, block_size=32) for name in ("H1", "H2", "Hv")}
    for name, frf in estimates.items():
        assert np.allclose(frf.H.mean(axis=0)[0], gains, rtol=0.02) == (name == estimator)
    assert estimates["H1"].coherence.mean() == pytest.approx(
        1 / (1 + on_force**2) / (1 + on_response**2), abs=0.01
    )


@settings(max_examples=25)
@given(st.integers(1, 3), st.integers(1, 3), st.sampled_from(["H1", "H2", "Hv"]), st.integers(0, 999))
def test_exact_for_any_mixture_in_any_units(inputs, outputs, estimator, seed):
    rng = np.random.default_rng(seed)
    scales = 10.0 ** rng.integers(-6, 6, inputs)
    force = rng.normal(size=(1024, inputs)) * scales
    gains = rng.uniform(0.5, 2, (outputs, inputs)) * 10.0 ** rng.integers(-9, 9, (outputs, 1)) / scales
    frf = estimate_frf(force, force @ gains.T, RATE, estimator=estimator)
    assert_allclose(frf.H, np.broadcast_to(gains, frf.H.shape), rtol=1e-6)
    assert_allclose(frf.coherence, 1)


NOISE = np.random.default_rng(7).normal(size=(512, 2))


@pytest.mark.parametrize(
    ("force", "options", "message"),
    [
        (NOISE[:500], {}, "sampled together"),
        (NOISE[:, [0, 0]], {}, "move together"),
        (0 * NOISE, {}, "constant"),
        (NOISE * 1j, {}, "must be real"),
        (np.where(NOISE > 2.5, np.nan, NOISE), {}, "not a number"),
        (NOISE, {"block_size": 1024}, "longest record has 512"),
        (NOISE, {"block_size": 512}, "at least 2 blocks"),
        (NOISE, {"excitation": "hammer"}, "no hit"),
        (NOISE, {"estimator": "H3"}, "H1, H2 or Hv"),
        (NOISE, {"overlap": 50}, "from 0 to 0.95"),
        (NOISE, {"exponential_window": 2}, "at most 1"),
    ],
)
def test_bad_records(force, options, message):
    with pytest.raises(InputError, match=message):
        estimate_frf(force, NOISE, RATE, **options)
