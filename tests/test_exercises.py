"""The numbers in the course's answers are those that the package gives."""

import re
from dataclasses import replace
from pathlib import Path

import nbformat
import numpy as np
import pytest

from automodal import FRF, estimate_frf, identify, mac, steps, track
from automodal.dashboard import plots
from automodal.data import examples

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"


def reader(number):
    """`says(phrase, *values)`: the notebook has the phrase, with each value at a # to its last digit."""
    (path,) = NOTEBOOKS.glob(f"{number:02d}_*.ipynb")
    text = "\n".join(cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "markdown")

    def says(phrase, *values, rel=0):
        found = re.search(r"(\d+(?:\.\d+)?)".join(map(re.escape, phrase.split("#"))), text)
        assert found, phrase
        for written, value in zip(found.groups(), values, strict=True):
            digit = 10 ** -len(written.partition(".")[2])
            assert float(written) == pytest.approx(value, abs=0.75 * digit, rel=rel), found[0]

    return says


def hz(result):
    return [mode.frequency_hz for mode in result.modes]


def margin(mode):
    return np.ptp(mode.frequency_interval) / 2


def test_quick_start():
    says, frf = reader(1), examples.beam().frf
    result = identify(frf)
    says("Both are # Hz", hz(result)[0])
    says("interval is only ±# Hz", margin(result.modes[0]))
    before, after = (100 * each.fit_quality().error[:, 0] for each in (result, result.drop(result.modes[2])))
    says("rises from # % to # % at sensor 3 and to # % at sensor 7", before[2], after[2], after[6])
    assert after[4] < 0.1
    band = identify(frf, band=(50, 450))
    says("finds #, # and # Hz, each with # % damping", *hz(band), 100 * band.modes[1].damping_ratio)


def test_what_an_frf_shows():
    says, chain = reader(2), examples.chain()
    true = examples.plate().frequency_hz
    assert (true < 100).sum() == 11
    says("peaks with it at #, # and # Hz", *true[:-1][np.diff(true) < 1e-6][:3])

    records = examples.hammer_test(chain, 256, samples=256, noise=0.01)
    true_hz, true = chain.frequency_hz[0], 100 * chain.damping_ratio[0]

    def first(frf, **changes):
        return identify(replace(frf, **changes), band=(5, 75), resamples=20).modes[0]

    bare, windowed = (estimate_frf(*records, 256, exponential_window=end) for end in (1, 0.01))
    assert 100 * first(bare, records=None).damping_ratio != pytest.approx(true, rel=0.05)
    says("the estimate is # %, for a true # %", 100 * first(windowed, records=None).damping_ratio, true)
    for frf in (bare, windowed):
        says("it is # % with or without", 100 * first(frf).damping_ratio)

    shaken = estimate_frf(
        *examples.shaker_test(chain, 256, samples=120 * 256, noise=0.03), 256, block_size=512
    )
    alone, stated = first(shaken, records=None, window=None), first(shaken, records=None)
    says("f_n = #$ Hz wide", 2 * true / 100 * true_hz)
    says("The FRF alone gives # % in place of # %", 100 * alone.damping_ratio, true)
    assert "leakage" in alone.notices[0]
    says("in the model the estimate is # %", 100 * stated.damping_ratio)
    assert stated.damping_interval[0] < true / 100 < stated.damping_interval[1]
    says("The records give # %", 100 * first(shaken).damping_ratio)


def test_model_order():
    says, chain = reader(3), examples.chain(noise=0.05)
    prepared = steps.prepare(chain.frf, method="paper")
    modes = {order: steps.fit_exhaustive(prepared, order=order).modes for order in (2, 4, 6, 40)}
    assert modes[6].frequency_hz == pytest.approx(chain.frequency_hz, rel=0.01)
    assert modes[4].frequency_hz == pytest.approx(chain.frequency_hz[1:], rel=0.03)
    says("at order 2 the one pole lies at # Hz", *modes[2].frequency_hz)
    says("About # against #:", *np.sort(modes[40].contribution)[[-3, -4]])
    result = identify(chain.frf, exhaustive_order=40, resamples=5)
    least = result.exhaustive.models[0].svc.best
    says("At order #, a little above the true 6; the later steps use #", least, result.bootstrap.order)


def test_mac_and_moc():
    says, beam = reader(4), examples.beam().frf

    def seen_by(*sensors):
        return identify(FRF(beam.freq_hz, beam.H[:, np.array(sensors) - 1]), resamples=20)

    two = seen_by(5, 10)
    assert len(two.modes) == 5
    assert np.triu(two.mac(), 1).max() == two.mac()[2, 4] > 0.999
    assert plots.moc(two).Image.I.dimension_values(2, flat=False)[2, 4] < 0.001
    choices = range(2, 11, 2), range(6, 11), range(1, 11)
    worst = [np.triu(mac(seen_by(*sensors).shapes), 1).max() for sensors in choices]
    says("they give #; crowded into the outer half, #. With all ten it is #", *worst)
    plate = examples.plate().frf
    says("Four: #, #, # and # Hz", *hz(identify(FRF(plate.freq_hz, plate.H[:, :, :1]), band=(30, 90))))


def test_the_bootstrap():
    says, chain = reader(5), examples.chain(noise=0.04)
    says("has an interval of ±# Hz", margin(identify(chain.frf).modes[0]))
    says("it is still ±# Hz", margin(identify(chain.frf, resamples=1000).modes[0]))
    says("Twice the noise gives ±# Hz", margin(identify(examples.chain(noise=0.08).frf).modes[0]))

    repeats = [identify(examples.chain(noise=0.04, rng=n).frf, resamples=50).modes for n in range(40)]
    edges = np.array([[(m.frequency_interval, m.damping_interval) for m in modes] for modes in repeats])
    true = np.column_stack([chain.frequency_hz, chain.damping_ratio])
    misses = ((true < edges[..., 0]) | (true > edges[..., 1])).sum(axis=0)
    says("The six cases have from # to # misses", misses.min(), misses.max())

    windowed = estimate_frf(*examples.hammer_test(chain, 256, samples=512), 256, exponential_window=0.01)
    forgotten = identify(replace(windowed, window_decay=0), band=(5, 75))
    says("that makes # %, about as found", 100 * forgotten.modes[0].damping_ratio, rel=0.02)


def test_the_paper_step_by_step():
    says = reader(6)
    result = identify(examples.plate().frf, method="paper", exhaustive_order=200, bootstrap_order=90)
    assert len(result.modes) == 22 and round(hz(result)[18]) == 163
    says("the criterion is least at #", result.exhaustive.models[0].svc.best)
    trashed = [100 * np.mean(step.labels == -1) for step in (result.clustering, result.trimming)]
    says("gives # %, and trimming raises it to # %", *trashed)
    says("Some # modes remain", np.sum(result.trimming.labels != -1), rel=0.02)
    degrees = min(m.physicalness for m in result.modes), max(m.physicalness for m in result.rejected)
    says("# and #: any limit", *degrees)

    pentagon = examples.pentagon()
    found = np.array(hz(identify(pentagon.frf, resamples=30)))
    pair = pentagon.frequency_hz[abs(pentagon.frequency_hz - 387.5) < 2]
    says("The modes at # and # Hz are reported as one", *pair)
    assert (len(pentagon.frequency_hz), len(found)) == (35, 34)
    assert np.sum((pair[0] < found) & (found < pair[1])) == np.sum(abs(found - 387.5) < 2) == 1


def test_untidy_tests():
    says, beam = reader(7), examples.beam()
    printed = {"method": "paper", "resamples": 30, "exhaustive_order": 60}
    scaled = [replace(beam.frf, H=factor * beam.frf.H) for factor in (1e-3, 1, 1e3)]
    given = [identify(frf, bootstrap_order=30, **printed) for frf in scaled]
    says("It finds #, # and #.", *(len(result.modes) for result in given))
    assert given[0].classification.statistics.contribution.max() < 1
    for result in (identify(frf, **printed) for frf in scaled):
        says("the order is # in all three units", result.bootstrap.order)
        assert len(result.modes) == 5
    untidy, tidy = (identify(each.frf).modes[3] for each in (examples.untidy(beam, drift=0.003, hum=3), beam))
    says("About ±# Hz against ±# Hz", margin(untidy), margin(tidy))
    says("drift` is # %", 100 * untidy.drift)


def test_monitoring():
    says = reader(8)
    tracking = track(identify(example.frf, resamples=20) for example in examples.campaign(tests=40))
    steps = [(flag.test, flag.track) for flag in tracking.flags if flag.kind == "step"]
    assert steps == [(30, 1), (30, 3), (30, 5)]
    assert {flag.quantity for flag in tracking.flags} == {"frequency"}
    frame, bracing = ([each.frequency for each in tracking.tracks[start::2]] for start in (0, 1))
    says("the tracks fall by #, # and # %", *(100 * (1 - s.values[30] / s.values[29]) for s in frame))
    assert all(series.values[-1] < 0.96 * series.baseline for series in bracing)
