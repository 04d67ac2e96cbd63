"""A clamped steel beam, from the exact Euler–Bernoulli solution."""

import numpy as np

from automodal import Geometry
from automodal.common.arrays import Array

from .example import Example, measure
from .simulation import Seed

LENGTH, WIDTH, THICKNESS = 0.6, 0.03, 0.005  # m
YOUNGS_MODULUS, DENSITY = 210e9, 7850.0  # steel, in Pa and kg/m³
DAMPING_RATIO = 0.008  # usual for steel in a bolted clamp
SENSORS = 10
CLAMP_NODE = SENSORS + 1
# Five are in the band. The rest, up to 12 kHz, give the residual flexibility.
MODES = 20
# Each step of the search for a root gains a factor of three or more, so this reaches round-off.
ROOT_STEPS = 40


def beam(*, noise: float = 0.02, rng: Seed = 0) -> Example:
    """A steel cantilever of 600 × 30 × 5 mm, struck at its tip: 10 outputs, 1 input, 0 to 800 Hz.

    ωᵣ = (βᵣ/L)² √(EI/ρA), where cos βᵣ cosh βᵣ = −1. `noise` and `rng` are those of `simulate`.
    """
    roots = _roots()
    stations = np.arange(SENSORS + 1) / SENSORS
    omega = (roots / LENGTH) ** 2 * THICKNESS * np.sqrt(YOUNGS_MODULUS / (12 * DENSITY))
    nodes = np.array([CLAMP_NODE, *range(1, SENSORS + 1)])
    return measure(
        title="Cantilever beam",
        description=(
            "A simulated steel cantilever of 600 × 30 × 5 mm with ten sensors along it, struck at the tip. "
            "Five lightly damped bending modes, and a driving point that scales them to unit modal mass."
        ),
        freq_hz=np.arange(6401) / 8,
        frequency_hz=omega / (2 * np.pi),
        damping_ratio=DAMPING_RATIO,
        shapes=_deflections(roots, stations[1:]) / np.sqrt(DENSITY * LENGTH * WIDTH * THICKNESS),
        direction="+Z",
        driven_nodes=[SENSORS],
        geometry=Geometry(nodes, np.outer(stations, [LENGTH, 0, 0]), np.c_[nodes[:-1], nodes[1:]]),
        noise=noise,
        rng=rng,
    )


def _roots() -> Array:
    """The solutions of cos β = −1/cosh β, each found from its asymptote (r − ½)π."""
    index = np.arange(MODES)
    roots = asymptotes = (index + 0.5) * np.pi
    for _ in range(ROOT_STEPS):
        roots = asymptotes + (-1) ** index * np.arcsin(1 / np.cosh(roots))
    return roots


def _deflections(roots: Array, stations: Array) -> Array:
    """cosh βx − cos βx − σ(sinh βx − sin βx), (stations, modes), with a mean square of 1 over the length."""
    x = np.outer(stations, roots)
    # Written with 1 − σ, because cosh and σ·sinh cancel to no digits at all in the high modes.
    gap = (np.sin(roots) - np.cos(roots) - np.exp(-roots)) / (np.sinh(roots) + np.sin(roots))
    return np.exp(-x) + gap * np.sinh(x) - np.cos(x) + (1 - gap) * np.sin(x)
