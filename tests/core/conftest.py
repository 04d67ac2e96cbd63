import importlib
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from automodal.data.examples import simulate


def random_structure(
    seed, modes=6, outputs=5, inputs=2, freq_hz=None, noise=0.02, damping=(0.005, 0.02), kind="accelerance"
):
    """Modes spread evenly over the lines, with their true values beside the FRF."""
    rng = np.random.default_rng(seed)
    freq_hz = np.linspace(10, 300, 800) if freq_hz is None else freq_hz
    place = (np.arange(modes) + rng.uniform(0.3, 0.7, modes)) / max(modes, 1)
    hz = np.interp(place, np.linspace(0, 1, len(freq_hz)), freq_hz)
    zeta = rng.uniform(*damping, modes)
    shapes, participation = (
        rng.uniform(0.4, 1.5, (n, modes)) * rng.choice([-1, 1], (n, modes)) for n in (outputs, inputs)
    )
    frf = simulate(freq_hz, hz, zeta, shapes, participation, kind=kind, noise=noise, rng=rng)
    return SimpleNamespace(frf=frf, hz=hz, damping=zeta, shapes=shapes, participation=participation)


def check_modes(result, hz, damping=None, rtol=3e-3):
    assert [m.frequency_hz for m in result.modes] == pytest.approx(list(hz), rel=rtol)
    if damping is not None:
        assert [m.damping_ratio for m in result.modes] == pytest.approx(list(damping), rel=0.15)


@pytest.fixture(scope="session")
def structure():
    return random_structure


@pytest.fixture(scope="session")
def assert_modes():
    """Asserts that a result has exactly these modes."""
    return check_modes


@pytest.fixture(scope="session")
def yardstick(shared):
    """The independent scoring scripts."""
    sys.path.insert(0, str(shared / "yardstick"))
    try:
        return SimpleNamespace(
            **{name: importlib.import_module(name) for name in ("cases", "score", "measured", "hard")}
        )
    finally:
        sys.path.pop(0)
