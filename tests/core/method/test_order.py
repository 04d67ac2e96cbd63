"""The paper's method with its orders left automatic."""

from dataclasses import replace

import numpy as np
import pytest

from automodal import FRF, identify, steps
from automodal.data import examples, export, load

GRAVITY = 9.81


def paper(frf, factor=1, **options):
    return identify(replace(frf, H=factor * frf.H), method="paper", **options)


def hz(result):
    return np.array([mode.frequency_hz for mode in result.modes])


@pytest.mark.parametrize("example", [examples.chain, examples.beam, examples.plate])
def test_it_finds_the_modes_of_the_examples(example):
    truth = example(rng=1)
    assert hz(paper(truth.frf, resamples=20)) == pytest.approx(truth.frequency_hz, rel=0.01)


@pytest.mark.parametrize("factor", [1e-9, 1 / GRAVITY, 1e3])
def test_the_units_change_neither_the_order_nor_the_verdicts(factor):
    plain, scaled = (paper(examples.chain().frf, each, resamples=10) for each in (1, factor))
    assert scaled.bootstrap.order == plain.bootstrap.order
    assert hz(scaled) == pytest.approx(hz(plain))
    assert scaled.classification.physicalness == pytest.approx(plain.classification.physicalness, abs=1e-3)


def test_an_exhaustive_model_with_few_noise_modes_keeps_its_order():
    assert paper(examples.plate().frf, exhaustive_order=60, resamples=5).bootstrap.order == 60


def test_an_order_that_is_given_keeps_the_printed_feature():
    found = paper(examples.chain().frf, exhaustive_order=40, bootstrap_order=20, resamples=10).classification
    rated = found.statistics.size > 1
    printed = (found.statistics.size * np.log(found.statistics.contribution))[rated]
    assert found.features[rated, 0] == pytest.approx((printed - printed.min()) / np.ptp(printed))


def test_a_saved_analysis_is_classified_again_as_it_was():
    result = paper(examples.chain().frf, 1e-6, resamples=10)
    saved = load(("a", export(result, "automodal")))
    for clustering in (saved.clustering, steps.cluster(saved.exhaustive, saved.bootstrap)):
        again = steps.classify(saved.prepared, clustering, saved.trimming)
        assert again.physicalness == pytest.approx(result.classification.physicalness)


def assert_22_modes_on_nine_of_ten(plates, factor):
    found = [(hz(paper(frf, factor)), true_hz) for frf, true_hz in plates]
    right = [len(ours) == 22 and ours == pytest.approx(true_hz, rel=0.01) for ours, true_hz in found]
    assert sum(right) >= 9, right


@pytest.mark.slow
@pytest.mark.parametrize("factor", [1, 1 / GRAVITY], ids=["SI", "g"])
def test_it_finds_the_22_modes_of_our_plate(factor):
    plates = (examples.plate(rng=seed) for seed in range(10))
    assert_22_modes_on_nine_of_ten(((each.frf, each.frequency_hz) for each in plates), factor)


@pytest.mark.slow
@pytest.mark.parametrize("factor", [1, 1 / GRAVITY], ids=["SI", "g"])
def test_it_finds_the_22_modes_of_the_independent_plate(yardstick, factor):
    plates = map(yardstick.cases.plate, range(10))
    assert_22_modes_on_nine_of_ten(((FRF(p.freq_hz, p.H, p.kind), p.true_hz) for p in plates), factor)


def test_the_papers_method_warns_of_the_peaks_that_it_leaves():
    beam = examples.beam()
    result = identify(beam.frf, method="paper", exhaustive_order=60, bootstrap_order=30, resamples=20)
    assert len(result.modes) == 5 and not result.warnings
    (warning,) = result.drop(result.modes[2]).warnings
    named = [float(word) for word in warning.split() if word[0].isdigit()]
    assert named == pytest.approx([beam.frequency_hz[2]], rel=0.01)
