"""`identify` on records without a force. The estimator sees only the samples."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import resample

from automodal import InputError, Responses, identify, mac
from automodal.ambient.choice import Choice
from automodal.ambient.half_spectra import half_spectra, reaching
from automodal.common.notices import warnings_of
from automodal.data import examples

RATE = 50


def found(responses, **options):
    return identify(responses, resamples=20, workers=1, **options)


def assert_true_modes(result, example, shapes=None):
    assert [mode.frequency_hz for mode in result.modes] == pytest.approx(example.frequency_hz, rel=0.01)
    ratios = np.array([mode.damping_ratio for mode in result.modes]) / example.damping_ratio
    assert 0.5 < ratios.min() <= ratios.max() < 2
    assert np.diag(mac(result.shapes, example.shapes if shapes is None else shapes)).min() > 0.99


def ringing(hz, damping, shapes, seconds, seed, noise=0.05):
    rng, count = np.random.default_rng(seed), RATE * seconds
    f, hz = np.fft.rfftfreq(2 * count, 1 / RATE)[:, None], np.array(hz)
    forces = np.fft.rfft(rng.standard_normal((2 * count, len(hz))), axis=0)
    motion = np.fft.irfft(forces / (hz**2 - f**2 + 2j * damping * hz * f), axis=0)[count:]
    samples = motion / motion.std(axis=0) @ np.array(shapes, float)
    return Responses(samples + noise * rng.standard_normal(samples.shape), RATE)


@pytest.fixture(scope="module")
def bridge():
    return examples.footbridge(seconds=400, rng=1)


@pytest.fixture(scope="module")
def result(bridge):
    return found(bridge.responses)


def test_the_modes_of_a_bridge_are_found_and_said_to_be_unscaled(bridge, result):
    assert_true_modes(result, bridge)
    assert not any(mode.unit_modal_mass for mode in result.modes)
    assert abs(result.shapes).max(axis=0) == pytest.approx(1)
    assert any("unscaled" in notice for notice in result.notices)
    with pytest.raises(InputError, match="unscaled"):
        result.state_space()
    assert result.warnings == result.tones == ()
    assert np.median(result.fit_quality().correlation[:, :4]) > 0.95


def test_the_scatter_of_damping_follows_the_uncertainty_law(bridge, result):
    law = 1 / np.sqrt(2 * np.pi * bridge.damping_ratio * bridge.frequency_hz * 400)
    stated = [np.log(high / low) / 2 / 1.96 for low, high in (mode.damping_interval for mode in result.modes)]
    assert 0.8 < min(stated / law) <= max(stated / law) < 1.6
    assert result.seconds_needed(0.1) == pytest.approx(400 * (1.96 * np.array(stated) / 0.1) ** 2, rel=0.15)
    with pytest.raises(InputError, match="fraction"):
        result.seconds_needed(10)


@pytest.mark.slow
def test_intervals_hold_the_truth():
    held = []
    for seed in range(16):
        bridge = examples.footbridge(seconds=300, gusts=0.6 * (seed % 2), rng=seed)
        modes = found(bridge.responses).modes
        for mode, hz, damping in zip(modes, bridge.frequency_hz, bridge.damping_ratio, strict=True):
            ends = mode.frequency_interval, mode.damping_interval
            held.append([low < true < high for true, (low, high) in zip((hz, damping), ends, strict=True)])
    assert np.mean(held, axis=0).min() > 0.87


def test_gusts_widen_the_intervals_and_add_no_modes(result):
    gusty = examples.footbridge(seconds=400, gusts=1.0, rng=1)
    other = found(gusty.responses)
    assert_true_modes(other, gusty)
    widths = [[np.ptp(np.log(mode.damping_interval)) for mode in each.modes] for each in (other, result)]
    assert np.median(np.divide(*widths)) > 1.25
    assert any("gusts" in notice for notice in other.notices)
    assert not any(mode.notices for mode in other.modes)


@pytest.mark.parametrize("channels", [1, 12])
def test_noise_and_drift_hold_no_modes(channels):
    white, steps = np.random.default_rng(channels).standard_normal((2, 12_000, channels))
    result = found(Responses(white + 0.05 * steps.cumsum(axis=0), RATE))
    assert result.modes == result.tones == ()
    assert result.synthesize().H.shape[1] == channels


@pytest.mark.parametrize("apart", [0.0, 0.02])
def test_two_modes_in_one_peak_are_told_apart_by_their_shapes(apart):
    shapes = np.array([[1, 0.6, -0.2, 0.4], [0.1, -0.7, 1, 0.5]])
    result = found(ringing([4, 4 * (1 + apart)], 0.02, shapes, 600, seed=0))
    assert [mode.frequency_hz for mode in result.modes] == pytest.approx([4, 4 * (1 + apart)], rel=0.007)
    assert mac(result.shapes)[0, 1] < 0.5


@pytest.mark.parametrize("kind", ["steady", "wandering", "gapped", "on a mode"])
def test_a_tone_is_listed_and_is_no_mode(bridge, kind):
    times = np.arange(len(bridge.responses.samples)) / RATE
    hz = 7.93 if kind == "on a mode" else 12.345
    phase = 2 * np.pi * hz * times + (kind == "wandering") * 15 * np.sin(2 * np.pi * times / 130)
    samples = bridge.responses.samples + 0.01 * np.outer(np.sin(phase), np.linspace(-1, 2, 10))
    if kind == "gapped":
        samples[5000:6500] = np.nan
    result = found(replace(bridge.responses, samples=samples))
    assert result.tones == pytest.approx([hz], rel=0.005)
    # What is left of a tone within a peak cannot be told from the mode.
    assert [m.frequency_hz for m in result.modes if m.notices] == pytest.approx([7.9] * (hz < 8), rel=0.01)
    assert_true_modes(result, bridge)


@pytest.mark.parametrize(
    ("hz", "running"),
    [
        pytest.param(lambda s: 12.345, lambda s: abs(s - 0.45) < 0.05, id="a short run"),
        pytest.param(lambda s: 12.345, lambda s: np.sin(27 * s) > 0, id="on and off"),
        pytest.param(lambda s: 12.3 + 0.25 * s, lambda s: 1, id="a slow sweep"),
        pytest.param(lambda s: 12 + 0.7 * s, lambda s: abs(s - 0.5) < 0.2, id="a short sweep"),
    ],
)
def test_an_unsteady_tone_is_no_mode_without_a_warning(bridge, hz, running):
    share = np.linspace(0, 1, len(bridge.responses.samples))
    tone = running(share) * np.sin(2 * np.pi * np.cumsum(hz(share) + 0 * share) / RATE)
    result = found(Responses(bridge.responses.samples[:, :3] + np.outer(tone, [0.01, -0.005, 0.008]), RATE))
    warned = [mode for mode in result.modes if any("machine's tone" in w for w in warnings_of(mode.notices))]
    trusted = [mode.frequency_hz for mode in result.modes if mode not in warned]
    assert trusted == pytest.approx(bridge.frequency_hz, rel=0.01)
    assert any("machine's tone" in warning for warning in result.warnings) == bool(warned)


def test_a_messy_record_gives_the_same_modes(bridge):
    samples = resample(bridge.responses.samples, 8 * len(bridge.responses.samples))
    samples += 1e-3 * np.random.default_rng(0).standard_normal(samples.shape)
    samples += 9.81 + np.linspace(0, 0.5, len(samples))[:, None]
    samples[:, 3], samples[40_000:48_000], samples[90_001, 2] = 9.81, np.nan, np.nan
    result = found(replace(bridge.responses, samples=samples, sample_rate=8 * RATE))
    assert_true_modes(result, bridge, bridge.shapes * (np.arange(10) != 3)[:, None])
    assert "dead sensor, and left out: 4+Z" in result.warnings[0]
    assert any("1 gap, of 20 s" in notice for notice in result.notices)
    assert result.frf.freq_hz[-1] < 60


def test_a_band_reaches_above_where_the_half_spectra_were_cut():
    cut = half_spectra([ringing([1.5], 0.02, [[1, 0.5]], 200, seed=0)])
    assert cut.freq_hz[-1] < 5 and "ends at" in cut.notices[0]
    assert reaching(cut, (1, 2)) is cut
    assert reaching(cut, (1, np.inf)).freq_hz[-1] == 0.45 * RATE and not reaching(cut, (1, 20)).notices

    cut = half_spectra([ringing([1.5, 15], 0.02, [[1, 0.5], [-0.3, 1]], 200, seed=0)], band=(1, 2))
    result = found(cut, band=(1, 20))
    assert [mode.frequency_hz for mode in result.modes] == pytest.approx([1.5, 15], rel=0.02)


def test_a_glitch_hides_no_mode(bridge):
    samples = bridge.responses.samples.copy()
    samples[7000] += 20 * np.linspace(1, 2, 10)
    assert_true_modes(found(replace(bridge.responses, samples=samples)), bridge)


def test_setups_under_unlike_forces_merge_into_whole_shapes(bridge):
    setups, order = [], [0, 6, 1, 2, 3, 4, 5, 7, 8, 9]
    for seed, (level, rovers) in enumerate([(1, order[2:5]), (10, order[5:8]), (0.2, order[8:])]):
        whole, kept = examples.footbridge(seconds=200, rng=seed).responses, order[:2] + rovers
        setups.append(
            Responses(level * whole.samples[:, kept], RATE, outputs=[whole.outputs[n] for n in kept])
        )
    result = found(setups)
    assert [channel.node - 1 for channel in result.frf.outputs] == order
    assert_true_modes(result, bridge, bridge.shapes[order])


def test_edits_band_and_exclude_work_as_with_a_force(bridge, result):
    fewer = result.drop(result.modes[1])
    assert [mode.candidate for mode in fewer.modes] == [
        m.candidate for m in result.modes if m is not result.modes[1]
    ]
    assert fewer.accept(result.modes[1].candidate).modes[1].pole == result.modes[1].pole
    added = fewer.add(4.55).modes[1]
    assert added.frequency_hz == pytest.approx(4.6, rel=0.005)
    assert "Added by the user" in added.notices[0]
    assert len(result.accept(result.rejected[0]).modes) == 6
    part = found(bridge.responses, band=(4, 9), exclude=["1+Z"])
    assert [mode.frequency_hz for mode in part.modes] == pytest.approx([4.6, 7.9], rel=0.01)
    assert not part.shapes[0].any()


def test_an_edit_does_not_make_the_choice_again(result, monkeypatch):
    anew = found(result.frf, drop=[result.modes[1].candidate])
    monkeypatch.delattr(Choice, "make")
    edited = result.drop(result.modes[0]).accept(result.modes[0]).drop(result.modes[1])
    assert [mode.pole for mode in edited.modes] == [mode.pole for mode in anew.modes]


@settings(max_examples=4, deadline=None, derandomize=True)
@given(st.integers(-12, 9), st.floats(0.01, 1000), st.integers(0, 100))
def test_units_of_motion_and_of_time_do_not_matter(exponent, speed, seed):
    record = ringing([5], 0.02, [[1, -0.5]], 60, seed)
    (mode,) = found(Responses(10.0**exponent * record.samples, RATE * speed)).modes
    assert mode.frequency_hz == pytest.approx(5 * speed, rel=0.02)
    assert 0 < mode.damping_interval[0] < mode.damping_ratio < mode.damping_interval[1] < 0.08


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda y: Responses(y.T, RATE), "pass samples.T"),
        (lambda y: Responses(y, 0), "sample_rate is 0"),
        (lambda y: Responses(1j * y, RATE), "real numbers"),
        (lambda y: Responses(y, RATE, outputs=[(1, "Z")]), "Label all"),
        (lambda y: identify(Responses(0 * y, RATE)), "constant or empty"),
        (lambda y: identify([Responses(y, RATE)] * 2), "a label of its own"),
        (lambda y: identify([Responses(y[:, 0], RATE, outputs=[(n, "Z")]) for n in (1, 2)]), "share no live"),
        (lambda y: identify(Responses(y, RATE), method="paper", resamples=5), "needs a measured force"),
        (lambda y: replace(f := half_spectra([Responses(y, RATE)]), H=f.H[:, :1]), "does not belong"),
    ],
)
def test_bad_input_is_named(make, words):
    with pytest.raises(InputError, match=words):
        make(np.random.default_rng(0).standard_normal((600, 2)))


@pytest.mark.slow
def test_measured_records_show_their_labelled_modes(shared):
    scores = []
    for name, label in json.loads((shared / "ambient" / "labels.json").read_text()).items():
        data = np.load(shared / "ambient" / f"{name}.npz")
        modes = identify(Responses(data["responses"], data["sample_rate_hz"])).modes
        rest = [m.frequency_hz for m in modes if label["band"][0] <= m.frequency_hz <= label["band"][1]]
        hits = 0
        for hz in label["clear"]:
            nearest = min(rest, key=lambda each: abs(each - hz), default=0)
            if abs(nearest / hz - 1) < 0.02:
                hits += 1
                rest.remove(nearest)
        excused = sum(
            min(count, sum(low <= hz <= high for hz in rest)) for low, high, count in label["doubtful"]
        )
        scores.append(2 * hits / (hits + len(label["clear"]) + len(rest) - excused))
    assert np.mean(scores) >= 0.95
    assert min(scores) >= 0.85
