"""The default method against the independent yardsticks, measured and synthetic."""

import numpy as np
import pytest

from automodal import FRF, identify
from automodal.data import read


def test_measured_sets(yardstick):
    scores = [row.f1 for row in yardstick.measured.report(yardstick.measured.LABELS).values()]
    assert np.mean(scores) >= 0.95
    assert min(scores) >= 0.85


@pytest.mark.slow
def test_hardest_sets_and_families(yardstick):
    scores = [row.f1 for row in yardstick.measured.report(yardstick.hard.LABELS).values()]
    assert np.mean(scores) >= 0.92
    assert min(scores) >= 0.8
    assert min(row.f1 for row in yardstick.score.report(yardstick.hard.FAMILIES, range(2)).values()) >= 0.92


def test_synthetic_families(yardstick):
    # With fewer seeds, chance alone moves the share of intervals that hold by more than a per cent.
    rows = yardstick.score.report(yardstick.cases.CASES, range(5))
    assert np.mean([row.f1 for row in rows.values()]) >= 0.98
    assert min(row.f1 for row in rows.values()) >= 0.92
    assert rows["plate"][:3] == (110, 0, 0)
    assert rows["typical"][:3] == (75, 0, 0)
    assert rows["no_modes"].false == 0
    assert all(0.92 <= held <= 0.98 for held in yardstick.score.coverage(rows))


@pytest.mark.parametrize(
    ("name", "labelled_as"),
    [pytest.param("iqs_plate_repeat", "iqs_plate", marks=pytest.mark.slow)]
    + [("cubespec_mirror_300mV", "cubespec_mirror")]
    + [(name, name) for name in ("cubespec_mirror", "cued_grid", "gva_beam", "iqs_building", "wright_case")],
)
def test_whole_band_keeps_the_clear_modes_and_adds_no_flood(yardstick, name, labelled_as):
    data, label = yardstick.measured.load(name), yardstick.measured.LABELS[labelled_as]
    hz = np.array([mode.frequency_hz for mode in identify(FRF(*data)).modes])
    inside = hz[(hz >= label["band"][0]) & (hz <= label["band"][1])]
    tally = yardstick.measured.tally(*data, label, lambda case: np.repeat(inside, 6))
    assert tally.missed == 0
    assert tally.false <= 1
    assert len(hz) <= 3 * len(label["clear"])


def test_dam_from_its_file_with_no_option(shared):
    hz = np.array([mode.frequency_hz for mode in identify(read(shared / "files/dam_1993/dam0.unv")).modes])
    assert abs(hz[:, None] / [2.48, 2.95, 3.49, 4.14, 4.63] - 1).min(axis=0).max() < 0.015
    assert np.sum(hz < 6.5) <= 7


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_many_faint_modes_of_a_clean_test_are_found_whatever_the_seed(yardstick, seed):
    data, label = yardstick.measured.load("slicot_cdplayer"), yardstick.hard.LABELS["slicot_cdplayer"]
    hz = [mode.frequency_hz for mode in identify(FRF(*data), band=label["band"], rng=seed).modes]
    assert yardstick.measured.tally(*data, label, lambda case: np.repeat(hz, 6)).f1 >= 0.88


@pytest.mark.parametrize(("name", "seed"), [("cubespec_mirror", 3), ("cubespec_mirror", 5)])
def test_the_background_of_a_clean_test_is_no_mode(yardstick, name, seed):
    freq_hz, H, kind = yardstick.measured.load(name)
    band = yardstick.measured.LABELS[name]["band"]
    assert max(m.damping_ratio for m in identify(FRF(freq_hz, H, kind), band=band, rng=seed).modes) < 0.1
