"""A roving hammer and a roving sensor see the same structure, so they must tell the same of its shapes."""

import io
import json
from dataclasses import replace

import numpy as np
import pytest
from openpyxl import load_workbook
from scipy.io import loadmat

from automodal import FRF, InputError, identify, mac, track
from automodal.data import export, read

POINTS = tuple((node, "Z") for node in range(1, 7))
# Waves that travel round a ring: as complex as shapes can be, and orthogonal.
SHAPES = np.exp(2j * np.pi * np.outer(np.arange(6), [1, 2]) / 6)


@pytest.fixture(scope="module")
def both():
    freq_hz = np.linspace(5, 60, 200)
    s, poles = 2j * np.pi * freq_hz[:, None], 2 * np.pi * np.array([20, 45]) * (-0.02 + 1j)
    H = (1 / (s - poles)) @ SHAPES.T + (1 / (s - poles.conj())) @ SHAPES.conj().T
    H += np.random.default_rng(0).normal(scale=2e-4, size=(200, 12)).view(complex)
    sensor = FRF(freq_hz, H[:, :, None], "receptance", outputs=POINTS, inputs=POINTS[:1])
    # The hammer went round the other way.
    hammer = FRF(freq_hz, H[:, None, ::-1], "receptance", outputs=POINTS[:1], inputs=POINTS[::-1])
    return identify(sensor, resamples=10), identify(hammer, resamples=10)


def test_complexity_is_that_of_the_structure(both):
    for result in both:
        assert [mode.mpc for mode in result.modes] == pytest.approx([0, 0], abs=0.01)
        assert min(mode.mean_phase_deviation for mode in result.modes) > 35


def test_the_older_vectors_keep_their_sides(both):
    hammer = both[1]
    mode = hammer.modes[0]
    assert (mode.shape.shape, mode.real_shape.shape, hammer.shapes.shape) == ((1,), (1,), (1, 2))
    assert mode.structure_shape is mode.participation


def test_mac_pairs_the_points_of_either_side(both):
    for first in both:
        for second in (None, *both):
            assert first.mac(second) == pytest.approx(np.eye(2), abs=0.01)


def moved(result):
    frf = replace(result.frf, inputs=tuple((node + 10, "Z") for node, _ in POINTS))
    return replace(result, prepared=replace(result.prepared, frf=frf))


def test_hammer_tests_of_other_points_have_no_mac_and_tracking_says_so(both):
    with pytest.raises(InputError, match="share no input"):
        both[1].mac(moved(both[1]))
    assert "without their shapes" in track([both[1], moved(both[1])]).notices[0]


def test_tracking_compares_a_hammer_test_with_a_sensor_test_by_shape(both):
    sensor, hammer = both
    first, second = hammer.modes
    swapped = replace(first, participation=second.participation), second
    changed = replace(hammer, refinement=replace(hammer.refinement, modes=swapped))
    assert [len(each.tests) for each in track([sensor, hammer]).tracks] == [2, 2]
    assert [len(each.tests) for each in track([sensor, changed]).tracks] == [1, 2, 1]


def test_exports_hold_the_structures_shapes(both):
    hammer = both[1]
    document = json.loads(export(hammer, "json"))
    rows = list(load_workbook(io.BytesIO(export(hammer, "xlsx")))["Structure shapes"].values)[1:]
    assert document["structure_points"] == [row[0] for row in rows] == hammer.frf.input_labels
    for shapes in (
        np.array([mode["structure_shape"] for mode in document["modes"]]).view(complex)[:, :, 0].T,
        np.array([row[1:] for row in rows], float).view(complex),
        loadmat(io.BytesIO(export(hammer, "mat")), simplify_cells=True)["modes"]["structure_shape"],
    ):
        assert mac(shapes, SHAPES[::-1]) == pytest.approx(np.eye(2), abs=0.01)


def test_the_roving_files_agree(shared):
    sensor, hammer = (
        identify(read(shared / f"files/troublesome/roving_{name}.uff"), resamples=20)
        for name in ("sensor", "hammer")
    )
    for result in (sensor, hammer):
        assert [mode.mpc for mode in result.modes] == pytest.approx([0.003, 0.011], abs=0.002)
    assert hammer.mac() == pytest.approx(sensor.mac(), abs=0.01)
    assert hammer.mac(sensor) == pytest.approx(sensor.mac(), abs=0.01)
