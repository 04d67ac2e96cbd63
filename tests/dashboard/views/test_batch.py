"""The batch's plots and page, and clicks on it in Chromium."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import holoviews as hv
import numpy as np
import pytest
from bokeh.document import Document
from driver import complaints, serving
from playwright.sync_api import expect
from threadpoolctl import threadpool_limits

from automodal import InputError
from automodal.dashboard import BatchDashboard, plots
from automodal.dashboard.cli import main
from automodal.dashboard.plots import batch as batch_plots
from automodal.data import examples, run_batch

CAMPAIGN = examples.campaign(12, drift=False)
MARKUP = "z<img src=x onerror=console.error(1)>"


@pytest.fixture(scope="module")
def batch(tmp_path_factory):
    folder = tmp_path_factory.mktemp("campaign")
    CAMPAIGN.write(folder)
    (folder / f"{MARKUP}.txt").write_text("no data")
    with threadpool_limits(1), ThreadPoolExecutor(1) as executor:
        return run_batch(folder, folder / "results", executor=executor, resamples=10, baseline=8)


def layer(overlay, label):
    return next(each for each in overlay if each.label.startswith(label))


def test_a_track_is_drawn_with_its_band_limits_and_flags(batch):
    series, overlay = batch.tracking.tracks[0].frequency, plots.history(batch, track=1)
    assert overlay.Scatter.I["y"] == pytest.approx(CAMPAIGN.frequency_hz[:, 0], 1e-3)
    assert set(overlay.Polygons.I.dimension_values("y")) == set(series.intervals.ravel())
    assert set(series.limits.ravel()) <= set(layer(overlay, "Limits")["y"])
    assert list(layer(overlay, "Step")["x"]) == [CAMPAIGN.loss_test + 1]
    assert list(layer(overlay, "Shift")["x"]) == [11, 12]
    assert (layer(overlay, "Baseline")["x0"], layer(overlay, "Baseline")["x1"]) == (0.5, 8.5)


def test_change_is_drawn_against_time(batch):
    overlay = plots.history(batch, track=1, against="time", relative=True)
    truth = CAMPAIGN.frequency_hz[:, 0]
    assert overlay.Scatter.I["y"] == pytest.approx(100 * (truth / truth[0] - 1), abs=0.02)
    assert np.diff(overlay.Scatter.I["x"]) == pytest.approx(86_400_000)
    assert plots.history(batch, "damping", track=1).Scatter.I["y"] == pytest.approx(1.2, 0.02)
    for bad in ({"track": 7}, {"against": "day"}, {"quantity": "mass"}):
        with pytest.raises(InputError, match=next(iter(bad))):
            plots.history(batch, **bad)


def test_a_long_batch_is_thinned_to_its_extremes_and_steps(batch, monkeypatch):
    monkeypatch.setattr(batch_plots, "MOST_POINTS", 4)
    drawn, values = plots.history(batch, track=1).Scatter.I, batch.tracking.tracks[0].frequency.values
    assert len(drawn) <= 5 and {values.min(), values.max(), values[CAMPAIGN.loss_test]} <= set(drawn["y"])
    assert list(plots.history(batch, track=1, tests=range(2, 5)).Scatter.I["x"]) == [3, 4, 5]


def test_a_batch_in_which_all_failed_still_shows_why(tmp_path):
    (tmp_path / "a.txt").write_text("no data")
    with ThreadPoolExecutor(1) as executor:
        failed = run_batch(tmp_path, tmp_path / "out", executor=executor)
    dashboard = BatchDashboard(failed.folder)
    dashboard.__panel__().get_root(Document())
    assert "Found no complex FRF" in dashboard._overview._attention.rows[0]["what"]
    assert hv.render(plots.history(failed, against="time")).renderers


def test_a_missing_analysis_is_a_message(batch, tmp_path):
    dashboard = BatchDashboard(replace(batch, folder=shutil.copytree(batch.folder, tmp_path / "copy")))
    dashboard.batch.path(3).unlink()
    dashboard._open_clicked(3, 0)
    assert dashboard.dashboard is None and "does not exist" in dashboard._problem.pane.object
    assert dashboard.open(4).result.frf.name == batch.tests[4]


def test_serve_refuses_options_that_a_batch_would_ignore(batch, capsys):
    assert main(["serve", str(batch.folder), "--band", "1", "2"]) == 2
    assert "shown as it was run" in capsys.readouterr().err


def test_a_click_opens_that_tests_analysis(batch, visit, tmp_path):
    with serving(tmp_path / "log", batch.folder) as url:
        visitor = visit()
        page = visitor.page
        page.goto(url)
        flags = page.get_by_role("grid", name="Flags").locator("tbody tr")
        expect(flags).to_have_count(4)
        expect(flags.last).to_contain_text(MARKUP)
        page.mouse.click(*visitor.spot("Frequency", 5))
        expect(page.locator(".test-name")).to_have_text(batch.tests[4])
        expect(visitor.rows).to_have_count(6)

        visitor.press("‹ Batch")
        flags.nth(2).click()
        expect(page.locator(".test-name")).to_have_text(batch.tests[CAMPAIGN.loss_test])
        expect(visitor.selection).to_contain_text("Mode 5 ")
        assert visitor.frequencies() == pytest.approx(CAMPAIGN[CAMPAIGN.loss_test].frequency_hz, 1e-3)

        visitor.reload()
        expect(page.locator(".test-name")).to_have_text(batch.tests[CAMPAIGN.loss_test])
        expect(visitor.selection).to_contain_text("Mode 5 ")

        visitor.press("‹ Batch")
        field = page.locator(".baseline-last input")
        field.fill("12")
        field.press("Enter")
        expect(flags).to_have_count(1)
        visitor.press("Change")
        visitor.figure("Frequency change")
        visitor.reload()
        visitor.figure("Frequency change")
        expect(flags).to_have_count(1)
    assert complaints(tmp_path / "log") == []
