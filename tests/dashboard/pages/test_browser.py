"""The served page, as a visitor uses it."""

import io
import os
import re
import socket
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from driver import complaints, running, serving
from playwright.sync_api import expect

import automodal.dashboard
from automodal import Channel, identify
from automodal.dashboard.components.transfer import UPLOAD_LIMIT
from automodal.data import export, load, save

PLATE = "Corner-supported plate"
DAM_HZ = [2.48, 2.95, 3.49, 4.14, 4.63]
MARKUP = "<img src=x onerror=alert(1)><b>$$x$$"


@pytest.fixture(scope="module")
def url(browser, tmp_path_factory):
    log = tmp_path_factory.mktemp("server") / "log"
    with serving(log) as address:
        yield address
    assert complaints(log) == [], log.read_text()


@pytest.fixture
def visitor(visit, url):
    return visit().open(url)


def npz(**arrays):
    np.savez(buffer := io.BytesIO(), **arrays)
    return buffer.getvalue()


@pytest.fixture(params=["dam" if os.environ.get("AUTOMODAL_SHARED") else "chain"])
def measured(request, chain):
    """Files to upload, the test's name, some of its modes, and a band that holds the second and the third."""
    if request.param == "dam":
        folder = request.getfixturevalue("shared") / "files" / "dam_1993"
        return [folder / "dam0.unv", folder / "coords.unv"], "dam0", DAM_HZ, (2.7, 3.8)
    hz = chain.frequency_hz
    return (
        [("chain.uff", export(chain.frf, "uff58"))],
        re.compile("chain", re.I),
        hz,
        (0.7 * hz[1], 1.2 * hz[2]),
    )


def test_from_files_to_a_report_and_back(visitor, visit, measured, tmp_path):
    files, name, true_hz, band = measured
    page = visitor.page
    visitor.upload(*files)
    visitor.settled(name)
    found = visitor.frequencies()
    rows = [int(np.argmin(abs(np.array(found) - hz))) for hz in true_hz]
    assert [found[row] for row in rows] == pytest.approx(true_hz, rel=0.015)

    page.mouse.click(*visitor.spot("CMIF", found[rows[2]]))
    expect(visitor.selection).to_contain_text(f"Mode {rows[2] + 1} ")
    expect(visitor.rows.nth(rows[2])).to_have_attribute("aria-selected", "true")
    visitor.rows.nth(rows[1]).click()
    expect(visitor.selection).to_contain_text(f"Mode {rows[1] + 1} ")
    visitor.marks("CMIF", found[rows[1]])
    expect(page.get_by_role("button", name="Top")).to_be_visible()  # a wireframe, not a row of channels
    visitor.shape_moves()

    visitor.view("Data")
    visitor.figure("Phase")
    visitor.drag("CMIF", *band)
    expect(page.get_by_role("textbox", name="From (Hz)")).not_to_have_value("")
    visitor.view("Modes")
    expect(visitor.rows).not_to_have_count(len(found))
    visitor.settled(name)
    visitor.shows_range("CMIF", *band)
    inside = visitor.frequencies()
    assert len(inside) >= 2 and all(0.95 * band[0] < hz < 1.05 * band[1] for hz in inside)

    visitor.press("Settings")
    visitor.type("Resamples", "10000")
    expect(visitor.status).to_contain_text("Bootstrap")
    visitor.press("Cancel")
    expect(visitor.status).to_contain_text("out of date")
    visitor.press("Undo")
    expect(page.get_by_role("textbox", name="Resamples")).to_have_value("100")
    visitor.settled(name)

    visitor.rows.first.click()
    visitor.rows.first.get_by_role("button", name="Reject").click()
    expect(visitor.rows).to_have_count(len(inside) - 1)
    expect(visitor.selection).to_contain_text("Rejected")
    edited = visitor.frequencies()

    visitor.view("Export")
    expect(page.locator(".python")).to_contain_text("drop=(")
    report, saved = (visitor.download(button, tmp_path) for button in ("Download report", "Save analysis"))
    assert [mode.frequency_hz for mode in load(saved).modes] == pytest.approx(edited, rel=0.01)

    visitor.view("Modes")
    visitor.press("Undo")
    expect(visitor.rows).to_have_count(len(inside))
    visitor.upload(saved)
    expect(visitor.rows).to_have_count(len(edited))
    assert visitor.frequencies() == edited

    reader = visit()
    reader.page.goto(report.as_uri())
    expect(reader.page.get_by_role("table", name="Modes").locator("tbody tr")).to_have_count(len(edited))
    reader.figure("CMIF")
    reader.shape().scroll_into_view_if_needed()
    reader.shape_moves()


def test_every_view_draws_and_shares_the_zoom_and_the_selection(visit, url):
    visitor = visit(animated=True).open(url)
    page = visitor.page
    visitor.shape_is_moving()
    box, quiet = visitor.shape().bounding_box(), len(visitor.frames)
    page.mouse.move(box["x"] + 100, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 160, box["y"] + 120)
    page.mouse.up()
    visitor.shape_is_moving()
    assert len(visitor.frames) == quiet > 0
    visitor.press("Pause")

    visitor.drag("CMIF", 30, 100)
    visitor.shows_range("CMIF", 30, 100)
    hz = next(hz for hz in visitor.frequencies() if hz > 30)
    page.mouse.click(*visitor.spot("CMIF", hz))
    visitor.marks("CMIF", hz)
    linked = {
        "Uncertainty": "−Re",
        "Data": "Phase",
        "Classification": "Phys",
        "Stabilization": "Model order",
        "Validation": "|H|",
    }
    for title, label in linked.items():
        visitor.view(title)
        visitor.shows_range(label, 30, 100)
    visitor.marks("|H|", hz)
    others = {
        "Shapes": "Ampl",
        "Order": "SVC",
        "Clustering": "Mode of",
        "Double modes": "Member",
        "Trimming": "Contrib",
        "Comparison": "Reference",
    }
    for title, label in others.items():
        visitor.view(title)
        visitor.figure(label)
    page.mouse.click(*visitor.spot("Reference", 11))
    expect(visitor.selection).to_contain_text("Mode 11 ")

    visitor.view("Modes")
    visitor.figure("CMIF")
    count = visitor.rows.count()
    visitor.press("Reject", within=".selection-bar")
    expect(visitor.rows).to_have_count(count - 1)
    visitor.shows_range("CMIF", 30, 100)
    visitor.drag("CMIF", 40, 80)  # a drag still zooms after the plot was updated
    visitor.shows_range("CMIF", 40, 80)
    page.mouse.dblclick(*visitor.spot("CMIF", 62))
    visitor.shows_range("CMIF", 0, 200)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_bad_files_keep_the_analysis_and_a_question_can_be_answered(visitor, chain, tmp_path):
    before = visitor.frequencies()
    visitor.upload(("broken.uff", b"    -1\n    58\nand then nothing"))
    expect(visitor.message).to_contain_text("broken.uff")

    save(identify(chain.frf, resamples=5), on_server := tmp_path / "secret.automodal")
    visitor.upload((str(on_server), str(on_server).encode()))
    expect(visitor.message).to_contain_text("secret.automodal")

    with (huge := tmp_path / "huge.uff").open("wb") as sparse:
        sparse.truncate(UPLOAD_LIMIT + 10**6)
    visitor.upload(huge)
    expect(visitor.message).to_contain_text("the page takes 500 MB")
    visitor.settled(PLATE)
    assert visitor.frequencies() == before

    visitor.upload(("no axis.npz", npz(H=chain.frf.H)))
    expect(visitor.message).to_contain_text("Frequency step")
    visitor.page.get_by_role("textbox", name="Frequency step").fill(str(chain.frf.freq_hz[1]))
    visitor.press("Read")
    visitor.settled("no axis")
    assert visitor.frequencies() == pytest.approx(chain.frequency_hz, rel=0.01)
    expect(visitor.message).to_be_hidden()


def test_examples_the_switch_of_method_reading_again_and_comparing(visitor, chain, tmp_path):
    page = visitor.page
    visitor.press("Examples")
    page.get_by_role("menuitem", name="Chain").click()
    visitor.settled(chain.title)
    visitor.view("Export")
    shapes = [visitor.download("UFF 55", tmp_path) for _ in range(2)][-1]

    page.evaluate(DROP, list(npz(freq_hz=chain.frf.freq_hz, H=chain.frf.H, kind="accelerance")))
    visitor.settled("dropped")
    visitor.view("Comparison")
    visitor.upload(shapes, to="Drop reference modes")
    expect(page.get_by_text("3 of 3 modes paired with the imported modes")).to_be_visible()

    visitor.view("Reading")
    page.locator(".MuiSelect-select").filter(has_text="automatic").first.click()
    page.get_by_role("menuitem", name="mobility").click()
    visitor.press("Read again")
    expect(page.get_by_text("mobility, 3 outputs")).to_be_visible()
    visitor.settled("dropped")

    visitor.view("Export")
    visitor.press("Settings")
    visitor.type("Resamples", "3")
    expect(page.get_by_text("from 5 to 10000")).to_be_visible()
    visitor.type("Resamples", "10")
    visitor.press("As in the paper")
    expect(page.locator(".python")).to_contain_text("method='paper', resamples=10")
    expect(page.get_by_text(re.compile(r"Auto: 200$"))).to_be_visible()


DROP = """(bytes) => {
    const dataTransfer = new DataTransfer()
    dataTransfer.items.add(new File([new Uint8Array(bytes)], "dropped.npz"))
    document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true}))
}"""


def test_a_100_mb_upload_arrives_whole(visitor, chain, tmp_path):
    # The reader unzips with a checksum, so a lost or repeated chunk would not go unnoticed.
    ballast = np.random.default_rng(0).integers(256, size=10**8, dtype=np.uint8)
    np.savez(
        path := tmp_path / "large.npz",
        ballast=ballast,
        freq_hz=chain.frf.freq_hz,
        H=chain.frf.H,
        kind="accelerance",
    )
    visitor.upload(path)
    visitor.settled("large")
    assert visitor.frequencies() == pytest.approx(chain.frequency_hz, rel=0.01)


def test_markup_in_names_stays_text(visitor, visit, chain, tmp_path):
    page, dialogs = visitor.page, []
    page.on("dialog", lambda dialog: (dialogs.append(dialog.message), dialog.dismiss()))
    visitor.upload((f"{MARKUP}.csv", b"no table"))
    expect(visitor.message).to_contain_text(MARKUP)

    name = f"{MARKUP}</script>"
    outputs = tuple(Channel(c.node, c.direction, f"{name}{c.node}") for c in chain.frf.outputs)
    frf = replace(chain.frf, name=name, units=name, outputs=outputs, notices=(name,), geometry=None)
    visitor.upload((f"{MARKUP}.automodal", export(identify(frf, resamples=5), "automodal")))
    visitor.settled(name)
    expect(page.locator(".notices")).to_contain_text(name)
    visitor.view("Validation")
    expect(page.locator(".output")).to_contain_text(name)
    page.mouse.move(*visitor.figure("Error").evaluate(POINT))
    expect(page.locator(".bk-tooltip-row-value").first).to_contain_text(name)
    visitor.view("Shapes")
    visitor.figure("Amplitude")
    visitor.view("Export")
    expect(page.locator(".python")).to_contain_text(MARKUP)
    reader = visit()
    reader.page.goto(visitor.download("Download report", tmp_path).as_uri())
    expect(reader.page.get_by_role("heading", level=1)).to_have_text(name)
    reader.figure("CMIF")
    assert page.locator("img[src=x]").count() == reader.page.locator("img[src=x]").count() == 0
    assert dialogs == []


POINT = """(view) => {
    const box = view.canvas_view.el.getBoundingClientRect(), {x, y} = view.model.renderers[0].data_source.data
    return [box.left + view.frame.x_scale.compute(x[0]), box.top + view.frame.y_scale.compute(y[0])]
}"""


def test_a_second_visitor_is_served_apart_while_the_first_one_computes(visitor, visit, url):
    before = visitor.frequencies()
    visitor.press("Reject", within=".selection-bar")
    expect(visitor.rows).to_have_count(len(before) - 1)
    visitor.press("Settings")
    visitor.type("Resamples", "10000")
    expect(visitor.status).to_contain_text("Bootstrap")

    second = visit().open(url)
    second.rows.nth(3).click()
    expect(second.selection).to_contain_text("Mode 4 ")
    assert second.frequencies() == before
    expect(second.status).to_have_text("")
    expect(visitor.selection).to_contain_text("Rejected")
    visitor.press("Cancel")
    expect(visitor.status).to_contain_text("out of date")


def test_panel_serve_shows_the_example(visit, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = str(free.getsockname()[1])
    app = Path(automodal.dashboard.__file__).with_name("app.py")
    command = [sys.executable, "-m", "panel", "serve", str(app), "--address", "127.0.0.1", "--port", port]
    with running(command, r"running at: (http\S+)", tmp_path / "log") as address:
        visitor = visit().open(address)
        visitor.settled(PLATE)
        visitor.keeps_the_later_of_two_quick_changes()
        visitor.rows.nth(3).click()
        visitor.marks("CMIF", visitor.frequencies()[3])
        visitor.page.goto("about:blank")
