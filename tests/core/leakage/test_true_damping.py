"""From records and from smeared FRFs, `identify` gives the structure's own damping."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.signal
from numpy.testing import assert_allclose

from automodal import FRF, estimate_frf, identify, mac
from automodal.common.notices import warnings_of
from automodal.data import examples, export, load
from automodal.signals.setups import with_records

RATE, BAND = 256, (5, 100)
HZ, DAMPING = np.array([21.3, 47.7, 80.4]), np.array([0.004, 0.002, 0.006])
SHAPES = np.array([[1, 0.8, -0.5], [0.6, -0.9, 1], [-0.7, 0.5, 0.9], [0.4, 1, 0.6]])


def respond(force, rng, noise=0.02, hz=HZ, damping=DAMPING, shapes=SHAPES, at=None, kind="accelerance"):
    """From rest, to forces (samples, inputs) at the points `at`, by default the first."""
    size, at = len(force) + 40 * RATE, at or list(range(force.shape[1]))
    freq_hz = np.fft.rfftfreq(size, 1 / RATE)
    H = examples.simulate(freq_hz, hz, damping, shapes, shapes[at], kind=kind).H
    spectra = np.einsum("loi,li->lo", H, np.fft.rfft(force, size, axis=0))
    response = np.fft.irfft(spectra, size, axis=0)[: len(force)]
    return response + noise * response.std(axis=0) * rng.normal(size=response.shape)


def shaken(rng, seconds=12, inputs=1, force_noise=0.0, **structure):
    white = rng.normal(size=((seconds + 20) * RATE, inputs))
    force = scipy.signal.sosfilt(scipy.signal.butter(8, 0.85, output="sos"), white, axis=0)
    response = respond(force, rng, **structure)
    force += force_noise * rng.normal(size=force.shape)
    return force[20 * RATE :], response[20 * RATE :]


def swept(rng, repeats=1):
    force = scipy.signal.chirp(np.arange(8 * RATE) / RATE, 2, 8, 110, phi=-90)[:, None]
    return [force] * repeats, [respond(force, rng) for _ in range(repeats)]


def periodic_from_rest(rng):
    force = np.tile(shaken(rng, seconds=2)[0], (3, 1))
    return force, respond(force, rng)


def bursts(rng):
    forces = [shaken(rng, seconds=4)[0] * (np.arange(4 * RATE) < 2 * RATE)[:, None] for _ in range(4)]
    return forces, [respond(force, rng) for force in forces]


def pulses(samples, *starts):
    return np.exp(-0.5 * ((np.arange(samples)[:, None] - starts) / 1.0) ** 2).sum(axis=1, keepdims=True)


def cut_short(rng, **structure):
    force = pulses(RATE, 45)
    return [force] * 4, [respond(force, rng, noise=0.005, **structure) for _ in range(4)]


def while_ringing(rng):
    force = pulses(9 * RATE, 100, 530, 1010, 1400, 1870)
    return force, respond(force, rng)


def analysed(force, response, window="hann", stated="hann", block=RATE):
    options = {"fs": RATE, "nperseg": block, "axis": 0, "window": window}
    freq_hz, cross = scipy.signal.csd(force, response, **options)
    return FRF(freq_hz, (cross / scipy.signal.welch(force, **options)[1])[:, :, None], window=stated)


def modes_of(frf, **options):
    return identify(frf, band=BAND, resamples=20, **options).modes


def assert_true(modes, share, hz=HZ, damping=DAMPING):
    assert_allclose([mode.frequency_hz for mode in modes], hz, rtol=share * damping.max())
    assert_allclose([mode.damping_ratio for mode in modes], damping, rtol=share)


TESTS = {
    "random": shaken,
    "two shakers": lambda rng: shaken(rng, seconds=20, inputs=2),
    "long": lambda rng: shaken(rng, seconds=400),
    "sweep": swept,
    "repeated sweep": lambda rng: swept(rng, 3),
    "periodic from rest": periodic_from_rest,
    "bursts": bursts,
    "hits cut short": cut_short,
    "hits while ringing": while_ringing,
}


@pytest.mark.parametrize("name", TESTS)
def test_every_excitation_gives_true_poles_and_modal_masses(name):
    force, response = TESTS[name](np.random.default_rng(0))
    frf = estimate_frf(force, response, RATE, block_size=2 * RATE if name == "long" else None)
    points = [(n, "+Z") for n in range(1, 5)]
    modes = modes_of(replace(frf, outputs=points, inputs=points[: frf.H.shape[2]]))
    assert_true(modes, 0.02)
    shapes = np.array([mode.shape for mode in modes]).T
    assert_allclose(shapes * np.sign(shapes[0].real * SHAPES[0]), SHAPES, atol=0.02)
    assert not warnings_of(notice for mode in modes for notice in mode.notices)


def test_a_receptance_from_records_has_the_same_modal_masses():
    frf = estimate_frf(
        *shaken(np.random.default_rng(0), kind="receptance", noise=0.002), RATE, kind="receptance"
    )
    frf = replace(frf, outputs=[(n, "+Z") for n in range(1, 5)], inputs=[(1, "+Z")])
    assert_allclose([abs(mode.shape) for mode in modes_of(frf)], abs(SHAPES.T), atol=0.02)


def test_the_papers_method_takes_the_frf_as_it_is():
    frf = estimate_frf(*shaken(np.random.default_rng(0)), RATE)
    bare = FRF(frf.freq_hz, frf.H)
    assert [m.pole for m in modes_of(frf, method="paper")] == [m.pole for m in modes_of(bare, method="paper")]


def test_modes_within_one_smeared_peak_are_told_apart():
    hz, damping = np.array([21.3, 47.7, 48.3]), np.array([0.004, 0.002, 0.002])
    frf = estimate_frf(*shaken(np.random.default_rng(1), hz=hz, damping=damping), RATE)
    assert frf.freq_hz[1] - frf.freq_hz[0] == 1
    assert_true(modes_of(frf), 0.02, hz, damping)


def test_a_mode_whose_ringing_is_cut_off_without_a_window_is_not_lost():
    chain = examples.chain()
    frf = estimate_frf(*examples.hammer_test(chain, RATE, samples=RATE), RATE, exponential_window=1)
    modes = modes_of(frf)
    assert_allclose([mode.damping_ratio for mode in modes], chain.damping_ratio, rtol=0.03)


def test_the_highest_noise_of_one_response_is_no_mode():
    chain = examples.chain()
    force, response = examples.hammer_test(chain, RATE, samples=1024, hits=4, noise=0.002)
    modes = identify(estimate_frf(force, response[:, :1], RATE, hits=[1, 3])).modes
    assert_allclose([mode.frequency_hz for mode in modes], chain.frequency_hz, rtol=1e-3)


def test_a_mode_that_the_user_adds_stays_beside_a_leaking_one():
    result = identify(estimate_frf(*shaken(np.random.default_rng(0)), RATE), band=BAND, resamples=20)
    first, added, *others = result.add(35).modes
    assert "Added by the user" in added.notices[-1]
    assert_true([first, *others], 0.02)


@pytest.mark.parametrize("change", [{}, {"records": None}, {"records": None, "window": None}])
def test_records_of_noise_have_no_modes(change):
    force, response = np.random.default_rng(0).normal(size=(2, 20 * RATE, 1))
    assert not modes_of(replace(estimate_frf(force, response, RATE), **change))


def test_a_double_mode_stays_two_real_ones():
    hz, damping = np.array([21.3, 47.7, 47.7]), np.array([0.004, 0.002, 0.002])
    records = shaken(np.random.default_rng(2), seconds=20, inputs=2, hz=hz, damping=damping)
    modes = modes_of(estimate_frf(*records, RATE))
    assert_true(modes, 0.02, hz, damping)
    assert min(mode.mpc for mode in modes) > 0.99


@pytest.mark.parametrize(("exclude", "spoilt"), [("output 3 / input 2", [2]), ("input 2", [0, 1, 2, 3])])
def test_an_excluded_frf_stays_out_of_the_fit_to_the_records(exclude, spoilt):
    rng = np.random.default_rng(6)
    force, response = shaken(rng, seconds=20, inputs=2)
    response[:, spoilt] += respond(force[:, 1:], rng, noise=0, shapes=SHAPES[::-1])[:, spoilt]
    modes = modes_of(estimate_frf(force, response, RATE), exclude=[exclude])
    assert_true(modes, 0.02)
    shapes = np.array([mode.shape for mode in modes]).T
    assert_allclose(shapes / shapes[0], SHAPES / SHAPES[0], atol=0.03)


@pytest.mark.parametrize("seed", range(4))
def test_a_short_record_of_sharp_peaks_has_no_split_and_no_lost_mode(seed):
    records = shaken(np.random.default_rng(seed), seconds=5, damping=DAMPING / 2)
    assert_true(modes_of(estimate_frf(*records, RATE)), 0.05, damping=DAMPING / 2)


@pytest.mark.parametrize("drift", [0, 0.002])
def test_a_roving_hammer_with_blocks_cut_short(drift):
    rng, estimates = np.random.default_rng(3), []
    for point, shift in enumerate(drift * np.array([1, -1, 0.5, -0.5])):
        force, response = cut_short(rng, at=[point], hz=HZ * (1 + shift))
        estimates.append(
            estimate_frf(force, [each[:, :2] for each in response], RATE, exponential_window=0.1)
        )
    H = np.concatenate([each.H for each in estimates], axis=2)
    matrix = FRF(estimates[0].freq_hz, H, window_decay=estimates[0].window_decay)
    modes = modes_of(with_records(matrix, estimates))
    assert_allclose([mode.damping_ratio for mode in modes], DAMPING, rtol=0.03)
    assert_allclose([mode.drift for mode in modes], 0.79 * drift, atol=0.3 * drift)
    assert np.diag(mac(np.array([mode.participation for mode in modes]).T, SHAPES)).min() > 0.95


@pytest.mark.parametrize(
    ("window", "name"), [("hann", "hann"), ("hamming", "hamming"), ("boxcar", "rectangular")]
)
def test_a_stated_window_is_taken_into_the_model(window, name):
    frf = analysed(*shaken(np.random.default_rng(4), seconds=600), window, name, block=2 * RATE)
    result = identify(frf, band=BAND, resamples=20)
    assert_true(result.modes, 0.1)
    assert not warnings_of(result.notices)
    # The model is compared with the data as the analyser would have seen it.
    model = result.synthesize()
    measured = frf.H[np.isin(frf.freq_hz, model.freq_hz)]
    assert np.linalg.norm(model.H - measured) < 0.05 * np.linalg.norm(measured)
    assert result.fit_quality().error.max() < 0.005


def test_a_damping_that_the_window_blurs_has_a_wide_interval_and_a_warning():
    damping = np.array([0.004, 0.002, 0.02])
    records = shaken(np.random.default_rng(7), seconds=60, damping=damping)
    result = identify(analysed(*records), band=BAND, resamples=20)
    assert [bool(warnings_of(mode.notices)) for mode in result.modes] == [True, True, False]
    assert any("damping at 21.3" in warning and "47.7" in warning for warning in result.warnings)
    for mode, true in zip(result.modes, damping, strict=True):
        assert abs(mode.damping_ratio - true) < np.ptp(mode.damping_interval)
    assert not any(mode.notices for mode in modes_of(estimate_frf(*records, RATE, block_size=RATE)))


@pytest.mark.parametrize("seed", range(3))
def test_an_unstated_window_warns_and_splits_no_peak(seed):
    modes = modes_of(analysed(*shaken(np.random.default_rng(seed), seconds=120), stated=None))
    assert_allclose([mode.frequency_hz for mode in modes], HZ, atol=0.3)
    assert all("leakage" in warnings_of(mode.notices)[0] for mode in modes)


def test_the_randomness_of_few_blocks_does_not_pass_for_plain_resonances():
    silent = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        hz = np.sort(rng.choice(np.arange(15, 95, 10), 4, replace=False) + rng.uniform(-2, 2, 4))
        records = shaken(
            rng, seconds=10, hz=hz, damping=rng.uniform(0.05, 0.5, 4) / hz, shapes=rng.normal(size=(3, 4))
        )
        result = identify(analysed(*records, stated=None), band=BAND, resamples=20)
        silent += not any("Leakage" in warning for warning in result.warnings)
    assert silent <= 2


@pytest.mark.parametrize("noise", [0, 0.05])
def test_sharp_resonances_rule_leakage_out_themselves(noise):
    frf = examples.simulate(np.arange(1.0, 110), HZ, DAMPING, SHAPES, SHAPES[:1], noise=noise)
    modes = modes_of(replace(frf, window=None))
    assert len(modes) == 3 and not any("leakage" in notice for mode in modes for notice in mode.notices)
    wrongly = identify(replace(frf, window="hann"), band=BAND, resamples=20)
    assert any("sharper than a hann window" in notice for notice in warnings_of(wrongly.notices))


def test_one_plain_peak_of_two_lines_rules_leakage_out():
    warned = [identify(examples.chain(rng=seed).frf, resamples=20).warnings for seed in range(30)]
    assert sum(map(bool, warned)) <= 1


def test_a_saved_analysis_refits_from_its_records():
    result = identify(estimate_frf(*shaken(np.random.default_rng(5)), RATE), band=BAND, resamples=20)
    saved = load(("a.automodal", export(result.drop(result.modes[0]), "automodal")))
    assert_true(saved.modes, 0.02, HZ[1:], DAMPING[1:])
    assert_true(saved.accept(result.modes[0]).modes, 0.02)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["random", "noisy force", "hits cut short", "analyser"])
def test_intervals_hold_the_truth(name):
    held = []
    for rng in map(np.random.default_rng, range(30)):
        if name == "analyser":
            frf = analysed(*shaken(rng, seconds=100), block=2 * RATE)
        else:
            records = TESTS[name](rng) if name in TESTS else shaken(rng, seconds=30, force_noise=0.1)
            frf = estimate_frf(*records, RATE)
        for mode in modes_of(frf):
            true = np.argmin(abs(HZ - mode.frequency_hz))
            pairs = (mode.frequency_interval, HZ[true]), (mode.damping_interval, DAMPING[true])
            held.append([low <= value <= high for (low, high), value in pairs])
    assert len(held) == 90
    assert np.mean(held, axis=0).min() >= 0.87 and np.mean(held) < 0.995


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["force", "response", "double"])
def test_one_bad_hit_among_measured_ones_costs_no_clear_mode(shared, fault):
    folder = shared / "files" / "time_records"
    hits = np.stack([np.load(folder / f"hammer_{n}.npy")[1:, :, None] for n in range(1, 6)], axis=-1)
    before = identify(estimate_frf(*hits, 25600), band=(500, 3500), resamples=20)
    if fault == "double":
        hits[:, 500:, :, 1] += 0.5 * hits[:, :-500, :, 1]
    else:
        signal = hits[int(fault == "response"), :, :, 1]
        np.clip(signal, -abs(signal).max() / 4, abs(signal).max() / 4, out=signal)
    after = identify(estimate_frf(*hits, 25600), band=(500, 3500), resamples=20)
    assert any(notice.startswith("Hit 2 of 5 was left out") for notice in after.notices)
    clear = [mode for mode in before.modes if np.ptp(mode.damping_interval) < 0.15 * mode.damping_ratio]
    assert len(clear) >= 5
    for mode in clear:
        same = min(after.modes, key=lambda other: abs(other.pole - mode.pole))
        assert abs(same.pole - mode.pole) < -0.3 * mode.pole.real
