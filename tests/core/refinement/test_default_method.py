"""The default method on simulated tests, tidy and untidy. It never sees the true modes."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter1d

from automodal import FRF, identify, mac
from automodal.data import examples
from automodal.data.examples import simulate


def complex_noise(rng, shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def rms(H):
    return np.sqrt(np.mean(abs(H) ** 2, axis=0))


def noticed(result, words):
    return any(words in notice for notice in result.notices)


def test_plate_has_its_22_modes_with_the_true_shapes():
    plate = examples.plate()
    result = identify(plate.frf)
    assert [m.frequency_hz for m in result.modes] == pytest.approx(plate.frequency_hz, rel=2e-3)
    for mode, hz in zip(result.modes, plate.frequency_hz, strict=True):
        plane = np.linalg.qr(plate.shapes[:, abs(plate.frequency_hz - hz) < 1e-3])[0]
        assert mac(mode.shape, plane).sum() > 0.99
    assert min(m.mpc for m in result.modes) > 0.98
    # Only shapes at unit modal mass, and orthogonal through the mass, have this sum.
    ours, true = result.shapes @ result.shapes.T, plate.shapes @ plate.shapes.T
    assert np.linalg.norm(ours - true) < 0.03 * np.linalg.norm(true)
    assert all(m.physicalness >= 0.5 and not m.reason for m in result.modes)
    assert result.rejected
    assert all(m.physicalness < 0.5 and m.reason for m in result.rejected)


@pytest.mark.parametrize("name", ["beam", "chain"])
def test_examples_give_their_modes_at_unit_modal_mass(name, assert_modes):
    example = examples.EXAMPLES[name]()
    result = identify(example.frf)
    assert_modes(result, example.frequency_hz, example.damping_ratio)
    for mode, shape in zip(result.modes, example.shapes.T, strict=True):
        assert mode.unit_modal_mass
        assert mode.real_shape * np.sign(mode.real_shape @ shape) == pytest.approx(
            shape, abs=0.04 * max(abs(shape))
        )


@pytest.mark.parametrize(
    "test",
    [
        {"freq_hz": np.linspace(10, 160, 150), "modes": 4, "damping": (0.01, 0.03)},
        {"freq_hz": np.linspace(1, 3000, 64_000), "outputs": 2, "inputs": 1},
        {"freq_hz": np.geomspace(2, 2000, 1200), "modes": 9},
        {"freq_hz": np.linspace(900, 1100, 700), "damping": (0.001, 0.004)},
        {"freq_hz": np.r_[np.arange(40, 200, 0.2), np.arange(200, 600, 0.5)]},
        {"freq_hz": np.linspace(10, 2000, 5000), "modes": 60, "damping": (0.001, 0.004), "inputs": 1},
        {"outputs": 1, "inputs": 1},
        {"outputs": 2, "inputs": 40},
        {"outputs": 300, "inputs": 1, "modes": 3},
        {"outputs": 9, "inputs": 9},
        {"noise": 0},
        {"modes": 4, "damping": (0.08, 0.15)},
        {"kind": "mobility"},
    ],
    ids=[
        *("150 lines", "64000 lines", "logarithmic", "zoomed", "two steps", "60 modes", "one FRF"),
        *("roving hammer", "300 outputs", "square", "exact", "heavy damping", "mobility"),
    ],
)
def test_any_grid_and_size(structure, assert_modes, test):
    truth = structure(5, **test)
    result = identify(truth.frf, resamples=30)
    assert_modes(result, truth.hz, truth.damping)
    assert np.diag(mac(result.shapes, truth.shapes)).min() > 0.99
    assert np.median(result.fit_quality().correlation) > 0.99


@pytest.mark.parametrize("smoothing", [0.01, 3])
def test_noise_alone_has_no_modes(smoothing):
    noise = gaussian_filter1d(complex_noise(np.random.default_rng(1), (900, 4, 2)), smoothing, axis=0)
    result = identify(FRF(np.linspace(10, 400, 900), 1 + 0.2 * noise), resamples=30)
    assert result.modes == ()
    assert result.shapes.shape == (4, 0)
    assert abs(result.synthesize().H - 1).mean() < 0.03


def test_weak_modes_of_clean_data_are_kept(structure, assert_modes):
    truth = structure(6)
    shapes = truth.shapes * [1, 1, 0.02, 1, 0.02, 1]
    frf = simulate(truth.frf.freq_hz, truth.hz, truth.damping, shapes, truth.participation, noise=0.005)
    assert_modes(identify(frf), truth.hz)
    assert_modes(identify(frf, min_share=0.5), truth.hz[[0, 1, 3, 5]])


@pytest.mark.parametrize("seed", range(3))
def test_double_modes_stay_double(structure, assert_modes, seed):
    truth = structure(seed, outputs=8)
    hz, participation = truth.hz[[0, 0, 2, 3, 3, 5]], np.tile([[1, 0.5, 1], [-0.4, 1, 1]], 2)
    frf = simulate(truth.frf.freq_hz, hz, 0.01, truth.shapes, participation, noise=0.03, rng=seed)
    assert_modes(identify(frf), hz)


@pytest.mark.parametrize("inputs", [1, 3])
def test_drifting_resonance_is_reported_once_with_a_wider_interval(structure, assert_modes, inputs):
    truth, rng = structure(7, outputs=14, inputs=inputs, damping=(0.004, 0.008)), np.random.default_rng(0)
    shifts = rng.uniform(-0.003, 0.003, (14, 1)) * [0, 0, 1, 0, 1, 0]
    rows = [
        simulate(
            truth.frf.freq_hz,
            truth.hz * (1 + shift),
            truth.damping,
            [shape],
            truth.participation,
            noise=0.02,
            rng=rng,
        ).H
        for shift, shape in zip(shifts, truth.shapes, strict=True)
    ]
    result = identify(FRF(truth.frf.freq_hz, np.concatenate(rows, axis=1)))
    assert_modes(result, truth.hz, truth.damping)
    assert [m.drift for m in result.modes] == pytest.approx(shifts.std(axis=0), rel=0.3)
    assert np.ptp(result.modes[2].frequency_interval) > 10 * np.ptp(result.modes[3].frequency_interval)
    assert noticed(result, "drift")


def test_mains_spikes_are_left_out(structure, assert_modes):
    truth = structure(8, freq_hz=np.arange(10, 300, 0.25))
    H = truth.frf.H.copy()
    H[np.isin(truth.frf.freq_hz, [50, 150, 250])] += 4 * rms(H)
    result = identify(replace(truth.frf, H=H))
    assert_modes(result, truth.hz, truth.damping)
    assert noticed(result, "hum, were left out of the fit at 50, 150, 250 Hz")


@pytest.mark.parametrize("seed", range(3, 9))
def test_hum_that_leaks_between_lines_is_no_mode(structure, assert_modes, seed):
    truth = structure(seed, freq_hz=np.arange(10.1, 300, 0.25))
    leak = 0.3 * rms(truth.frf.H) / (truth.frf.freq_hz - 60.0)[:, None, None]
    result = identify(replace(truth.frf, H=truth.frf.H + leak * [1, 0]))
    assert_modes(result, truth.hz)
    assert noticed(result, "Mains hum at 60 Hz")


def test_outliers_are_no_modes(structure, assert_modes):
    truth, rng = structure(9, noise=0), np.random.default_rng(0)
    H = truth.frf.H + 0.02 * rms(truth.frf.H) * rng.standard_t(2.5, truth.frf.H.shape)
    assert_modes(identify(replace(truth.frf, H=H)), truth.hz)


def test_dead_loose_and_rescaled_channels_are_named(structure, assert_modes):
    truth = structure(10, outputs=7)
    H = truth.frf.H.copy()
    H[:, 1], H[:, 3] = 0, 1000 * H[:, 3]
    H[:, 5] = complex_noise(np.random.default_rng(0), H[:, 5].shape)
    result = identify(replace(truth.frf, H=H))
    assert_modes(result, truth.hz, truth.damping)
    for cause, channel in (("Dead", "output 2."), ("other units", "output 4."), ("Only noise", "output 6.")):
        assert any(cause in notice and channel in notice for notice in result.notices)


def test_missing_pairs_are_filled_by_the_modes(structure, assert_modes):
    truth = structure(11, inputs=3)
    H = truth.frf.H.copy()
    H[:, 0, 1] = H[:, 2, 0] = H[:, 2, 2] = np.nan
    result = identify(replace(truth.frf, H=H))
    assert_modes(result, truth.hz, truth.damping)
    assert np.diag(mac(result.shapes, truth.shapes)).min() > 0.999
    assert np.isnan(result.fit_quality().error).sum() == 3


def test_set_ups_that_share_no_pair_each_keep_their_shapes(structure, assert_modes):
    truth = structure(11, outputs=7)
    H = truth.frf.H.copy()
    H[:, :4, 1] = H[:, 4:, 0] = np.nan
    result = identify(replace(truth.frf, H=H))
    assert_modes(result, truth.hz, truth.damping)
    for rows in (slice(0, 4), slice(4, 7)):
        assert np.diag(mac(result.shapes[rows], truth.shapes[rows])).min() > 0.999


def test_delay_is_measured_and_does_no_harm(structure, assert_modes):
    truth = structure(12)
    late = truth.frf.H * np.exp(-2j * np.pi * truth.frf.freq_hz * 0.0008)[:, None, None]
    result = identify(replace(truth.frf, H=late))
    assert_modes(result, truth.hz, truth.damping)
    assert noticed(result, "lag the force by about 0.8 ms")
    assert identify(truth.frf).notices == ()


def test_conjugated_data_is_recognised(structure, assert_modes):
    truth = structure(13)
    result = identify(replace(truth.frf, H=truth.frf.H.conj()))
    assert_modes(result, truth.hz, truth.damping)
    assert noticed(result, "opposite sign")
    assert np.linalg.norm(result.synthesize().H.conj() - truth.frf.H) < 0.03 * np.linalg.norm(truth.frf.H)


def test_exponential_window_is_taken_off(structure, assert_modes):
    truth, decay = structure(14, damping=(0.002, 0.004)), 5.0
    windowed = truth.damping + decay / (2 * np.pi * truth.hz)
    frf = simulate(truth.frf.freq_hz, truth.hz, windowed, truth.shapes, truth.participation, noise=0.005)
    assert_modes(identify(replace(frf, window_decay=decay)), truth.hz, truth.damping)


def test_low_coherence_takes_the_weight_off_bad_lines(structure, assert_modes):
    truth, bad = structure(15), slice(385, 397)
    coherence = 1 / (1 + (0.02 * rms(truth.frf.H) / abs(truth.frf.H)) ** 2)
    H = truth.frf.H.copy()
    H[bad] += 3 * rms(H) * np.hanning(14)[1:-1, None, None]
    coherence[bad] = 0.05
    result = identify(replace(truth.frf, H=H, coherence=coherence))
    assert_modes(result, truth.hz, truth.damping)
    assert result.prepared.weights[390] < 0.01 * np.median(result.prepared.weights)


@pytest.mark.parametrize("smoothing", [0.01, 2], ids=["white", "correlated"])
def test_intervals_and_shape_deviations_match_repeated_experiments(structure, smoothing):
    truth = structure(16, modes=4, outputs=4, inputs=1, noise=0, freq_hz=np.linspace(10, 200, 500))
    hits, shape_errors, shape_deviations = [], [], []
    for seed in range(25):
        noise = gaussian_filter1d(
            complex_noise(np.random.default_rng(seed), truth.frf.H.shape), smoothing, axis=0
        )
        result = identify(
            replace(truth.frf, H=truth.frf.H + 0.04 * rms(truth.frf.H) * noise / rms(noise)), resamples=40
        )
        for hz, damping, shape in zip(truth.hz, truth.damping, truth.shapes.T, strict=True):
            mode = min(result.modes, key=lambda m, hz=hz: abs(m.frequency_hz - hz))
            for (low, high), value in ((mode.frequency_interval, hz), (mode.damping_interval, damping)):
                hits.append(low <= value <= high)
            shape_errors.append(mode.shape - shape * (shape @ mode.shape) / (shape @ shape))
            shape_deviations.append(mode.shape_deviation)
    assert 0.9 <= np.mean(hits) <= 0.99
    assert np.linalg.norm(shape_deviations) == pytest.approx(np.linalg.norm(shape_errors), rel=0.25)


def frequencies(frf):
    return np.array([mode.frequency_hz for mode in identify(frf, resamples=20).modes])


tests = {"seed": st.integers(0, 10_000), "outputs": st.integers(1, 5), "inputs": st.integers(1, 3)}


@settings(max_examples=8)
@given(**tests, gain=st.floats(-12, 12), stretch=st.floats(-3, 3))
def test_units_do_not_change_the_modes(structure, seed, outputs, inputs, gain, stretch):
    frf = structure(seed, outputs=outputs, inputs=inputs, noise=0.1).frf
    scaled = FRF(frf.freq_hz * 10**stretch, frf.H * 10**gain)
    assert frequencies(scaled) / 10**stretch == pytest.approx(frequencies(frf), rel=1e-6)


@settings(max_examples=8)
@given(**tests)
def test_channel_order_and_transposing_do_not_change_the_modes(structure, seed, outputs, inputs):
    frf, rng = structure(seed, outputs=outputs, inputs=inputs, noise=0.1).frf, np.random.default_rng(seed)
    shuffled = frf.H[:, rng.permutation(outputs)][:, :, rng.permutation(inputs)]
    expected = frequencies(frf)
    assert len(expected) == 6
    assert frequencies(FRF(frf.freq_hz, shuffled)) == pytest.approx(expected, rel=1e-6)
    assert frequencies(FRF(frf.freq_hz, frf.H.swapaxes(1, 2))) == pytest.approx(expected, rel=1e-6)
