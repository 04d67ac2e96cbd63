"""A mode that can be seen is not lost, and the result says where it is unsure. It never sees the true
modes."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter1d

from automodal import FRF, InputError, estimate_frf, identify, mac
from automodal.data import load, read, save
from automodal.data.examples import pentagon, simulate


def hz(modes):
    return np.array([mode.frequency_hz for mode in modes])


def smooth_noise(seed, shape, lines):
    noise = gaussian_filter1d(np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j], lines, axis=0)
    return noise / noise.std()


def rough(frf):
    """With the smooth errors of a real test: 3 % of each FRF."""
    return replace(frf, H=frf.H * (1 + 0.03 * smooth_noise(0, frf.H.shape, 12)))


def planted(frf, at, sizes):
    """With one more mode, whose peak is `sizes` (outputs,) times each FRF's level there."""
    level = abs(frf.H[np.searchsorted(frf.freq_hz, at), :, 0])
    mode = simulate(frf.freq_hz, [at], [0.006], np.ones((1, 1)), np.ones((1, 1)), noise=0).H
    return replace(frf, H=frf.H + mode / abs(mode).max() * (sizes * level)[:, None])


def widest_gap(truth):
    n = np.argmax(np.diff(truth.hz))
    return truth.hz[n : n + 2].mean()


def warned(result, *words):
    return any(all(word in warning for word in words) for warning in result.warnings)


@pytest.fixture(scope="module")
def faint(structure):
    """A rough test with a mode too faint to report; its frequency; and the result."""
    truth = structure(3, outputs=8, inputs=1, noise=0.001)
    frf = rough(planted(truth.frf, widest_gap(truth), 0.3 * (-1) ** np.arange(8)))
    return truth, widest_gap(truth), identify(frf, resamples=20)


@pytest.mark.parametrize("outputs", [4, 80, 400])
def test_a_mode_of_one_frf_is_found_among_any_number(structure, assert_modes, outputs):
    truth = structure(1, outputs=outputs, inputs=1, noise=0.001)
    at, alone = widest_gap(truth), np.arange(outputs) == 2
    result = identify(rough(planted(truth.frf, at, 4 * alone)), resamples=20)
    assert_modes(result, np.sort([*truth.hz, at]))
    assert min(result.modes, key=lambda m: abs(m.frequency_hz - at)).damping_ratio == pytest.approx(
        0.006, 0.2
    )


def test_a_faint_mode_is_doubtful_and_can_be_accepted(faint, assert_modes):
    truth, at, result = faint
    assert_modes(result, truth.hz)
    assert hz(result.doubtful)[0] == pytest.approx(at, rel=0.003)
    assert len(result.doubtful) <= 5
    assert "too faint" in result.doubtful[0].reason
    more = result.accept(result.doubtful[0])
    assert_modes(more, np.sort([*truth.hz, at]))
    assert not np.isclose(hz(more.doubtful), at, rtol=0.003).any()


def test_an_added_mode_is_fitted_saved_and_undone(faint, assert_modes, tmp_path):
    truth, at, result = faint
    more = result.add(1.004 * at)
    (added,) = [mode for mode in more.modes if any("Added by the user" in n for n in mode.notices)]
    assert added.frequency_hz == pytest.approx(at, rel=0.001)
    assert added.damping_interval[0] < 0.006 < added.damping_interval[1]
    assert not np.isclose(hz(more.doubtful), at, rtol=0.003).any()
    assert hz(identify(result.frf, resamples=20, add=[1.004 * at]).modes) == pytest.approx(hz(more.modes))
    save(more, tmp_path / "more.automodal")
    again = load(tmp_path / "more.automodal")
    assert hz(again.doubtful) == pytest.approx(hz(more.doubtful))
    assert_modes(again.drop(again.modes[0]), np.sort([*truth.hz[1:], at]))
    assert hz(again.drop(added.candidate).modes) == pytest.approx(hz(result.modes))


@pytest.mark.parametrize("method", ["default", "paper"])
def test_a_mode_added_where_there_is_none_says_so_and_harms_no_other(structure, method):
    truth = structure(2)
    result = identify(truth.frf, resamples=10, method=method, exhaustive_order=30)
    more = result.add(widest_gap(truth))
    (added,) = [mode for mode in more.modes if mode.candidate not in {m.candidate for m in result.modes}]
    assert added.frequency_hz == pytest.approx(widest_gap(truth), rel=0.1)
    assert len(added.notices[-1].split(". ")) > 1
    assert hz(m for m in more.modes if m is not added) == pytest.approx(hz(result.modes), rel=1e-3)


@pytest.mark.parametrize(("where", "words"), [(1e6, "the band is from"), (-3, "above 0"), ("7", "above 0")])
def test_a_mode_cannot_be_added_outside_the_band(faint, where, words):
    with pytest.raises(InputError, match=words):
        faint[2].add(where)


@settings(max_examples=2)
@given(seed=st.integers(0, 1000))
def test_the_kind_of_frf_does_not_change_the_modes(structure, seed):
    frf = rough(structure(seed, freq_hz=np.arange(1, 1200) * 0.25, inputs=1, noise=0.01).frf)
    receptance = FRF(frf.freq_hz, frf.H / (2j * np.pi * frf.freq_hz[:, None, None]) ** 2, "receptance")
    first, second = (identify(each, resamples=10) for each in (frf, receptance))
    assert hz(second.modes) == pytest.approx(hz(first.modes), rel=1e-5)
    assert second.shapes == pytest.approx(first.shapes, abs=1e-2)


def test_a_receptance_is_matched_from_its_first_line(structure):
    truth = structure(4, freq_hz=np.arange(1, 3000) * 0.1, kind="receptance", noise=0.003)
    result = identify(truth.frf, resamples=10)
    assert result.fit_quality().error.max() < 0.01
    assert result.warnings == ()


def test_weak_frfs_count_beside_strong_ones(assert_modes):
    freq_hz, true_hz = np.linspace(5, 400, 1500), np.array([40.0, 110, 180, 250, 330])
    # Two axes that are hardly coupled. The last three modes show only across them.
    shapes = np.array([[1, 1e-4, 1e-2, 1e-6, 1e-2], [1e-4, 1, 1e-6, 1e-2, 1e-6]])
    participation = np.array([[1, 1e-4, 1e-6, 1e-2, 1e-6], [1e-4, 1, 1e-2, 1e-6, 1e-2]])
    H = simulate(freq_hz, true_hz, 0.01, shapes, participation, noise=0).H
    result = identify(FRF(freq_hz, H * (1 + 0.01 * smooth_noise(1, H.shape, 0.01))), resamples=20)
    assert_modes(result, true_hz, np.full(5, 0.01))
    assert result.fit_quality().error.max() < 0.01
    assert not any("drift" in notice for notice in result.notices)


def test_true_neighbours_are_not_merged_as_drift(structure, assert_modes):
    truth = structure(5, outputs=12, inputs=1, modes=4, freq_hz=np.linspace(100, 500, 4000))
    true_hz = np.sort([*truth.hz[:3], truth.hz[1] * 1.005])
    frf = simulate(
        truth.frf.freq_hz, true_hz, 0.002, truth.shapes * [1, 1, 0.4, 1], truth.participation, noise=0.002
    )
    assert_modes(
        identify(replace(frf, H=frf.H * (1 + 0.04 * smooth_noise(2, frf.H.shape, 60))), resamples=20), true_hz
    )


def test_zeros_of_a_weak_force_are_no_modes_and_are_warned_of(structure):
    truth = structure(6, outputs=3, inputs=1, modes=3, noise=0.001, freq_hz=np.linspace(10, 200, 1500))
    freq_hz = np.linspace(10, 800, 6300)
    H = simulate(freq_hz, truth.hz, truth.damping, truth.shapes, truth.participation, noise=0.001).H
    force = np.exp(-((freq_hz / 200) ** 4))[:, None, None]
    result = identify(
        FRF(freq_hz, H * force.clip(min=1e-3) / (force + 1e-3 * smooth_noise(3, H.shape, 3))), resamples=20
    )
    assert hz(result.modes)[:3] == pytest.approx(truth.hz, rel=0.002)
    (warning,) = [warning for warning in result.warnings if "noise makes peaks" in warning]
    low, high = (float(word) for word in warning.split() if word[0].isdigit())
    assert low > truth.hz[-1]
    # Of some hundred such poles a few stand high by chance, and those are in the stretch that is named.
    assert len(result.modes) < 8
    assert all(low < each < high for each in hz(result.modes[3:]))


def test_the_comb_of_a_double_hit_is_no_row_of_modes(structure, assert_modes):
    truth = structure(6, outputs=4, inputs=1, modes=3, noise=0.001, freq_hz=np.linspace(10, 300, 3000))
    H = rough(truth.frf).H.copy()
    H[:, 1, 0] /= 1 + 0.8 * np.exp(-2j * np.pi * truth.frf.freq_hz / 13)
    result = identify(replace(truth.frf, H=H), resamples=20)
    assert any("double hit" in mode.reason for mode in result.rejected)
    # A tooth within a peak still pulls that mode, so the FRF is named; without it the modes are right.
    assert hz(result.modes) == pytest.approx(truth.hz, rel=0.01)
    assert warned(result, "Far worse", "output 2.")
    assert_modes(identify(result.frf, resamples=20, exclude="output 2"), truth.hz)


@pytest.mark.parametrize("seed", range(6))
def test_a_smooth_error_does_not_double_a_sharp_mode(structure, assert_modes, seed):
    truth = structure(seed, modes=3, outputs=6, inputs=3, noise=0.01, damping=(0.002, 0.006))
    H = truth.frf.H * (1 + 0.02 * smooth_noise(seed, truth.frf.H.shape, 20))
    assert_modes(identify(replace(truth.frf, H=H), resamples=20), truth.hz)


def test_a_peak_without_a_mode_is_named_first(structure):
    truth = structure(7, freq_hz=np.arange(0, 300, 0.25))
    result = identify(truth.frf, resamples=10)
    assert result.warnings == ()
    fewer = result.drop(result.modes[3])
    named = [float(word) for word in fewer.notices[0].replace(",", " ").split() if word[0].isdigit()]
    assert "not explained" in fewer.notices[0]
    assert named == pytest.approx([truth.hz[3]], rel=0.01)
    assert fewer.notices[: len(fewer.warnings)] == fewer.warnings != fewer.notices
    assert warned(result.drop(*result.modes[1:]), "The fit is poor", "Hz")


def test_an_frf_of_another_structure_is_named_and_can_be_left_out(structure, assert_modes):
    truth = structure(8, outputs=6, inputs=2)
    H = truth.frf.H.copy()
    H[:, 4, 1] = abs(H[:, 4, 1]).mean() * smooth_noise(4, H.shape[:1], 4)
    frf = replace(truth.frf, H=H)
    assert warned(identify(frf, resamples=10), "Far worse", "output 5 / input 2")
    for exclude in ("output 5 / input 2", ["output 5"], ["input 2"]):
        result = identify(frf, resamples=10, exclude=exclude)
        assert_modes(result, truth.hz, truth.damping)
        assert result.warnings == ()
        assert np.isnan(result.fit_quality().error[4, 1])
    assert np.diag(mac(result.shapes, truth.shapes)).min() > 0.99


@pytest.mark.parametrize(
    ("exclude", "words"),
    [(["7+Q"], "no channel"), ([3], "by its label"), (["input 1", "input 2"], "leaves no FRF")],
)
def test_a_wrong_channel_to_leave_out_is_named(structure, exclude, words):
    with pytest.raises(InputError, match=words):
        identify(structure(0, inputs=2).frf, exclude=exclude)


def test_a_mode_without_damping_is_warned_of(structure):
    truth = structure(9)
    damping = truth.damping * (np.arange(6) != 2)
    frf = simulate(truth.frf.freq_hz, truth.hz, damping + 1e-9, truth.shapes, truth.participation, noise=0.02)
    assert warned(identify(frf, resamples=20), "No damping", f"{truth.hz[2]:.4g}")


def test_a_spike_off_the_mains_is_not_called_hum(structure):
    frf = structure(8, freq_hz=np.arange(10, 300, 0.25)).frf
    spiked = frf.H + 9 * abs(frf.H).mean(axis=0) * (frf.freq_hz == 37)[:, None, None]
    (notice,) = identify(replace(frf, H=spiked), resamples=10).notices
    assert "at 37 Hz" in notice
    assert "hum" not in notice


def test_the_dam_keeps_its_upper_mode_in_a_band_that_starts_just_below(shared):
    result = identify(read(shared / "files/dam_1993/dam0.unv"), band=(8, 12.5))
    assert abs(hz(result.modes) / 8.65 - 1).min() < 0.01


def test_an_undamped_model_with_a_poor_fit_is_not_passed_in_silence(shared):
    assert identify(read(shared / "files/matlab/case2.mat")).warnings


def test_intervals_allow_for_errors_as_smooth_as_the_peaks(structure):
    held = []
    for seed in range(8):
        truth = structure(seed, modes=8, outputs=8, inputs=1, noise=0.02, damping=(0.008, 0.015))
        frf = replace(truth.frf, H=truth.frf.H * (1 + 0.05 * smooth_noise(seed, truth.frf.H.shape, 5)))
        for mode, *true in zip(identify(frf, resamples=40).modes, truth.hz, truth.damping, strict=True):
            intervals = mode.frequency_interval, mode.damping_interval
            held += [low <= value <= high for value, (low, high) in zip(true, intervals, strict=True)]
    assert np.mean(held) >= 0.88


def test_a_pole_that_was_lured_from_its_peak_is_not_forgotten(yardstick):
    result = identify(FRF(*yardstick.measured.load("gva_beam")))
    assert abs(hz(result.modes + result.doubtful) - 1092).min() < 10


def test_the_first_lines_of_a_receptance_make_no_frf_odd(structure):
    frf = structure(1, inputs=1, freq_hz=np.linspace(0.5, 300, 1200), kind="receptance").frf
    drift = (
        np.outer(smooth_noise(0, (1200,), 1) / frf.freq_hz, np.arange(5) == 2) * (frf.freq_hz < 5)[:, None]
    )
    result = identify(replace(frf, H=frf.H + 5 * abs(frf.H[:, 2]).max() * drift[:, :, None]))
    assert result.fit_quality().error[2, 0] > 0.3
    assert not warned(result, "Far worse")


def test_a_mode_says_that_a_doubtful_one_shares_its_peak(shared):
    hits = np.stack(
        [np.load(shared / f"files/time_records/hammer_{n}.npy")[1:] for n in range(1, 6)], axis=-1
    )
    result = identify(estimate_frf(*hits[:, :, None], 25600), band=(0, 6000))
    beside = min(result.doubtful, key=lambda mode: abs(mode.frequency_hz - 4166.5))

    def noted(result):
        return [
            round(m.frequency_hz)
            for m in result.modes
            if any("4167" in n and "shares" in n for n in m.notices)
        ]

    assert noted(result) == [4163]
    assert not noted(result.accept(beside))


@pytest.mark.parametrize("seed", range(2))
def test_the_weaker_mode_of_a_pair_is_not_reported_in_place_of_the_stronger(seed):
    plate = pentagon()
    found = hz(identify(plate.frf, resamples=30, rng=seed).modes)
    pair = plate.frequency_hz[abs(plate.frequency_hz - 281) < 5]
    assert len(pair) == 2 and abs(found - pair[0]).min() < 1


def test_intervals_hold_for_peaks_narrower_than_a_line_whose_noise_grows_with_them():
    held = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        true_hz = 50 * np.arange(1, 9) + rng.uniform(-10, 10, 8)
        damping = rng.uniform(0.1, 0.3, 8) / true_hz
        H = simulate(
            np.arange(1.0, 450), true_hz, damping, rng.normal(size=(3, 8)), np.ones((1, 8)), noise=0
        ).H
        noisy = H * (1 + 0.02 * rng.normal(size=(*H.shape, 2)) @ [1, 1j])
        for mode in identify(FRF(np.arange(1.0, 450), noisy, window="none"), resamples=30).modes:
            nearest = abs(true_hz - mode.frequency_hz).argmin()
            for true, (low, high) in ((true_hz, mode.frequency_interval), (damping, mode.damping_interval)):
                held.append(low <= true[nearest] <= high)
    assert len(held) > 170 and np.mean(held) > 0.85


def test_intervals_of_one_frf_hold_when_a_smooth_error_grows_with_its_peaks(structure):
    held = []
    for seed in range(30):
        truth = structure(seed, modes=6, outputs=1, inputs=1, noise=0, damping=(0.008, 0.02))
        frf = replace(truth.frf, H=truth.frf.H * (1 + 0.03 * smooth_noise(seed, truth.frf.H.shape, 1.5)))
        for mode, *true in zip(identify(frf, resamples=40).modes, truth.hz, truth.damping, strict=True):
            intervals = mode.frequency_interval, mode.damping_interval
            held += [low <= value <= high for value, (low, high) in zip(true, intervals, strict=True)]
    assert 0.9 <= np.mean(held) <= 0.99
