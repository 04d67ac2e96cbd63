"""Each fast route against the plain one from the textbook."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import subspace_angles
from scipy.sparse.csgraph import connected_components

from automodal.fitting.kernel_sums import KernelSums
from automodal.fitting.lines import Lines, Weighted, background_terms
from automodal.fitting.modal_fit import Fit
from automodal.fitting.pairing import stacked
from automodal.method.subspace import CircleFit
from automodal.model.coalescence import coalescent_groups
from automodal.preparation.runs import run_starts
from automodal.refinement.uncertainty import _Runs


def qr_route(fit, weights):
    """Singular values and vectors of the stacked outputs, with the stacked inputs projected out by QR."""
    inputs = fit.data.shape[2]
    scale = fit.z ** np.arange(fit.block_rows)[:, None] * np.sqrt(weights)
    Y = np.einsum("qk,koi->qoki", scale, fit.data).reshape(-1, len(weights) * inputs)
    U = np.einsum("qk,ji->qjki", scale, np.eye(inputs)).reshape(-1, len(weights) * inputs)
    stack = np.vstack([U, Y])
    if fit.real:
        stack = np.hstack([stack.real, stack.imag])
    lower = np.linalg.qr(stack.conj().T, mode="r").conj().T
    vectors, values, _ = np.linalg.svd(lower[len(U) :, len(U) :])
    return values, vectors


@pytest.mark.parametrize("noise", [0, 0.05])
@pytest.mark.parametrize("real", [True, False])
def test_gram_route_equals_qr_route(structure, real, noise):
    frf = structure(0, noise=noise, freq_hz=np.linspace(1, 300, 700)).frf
    omega, states = 2 * np.pi * frf.freq_hz, 12 if real else 6
    step, shift = (np.pi / omega[-1], 0) if real else (1.6 * np.pi / np.ptp(omega), omega.mean())
    fit = CircleFit(omega, frf.H, step, shift, block_rows=12, real=real)
    weights = np.random.default_rng(0).poisson(1, (1, len(omega))).astype(float)

    values, vectors = fit.directions(weights)
    plain_values, plain_vectors = qr_route(fit, weights[0])
    assert np.sqrt(values[0, :states]) == pytest.approx(plain_values[:states], rel=1e-7)
    assert subspace_angles(vectors[0, :, :states], plain_vectors[:, :states]).max() < 1e-6
    fast, plain = (fit.modes(weights, basis[:, :, :states])[0] for basis in (vectors, plain_vectors[None]))
    assert len(fast) == 6
    assert fast.poles == pytest.approx(plain.poles, rel=1e-8)


def random_circle(rng, outputs, inputs, real=False):
    omega = np.sort(rng.uniform(10, 100, 150))
    data = rng.normal(size=(150, outputs, 2 * inputs)).view(complex)
    return CircleFit(omega, data, *((np.pi / 100, 0) if real else (0.06, 55)), block_rows=7, real=real)


@settings(max_examples=10)
@given(seed=st.integers(0, 1000), outputs=st.integers(1, 4), inputs=st.integers(1, 2))
def test_many_gram_matrices_at_once_equal_each_alone(seed, outputs, inputs):
    rng = np.random.default_rng(seed)
    fit, weights = random_circle(rng, outputs, inputs), rng.poisson(1, (30, 150)).astype(float)
    together = fit.gram(weights)
    for row in (0, 29):
        values = qr_route(fit, weights[row])[0]
        assert np.linalg.eigvalsh(together[row])[::-1] == pytest.approx(values**2, rel=1e-6)


@settings(max_examples=20)
@given(seed=st.integers(0, 1000), outputs=st.integers(1, 3), sharpest=st.sampled_from([1e-2, 1e-6, 0]))
def test_the_input_matrix_equals_that_of_plain_least_squares(seed, outputs, sharpest):
    rng = np.random.default_rng(seed)
    fit, weights = random_circle(rng, outputs, 2), rng.poisson(1, 150).astype(float)
    poles = (1 - np.array([sharpest, 1e-3, 0.05, -0.03])) * np.exp(1j * rng.uniform(-2.6, 2.6, 4))
    shapes = rng.normal(size=(4, 2 * outputs)).view(complex)
    modal = (shapes.T / (fit.z[:, None, None] - poles)).reshape(-1, 4)
    design = np.hstack([modal, np.kron(np.vander(fit.omega / 50 - 1, 7), np.eye(outputs))])
    root = np.repeat(np.sqrt(weights), outputs)[:, None]
    plain = np.linalg.lstsq(design * root, fit.data.reshape(-1, 2) * root)[0][:4]
    assert fit.participation(weights[None], poles[None], shapes[None])[0][0] == pytest.approx(plain, rel=1e-4)


@settings(max_examples=20)
@given(seed=st.integers(0, 1000), lines=st.integers(17, 3000), logarithmic=st.booleans())
def test_kernel_sums_equal_the_direct_sums(seed, lines, logarithmic):
    rng = np.random.default_rng(seed)
    omega = (np.geomspace if logarithmic else np.linspace)(5, 5000, lines)
    poles = -(10 ** rng.uniform(-1, 3, 9)) + 1j * rng.uniform(-6000, 6000, 9)
    values, residues = (rng.normal(size=(n, 3)) + 1j * rng.normal(size=(n, 3)) for n in (lines, 9))
    sums, g = KernelSums(omega), 1 / (1j * omega - poles[:, None])
    fast = sums.over_lines(poles, values, sums.condensed(values))
    np.testing.assert_allclose(fast, [g @ values, g**2 @ values], rtol=1e-9)
    np.testing.assert_allclose(sums.over_poles(poles, residues), g.T @ residues, rtol=1e-9)


def plain_least_squares(omega, weights, H, poles, participation):
    """The weighted squared error of the modal model, from its whole design matrix."""
    g, mirror = (1 / (1j * omega[:, None, None] - p) for p in (poles, poles.conj()))
    direct, mirrored = g * participation.T, mirror * participation.T.conj()
    terms = background_terms(omega, (omega[0], omega[-1]), 99)
    smooth = np.einsum("kt,ij->kitj", terms, np.eye(H.shape[2])).reshape(len(omega), H.shape[2], -1)
    columns = np.concatenate([direct + mirrored, 1j * (direct - mirrored), smooth, 1j * smooth], axis=2)
    root = np.sqrt(weights)[:, None, None]
    design, target = (stacked((x * root).reshape(-1, x.shape[2])) for x in (columns, H.swapaxes(1, 2)))
    return np.sum((target - design @ np.linalg.lstsq(design, target)[0]) ** 2)


@pytest.fixture(scope="module")
def rough_fit(structure):
    truth = structure(3)
    omega, rng = 2 * np.pi * truth.frf.freq_hz, np.random.default_rng(0)
    poles = 2 * np.pi * truth.hz * (1.003j - 1.3 * truth.damping)
    participation = truth.participation.T + 0.2j * rng.normal(size=(6, 2))
    lines = Lines(omega, rng.uniform(0.5, 2, len(omega)))
    return truth, Fit(Weighted(lines, truth.frf.H), poles, participation)


def test_modal_fit_equals_plain_least_squares(rough_fit):
    truth, fit = rough_fit

    def error(modes):
        return plain_least_squares(
            fit.lines.omega, fit.lines.weights, truth.frf.H, modes.poles, modes.participation
        )

    assert np.sum(abs(fit.residual) ** 2) == pytest.approx(error(fit.modes), rel=1e-8)


def test_gauss_newton_converges_from_a_rough_start(rough_fit):
    truth, fit = rough_fit
    modes = fit.improved(8, tolerance=0).modes
    assert modes.frequency_hz == pytest.approx(truth.hz, rel=2e-4)
    assert modes.damping_ratio == pytest.approx(truth.damping, rel=0.02)


@pytest.mark.parametrize("noise", [0, 0.05])
def test_subspace_iteration_gives_the_poles_of_the_eigenvectors(structure, noise):
    frf = structure(0, noise=noise).frf
    omega = 2 * np.pi * frf.freq_hz
    fit = CircleFit(omega, frf.H, 1.6 * np.pi / np.ptp(omega), omega.mean(), block_rows=12, real=False)
    start = fit.directions(np.ones((1, len(omega))))[1][0, :, :6]
    weights = np.random.default_rng(0).poisson(1, (3, len(omega))).astype(float)
    bases = fit.directions_near(weights, start), fit.directions(weights)[1][:, :, :6]
    fast, plain = (fit.modes(weights, basis)[0].poles for basis in bases)
    assert len(fast) == 18
    assert fast == pytest.approx(plain, rel=1e-5)


@settings(max_examples=20)
@given(seed=st.integers(0, 1000), lines=st.integers(17, 5000), logarithmic=st.booleans())
def test_runs_of_lines_resolve_every_peak(seed, lines, logarithmic):
    rng, omega = np.random.default_rng(seed), (np.geomspace if logarithmic else np.linspace)(1, 1000, lines)
    poles = rng.uniform(0, 1100, 5) * (1j - 10 ** rng.uniform(-4, -1, 5))
    starts = run_starts(omega, poles, 4)
    spans = omega[np.r_[starts[1:], lines] - 1] - omega[starts]
    assert starts[0] == 0
    assert (spans <= 1.3 * abs(1j * omega[starts, None] - poles).min(axis=1) / 4).all()
    assert min(lines, 255) <= len(starts) <= min(lines, 700)


def test_resampled_sums_over_runs_equal_those_over_lines(structure):
    truth = structure(3, freq_hz=np.linspace(10, 300, 8000))
    omega, rng = 2 * np.pi * truth.frf.freq_hz, np.random.default_rng(0)
    lines, poles = Lines(omega, rng.uniform(0.5, 2, 8000)), 2 * np.pi * truth.hz * (1j - truth.damping)
    fit = Fit(Weighted(lines, truth.frf.H), poles, truth.participation.T + 0j)
    factors = rng.standard_normal((8000, 1), np.float32)
    plain = Weighted(lines, fit.residual * (factors / lines.root[:, None])[..., None]).products(poles)[1]
    errors = np.linalg.norm(_Runs(fit).projected(factors)[..., 0] - plain, axis=(1, 2))
    # An error of 15 % in a sum is one of 1 % in its standard deviation.
    assert (errors < 0.15 * np.linalg.norm(plain, axis=(1, 2))).all()


@settings(max_examples=30)
@given(seed=st.integers(0, 1000), count=st.integers(0, 40))
def test_coalescent_groups_are_those_of_all_pairs(seed, count):
    rng = np.random.default_rng(seed)
    poles, model = rng.uniform(0, 2, count) * 1j - rng.uniform(0.5, 1.5, count), rng.integers(2, size=count)
    near = abs(poles[:, None] - poles) < 0.3 * np.minimum.outer(-poles.real, -poles.real)
    labels = connected_components(near & (model[:, None] == model))[1] if count else np.zeros(0, int)
    plain = [np.flatnonzero(labels == n).tolist() for n in np.flatnonzero(np.bincount(labels) > 1)]
    assert sorted(coalescent_groups(poles, count, 0.3, model)) == sorted(plain)
