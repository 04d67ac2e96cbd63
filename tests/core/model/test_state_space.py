"""The state-space model answers as the modes do."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import StateSpace, lsim

from automodal import InputError, identify
from automodal.data import examples
from automodal.model.frf import KINDS


@pytest.fixture(scope="module")
def result():
    return identify(examples.chain(noise=0.001).frf, resamples=5)


def with_modes(result, modes):
    return replace(result, refinement=replace(result.refinement, modes=tuple(modes)))


def response(model, s):
    return model.C @ np.linalg.solve(s * np.eye(len(model.A)) - model.A, model.B[None]) + model.D


@pytest.mark.parametrize("kind", KINDS)
def test_its_response_is_the_sum_of_complex_modes(result, kind):
    rng = np.random.default_rng(0)
    modes = [
        replace(mode, shape=rng.normal(size=6).view(complex), participation=rng.normal(size=4).view(complex))
        for mode in result.modes
    ]
    model, s = with_modes(result, modes).state_space(kind), 2j * np.pi * np.linspace(1, 80, 99)[:, None, None]
    residues = [np.outer(mode.shape, mode.participation) / (2j * mode.pole.imag) for mode in modes]
    pairs = zip(residues, (mode.pole for mode in modes), strict=True)
    own = s ** KINDS[kind] * sum(r / (s - pole) + r.conj() / (s - pole.conjugate()) for r, pole in pairs)
    improper = 2 * s * sum(residues).real if kind == "accelerance" else 0
    assert_allclose(response(model, s), own - improper, rtol=1e-8)
    assert isinstance(model, StateSpace) and model.A.shape == (6, 6)
    assert all(np.isrealobj(matrix) for matrix in (model.A, model.B, model.C, model.D))


@pytest.mark.parametrize("kind", KINDS)
def test_it_gives_back_a_test_whose_modes_are_all_in_the_band(kind):
    frf = examples.chain(noise=0.001).frf
    s = 2j * np.pi * frf.freq_hz[10:, None, None]
    frf = replace(
        frf, freq_hz=frf.freq_hz[10:], H=frf.H[10:] * s ** (KINDS[kind] - 2), kind=kind, coherence=None
    )
    true = examples.chain(noise=0).frf.H[10:] * s ** (KINDS[kind] - 2)
    error = response(identify(frf, resamples=5).state_space(), s) - true
    assert np.linalg.norm(error) < 0.005 * np.linalg.norm(true)


def test_a_steady_force_settles_at_the_static_deflection(result):
    time = np.linspace(0, 20, 2000)
    _, motion, _ = lsim(result.state_space("receptance"), np.ones(len(time)), time)
    chain = examples.chain()
    static = chain.shapes / (2 * np.pi * chain.frequency_hz) ** 2 @ chain.participation[0]
    assert_allclose(motion[-1], static, rtol=0.01)


def test_an_undamped_mode_is_still_stable_and_bad_requests_are_refused(result):
    undamped = replace(result.modes[0], pole=1j * result.modes[0].pole.imag)
    assert (np.linalg.eigvals(with_modes(result, [undamped]).state_space().A).real < 0).all()
    with pytest.raises(InputError, match="kind is 'strain'"):
        result.state_space("strain")
    with pytest.raises(InputError, match="no modes"):
        with_modes(result, []).state_space()
