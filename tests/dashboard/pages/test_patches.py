"""Each change to the private parts of Panel, its Material widgets and Bokeh still takes hold."""

import tomllib
from importlib.metadata import version
from pathlib import Path

import bokeh
import panel as pn
import panel_material_ui as mui
import pytest
from bokeh.document import Document
from packaging.requirements import Requirement
from packaging.version import Version
from panel_material_ui.base import MaterialComponent
from pyviz_comms import Comm

from automodal.dashboard.components import asset, notebook
from automodal.dashboard.widgets.parts import Text

WIDGET_CODE = """() => {
    const widget = Bokeh.Models["panel.models.esm.ReactComponent"].prototype
    return widget._render_code.call({esm: "", bundle: null})
}"""
# How many changes the link to the kernel holds, after one from Python and after one of the browser's own.
SENT_TO_KERNEL = """() => {
    const page = new (Bokeh.require("document").Document)(), text = new Bokeh.Models.Spacer()
    page.add_root(text)
    const link = Object.create(Bokeh.Models["panel.models.comm_manager.CommManager"].prototype)
    Object.assign(link, {_event_buffer: [], _blocked: true, _timeout: Infinity})
    Object.defineProperty(link, "document", {value: page})
    page.on_change((event) => link._document_changed(event))
    return [false, true].map((sync) => (text.setv({name: `${sync}`}, {sync}), link._event_buffer.length))
}"""
# How a click names a model that has just come from Python: by its id, or with all its contents.
CLICKED = """() => {
    const page = new (Bokeh.require("document").Document)(), row = new Bokeh.Models.Row()
    page.add_root(row)
    page.create_json_patch([])
    const arrival = {type: "object", name: "Spacer", id: "new"}
    const change = {kind: "ModelChanged", model: {id: row.id}, attr: "children", new: [arrival]}
    page.apply_json_patch({events: [change]})
    const click = new (Bokeh.require("document/events").MessageSentEvent)(page, "click", row.children[0])
    return page.create_json_patch([click]).events[0].msg_data
}"""


@pytest.mark.parametrize("library", ["bokeh", "holoviews", "panel", "panel-material-ui"])
def test_only_the_tested_series_can_be_installed(library):
    project = tomllib.loads((Path(__file__).parents[3] / "pyproject.toml").read_text("utf-8"))["project"]
    (allowed,) = (
        each.specifier for each in map(Requirement, project["dependencies"]) if each.name == library
    )
    tested = Version(version(library))
    assert tested in allowed
    assert f"{tested.major}.{tested.minor + 1}" not in allowed
    assert f"{tested.major}.{tested.minor - 1}.99" not in allowed


@pytest.fixture
def before_and_after(visit):
    """What a piece of script gives among Bokeh's and Panel's own scripts, without a mend and with it."""
    page, scripts = visit().page, Path(bokeh.__file__).parent / "server/static/js"
    for name in ("bokeh", "bokeh-widgets", "bokeh-tables"):
        page.add_script_tag(path=scripts / f"{name}.min.js")
    page.add_script_tag(path=Path(pn.__file__).parent / "dist/panel.min.js")

    def compared(probe, mend):
        before = page.evaluate(probe)
        page.add_script_tag(content=asset(mend))
        return before, page.evaluate(probe)

    return compared


def test_the_widgets_state_is_written_in_layout_effects(before_and_after):
    before, after = before_and_after(WIDGET_CODE, "keep_changes.js")
    assert after.count("useLayoutEffect") > before.count("useLayoutEffect")


def test_pythons_changes_are_not_sent_back_to_the_kernel(before_and_after):
    assert before_and_after(SENT_TO_KERNEL, "drop_echoes.js") == ([1, 2], [0, 1])


def test_a_model_from_python_is_known_to_python(before_and_after):
    before, after = before_and_after(CLICKED, "known_models.js")
    assert before["type"] == "object" and after == {"id": "new"}


def test_a_notebooks_widgets_share_one_script(monkeypatch):
    # Setting it to itself makes the fixture put it back.
    monkeypatch.setattr(MaterialComponent, "_render_esm", vars(MaterialComponent)["_render_esm"])
    notebook._share_widget_bundle()
    with pn.config.set(inline=True):
        assert "automodalWidgets" in mui.Button()._get_model(Document(), comm=Comm()).esm


def test_a_cell_inlines_its_style_sheets_in_one_pass(monkeypatch):
    inlined = []
    monkeypatch.setattr(pn.io.notebook, "patch_inline_stylesheets", inlined.append)
    monkeypatch.setattr(pn.extension, "_loaded", True)
    monkeypatch.setattr(pn.viewable.Viewable, "_render_mimebundle", lambda *_: (len(inlined), {}))
    with pn.config.set(inline=True):
        assert notebook.Cell(Text("a").pane)._repr_mimebundle_()[0] >= 2  # before Panel's own pass


def test_a_new_text_is_sent_without_its_style_sheets():
    text, document, changed = Text("a", one_line=True), Document(), []
    document.add_root(pn.Column(text.pane).get_root(document))
    document.on_change(lambda event: changed.append(event.attr))
    text.show("b")
    assert changed == ["text"]
