import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from automodal import InputError
from automodal.data import examples
from automodal.data.examples import corner_plate, grillage, pentagon_frame, simulate

every_example = pytest.mark.parametrize("build", examples.EXAMPLES.values(), ids=examples.EXAMPLES)


def rms(H):
    return np.sqrt(np.mean(abs(H) ** 2, axis=0))


def close_pairs(frequency_hz, gap):
    return [[n, n + 1] for n in np.flatnonzero(np.diff(frequency_hz) / frequency_hz[1:] < gap)]


def peak_heights(example):
    """Each mode's own accelerance at resonance over the FRF's RMS, in the FRF that shows it best."""
    peaks = abs(example.shapes[:, None] * example.participation) / (2 * example.damping_ratio)
    return (peaks / rms(example.frf.H)[..., None]).max(axis=(0, 1))


@every_example
def test_labels_geometry_and_modes_agree(build):
    example = build()
    frf, modes = example.frf, len(example.frequency_hz)
    assert example.shapes.shape == (len(frf.outputs), modes)
    assert example.damping_ratio.shape == (modes,)
    assert (np.diff([frf.freq_hz[0], *example.frequency_hz, frf.freq_hz[-1]]) >= 0).all()
    assert {channel.node for channel in frf.outputs} <= set(frf.geometry.nodes)
    assert set(frf.geometry.lines.ravel()) == set(frf.geometry.nodes)
    driving_points = [frf.outputs.index(force) for force in frf.inputs]
    assert_array_equal(example.participation, example.shapes[driving_points])


@every_example
def test_noise_has_its_stated_level_and_follows_the_seed(build):
    clean, noisy = build(noise=0).frf.H, build(noise=0.05, rng=1).frf.H
    assert_allclose(rms(noisy - clean) / rms(clean), 0.05, rtol=0.06)
    assert_array_equal(noisy, build(noise=0.05, rng=np.random.default_rng(1)).frf.H)
    assert not np.allclose(noisy, build(noise=0.05, rng=2).frf.H)


def test_an_example_cannot_be_changed():
    example = examples.chain()
    with pytest.raises(dataclasses.FrozenInstanceError):
        example.title = "mine"
    with pytest.raises(ValueError, match="read-only"):
        example.shapes[0] = 0


def test_plate_has_the_frequencies_of_the_papers_figure_3():
    example = examples.plate()
    assert example.frf.H.shape == (2001, 8, 2)
    assert len(example.frequency_hz) == 22
    doubles = [example.frequency_hz[first] for first, _ in close_pairs(example.frequency_hz, 1e-9)]
    assert_allclose(doubles[:3], [15.3, 48.7, 77.7], rtol=0.005)
    # The paper's finite elements drift from the converged solution in the higher modes.
    assert_allclose(doubles[3:], [110.6, 162.6, 190.0], rtol=0.035)


def test_plate_has_the_textbook_frequency_parameters():
    rigidity = 68e9 * 1e-3**3 / (12 * (1 - 0.3**2))
    parameters = 2 * np.pi * examples.plate().frequency_hz[:6] * 0.5**2 * np.sqrt(2.7 / rigidity)
    assert_allclose(parameters, [7.11, 15.77, 15.77, 19.60, 38.43, 44.37], rtol=1e-3)


def test_plate_sensors_miss_exactly_modes_9_and_24():
    frequency_hz, shapes = corner_plate.plate_modes(corner_plate.SENSORS)
    in_band = shapes[:, frequency_hz <= 200]
    assert in_band.shape[1] == 24
    assert list(np.flatnonzero(abs(in_band).max(axis=0) < 1e-6) + 1) == [9, 24]


def test_plate_shapes_have_unit_modal_mass():
    x, weights = np.polynomial.legendre.leggauss(30)
    _, shapes = corner_plate.plate_modes(np.stack(np.meshgrid(x, x), axis=-1).reshape(-1, 2))
    masses = 2.7 * 0.25**2 * np.outer(weights, weights).ravel()
    assert_allclose(shapes.T @ (masses[:, None] * shapes), np.eye(shapes.shape[1]), atol=1e-9)


def test_plate_modes_stand_clear_of_the_noise_and_of_their_twins():
    example = examples.plate(noise=0)
    assert peak_heights(example).min() > 10 * 0.05
    for pair in close_pairs(example.frequency_hz, 1e-9):
        assert np.linalg.cond(example.participation[:, pair]) < 4
        assert np.linalg.cond(example.shapes[:, pair]) < 2.5


def test_plate_frf_includes_the_modes_beyond_its_band():
    example = examples.plate(noise=0)
    modes = example.frequency_hz, example.damping_ratio, example.shapes, example.participation
    residual = example.frf.H - simulate(example.frf.freq_hz, *modes).H
    # Below their resonances they act as a spring, whose accelerance is negative and grows with frequency.
    assert (np.diff(residual[:, 0, 0].real) < 0).all()
    assert abs(residual[-1, 0, 0]) > 0.05 * rms(example.frf.H)[0, 0]


def test_pentagon_is_called_simulated_and_has_the_papers_grid():
    example = examples.pentagon()
    assert "simulated" in example.title and "simulated" in example.frf.name
    freq_hz = example.frf.freq_hz
    assert example.frf.H.shape[1:] == (13, 2)
    assert (freq_hz[0], freq_hz[-1]) == (40, 600)
    assert_allclose(np.diff(freq_hz), np.where(freq_hz[:-1] < 200, 0.05, 0.1))


def test_pentagon_has_coalescent_heavily_damped_and_barely_excited_modes():
    example = examples.pentagon(noise=0)
    assert 30 <= len(example.frequency_hz) <= 45
    half_power_width = 2 * example.damping_ratio[1:] * example.frequency_hz[1:]
    assert np.count_nonzero(np.diff(example.frequency_hz) < half_power_width / 2) >= 6
    assert np.count_nonzero(example.damping_ratio > 0.03) >= 4
    excitation = np.linalg.norm(example.participation, axis=0)
    assert np.count_nonzero(excitation < 0.1 * np.median(excitation)) >= 2


def test_pentagon_floats_freely_with_its_whole_mass():
    frequency_hz, _, shapes = pentagon_frame.pentagon_modes()
    assert frequency_hz[3] > 5
    # A rigid body's accelerance is 1/m at its centre of mass, and the corners' mean is within 1 cm of that.
    centre = shapes[:5, :3].mean(axis=0)
    assert 1 / (centre @ centre) == pytest.approx(5 * 1.1 * 0.06 * 0.012 * 7850 + 2 * 0.2, rel=1e-3)


def test_grillage_gives_the_out_of_plane_modes_of_a_thin_ring():
    bar, radius = pentagon_frame.STEEL_BAR, 3.0
    angles = np.linspace(0, 2 * np.pi, 90, endpoint=False)
    stiffness, mass = grillage.ring_matrices(radius * np.c_[np.cos(angles), np.sin(angles)], bar)
    eigenvalues = np.sort(np.linalg.eigvals(np.linalg.solve(mass, stiffness)).real)
    # ω² = EI n²(n² − 1)² / (ρAR⁴(n² + EI/GJ)), and J = 0.291 bh³ for sides in the ratio 5.
    n = np.repeat([2, 3, 4], 2)
    bending_over_torsion = 210e9 / 12 / (81e9 * 0.291)
    expected = 210e9 * 0.012**2 / (12 * 7850 * radius**4) * (n**3 - n) ** 2 / (n**2 + bending_over_torsion)
    assert_allclose(eigenvalues[:3], 0, atol=1e-3)
    assert_allclose(eigenvalues[3:9], expected, rtol=5e-3)


def test_beam_has_the_textbook_frequencies_tip_values_and_static_deflection():
    example = examples.beam(noise=0)
    bending_stiffness, mass = 210e9 * 0.03 * 0.005**3 / 12, 7850 * 0.6 * 0.03 * 0.005
    parameters = 2 * np.pi * example.frequency_hz * np.sqrt(mass * 0.6**3 / bending_stiffness)
    assert_allclose(parameters, [3.5160, 22.034, 61.697, 120.90, 199.86], rtol=5e-5)
    assert_allclose(abs(example.shapes[-1]), 2 / np.sqrt(mass))
    x = np.linspace(0.06, 0.6, 10)
    receptance = example.frf.H[1, :, 0].real / -((2 * np.pi * example.frf.freq_hz[1]) ** 2)
    assert_allclose(receptance, x**2 * (3 * 0.6 - x) / (6 * bending_stiffness), rtol=5e-4)


def test_chain_solves_its_equations_of_motion():
    example = examples.chain(noise=0)
    assert_allclose(2 * np.pi * example.frequency_hz / 200, [0.44504, 1.24698, 1.80194], rtol=1e-5)
    s = 2j * np.pi * example.frf.freq_hz[:, None, None]
    links = np.array([[2, -1, 0], [-1, 2, -1], [0, -1, 1]])
    accelerance = s**2 * np.linalg.inv(2 * s**2 * np.eye(3) + (12 * s + 80e3) * links)
    assert_allclose(example.frf.H, accelerance[:, :, :1], rtol=1e-9)


@pytest.mark.parametrize(("kind", "power"), [("receptance", 0), ("mobility", 1), ("accelerance", 2)])
def test_simulate_gives_the_resonance_of_one_mass(kind, power):
    mass, omega = 4.0, 2 * np.pi * 10
    frf = simulate([5, 10], [10], 0.02, [[mass**-0.5]], [[mass**-0.5]], kind=kind)
    assert frf.kind == kind
    assert frf.H[1, 0, 0] == pytest.approx((1j * omega) ** power / (2j * 0.02 * mass * omega**2))


def test_simulate_gives_a_complex_mode_its_mirror_term_and_a_free_mass_its_inertia():
    freq_hz, shape = np.linspace(1, 20, 50), np.array([1, 0.3 + 0.5j])
    s, pole = 2j * np.pi * freq_hz[:, None], -6 + 60j
    residue = shape * (0.5 - 0.2j) / (2j * pole.imag)
    expected = residue / (s - pole) + residue.conj() / (s - pole.conjugate()) + 1 / s**2
    modes = [0, abs(pole) / (2 * np.pi)], [0, 6 / abs(pole)], np.c_[[1, 1], shape], [[1, 0.5 - 0.2j]]
    assert_allclose(simulate(freq_hz, *modes, kind="receptance").H[:, :, 0], expected)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"freq_hz": [2, 1]}, "not sorted"),
        ({"kind": "inertance"}, "kind is 'inertance'"),
        ({"frequency_hz": [-3, 8]}, "holds -3"),
        ({"frequency_hz": [np.nan, 8]}, "must be finite"),
        ({"frequency_hz": []}, "at least one"),
        ({"frequency_hz": [0, 8]}, "on the line at 0 Hz"),
        ({"damping_ratio": 2}, "0.02 for 2 %"),
        ({"damping_ratio": [0.01] * 3}, "for 2 modes"),
        ({"shapes": np.ones((2, 3))}, r"must be \(outputs, 2\)"),
        ({"shapes": [[1, 2], [3]]}, "differ in length"),
        ({"participation": [["a", "b"]]}, "must hold numbers"),
        ({"participation": [[0, 0]]}, "participation is all zeros"),
        ({"noise": -0.1}, "noise is -0.1"),
        ({"noise": "5 %"}, "noise is '5 %'"),
        ({"rng": -1}, "rng is -1"),
    ],
)
def test_simulate_names_bad_input(change, message):
    good = {
        "freq_hz": np.arange(10),
        "frequency_hz": [3, 8],
        "damping_ratio": 0.01,
        "shapes": np.ones((3, 2)),
        "participation": np.ones((1, 2)),
    }
    with pytest.raises(InputError, match=message):
        simulate(**good | change)
