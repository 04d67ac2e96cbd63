"""The resonances as a test sees them: shifted from FRF to FRF, bent by nonlinearity, and windowed."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from automodal.common.arrays import Array, squared

from .chance import Chance
from .grid import Grid
from .structures import Structure


@dataclass(frozen=True, eq=False)
class Resonances:
    """H: (outputs, inputs, lines) the accelerance without noise.

    residues: (outputs, inputs, modes). peaks: (modes, lines) each mode's resonance, as the mean of the FRFs.
    window: (lines,) what the impulse response was multiplied by.
    """

    H: Array
    residues: Array
    peaks: Array
    window: Array


def measure_resonances(chance: Chance, grid: Grid, structure: Structure) -> Resonances:
    """H = s Σ [λR / (s − λ) + conj(λR) / (s − λ̄)]. The errors change its resonant part, λ²R / (s − λ)."""
    poles, s = structure.poles, 1j * grid.freq_hz
    residues = _as_hit(chance, structure) / (2j * poles.imag)
    residues = residues * poles
    smooth = residues.sum(axis=2, keepdims=True) + residues.conj() @ (s / (s - poles.conj()[:, None]))
    residues = residues * poles
    own = _own_poles(chance, grid, poles, residues.shape[:2])[..., None]
    window, truncated = _window(chance, grid)
    kernels = np.reciprocal((s - own).astype(np.complex64 if own.size > len(poles) else complex))
    if truncated:
        # The response that is left at the end of the block is lost, and does not wrap around.
        kernels *= 1 - np.exp(2 * np.pi * (own - s[0]) / (grid.freq_hz[1] - grid.freq_hz[0]))
    if "nonlinearity" in chance.errors:
        kernels = _bent(chance, grid, poles, kernels)
    H = (residues[:, :, None] @ kernels)[:, :, 0]
    shares = squared(residues).sum(axis=tuple(n for n in (0, 1) if kernels.shape[n] == 1), keepdims=True)
    peaks = np.einsum("oim,oimk->mk", (shares / shares.sum(axis=(0, 1))).astype(kernels.dtype), kernels)
    if (window < 1).any():
        H, peaks = (_shaped(values, window, grid) for values in (H, peaks))
    return Resonances(H + smooth, residues, peaks, window)


def _shaped(spectra: Array, factor: Array, grid: Grid) -> Array:
    """The spectra (…, lines) with their impulse responses multiplied by `factor`, which starts at 1."""
    # The jump between the two ends of the band would ring, so it is taken out first. What is smooth in the
    # spectrum lies on both sides of the block's start, and must pass unchanged.
    ramp = (spectra[..., -1:] - spectra[..., :1]) * np.linspace(0, 1, len(grid), dtype=np.float32)
    before = np.exp(-np.square((len(grid) - np.arange(len(grid))) / 4))
    return fft.fft(fft.ifft(spectra - ramp) * (factor + (1 - factor) * before).astype(spectra.dtype)) + ramp


def _as_hit(chance: Chance, structure: Structure) -> Array:
    """The residues. A hit beside its point, or at an angle, makes their matrix of full rank."""
    residues = structure.shapes[:, None] * structure.participation
    if "hits off their place" not in chance.errors:
        return residues
    size = abs(residues).mean(axis=(0, 1)) * chance.factors(chance.rng.uniform(0, 0.7), residues.shape[2])
    residues = residues + chance.between(0.01, 0.22) * size * chance.rng.standard_normal(residues.shape)
    return residues * (1 + chance.between(0.005, 0.2) * chance.white(*residues.shape[:2], 1))


def _own_poles(chance: Chance, grid: Grid, poles: Array, shape: tuple[int, ...]) -> Array:
    """(outputs or 1, inputs or 1, modes). A sensor's mass lowers them where it stands; time and heat move
    them all."""
    if "drift" not in chance.errors or shape == (1, 1):
        return poles[None, None]
    rng, count = chance.rng, len(poles)
    runs = [(shape[0], 1), (shape[0], 1), shape, (1, shape[1])][rng.integers(4 if shape[1] > 1 else 1)]
    shifts = [
        rng.standard_normal((*runs, count))
        if chance.happens(0.6)
        else rng.uniform(-1.7, 1.7, (*runs, count)),
        (1 - rng.standard_normal((*runs, count)) ** 2) * 0.8,
        rng.standard_normal((*runs, 1)) * chance.factors(0.3, count),
        rng.standard_normal((4, runs[1], count))[np.arange(runs[0]) * rng.integers(2, 5) // runs[0]],
    ][rng.choice(4, p=[0.35, 0.35, 0.15, 0.15])]
    spacing = np.interp(poles.imag, grid.freq_hz, np.gradient(grid.freq_hz))
    seen = np.maximum(-poles.real, 0.6 * spacing)
    size = np.minimum(chance.between(2e-4, 8e-3) * poles.imag, seen * chance.between(0.08, 1.5))
    size *= chance.factors(rng.choice([0, 0.5, 1.5]), count).clip(max=1.4)
    return poles.real * chance.factors(chance.between(0.002, 0.35), *runs, count) + 1j * (
        poles.imag + size * shifts
    )


def _window(chance: Chance, grid: Grid) -> tuple[Array, bool]:
    """The factor on the impulse response, and whether the record ends before the response does."""
    if not grid.even or not {"window", "zero padding"} & chance.errors:
        return np.ones(len(grid)), False
    length = max(chance.between(0.06, 0.7), 80 / len(grid)) if "zero padding" in chance.errors else 1
    lag = np.minimum(grid.time / length, 1)
    turn, start = 2 * np.pi * lag, chance.rng.uniform(0.12, 0.45)
    windows = [
        np.ones(len(grid)),
        np.exp(-chance.rng.uniform(1, 8) * lag),
        # Averaging Hann blocks of a random signal multiplies by the window's autocorrelation.
        (1 - lag) * (2 + np.cos(turn)) / 3 + np.sin(turn) / (2 * np.pi),
        1 - lag,
        np.cos(turn / 4) ** 2,
        # A Hann window that was left on for a hit, which lies at `start` of the block.
        (np.sin(np.pi * (start + (1 - start) * lag)) / np.sin(np.pi * start)) ** 2,
    ]
    which = chance.rng.choice(6, p=[0.12, 0.26, 0.2, 0.04, 0.16, 0.22]) if "window" in chance.errors else 0
    return windows[which] * (lag < 1), True


def _bent(chance: Chance, grid: Grid, poles: Array, kernels: Array) -> Array:
    """The frequency and the damping depend on the amplitude: along a decay, or along a sweep."""
    width, rng = -poles.real[:, None], chance.rng
    bend = chance.between(0.2, 2.2) * rng.standard_normal(width.shape) * (rng.random(width.shape) < 0.8)
    bend = np.sign(bend) * np.minimum(abs(bend), chance.between(0.005, 0.04) * poles.imag[:, None] / width)
    bend = bend + 1j * abs(bend) * rng.uniform(0, 0.5) * chance.happens(0.4)
    if not grid.even or chance.happens(0.25):
        linear = 1 / kernels
        for _ in range(3):
            kernels = (kernels + 1 / (linear - 0.7j * bend * width**3 * squared(kernels))) / 2
        return kernels
    seconds = grid.time / (grid.freq_hz[1] - grid.freq_hz[0])
    phase = 1j * bend * (1 - np.exp(-4 * np.pi * width * seconds))
    # Each hit is one of three strengths.
    levels = np.exp(chance.several(0.4, 1.6, (3, 1, 1)) * phase).astype(np.complex64)
    return _shaped(kernels, levels[rng.integers(3, size=len(kernels)), None], grid)
