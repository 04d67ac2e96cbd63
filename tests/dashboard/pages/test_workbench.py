"""An engineer's jobs on the served page: judge the hits, add a mode, follow a warning, take a plot away."""

import io
from xml.etree import ElementTree

import numpy as np
import pytest
from driver import FIGURE, complaints, serving
from PIL import Image
from playwright.sync_api import expect

from automodal import cmif
from automodal.data import examples, load, save

RATE = 256


@pytest.fixture(scope="module")
def url(browser, result, tmp_path_factory):
    """Of a page whose second mode is missing."""
    folder = tmp_path_factory.mktemp("server")
    save(result.drop(result.modes[1]), folder / "start.automodal")
    with serving(folder / "log", folder / "start.automodal") as address:
        yield address
    assert complaints(folder / "log") == [], (folder / "log").read_text()


@pytest.fixture
def visitor(visit, url):
    return visit().open(url)


def csv(name, **columns):
    rows = "".join(",".join(map(str, row)) + "\n" for row in zip(*columns.values(), strict=True))
    return name, f"{','.join(columns)}\n{rows}".encode()


def test_a_click_on_a_bare_peak_adds_a_mode_and_undo_takes_it_back(visitor, chain):
    page, hz = visitor.page, chain.frequency_hz[1]
    level = 20 * np.log10(np.interp(hz, chain.frf.freq_hz, cmif(chain.frf)[:, 0]))
    expect(page.locator(".findings")).to_contain_text("not explained by any mode")
    page.mouse.dblclick(*visitor.spot("CMIF", hz, level))
    visitor.press("Log")
    visitor.page.wait_for_function("[...Bokeh.documents[0].all_models].some((m) => m.type == 'LogScale')")
    place = visitor.spot("CMIF", hz, level)
    expect(page.get_by_role("button", name="Undo")).to_be_disabled()

    page.mouse.click(*place)
    expect(visitor.rows).to_have_count(3)
    assert visitor.frequencies() == pytest.approx(chain.frequency_hz, rel=0.01)
    expect(visitor.selection).to_contain_text("Mode 2 ")
    expect(page.locator(".findings")).to_be_hidden()
    for _ in range(2):
        page.get_by_role("columnheader", name="Frequency (Hz)").click()
    assert visitor.frequencies() == pytest.approx(chain.frequency_hz[::-1], rel=0.01)
    visitor.press("Undo")
    expect(visitor.rows).to_have_count(2)

    visitor.view("Stabilization")
    page.mouse.click(*visitor.spot("Model order", hz, 20))
    expect(page.get_by_role("button", name="Undo")).to_be_enabled()
    visitor.view("Modes")
    expect(visitor.rows).to_have_count(3)


def test_from_raw_hits_to_modes_with_a_hit_switched_off(visitor, chain, tmp_path):
    force, response = examples.hammer_test(chain, RATE, samples=1024, hits=4, noise=0.002)
    force[50:, 0, 3] += 0.5 * force[:-50, 0, 3].copy()
    time = np.arange(len(force)) / RATE
    page = visitor.page
    sensors = [{f"acc{o + 1}": response[:, o, n] for o in range(3)} for n in range(4)]
    visitor.upload(*(csv(f"hit{n + 1}.csv", time=time, force=force[:, 0, n], **sensors[n]) for n in range(4)))
    visitor.settled("hit1 and 3 more")
    visitor.view("Signals")
    expect(page.get_by_text("3 of 4 hits in use")).to_be_visible()
    expect(page.get_by_role("grid", name="Hits").locator("tbody tr").last).to_contain_text("struck twice")
    page.get_by_role("checkbox", name="Use 2").click()
    expect(page.get_by_text("2 of 4 hits in use")).to_be_visible()
    for label in ("Force", "Response", "Level", "Coherence"):
        visitor.figure(label)

    visitor.press("Rename")
    visitor.type("Name of the test", "Bay 3")
    visitor.settled("Bay 3")
    visitor.view("Modes")
    expect(visitor.rows).to_have_count(3)
    assert visitor.frequencies() == pytest.approx(chain.frequency_hz, rel=0.01)
    page.get_by_role("textbox", name="Comment on this mode").fill("First bending")
    visitor.rows.last.click()  # without Enter, the comment still belongs to the mode that it was typed for
    expect(visitor.rows.first).to_contain_text("First bending")
    visitor.view("Export")
    result = load(visitor.download("Save analysis", tmp_path))
    assert [mode.comment for mode in result.modes] == ["First bending", "", ""]
    saved = result.frf
    assert [take.used for take in saved.records.setups[0].takes] == [True, False, True, False]
    assert saved.name == "Bay 3"


def test_the_question_of_the_force_shows_the_signals_and_the_table_answers_it(visitor, chain):
    force, response = examples.shaker_test(chain, RATE, samples=4096)
    page, (first, second) = visitor.page, response.reshape(len(response), -1).T[:2]
    visitor.upload(csv("run.csv", Time=np.arange(len(first)) / RATE, A=first, B=force.ravel(), C=second))
    expect(visitor.message).to_contain_text("Which is the force?")
    visitor.figure("Signal")
    visitor.press("See what was read")
    page.get_by_role("combobox", name="Role B").select_option("force")
    page.get_by_role("combobox", name="Role C").select_option("left out")
    for name, unit in (("A", "m/s^2"), ("B", "N")):
        visitor.type(f"Unit {name}", unit)
        visitor.type(f"Node {name}", "7")
        page.get_by_role("combobox", name=f"Direction {name}").select_option("+Z")
    visitor.press("Read again")
    visitor.settled("run")
    expect(page.get_by_text("accelerance, 1 output, 1 input")).to_be_visible()
    expect(page.locator(".modes-view .modal-mass")).to_contain_text(" kg")
    visitor.figure("|H|")


def test_a_plot_is_saved_on_white_from_a_dark_page(visitor):
    page, files = visitor.page, {}
    page.get_by_role("button", name="Toggle theme").click()
    for format in ("SVG", "PNG"):
        page.mouse.move(*visitor.spot("CMIF", 20), steps=3)
        with page.expect_download() as started:
            page.get_by_title(f"Save as {format}").click()
        files[format] = started.value.path().read_bytes()
    texts = {each.text for each in ElementTree.fromstring(files["SVG"]).findall(".//{*}text")}
    assert {"Frequency (Hz)", "CMIF 1", "20"} <= texts
    image = Image.open(io.BytesIO(files["PNG"]))
    red, _, blue = np.asarray(image.convert("RGB"), int).T
    assert (red - blue).max() < 150  # without the orange mark of the selection
    assert image.info["dpi"][0] == pytest.approx(300, abs=0.1) and image.width > 2000
    pixels = np.asarray(image.convert("L"))
    assert np.median(pixels) == 255 and (pixels[700:900] < 200).mean() > 0.005


@pytest.mark.parametrize("width", [683, 390])
def test_a_narrow_window_scrolls_down_and_never_sideways(visitor, width):
    page = visitor.page
    page.set_viewport_size({"width": width, "height": 700})
    page.mouse.move(*visitor.spot("CMIF", 20))
    numbers = f"""({FIGURE})("CMIF").model.renderers.filter((r) => r.glyph?.type == "Text" && r.visible)"""
    assert page.evaluate(f"{numbers}.map((r) => r.name)") == (["narrow"] if width == 683 else [])
    tops = [page.get_by_role("button", name=name).bounding_box()["y"] for name in ("Examples", "Settings")]
    assert tops[0] == pytest.approx(tops[1], abs=5)
    opener = page.locator(".opener label").bounding_box()
    assert opener["x"] + opener["width"] <= page.get_by_role("button", name="Examples").bounding_box()["x"]
    for control in page.locator(".selection-bar button, .findings button").all():
        box = control.bounding_box()
        assert box["x"] + box["width"] <= width
    name = visitor.selection.locator("div").last.bounding_box()
    assert name["x"] + name["width"] <= page.get_by_role("button", name="›").bounding_box()["x"]
    expect(visitor.shape()).not_to_be_in_viewport()
    page.mouse.wheel(0, 2000)
    expect(visitor.shape()).to_be_in_viewport()
    assert visitor.shape().bounding_box()["width"] > 0.8 * width
