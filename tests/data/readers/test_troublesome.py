"""Small imitations of real exports that were once misread or refused, with their right results."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from automodal import identify, mac
from automodal.common.notices import warnings_of
from automodal.data import export, inspect, read, read_geometry, read_modes

A, D = -0.11095 + 3.90116j, 6.37277e-6 - 2.24076e-4j
P2, P6, P7 = -0.136823 + 6.38084j, 0.0843602 + 9.38102j, 0.0941224 + 8.07233j
CHAIN_SHAPE = [0.141, 0.275, 0.379, 0.452]


@pytest.fixture(scope="module")
def files(shared):
    return shared / "files" / "troublesome"


def at(frf, freq_hz):
    line = abs(frf.freq_hz - freq_hz).argmin()
    assert frf.freq_hz[line] == pytest.approx(freq_hz, rel=1e-4)
    return frf.H[line]


@pytest.mark.parametrize(
    ("name", "has_coherence"),
    [
        ("full_fft_0_to_fs.mat", False),
        ("dewesoft_ampl_phase.mat", True),
        ("logger_yspec_with_coherence.mat", True),
        ("pydvma_container.dvma", True),
        ("two_sided_fftfreq.mat", False),
        ("pulse_fft_analyzer.txt", False),
        ("real_complex_header.tsv", False),
        ("nastran_sort2.pch", False),
        ("uff_text_after_ctrl_z.unv", False),
    ],
)
def test_one_accelerance(files, name, has_coherence):
    frf = read(files / name)
    assert (frf.H.shape[1:], frf.kind, frf.coherence is not None) == ((1, 1), "accelerance", has_coherence)
    assert_allclose([at(frf, 21), at(frf, 58)], [[[A]], [[-0.135455 + 17.5628j]]], rtol=1e-5)
    assert frf.freq_hz[-1] == pytest.approx(200, abs=0.5)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("sweep_with_trigger.hdf5", [[A]]),
        ("setups_same_node_numbers", [[A], [P2], [P6], [P7]]),
        ("sdynpy_time.npz", [[A], [P2], [-0.104512 + 8.30371j]]),
        ("sdynpy_frf.npz", [[A], [P2], [-0.104512 + 8.30371j]]),
        ("hits_point_and_repeat", [[A, -0.0346054 + 9.50218j, P7]]),
        ("real_imag_columns_df.mat", [[D]]),
        ("cutpro_units_in_first_row.frf", [[D]]),
    ],
)
def test_values_at_the_first_mode(files, name, expected):
    frf = read(files / name)
    # An exponential window on hits lowers the peaks by a known share of the decay rate.
    decay = 0.02 * 2 * np.pi * 21
    assert frf.H.shape[1:] == np.shape(expected)
    assert_allclose(at(frf, 21) * (1 + frf.window_decay / decay), expected, rtol=0.02)


@pytest.mark.parametrize(
    ("name", "outputs", "inputs"),
    [
        ("setups_same_node_numbers", ["p1", "p2", "p6", "p7"], ["ref"]),
        ("sdynpy_time.npz", ["1+Z", "2+Z", "3+Z"], ["9+Z"]),
        ("sdynpy_frf.npz", ["1+Z", "2+Z", "3+Z"], ["1+Z"]),
        ("dewesoft_ampl_phase.mat", ["2+Z"], ["1+Z"]),
        ("nastran_sort2.pch", ["1+Z"], ["input 1"]),
    ],
)
def test_points(files, name, outputs, inputs):
    frf = read(files / name)
    assert (frf.output_labels, frf.input_labels) == (outputs, inputs)


def test_what_is_said(files):
    assert "mirrors the lower" in " ".join(read(files / "full_fft_0_to_fs.mat").notices)
    mixed = read(files / "pulse_mixed_units")
    assert (mixed.H.shape, mixed.units) == ((401, 2, 1), "")
    assert "differ in their units" in warnings_of(mixed.notices)[0]
    cutpro = read(files / "cutpro_units_in_first_row.frf")
    assert (cutpro.kind, cutpro.units, len(cutpro.freq_hz)) == ("receptance", "m/N", 401)
    hits = read(files / "hits_point_and_repeat")
    assert np.nanmedian(hits.coherence) > 0.99
    assert [len(setup.takes) for setup in hits.records.setups] == [2, 2, 2]
    roles = [entry.role for entry in inspect(files / "sweep_with_trigger.hdf5").entries]
    assert roles == ["time", "force", "response", "unused"]


def test_a_laser_among_accelerometers_gives_the_true_shape(files):
    frf = read(files / "g_and_laser.csv")
    assert frf.units == "m/s²/N"
    assert_allclose(identify(frf, resamples=10).modes[0].real_shape, CHAIN_SHAPE, rtol=0.01)


def test_exponential_window_of_dataset_1858(files):
    frf = read(files / "window_1858.uff")
    assert "exponential window" in warnings_of(frf.notices)[0]
    assert identify(frf, resamples=10).modes[0].damping_ratio == pytest.approx(0.01, rel=0.03)


@pytest.mark.parametrize("name", ["iso_times.csv", "iso_total_row.csv"])
def test_timestamps(files, name):
    _, force, response = inspect(files / name).entries
    assert (force.role, force.size, response.rate) == ("force", 512, pytest.approx(100))


def test_modes_and_geometry(files):
    (mode,) = read_modes(files / "modal_stress_55.uff")
    assert_allclose(mode.shape, [0, 0, 0.1] * 2)
    modes = read_modes(files / "sdynpy_complex_modes.unv")
    assert_allclose([mode.frequency_hz for mode in modes], [23.39, 71.67, 129.62, 157.48], rtol=1e-3)
    assert modes[0].shape[2] == 0.134987 + 0.0417562j
    lines = read_geometry(files / "sdynpy_beams.unv").lines
    assert {frozenset(line) for line in lines.tolist()} == set(
        map(frozenset, [(1, 2), (2, 3), (3, 4), (4, 1)])
    )
    frf = read(files / "sdynpy_frf.npz", geometry=files / "sdynpy_cylindrical.unv")
    assert "not Cartesian" in warnings_of(frf.notices)[0]


def test_shapes_from_g_per_newton_are_exported_in_si(files):
    frf = read(files / "g_per_N.csv")
    content = export(identify(frf, resamples=10), "uff55")
    assert (frf.units, b"\n   164\n" in content) == ("g/N", True)
    assert_allclose(read_modes(("a", content))[0].shape_at(frf.outputs).real, CHAIN_SHAPE, rtol=0.01)


def test_a_roving_hammer_and_a_roving_sensor_agree(files):
    hammer, sensor = (
        identify(read(files / f"roving_{what}.uff"), resamples=10) for what in ("hammer", "sensor")
    )
    for result in (hammer, sensor):
        assert_allclose([mode.mpc for mode in result.modes], [0.003, 0.011], atol=0.003)
    assert_allclose(
        *(mac(each.structure_shapes, each.structure_shapes) for each in (hammer, sensor)), atol=0.01
    )
