"""What the paper says of its method, one test for each claim."""

from dataclasses import replace

import numpy as np
import pytest

from automodal import FRF, identify, mac, steps
from automodal.data import examples
from automodal.method.classification import fuzzy_c_means
from automodal.model.coalescence import fix_coalescent
from automodal.model.correlation import Observability
from automodal.model.modeset import ModeSet, joined

PAPER = {"method": "paper", "exhaustive_order": 200, "bootstrap_order": 90}


@pytest.fixture(scope="module")
def plate():
    return identify(examples.plate().frf, **PAPER)


def assert_the_22_modes(result, true_hz):
    found = np.array([mode.frequency_hz for mode in result.modes])
    assert found == pytest.approx(true_hz, rel=0.01)
    assert len(found) == 22
    assert np.sum(np.diff(found) < 0.004 * found[1:]) == 6


@pytest.mark.parametrize("seed", range(3))
def test_finds_the_22_modes_of_our_plate(seed):
    example = examples.plate(rng=seed)
    assert_the_22_modes(identify(example.frf, **PAPER), example.frequency_hz)


@pytest.mark.parametrize("seed", range(3))
def test_finds_the_22_modes_of_the_independent_plate(yardstick, seed):
    case = yardstick.cases.plate(seed)
    assert_the_22_modes(identify(FRF(case.freq_hz, case.H, case.kind), **PAPER), case.true_hz)


def test_recovers_exactly_without_noise(structure):
    truth = structure(1, noise=0, kind="receptance")
    found = steps.fit_exhaustive(steps.prepare(truth.frf, method="paper"), order=60).modes
    found = found[np.sort(np.argsort(found.contribution)[-6:])]
    assert found.frequency_hz == pytest.approx(truth.hz, rel=1e-6)
    assert found.damping_ratio == pytest.approx(truth.damping, rel=1e-4)
    assert np.diag(mac(found.shapes.T, truth.shapes)) == pytest.approx(1, abs=1e-8)


def test_bmoc_separates_spatially_aliased_modes_that_mac_confuses():
    # At these sensors the first and the ninth sine of a pinned beam have the same values.
    shapes = np.sin(np.pi * np.outer(np.arange(1, 5) / 5, [1, 9]))
    frf = examples.simulate(np.linspace(1, 200, 600), [20, 150], 0.01, shapes, [[1, 1]], noise=0.01)
    exhaustive = steps.fit_exhaustive(steps.prepare(frf, method="paper"), order=30)
    pair = exhaustive.modes[np.argsort(exhaustive.modes.contribution)[-2:]]
    assert mac(pair.shapes.T)[0, 1] > 0.99
    assert exhaustive.observability.bmoc(pair)[0, 1] < 0.01


def test_closed_forms_equal_the_stacked_observability_vectors():
    rng, space = np.random.default_rng(0), Observability(step=0.01, length=25)
    poles = -rng.uniform(0.5, 9, 7) + 1j * rng.uniform(10, 300, 7)
    modes = ModeSet(poles, rng.normal(size=(7, 3)) + 1j * rng.normal(size=(7, 3)), np.ones((7, 1)))
    vectors = np.vstack([modes.shapes.T * np.exp(poles * space.step * k) for k in range(space.length)])
    complement = np.linalg.svd(vectors[:, :4])[0][:, 4:]
    norms = np.linalg.norm(vectors, axis=0)
    assert space.norms(modes) == pytest.approx(norms)
    assert space.bmoc(modes) == pytest.approx(mac(vectors))
    hmoc = (np.linalg.norm(complement.conj().T @ vectors, axis=0) / norms) ** 2
    assert space.hmoc(modes, modes[:4]) == pytest.approx(hmoc, abs=1e-9)


def test_qr_step_gives_one_basis_whichever_the_solver_returned():
    rng = np.random.default_rng(0)
    C, B, mix = (rng.normal(size=size) + 1j * rng.normal(size=size) for size in ((5, 2), (2, 2), (2, 2)))
    poles = np.array([-1 + 100j, -1 + 100.01j])
    first = fix_coalescent(ModeSet(poles, C.T, B))
    second = fix_coalescent(ModeSet(poles, (C @ mix).T, np.linalg.solve(mix, B)))
    assert mac(first.shapes.T, second.shapes.T) == pytest.approx(np.eye(2), abs=1e-9)
    assert second.shapes.T @ second.participation == pytest.approx(C @ B)


def test_without_the_qr_step_double_modes_mix_between_clusters(plate):
    hz = examples.plate().frequency_hz
    doubles = hz[1:][np.diff(hz) < 1e-3]

    def mixing(fix):
        """The mean bMOC between the members of the two clusters at each double mode."""
        found = steps.cluster(plate.exhaustive, plate.bootstrap, fix_coalescent=fix)
        means = []
        for double in doubles:
            near = found.labels[(abs(found.members.frequency_hz / double - 1) < 0.003) & (found.labels >= 0)]
            a, b = (found.members[found.labels == n] for n in np.argsort(np.bincount(near))[-2:])
            means.append(found.observability.bmoc(a, b).mean())
        return np.mean(means)

    assert mixing(True) < 0.03
    assert mixing(False) > 0.15


def test_trimming_removes_planted_strays_and_caps_the_cluster(plate):
    found, kept = plate.clustering, plate.trimming.labels
    label = np.bincount(kept[kept >= 0]).argmax()
    true = found.members[kept == label]
    rng = np.random.default_rng(0)
    strays = replace(true[:10], shapes=rng.permuted(true.shapes[:10], axis=1) * rng.choice([-1, 1], (10, 8)))
    strays = strays[found.observability.bmoc(strays, true[:1])[:, 0] < 0.4]
    faint_twins = replace(true[:10], shapes=true.shapes[:10] / 10)
    members = joined([true, strays, faint_twins])
    planted = replace(found, members=members, labels=np.full(len(members), label))

    trimmed = steps.trim(planted)
    assert (len(true), len(strays) > 4) == (100, True)
    assert np.flatnonzero(trimmed.labels == label).tolist() == list(range(100))
    assert (trimmed.correlation[100:-10] < 0.5).all()
    assert (trimmed.correlation[-10:] > 0.5).all()


def test_noise_modes_fill_the_trashbox(plate):
    labels = plate.clustering.labels
    assert 0.1 < np.mean(labels == -1) < 0.5
    table = plate.clustering.correlations(0)
    chosen = np.where(table.argmax(axis=1) == table.shape[1] - 1, -1, table.argmax(axis=1))
    assert chosen.tolist() == labels[plate.clustering.resample == 0].tolist()


def test_svc_overestimates_the_order_of_the_plate(plate):
    assert 44 <= plate.exhaustive.models[0].svc.best < 100


def test_fuzzy_c_means_splits_two_groups_and_hesitates_between_them():
    points = np.repeat([0.1, 0.12, 0.14, 0.5, 0.86, 0.88, 0.9], 3).reshape(-1, 3)
    assert fuzzy_c_means(points) == pytest.approx([0, 0, 0, 0.5, 1, 1, 1], abs=0.03)


def test_stabilization_diagram_has_a_stable_column_at_each_mode(structure):
    truth = structure(2)
    prepared = steps.prepare(truth.frf, method="paper")
    diagram = steps.stabilization_diagram(prepared, steps.fit_exhaustive(prepared, order=60))
    stable = diagram.frequency_hz[diagram.stability == 3]
    near = abs(stable[:, None] / truth.hz - 1) < 0.003
    assert near.sum(axis=0).min() >= 12
    assert near.any(axis=1).mean() > 0.8


def test_ellipse_has_the_standard_deviations_as_its_axes():
    rng = np.random.default_rng(0)
    outline = steps.ellipse(-3 + 50j + rng.normal(0, 0.1, 20_000) + 1j * rng.normal(0, 0.4, 20_000))
    assert (np.ptp(outline.real) / 2, np.ptp(outline.imag) / 2) == pytest.approx((0.1, 0.4), rel=0.03)
