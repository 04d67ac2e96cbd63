"""From a test without geometry to a coloured, moving surface, a picture, a GIF and a report."""

import io

import numpy as np
import pytest
from driver import complaints, serving
from PIL import Image, ImageSequence
from playwright.sync_api import expect

from automodal.data import examples, read_geometry


@pytest.fixture(params=["simulated", pytest.param("iqs_plate", marks=pytest.mark.slow)])
def plate(request, tmp_path):
    """A file of FRFs on a square grid, and its number of points. The second mode is a twist."""
    if request.param == "iqs_plate":
        return request.getfixturevalue("shared") / "measured" / "iqs_plate.npz", 81
    y, x = np.mgrid[0:1:4j, -1:1:4j].reshape(2, -1)
    shapes = np.c_[y + 0.1, x * (y + 0.1), np.cos(4 * y)]
    frf = examples.simulate(
        np.linspace(1, 90, 300), np.array([12.0, 35, 70]), 0.02, shapes, shapes[-1:], noise=0.01
    )
    np.savez(path := tmp_path / "plate.npz", freq_hz=frf.freq_hz, H=frf.H, kind=frf.kind)
    return path, 16


def tinted(picture):
    """The shares of a picture that are clearly orange and clearly blue. Lines give less than 1 %."""
    red, _, blue = np.asarray(picture.convert("RGB"), int).T
    return np.array([(red - blue > 50).mean(), (blue - red > 50).mean()])


def test_a_bare_test_becomes_a_moving_surface_a_gif_and_a_report(visit, plate, tmp_path):
    path, points = plate
    with serving(log := tmp_path / "log", path) as url:
        visitor = visit()
        visitor.context.set_default_timeout(600_000)  # the server first analyses the test
        page = visitor.open(url).page
        visitor.rows.nth(1).click()
        visitor.view("Shapes")
        visitor.press("Make a geometry")
        visitor.press("Make geometry")
        expect(page.get_by_role("button", name="Top")).to_be_visible()
        assert len(read_geometry(visitor.download("Download geometry", tmp_path)).nodes) == points
        assert tinted(Image.open(io.BytesIO(visitor.shape().screenshot()))).min() > 0.02
        visitor.shape_moves()

        picture = Image.open(visitor.download("Picture", tmp_path))
        assert picture.width == 2000 and tinted(picture).min() > 0.02
        movie = Image.open(visitor.download("GIF", tmp_path))
        frames = [frame.convert("RGB") for frame in ImageSequence.Iterator(movie)]
        assert (len(frames), movie.info["loop"]) == (32, 0)
        first, opposite, smaller = (
            np.asarray(each, int)
            for each in (frames[0], frames[16], picture.convert("RGB").resize(movie.size))
        )
        assert abs(first - smaller).mean() < 2 < abs(first - opposite).mean()

        visitor.press("Gallery")
        page.get_by_role("img", name="Mode shape").nth(2).click()
        expect(visitor.selection).to_contain_text("Mode 3 ")

        visitor.view("Export")
        visitor.type("Title", "Plate on foam")
        visitor.context.grant_permissions(["clipboard-read"])
        visitor.press("LaTeX")
        expect(page.locator(".clipping pre")).to_contain_text("tabular")
        visitor.press("Copy")
        assert page.evaluate("navigator.clipboard.readText()").startswith(r"\begin{tabular}")
        page.goto(visitor.download("Download report", tmp_path).as_uri())
        expect(page.get_by_role("heading", level=1)).to_have_text("Plate on foam")
        twist = page.get_by_role("img", name="Mode shape").nth(1)
        twist.scroll_into_view_if_needed()
        page.wait_for_function("(canvas) => canvas.width != 300", arg=twist.element_handle())
        assert tinted(Image.open(io.BytesIO(twist.screenshot()))).min() > 0.02
    assert complaints(log) == [], log.read_text()
