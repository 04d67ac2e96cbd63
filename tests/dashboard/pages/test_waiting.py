"""The served page while a run is held at each of its long steps."""

import pytest
from driver import FIGURE, complaints, gated
from playwright.sync_api import expect

from automodal import FRF
from automodal.data import export, save

POINTERS = f"""(count) => (({FIGURE})("CMIF")?.model.renderers ?? [null])
    .filter((r) => r?.glyph.marker?.value == "inverted_triangle")
    .flatMap((r) => [...r.data_source.data.x]).length == count"""


def test_the_data_comes_at_once_then_provisional_estimates_then_the_modes(visit, result, chain, tmp_path):
    save(result, start := tmp_path / "start.automodal")
    with gated(log := tmp_path / "log", tmp_path, start) as url:
        visitor = visit().open(url)
        page, true = visitor.page, 2 * chain.frequency_hz
        estimates = page.get_by_role("grid", name="Provisional estimates").locator("tbody tr")
        visitor.upload(("mine.uff", export(FRF(2 * chain.frf.freq_hz, chain.frf.H), "uff58")))
        expect(visitor.status).to_contain_text("Before fit_exhaustive")
        visitor.shows_range("CMIF", *2 * chain.frf.freq_hz[[0, -1]])
        expect(visitor.rows).to_have_count(0)
        expect(estimates).to_have_count(0)

        (tmp_path / "fit_exhaustive").touch()
        expect(page.get_by_text("Finding the modes… Provisional: 3 peaks")).to_be_visible()
        expect(estimates).to_have_count(3)
        listed = estimates.locator("td:first-child").all_text_contents()
        assert list(map(float, listed)) == pytest.approx(true, rel=0.01)
        page.wait_for_function(POINTERS, arg=3)
        estimates.first.click()
        page.mouse.click(*visitor.spot("CMIF", true[0]))
        expect(page.get_by_title("Save as").filter(visible=True)).to_have_count(0)
        expect(page.get_by_title("Save as SVG")).to_have_count(0)
        expect(page.get_by_role("textbox", name="Add a mode")).to_be_disabled()

        visitor.press("Cancel")
        expect(page.get_by_text("There is no result. Provisional: 3 peaks")).to_be_visible()
        expect(visitor.selection).to_have_text("No mode selected")
        visitor.view("Export")
        visitor.reload()
        expect(page.locator(".export-view")).to_contain_text("There is no result. Provisional: 3 peaks")
        page.wait_for_function(POINTERS, arg=3)
        expect(page.get_by_role("button", name="Save analysis")).to_have_count(0)

        (tmp_path / "refine").write_text("It went wrong.")
        (tmp_path / "run_bootstrap").touch()
        visitor.view("Modes")
        visitor.press("Run again")
        expect(visitor.message).to_have_text("It went wrong.")
        expect(page.get_by_text("There is no result. Provisional: 3 peaks")).to_be_visible()

        (tmp_path / "refine").write_text("")
        visitor.press("Run again")
        expect(visitor.rows).to_have_count(3)
        expect(page.get_by_text("rovisional").filter(visible=True)).to_have_count(0)
        page.wait_for_function(POINTERS, arg=0)
    assert complaints(log) == [], log.read_text()


def test_a_long_first_run_is_made_on_the_page_and_only_once(visit, chain, tmp_path):
    (path := tmp_path / "long.uff").write_bytes(export(chain.frf, "uff58"))
    (tmp_path / "fit_exhaustive").touch()
    with gated(log := tmp_path / "log", tmp_path, path, "--band", 5, 45, "--rng", 3) as url:
        first, inside = visit(), int((chain.frequency_hz < 45).sum())
        first.page.goto(url)
        expect(first.page.get_by_text(f"Finding the modes… Provisional: {inside} peaks")).to_be_visible()
        for gate in ("run_bootstrap", "refine"):
            (tmp_path / gate).touch()
        expect(first.rows).to_have_count(inside)

        (tmp_path / "fit_exhaustive").write_text("It ran again.")
        expect(visit().open(url).rows).to_have_count(inside)
    assert inside < 3 and complaints(log) == [], log.read_text()
