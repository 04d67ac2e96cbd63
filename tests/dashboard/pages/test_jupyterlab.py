"""A view inside JupyterLab, with no network."""

import os
import secrets
import sys

import nbformat
import pytest
from driver import running
from playwright.sync_api import expect

CELLS = [
    "from automodal.dashboard import views\n"
    "from automodal.data import examples\n"
    "view = views.ModesView(examples.chain().frf)\n"
    "view",
    "print('Python sees', len(view.result.modes), 'modes, zoomed:', view.analysis.zoom is not None)",
    # Only Python writes a pane's text, so one that comes from the browser is an echo.
    "from automodal.dashboard import Dashboard\n"
    "from automodal.data import examples\n"
    "from panel.models.comm_manager import CommManager\n"
    "received, assemble = [], CommManager.assemble\n"
    "CommManager.assemble = lambda self, message: received.append(str(message)) or assemble(self, message)\n"
    "dashboard = Dashboard(examples.chain().frf)\n"
    "dashboard",
    "result, echoes = dashboard.result, sum(\"'attr': 'text'\" in message for message in received)\n"
    "print(f'Python sees {len(result.modes)} modes from {result.bootstrap.resamples} resamples, '\n"
    "      f'and {echoes if received else None} echoes')",
    "from automodal.dashboard import plots\n"
    "from automodal.data import examples\n"
    "plots.cmif(examples.chain().frf)",
]


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    """JupyterLab's folder, address and token."""
    folder = tmp_path_factory.mktemp("lab")
    settings = folder / ".JUPYTER_CONFIG_DIR/lab/user-settings/@jupyterlab/docmanager-extension"
    settings.mkdir(parents=True)
    (settings / "plugin.jupyterlab-settings").write_text('{"autosave": false}')
    token = secrets.token_hex(16)
    options = {
        "ServerApp.ip": "127.0.0.1",
        "ServerApp.port": 0,
        "ServerApp.allow_root": True,
        "IdentityProvider.token": token,
        "LabApp.news_url": "",
        "LabApp.check_for_updates_class": "jupyterlab.NeverCheckForUpdate",
        "LabApp.extension_manager": "readonly",
    }
    command = [
        sys.executable,
        "-m",
        "jupyterlab",
        "--no-browser",
        *(f"--{k}={v}" for k, v in options.items()),
    ]
    folders = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    environment = os.environ | {name: str(folder / f".{name}") for name in folders}
    announcement = r"(http://127\.0\.0\.1:[1-9]\d+)/lab"
    with running(command, announcement, folder / "log", cwd=folder, env=environment) as address:
        yield folder, address, token


@pytest.fixture
def lab(visit, server, request):
    """A visitor at a new notebook that holds `CELLS`, with a kernel and a workspace of its own."""
    (folder, address, token), name = server, request.node.name
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    cells = [nbformat.v4.new_code_cell(source) for source in CELLS]
    notebook = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
    nbformat.write(notebook, folder / f"{name}.ipynb")
    visitor = visit()
    page = visitor.page
    page.set_viewport_size({"width": 1500, "height": 1200})
    page.goto(f"{address}/lab/workspaces/{name}/tree/{name}.ipynb?token={token}")
    expect(page.get_by_text("| Idle")).to_be_visible()
    yield visitor
    page.close()


def run(lab, cell):
    lab.page.locator(".jp-Notebook .jp-InputArea-editor").nth(cell).click()
    lab.page.keyboard.press("Control+Enter")


def wheel_scrolls_on_and_zooms_only_with_ctrl(lab):
    page = lab.page
    lab.shows_range("CMIF", 10, 50)
    page.evaluate("addEventListener('wheel', (event) => (window.wheel = event), true)")
    page.mouse.move(*lab.spot("CMIF", 30))
    page.mouse.wheel(0, 120)
    assert page.wait_for_function("window.wheel && [wheel.defaultPrevented]").json_value() == [False]
    page.mouse.move(*lab.spot("CMIF", 30))
    page.keyboard.down("Control")
    page.mouse.wheel(0, 120)
    page.keyboard.up("Control")
    lab.shows_range("CMIF", 6, 54)
    lab.drag("CMIF", 10, 50)


def test_a_view_is_edited_read_from_python_and_shown_again_after_a_reload(lab, chain):
    run(lab, 0)
    expect(lab.rows).to_have_count(3)
    lab.keeps_the_later_of_two_quick_changes()
    lab.shape_moves()
    lab.page.mouse.click(*lab.spot("CMIF", chain.frequency_hz[2]))
    expect(lab.selection).to_contain_text("Mode 3 ")
    lab.rows.nth(1).click()
    lab.marks("CMIF", chain.frequency_hz[1])
    lab.drag("CMIF", 10, 50)
    wheel_scrolls_on_and_zooms_only_with_ctrl(lab)
    lab.press("Reject", within=".selection-bar")
    expect(lab.rows).to_have_count(2)
    lab.shows_range("CMIF", 10, 50)
    run(lab, 1)
    expect(lab.page.get_by_text("Python sees 2 modes, zoomed: True")).to_be_visible()

    # Outputs that were never saved are gone after a reload, but the kernel lives on.
    lab.page.on("dialog", lambda question: question.accept())
    lab.page.reload()
    expect(lab.page.get_by_text("| Idle")).to_be_visible()
    expect(lab.rows).to_have_count(0)
    run(lab, 0)
    lab.press("Reject", within=".selection-bar")
    expect(lab.rows).to_have_count(2)


def test_a_run_ends_on_the_page_while_views_are_switched(lab):
    run(lab, 2)
    expect(lab.rows).to_have_count(3)
    lab.press("Settings")
    lab.type("Resamples", "40")
    for title in ("Data", "Validation", "Modes"):
        lab.view(title)
    expect(lab.status).to_have_text("")
    lab.press("Reject", within=".selection-bar")
    expect(lab.rows).to_have_count(2)
    run(lab, 3)
    expect(lab.page.get_by_text("Python sees 2 modes from 40 resamples, and 0 echoes")).to_be_visible()


def test_a_plot_shows_with_no_set_up_and_a_view_fits_a_small_screen(lab):
    run(lab, 4)
    assert lab.figure("CMIF").evaluate(
        "(view) => view.frame.bbox.width > 600 && view.frame.bbox.height > 150"
    )
    plot = lab.page.locator(".bk-Figure").bounding_box()
    output = lab.page.locator(".jp-Cell").nth(4).bounding_box()
    assert plot["y"] + plot["height"] <= output["y"] + output["height"]
    lab.page.set_viewport_size({"width": 1366, "height": 660})  # a screen of 768, less the browser's bars
    run(lab, 0)
    expect(lab.rows).to_have_count(3)
    room = lab.page.locator(".jp-Notebook").bounding_box()["height"]
    assert lab.page.locator(".jp-Cell-outputWrapper").first.bounding_box()["height"] <= room
    lab.page.set_viewport_size({"width": 1500, "height": 1200})
    assert lab.page.locator(".modes-view").bounding_box()["height"] > 600
