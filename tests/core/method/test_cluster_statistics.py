"""The clusters' statistics, which are summed all at once, against NumPy's for each alone."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from automodal.method.cluster_statistics import cluster_statistics
from automodal.method.clustering import TRASHBOX, Clustering
from automodal.method.trimming import Trimming
from automodal.model.correlation import Observability
from automodal.model.modeset import ModeSet


@settings(max_examples=25)
@given(labels=st.lists(st.integers(TRASHBOX, 5), max_size=30), seed=st.integers(0, 99))
def test_each_cluster_has_the_means_and_deviations_of_its_own_members(labels, seed):
    rng, labels, count = np.random.default_rng(seed), np.array(labels, int), len(labels)
    poles = -rng.uniform(1, 3, count) + 1j * rng.uniform(100, 200, count)
    members = ModeSet(poles, *(rng.normal(size=(count, n)).view(complex) for n in (6, 2)))
    clustering = Clustering(members[:0], members, np.arange(count), labels, 30, Observability(0.01, 50))
    found = cluster_statistics(clustering, Trimming(labels, np.ones(count), np.ones(count)))

    assert sorted(found.labels) == sorted(set(labels) - {TRASHBOX})
    assert (np.diff(found.means.frequency_hz) >= 0).all()
    for row, label in enumerate(found.labels):
        own = members[labels == label]
        assert found.size[row] == len(own)
        assert_allclose(found.means.residues[row], own.residues.mean(axis=0))
        assert_allclose(found.means.poles[row], own.poles.mean())
        assert_allclose(found.contribution[row], own.contribution.mean())
        assert_allclose(
            [found.frequency_deviation[row], found.damping_deviation[row]],
            np.std([own.frequency_hz, own.damping_ratio], axis=1, ddof=1) if len(own) > 1 else np.nan,
        )
