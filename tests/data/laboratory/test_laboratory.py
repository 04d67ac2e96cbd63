"""The virtual laboratory is repeatable, and its stated truth is what its FRFs hold."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from automodal import InputError
from automodal.data.laboratory import ERRORS, experiment

SEED = 2


@settings(max_examples=25)
@given(seed=st.integers(0, 10**7))
def test_a_seed_gives_one_valid_test(seed):
    first, second = experiment(seed), experiment(seed)
    assert np.array_equal(first.frf.H, second.frf.H)
    assert np.isfinite(first.frf.H).all() and np.isfinite(first.peaks).all()
    assert (first.noise > 0).all() and (first.poles.real < 0).all()
    assert first.residues.shape == (len(first.poles), *first.frf.H.shape[1:])


@pytest.mark.parametrize("seed", range(6))
def test_without_errors_the_stated_modes_and_noise_make_up_the_frfs(seed):
    test = experiment(seed, errors=())
    assert test.careful
    s, poles = 1j * test.frf.freq_hz, test.poles[:, None] / (2 * np.pi)
    assert test.peaks == pytest.approx(1 / (s - poles))
    # Each mode is s (A / (s − λ) + Ā / (s − λ̄)), and its stated residue is λA.
    halves = test.residues / poles[..., None]
    H = np.tensordot((s * test.peaks).T, halves, 1) + np.tensordot(
        (s / (s - poles.conj())).T, halves.conj(), 1
    )
    assert np.mean(abs(test.frf.H - H) ** 2 / test.noise) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("error", ERRORS)
def test_each_error_changes_the_frfs_of_the_same_structure(error):
    # Drift and a bad channel need several outputs, and a window needs even lines.
    plain, flawed = experiment(SEED, errors=()), experiment(SEED, errors=[error])
    assert np.array_equal(plain.poles, flawed.poles)
    assert not np.allclose(plain.frf.H, flawed.frf.H, rtol=1e-3)
    assert flawed.careful == ERRORS[error].harmless


def test_an_unknown_error_is_named():
    with pytest.raises(InputError, match="no error 'rust'"):
        experiment(0, errors=["rust"])
