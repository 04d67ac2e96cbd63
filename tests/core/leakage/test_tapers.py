import numpy as np
import pytest
from numpy.testing import assert_allclose

from automodal.leakage.tapers import kernel, leakage_covariance, noise_correlation
from automodal.model.windows import TAPERS

SIZE = 4096


def taper(name, size=SIZE):
    return np.cos(2 * np.pi * np.outer(np.arange(size) / size, range(len(TAPERS[name])))) @ TAPERS[name]


@pytest.mark.parametrize("name", TAPERS)
def test_the_kernel_is_the_transform_of_the_ringing_times_the_windows_autocorrelation(name):
    window, time = taper(name), np.arange(SIZE) / SIZE * 2
    rho = np.correlate(window, window, "full")[SIZE - 1 :] / (window @ window)
    # The first pole is undamped and on a line, where the closed form divides by zero.
    poles, omega = np.array([10j * np.pi, -0.4 + 33j, -9 + 40j]), np.pi * np.arange(5, 20)
    integrand = rho * np.exp((poles - 1j * omega[:, None])[..., None] * time)
    assert_allclose(kernel(name, 2, omega, poles), (integrand.sum(axis=2) - 0.5) * time[1], atol=1e-4)


def test_neighbouring_lines_of_a_hann_window_share_four_ninths_of_their_noise():
    assert_allclose(noise_correlation("hann"), [4 / 9, 1 / 36])
    assert noise_correlation(None) == ()


def test_the_covariance_of_leakage_is_that_of_simulated_blocks():
    size, blocks, lines, pole = 64, 40_000, np.arange(13, 20), 2 * np.pi * (-0.3 + 16.3j)
    force = np.random.default_rng(0).normal(size=size * blocks // 2)
    gain = 1 / (2j * np.pi * np.fft.fftfreq(len(force), 1 / size) - pole)
    X, Y = (
        np.fft.fft(np.lib.stride_tricks.sliding_window_view(signal, size)[:: size // 2] * taper("hann", size))
        for signal in (force, np.fft.ifft(gain * np.fft.fft(force)))
    )
    X, Y = X[:, lines], Y[:, lines]
    errors = (Y - kernel("hann", 1, 2 * np.pi * lines, np.array([pole])).T * X) * X.conj() / np.var(X)
    sums = errors[:39_990].reshape(-1, 10, len(lines)).sum(axis=1)
    covariance, relation = leakage_covariance("hann", 1, 2 * np.pi * lines, pole)
    tolerance = 0.12 * abs(covariance).max()
    assert_allclose(sums.T @ sums.conj() / 39_990, covariance, atol=tolerance)
    assert_allclose(sums.T @ sums / 39_990, relation, atol=tolerance)
