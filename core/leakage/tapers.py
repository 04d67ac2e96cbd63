"""What a window does to the FRF of a mode, for blocks of length T of a broad random force.

On average H1 is the transform of h(t) ρ(t) over 0 ≤ t < T, where ρ is the window's autocorrelation. A mode
then adds R · K(λ − iω) in place of R / (iω − λ). About that mean, it scatters with the force's own spectrum.
"""

from functools import cache

import numpy as np

from ..common.arrays import Array, adjoint, squared
from ..model.frf import FRF
from ..model.windows import TAPERS

# Frequencies that were rounded in a file miss their even grid by up to this share of a line.
ROUNDING = 0.05
# Below this size of x, (eˣ − 1 − x) / x² is taken from its series.
SMALL = 1e-3
# Files do not state how blocks overlapped. This is the usual half, as lags in block lengths.
LAGS = (-0.5, 0, 0.5)
# Integrals over frequency take this many points to a line, this many more across the peak, and reach this
# many lines beyond the band.
PER_LINE, ACROSS_PEAK, BEYOND = 4, 80, 6


def block_seconds(frf: FRF) -> float | None:
    """T = 1 / (line spacing); None if the lines are not those of one DFT."""
    steps = np.diff(frf.freq_hz)
    counts = steps / np.median(steps)
    if abs(counts - counts.round().clip(min=1)).max() > ROUNDING:
        return None
    return float(counts.round().sum() / steps.sum())


@cache
def _harmonics(window: str) -> tuple[Array, Array]:
    """j and cⱼ of the window Σⱼ cⱼ exp(2πijt / T), scaled to unit power."""
    half = np.array(TAPERS[window])
    c = np.r_[half[:0:-1] / 2, half[0], half[1:] / 2]
    return np.arange(1 - len(half), len(half)), c / np.linalg.norm(c)


def kernel(window: str | None, seconds: float, omega: Array, poles: Array) -> Array:
    """K = ∫₀ᵀ ρ(t) exp((λ − iω) t) dt, (lines, modes); 1 / (iω − λ) without a window."""
    if window is None:
        return 1 / (1j * omega[:, None] - poles)
    # With u = t / T, ρ = Σⱼ (cⱼ² (1 − u) + bⱼ) exp(2πiju).
    j, c = _harmonics(window)
    gaps = j - j[:, None]
    b = c * (np.divide(1, gaps, where=gaps != 0, out=np.zeros(gaps.shape)) @ c) / (1j * np.pi)
    x = ((poles - 1j * omega[:, None]) * seconds)[..., None] + 2j * np.pi * j
    small = abs(x) < SMALL
    safe = np.where(small, 1, x)
    ramp = np.where(small, 1 / 2 + x / 6 + x**2 / 24, (np.expm1(safe) - safe) / safe**2)
    return seconds * (ramp @ c**2 + (1 + x * ramp) @ b)


def noise_correlation(window: str | None) -> tuple[float, ...]:
    """The correlation of the FRF's noise between lines 1, 2, … apart: |DFT of w²|², normalised."""
    c = _harmonics(window or "rectangular")[1]
    return tuple(np.convolve(c, c)[len(c) :] ** 2)


def leaked_power(seen: Array, poles: Array) -> Array:
    """The power of a mode's response that is not coherent with the force: ∫|W|²|g|² − |K|², from K."""
    return (seen.real / -poles.real - squared(seen)).clip(min=0)


def leakage_covariance(window: str, seconds: float, omega: Array, pole: complex) -> tuple[Array, Array]:
    """E[e eᴴ] and E[e eᵀ], (lines, lines), of the error e = Z X̄ that leakage leaves in one block's H1.

    X is the force's transform and Z = Y − K X. Both are Gaussian, so their fourth moments are products of
    the second, summed over the blocks that overlap.
    """
    line = 2 * np.pi / seconds
    across = pole.imag - pole.real * np.tan(np.linspace(-np.pi / 2, np.pi / 2, ACROSS_PEAK + 2)[1:-1])
    grid = np.arange(omega[0] - BEYOND * line, omega[-1] + BEYOND * line, line / PER_LINE)
    grid = np.unique(np.r_[grid, across[(grid[0] < across) & (across < grid[-1])]])
    j, c = _harmonics(window)
    offsets = (grid - omega[:, None]) / line
    X = np.sinc(offsets[..., None] + j) @ (c * (-1.0) ** j) * np.exp(1j * np.pi * offsets)
    Z = X * (1 / (1j * grid - pole) - kernel(window, seconds, omega, np.array([pole])))
    covariance, relation = np.zeros((2, len(omega), len(omega)), complex)
    for lag in LAGS:
        turn = np.gradient(grid) / line * np.exp(1j * grid * lag * seconds)
        covariance += (Z * turn) @ adjoint(Z) * ((X * turn) @ adjoint(X)).conj()
        relation += (Z * turn) @ adjoint(X) * ((Z * turn.conj()) @ adjoint(X)).T
    return covariance, relation
