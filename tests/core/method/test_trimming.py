"""Large clusters are trimmed through factors of their Gram matrix."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from automodal.method import trimming
from automodal.method.clustering import Clustering
from automodal.model.correlation import Observability
from automodal.model.modeset import ModeSet


def one_cluster(count, scatter, outputs=3, seed=0):
    noise = np.random.default_rng(seed).normal(size=(count, outputs + 1, 2)).view(complex)[..., 0]
    poles = -3 * np.exp(scatter * noise[:, 0].real) + 1j * (300 + 10 * scatter * noise[:, 0].imag)
    members = ModeSet(poles, 1 + scatter * noise[:, 1:], np.ones((count, 1), complex))
    space = Observability(0.003, 150)
    return Clustering(members[:1], members, np.arange(count), np.zeros(count, int), count, space)


@settings(max_examples=12)
@given(st.sampled_from([0, 1e-9, 1e-3, 0.1, 1]), st.integers(1, 5), st.integers(0, 99))
def test_factors_give_what_the_whole_gram_matrix_gives(scatter, outputs, seed):
    clustering = one_cluster(400, scatter, outputs, seed)
    factored = trimming.trim(clustering)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(trimming, "FEW_MEMBERS", 400)
        whole = trimming.trim(clustering)
    assert_allclose(factored.correlation, whole.correlation, atol=1e-10)
    assert_array_equal(factored.labels, whole.labels)


def test_a_large_cluster_matches_the_singular_vector_of_its_observability_vectors():
    clustering = one_cluster(400, 0.3)
    powers = np.exp(np.outer(clustering.members.poles, 0.003 * np.arange(150)))
    vectors = (powers[:, :, None] * clustering.members.shapes[:, None]).reshape(400, -1)
    first = np.linalg.svd(vectors, full_matrices=False)[2][0]
    expected = abs(vectors @ first.conj()) ** 2 / np.linalg.norm(vectors, axis=1) ** 2
    assert_allclose(trimming.trim(clustering).correlation, expected, atol=1e-8)


def test_no_matrix_of_all_members_is_formed():
    clustering = one_cluster(3000, 0.1)
    tracemalloc.start()
    try:
        trimming.trim(clustering)
        assert tracemalloc.get_traced_memory()[1] < 3000**2 * 16 / 4
    finally:
        tracemalloc.stop()
