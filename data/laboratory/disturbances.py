"""What is added to the FRFs: noise, tones and the signal of a faulty channel."""

import numpy as np
from scipy import fft

from automodal.common.arrays import Array, squared

from .chance import Chance
from .grid import Grid


def random_noise(chance: Chance, grid: Grid, H: Array, window: Array, gain: Array) -> tuple[Array, Array]:
    """The noise on H (outputs, inputs, lines) and its variance. It passes the `window`, and then `gain`."""
    rng, errors, size = chance.rng, chance.errors, abs(H)
    typical = np.median(abs(H / gain)[..., grid.kept], axis=-1, keepdims=True)
    # A stepped sine adapts its level, so that all its noise is in proportion to the response.
    quiet = 0.35 if "scatter" in errors else 0.04
    level = chance.between(1e-6, 1e-3) if chance.happens(quiet) else chance.between(0.001, 2)
    level = chance.between(1, 6) if chance.happens(0.04) else level
    floor = level * typical * (np.median(typical) / typical) ** rng.choice([0, 0.5, 1]) * abs(gain)
    if "low-frequency noise" in errors:
        floor = floor * (1 + (chance.between(0.005, 0.15) / (grid.position + 1e-3)) ** rng.uniform(1, 2))
    if "noisy stretches" in errors:
        floor = floor * np.exp(rng.uniform(0.5, 2.2) * chance.smooth(chance.between(3, 120), len(grid)).real)
    noise = chance.white(*H.shape)
    if chance.happens(0.15):
        # A moving floor shakes all sensors together.
        noise = 0.5 * noise + np.sqrt(0.75) * chance.white(len(grid)) * rng.choice([-1, 1], (*H.shape[:2], 1))
    if (window < 1).any():
        noise = fft.fft(noise * window) / np.sqrt(squared(window).sum())
    noise, variance = noise * floor * gain / abs(gain), floor**2
    for relative in _relative_errors(chance, grid, size):
        shared = "leakage noise" in errors and chance.happens(0.6)
        noise += H * relative * chance.white(*((1, H.shape[1]) if shared else H.shape[:2]), len(grid))
        variance = variance + (size * relative) ** 2
    if "long-tailed noise" in errors:
        noise *= _long_tails(chance, H.shape)
    return noise, variance


def _relative_errors(chance: Chance, grid: Grid, size: Array) -> list[Array | float]:
    """Random errors in proportion to |H|. Leakage and nonlinear distortion are largest on the peaks."""
    found: list[Array | float] = [chance.between(0.003, 0.12)] if "scatter" in chance.errors else []
    if "leakage noise" in chance.errors:
        power = squared(size).sum(axis=(0, 1))
        steepness = abs(np.gradient(np.log(power)))
        peaks = (power / power[grid.kept].max()).clip(max=1) ** chance.rng.uniform(0, 0.5)
        found.append(chance.between(0.03, 0.7) * (peaks if chance.happens(0.5) else steepness.clip(max=1)))
    return found


def _long_tails(chance: Chance, shape: tuple[int, ...]) -> Array:
    """A ratio of two random spectra has outliers where the force happens to be small."""
    force = chance.white(*(shape if chance.happens(0.3) else shape[-1:]))
    return 1 / (chance.between(0.05, 1.5) + force)


def tones(chance: Chance, grid: Grid, H: Array, window: Array) -> Array:
    """The harmonics of the mains or of a machine. They leak if they lie between lines, and some wander."""
    rng, top = chance.rng, grid.freq_hz[grid.kept[-1]]
    first = rng.choice([50, 60]) if top > 70 and chance.happens(0.5) else top * rng.uniform(0.03, 0.5)
    hz = first * (np.flatnonzero(rng.random(9) < 0.65) + 1)
    lines = np.interp(hz[hz < top], grid.freq_hz, np.arange(len(grid)))
    lines = lines.round() if chance.happens(0.3) else lines
    wander = chance.between(0.02, 1) * chance.happens(0.3) * (grid.time - 0.5)
    spectra = fft.fft(window * np.exp(2j * np.pi * (lines[:, None] + wander) * grid.time)) / window.sum()
    typical = np.median(abs(H[..., grid.kept]), axis=-1, keepdims=True)
    phases = chance.white(*H.shape[:2], len(lines))
    if chance.happens(0.3):
        phases = abs(phases) * chance.white(len(lines))
    reached = rng.random((len(H), 1, 1)) < rng.choice([0.3, 1, 1])
    return (typical * phases * reached * chance.several(0.1, 10, len(lines))) @ spectra


def bad_channel(chance: Chance, grid: Grid, H: Array) -> Array:
    """What a loose sensor or a poor hit adds to one output, or to a few."""
    added = np.zeros(H.shape, complex)
    typical = np.median(abs(H[..., grid.kept]))
    for output in chance.rng.integers(len(H), size=1 + int(len(H) * chance.between(0.005, 0.1))):
        noise = chance.smooth(chance.between(0.3, 12), H.shape[1], len(grid))
        if chance.happens(0.4):
            # A disturbance that follows the hit is causal, as the response of a mode is.
            decay = np.exp(-grid.time * chance.between(3, 80))
            noise = fft.fft(chance.white(*noise.shape) * decay) / np.sqrt(squared(decay).sum())
        added[output] = typical * chance.between(0.2, 5) * noise
    return added
