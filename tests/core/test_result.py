"""Running, checking and editing a result."""

from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest

from automodal import FRF, Cancelled, InputError, cmif, identify, mac, mmif, summed_frf
from automodal.data import examples


@pytest.fixture(scope="module")
def truth(structure):
    return structure(20)


@pytest.fixture(scope="module")
def result(truth):
    return identify(truth.frf)


def test_workers_do_not_change_the_result_but_the_seed_moves_the_intervals(truth, result):
    for workers in (1, 3):
        again = identify(truth.frf, workers=workers)
        assert [(m.pole, m.damping_interval) for m in again.modes] == [
            (m.pole, m.damping_interval) for m in result.modes
        ]
    other = identify(truth.frf, rng=np.random.default_rng(1))
    assert other.modes[0].frequency_interval != result.modes[0].frequency_interval
    assert (
        identify(truth.frf, rng=other.settings.seed).modes[0].frequency_interval
        == other.modes[0].frequency_interval
    )


@pytest.mark.parametrize("size", [{"outputs": 300}, {"freq_hz": np.linspace(10, 300, 9000), "modes": 20}])
def test_workers_do_not_change_the_result_of_a_large_test(structure, size):
    frf = structure(0, **size).frf
    one, three = (identify(frf, resamples=20, workers=workers) for workers in (1, 3))
    assert np.array_equal(one.shapes, three.shapes)
    assert [m.damping_interval for m in one.modes] == [m.damping_interval for m in three.modes]


def test_results_cannot_be_changed(result):
    with pytest.raises(FrozenInstanceError):
        result.modes[0].physicalness = 0
    with pytest.raises(ValueError, match="read-only"):
        result.modes[0].shape[0] = 0


@pytest.mark.parametrize("method", ["default", "paper"])
def test_progress_rises_and_can_cancel(truth, method):
    calls = []

    def cancel_halfway(step, fraction):
        calls.append((step, fraction))
        if step == "Bootstrap" and fraction >= 0.5:
            raise Cancelled

    with pytest.raises(Cancelled):
        identify(truth.frf, method=method, progress=cancel_halfway)
    fractions = [fraction for step, fraction in calls if step == "Bootstrap"]
    assert fractions == sorted(fractions)
    assert calls[-1] == ("Bootstrap", 0.5)


def test_band_limits_the_modes_and_the_synthesis(truth, assert_modes):
    result = identify(truth.frf, band=(60, 200))
    assert_modes(result, truth.hz[(truth.hz > 60) & (truth.hz < 200)])
    inside = (truth.frf.freq_hz >= 60) & (truth.frf.freq_hz <= 200)
    assert result.synthesize().freq_hz.tolist() == truth.frf.freq_hz[inside].tolist()


def test_synthesis_misses_the_measurement_by_its_noise(truth, result):
    error = np.sum(abs(result.synthesize().H - truth.frf.H) ** 2, axis=0) / np.sum(
        abs(truth.frf.H) ** 2, axis=0
    )
    assert error == pytest.approx(0.02**2, rel=0.2)
    assert result.fit_quality().error == pytest.approx(error)


@pytest.mark.parametrize("kind", ["receptance", "mobility", "accelerance"])
@pytest.mark.parametrize("size", [(5, 2), (2, 5)])
def test_shape_times_participation_is_the_modal_constant(structure, kind, size):
    truth = structure(21, outputs=size[0], inputs=size[1], kind=kind, noise=0.001)
    for mode, shape, participation in zip(
        identify(truth.frf).modes, truth.shapes.T, truth.participation.T, strict=True
    ):
        assert np.outer(mode.shape, mode.participation) == pytest.approx(
            np.outer(shape, participation), abs=0.03
        )
        assert max(abs(mode.shape)) == pytest.approx(1)
        assert not mode.unit_modal_mass


@pytest.mark.parametrize("method", ["default", "paper"])
def test_dropping_and_accepting_refit_and_undo_each_other(truth, method):
    result = identify(truth.frf, method=method, exhaustive_order=60, bootstrap_order=30)
    mode = result.modes[2]
    dropped = result.drop(mode)
    assert [m.candidate for m in dropped.modes] == [m.candidate for m in result.modes if m is not mode]
    assert "dropped by the user" in next(m.reason for m in dropped.rejected if m.candidate == mode.candidate)
    assert dropped.fit_quality().error.mean() > 5 * result.fit_quality().error.mean()
    restored = dropped.accept(mode)
    assert [m.pole for m in restored.modes] == [m.pole for m in result.modes]
    assert restored.settings == result.settings


def test_any_rejected_candidate_can_be_accepted_and_the_edit_repeated(truth, result):
    for candidate in result.rejected[::3]:
        edited = result.accept(candidate)
        accepted = next(m for m in edited.modes if m.candidate == candidate.candidate)
        assert len(edited.modes) == len(result.modes) + 1
        assert accepted.frequency_hz == pytest.approx(
            candidate.frequency_hz, rel=0.01 + 2 * candidate.damping_ratio
        )
        assert "Accepted by the user" in accepted.notices[-1]
    again = identify(truth.frf, accept=edited.settings.accept)
    assert [m.pole for m in again.modes] == [m.pole for m in edited.modes]
    with pytest.raises(InputError, match="no candidate 999"):
        result.accept(999)


def test_cross_mac_joins_outputs_by_their_labels(truth):
    labels = [(n, "+Z") for n in range(5)]
    first = identify(replace(truth.frf, outputs=labels))
    turned = FRF(
        truth.frf.freq_hz, truth.frf.H[:, [3, 0, 1]] * [[-1], [1], [1]], outputs=[(3, "-Z"), *labels[:2]]
    )
    assert np.diag(first.mac(identify(turned))).min() > 0.999
    assert first.mac() == pytest.approx(mac(truth.shapes), abs=0.01)


def test_complexity_of_textbook_shapes(result):
    line = replace(result.modes[0], shape=np.array([1, -2, 3]) * np.exp(0.7j))
    circle = replace(result.modes[0], shape=np.array([1, 1j, -1, -1j]))
    fan = replace(result.modes[0], shape=np.exp(1j * np.radians([10, -10])))
    assert (line.mpc, line.mean_phase_deviation) == pytest.approx((1, 0), abs=1e-9)
    assert line.real_shape == pytest.approx([1, -2, 3])
    assert circle.mpc == pytest.approx(0)
    assert fan.mean_phase_deviation == pytest.approx(10)


@pytest.mark.parametrize("kind", ["receptance", "mobility", "accelerance"])
def test_indicators_show_a_double_mode_in_their_second_curve(kind):
    shapes, participation = np.array([[1, 1, 1], [1, -1, 1], [0, 1, -2]]), [[1, 0, 1], [0, 1, 1]]
    frf = examples.simulate(np.arange(1.0, 100), [30, 30, 70], 0.01, shapes, participation, kind=kind)
    peaks, dips, double, single = cmif(frf), mmif(frf), 29, 69
    assert peaks[double, 1] > 0.5 * peaks[double, 0]
    assert peaks[single, 1] < 0.1 * peaks[single, 0]
    assert dips[double].max() < 0.01
    assert dips[single, 0] < 0.01 < 0.9 < dips[single, 1]
    assert summed_frf(frf)[5, 1] == pytest.approx(abs(frf.H[5, :, 1]).sum())
