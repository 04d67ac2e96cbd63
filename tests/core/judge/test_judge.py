"""The parts of the choice, and what it promises on simulated tests. It never sees the true modes."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from automodal import FRF, identify, steps
from automodal.data import examples
from automodal.data.examples import simulate
from automodal.data.laboratory import experiment
from automodal.judge.features import Candidates, gather
from automodal.judge.local_fits import LocalFits
from automodal.judge.pole_fit import PoleFit, stepped
from automodal.judge.rank import rank_evidence
from automodal.judge.ratings import DOUBTFUL
from automodal.judge.search import missing_poles
from automodal.local.channels import Channels

# No test from here on takes part in training.
UNSEEN = 1_000_000


def fit_of(frf):
    return PoleFit(Channels(steps.prepare(frf)))


def poles_of(truth):
    return 2 * np.pi * truth.hz * (1j * np.sqrt(1 - truth.damping**2) - truth.damping)


def test_the_true_poles_leave_only_the_noise(structure):
    truth = structure(0)
    fit = fit_of(truth.frf)
    assert np.mean(abs(fit.solved(poles_of(truth))[1]) ** 2 / fit.noise) == pytest.approx(1, abs=0.15)


def test_local_and_joint_steps_lead_to_the_true_poles(structure):
    truth = structure(1, noise=0.002)
    fit, true = fit_of(truth.frf), poles_of(truth)
    poles = start = true + (0.1 + 0.1j) * true.real
    for _ in range(4):
        fits = LocalFits(fit, poles)
        poles = stepped(poles, fits.steps, fits.bands.spacing)
    assert abs((poles - true) / true.real).max() < 0.01
    assert abs((fit.polished(true + (start - true) / 3) - true) / true.real).max() < 0.01


def test_the_search_finds_the_pole_that_was_left_out(structure):
    truth = structure(2)
    fit, (left_out, *others) = fit_of(truth.frf), np.roll(poles_of(truth), 2)
    found = missing_poles(fit, fit.solved(np.array(others))[1], 3)
    assert abs(found - left_out).min() < -left_out.real


def test_only_a_residue_matrix_of_rank_two_leaves_a_share():
    rng = np.random.default_rng(0)
    first, second = (np.outer(rng.normal(size=6), rng.normal(size=3)).ravel() + 0j for _ in range(2))
    shares = rank_evidence(np.ones((6, 3), bool), np.array([first, first + second]), np.ones((2, 18)))[:, 2]
    values = np.linalg.svd((first + second).reshape(6, 3), compute_uv=False) ** 2
    assert shares == pytest.approx([0, values[1] / values.sum()], abs=1e-9)


@settings(max_examples=5)
@given(seed=st.integers(0, 1000), gain=st.floats(-9, 9))
def test_the_evidence_depends_neither_on_units_nor_on_the_order_of_the_frfs(structure, seed, gain):
    truth = structure(seed)
    poles, shuffled = poles_of(truth), truth.frf.H[:, np.random.default_rng(seed).permutation(5)]
    clusters = Candidates(poles, *np.ones((2, len(poles))))
    fits = fit_of(truth.frf), fit_of(FRF(truth.frf.freq_hz, shuffled * 10**gain))
    first, second = (gather(fit, LocalFits(fit, poles), clusters).features for fit in fits)
    assert first == pytest.approx(second, abs=0.01)


@settings(max_examples=8)
@given(seed=st.integers(UNSEEN, 2 * UNSEEN))
def test_physicalness_orders_modes_doubtful_and_rejected_candidates(seed):
    result = identify(experiment(seed).frf, resamples=10)
    doubtful = [mode.physicalness for mode in result.doubtful]
    assert all(0.5 <= mode.physicalness <= 1 and not mode.reason for mode in result.modes)
    assert all(mode.physicalness < 0.5 and mode.reason for mode in result.rejected)
    assert doubtful == sorted(doubtful, reverse=True)
    assert len(doubtful) == sum(mode.physicalness >= DOUBTFUL for mode in result.rejected)
    assert np.isfinite(result.synthesize().H).all()


def test_the_model_follows_a_band_whose_modes_cannot_be_told_apart():
    rng, freq_hz = np.random.default_rng(0), np.linspace(200, 2000, 2500)
    hz, shapes = rng.uniform(150, 2200, 90), rng.normal(size=(1, 90))
    frf = simulate(freq_hz, hz, 0.015, shapes, np.ones((1, 90)), noise=0.003)
    result = identify(frf, resamples=20)
    assert len(result.modes) < len(result.refinement.model.modes)
    assert np.mean(abs(20 * np.log10(abs(result.synthesize().H / frf.H)))) < 1


def test_a_higher_limit_on_the_damping_reports_a_heavily_damped_mode(assert_modes):
    shapes = np.array([[1, 0.7], [-0.6, 1], [0.8, -1]])
    frf = simulate(np.linspace(1, 200, 600), [40, 140], [0.27, 0.02], shapes, np.ones((1, 2)), noise=0.005)
    assert_modes(identify(frf, resamples=20), [140])
    assert_modes(identify(frf, resamples=20, max_damping=0.4), [40, 140], [0.27, 0.02], rtol=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_hits_off_their_place_do_not_double_the_modes(structure, assert_modes, seed):
    truth, rng = structure(seed, outputs=30, inputs=3, noise=0), np.random.default_rng(seed)
    columns = [
        simulate(
            truth.frf.freq_hz,
            truth.hz,
            truth.damping,
            truth.shapes + 0.1 * rng.normal(size=truth.shapes.shape),
            [reference],
            noise=0.01,
            rng=rng,
        ).H
        for reference in truth.participation
    ]
    assert_modes(identify(replace(truth.frf, H=np.concatenate(columns, axis=2)), resamples=20), truth.hz)


@pytest.mark.parametrize(
    "errors", [["zero padding", "window", "long-tailed noise"], ["bad channel", "ripple"]]
)
def test_errors_that_turn_the_phase_do_not_pass_for_the_other_sign_convention(errors):
    tests = [experiment(UNSEEN + seed, errors).frf for seed in range(20)]
    assert not any(steps.prepare(frf).conjugated for frf in tests)
    assert np.mean([steps.prepare(replace(frf, H=frf.H.conj())).conjugated for frf in tests]) >= 0.75


def test_the_papers_method_warns_of_the_peaks_that_it_leaves():
    beam = examples.beam()
    result = identify(beam.frf, method="paper", exhaustive_order=60, bootstrap_order=30, resamples=20)
    assert len(result.modes) == 5 and not result.warnings
    (warning,) = result.drop(result.modes[2]).warnings
    named = [float(word) for word in warning.split() if word[0].isdigit()]
    assert named == pytest.approx([beam.frequency_hz[2]], rel=0.01)
