"""Errors of the measurement chain, which multiply the FRFs."""

import numpy as np
from scipy import fft

from automodal.common.arrays import Array

from .chance import Chance
from .grid import Grid


def chain_factors(chance: Chance, grid: Grid, outputs: int, inputs: int) -> tuple[Array, Array]:
    """The factors on the response and on its noise, each (outputs, inputs, lines)."""
    response, noise = np.ones((2, outputs, inputs, len(grid)), complex)
    rng, errors = chance.rng, chance.errors
    if "ripple" in errors:
        shape = [(outputs, 1), (outputs, inputs), (1, inputs)][rng.choice(3, p=[0.5, 0.35, 0.15])]
        response *= 1 + chance.between(0.004, 0.12) * _ripple(chance, grid, shape)
    if "delay" in errors:
        spread = 1 + rng.choice([0, 0.05, 0.3]) * rng.standard_normal((outputs, 1, 1))
        response *= np.exp(-2j * np.pi * grid.position * chance.between(0.03, 4) * spread)
    if "double hit" in errors:
        response *= _echo(chance, grid, outputs)
    if "weak force" in errors:
        true, measured = _fading_force(chance, grid, outputs)
        response, noise = (
            response * true / measured,
            noise / (measured if chance.happens(0.7) else true + 0.01),
        )
    if "wrong kind" in errors:
        power = (1j * grid.freq_hz / grid.freq_hz[grid.kept].mean()) ** rng.choice([-2, -2, -1, 1])
        response, noise = response * power, noise * (power if chance.happens(0.5) else 1)
    return response, noise


def _ripple(chance: Chance, grid: Grid, shape: tuple[int, int]) -> Array:
    """Cables, reflections and noise in the force make smooth errors, some of them periodic."""
    lines = chance.between(1.2, 60)
    if chance.happens(0.2):
        period = lines * chance.several(0.5, 2, (*shape, 1))
        return np.sin(np.arange(len(grid)) / period + chance.rng.uniform(0, 2 * np.pi, (*shape, 1)))
    return chance.smooth(lines, *shape, len(grid))


def _echo(chance: Chance, grid: Grid, outputs: int) -> Array:
    """A second hit that only the response or only the force has recorded, in some of the FRFs."""
    hit = chance.rng.random((outputs, 1, 1)) < chance.between(0.02, 0.5)
    hit[chance.rng.integers(outputs)] = True
    delay = chance.several(0.004, 0.17, (outputs, 1, 1))
    size = (
        chance.between(chance.rng.choice([0.03, 0.03, 0.5]), 0.95)
        * chance.rng.uniform(0.7, 1, (outputs, 1, 1))
        * hit
    )
    return (1 + size * np.exp(-2j * np.pi * delay * np.arange(len(grid)))) ** chance.rng.choice([-1, 1])


def _fading_force(chance: Chance, grid: Grid, outputs: int) -> tuple[Array, Array]:
    """The force's true spectrum, and as measured. Each chance zero of the second is a pole of the FRF."""
    ratio = grid.position / chance.rng.uniform(0.25, 0.95)
    if chance.happens(0.3):
        true = abs(np.sinc(ratio / 1.5) / (1 + ratio**2)) + 1e-4
    else:
        true = 1 / (1 + ratio ** chance.rng.uniform(4, 12))
    window = grid.time < max(chance.between(0.015, 1.5), 8 / len(grid))
    hits = outputs if chance.happens(0.7) else 1
    noise = fft.fft(chance.white(hits, 1, len(grid)) * window) / np.sqrt(window.sum())
    return true, true + chance.between(0.0007, 0.05) * noise
