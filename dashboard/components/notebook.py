"""Getting the views, and the scripts that they need, into a notebook."""

import json
import sys
from functools import cache
from typing import Any

import holoviews as hv
import panel as pn
from bokeh.models.ui.ui_element import UIElement
from panel_material_ui.base import BUNDLE_PATH, MaterialComponent

from .display import MENDS, asset

_KEEP_BUNDLE = 'window.automodalWidgets ??= URL.createObjectURL(new Blob([{}], {{type: "text/javascript"}}))'
_MEND_PANEL = f"""
window.automodalMend = () => {{ {asset("drop_echoes.js")} {MENDS} }}
void (async () => {{
  while (!window.Bokeh?.Models?.["panel.models.esm.ReactComponent"]) {{
    await new Promise((resume) => setTimeout(resume, 50))
  }}
  window.automodalMend()
}})()
"""
# It mends too: the wait above may end after the first widget, or on a copy of Panel that is then replaced.
_USE_BUNDLE = """
while (!window.automodalWidgets) await new Promise((resume) => setTimeout(resume, 50))
window.automodalMend()
export default (await window.importShim(window.automodalWidgets)).default
"""
# As high as the window allows under JupyterLab's bars and a line of code, within what a view can use.
_FITTING = """:host {
  height: clamp(440px, 100vh - 150px, 730px) !important;
  max-height: none !important;
  flex-basis: auto !important;
  overflow: hidden auto;
}"""


def fitted_cell(*items: Any, **layout: Any) -> pn.Column:
    """A block as wide as a notebook that fits its window."""
    return Cell(*items, sizing_mode="stretch_width", height=440, stylesheets=[_FITTING], **layout)


class Cell(pn.Column):
    """What a cell shows. Panel inlines style sheets one by one, and goes through all models after each."""

    def _render_model(self, *args: Any, **kwargs: Any) -> Any:
        root: Any = super()._render_model(*args, **kwargs)
        if pn.config.inline and root.document:
            with root.document.models.freeze():
                for model in root.select({"type": UIElement}):
                    pn.io.notebook.patch_inline_stylesheets(model)
        return root


def in_notebook() -> bool:
    """Whether this process is a Jupyter kernel."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def prepare_notebook() -> None:
    """Put the scripts in the output of the first cell that asks for them, so that no network is needed."""
    if in_notebook():
        _scripts().send()


class _Scripts:
    """Running their cell again wipes them from its output, and a reloaded page would then have none."""

    def __init__(self) -> None:
        self._cell, self._run = _cell_and_run()[0], None
        self._with_extension = not hv.extension._loaded
        _share_widget_bundle()
        formatter = sys.modules["IPython"].get_ipython().display_formatter.mimebundle_formatter
        formatter.for_type(hv.Overlay, _shown_offline)

    def send(self) -> None:
        from IPython.display import Javascript, display

        cell, run = _cell_and_run()
        if self._run is not None and (cell is None or cell != self._cell or run == self._run):
            return
        self._run = run
        if self._with_extension:
            hv.extension("bokeh", inline=True, logo=False)
        # Otherwise whatever appears after the first drawing fetches its style sheets from the internet.
        pn.config.inline = True  # type: ignore[misc]
        bundle = _KEEP_BUNDLE.format(json.dumps(BUNDLE_PATH.read_text(encoding="utf-8")))
        display(Javascript(f"{bundle};{_MEND_PANEL}"))


_scripts = cache(_Scripts)


def _shown_offline(overlay: hv.Overlay) -> Any:
    """HoloViews' own display of one of our plots would ask the internet for style sheets."""
    options = overlay.opts.get("plot", backend="bokeh").kwargs
    makers = (getattr(hook, "func", hook) for hook in options.get("hooks", ()))
    if not any(getattr(maker, "__module__", "").startswith("automodal.") for maker in makers):
        return overlay._repr_mimebundle_()
    height = options.get("height") or (340 if options.get("responsive") else None)
    return Cell(overlay, sizing_mode="stretch_width", height=height)._repr_mimebundle_()


def _cell_and_run() -> tuple[str | None, Any]:
    """The running cell's id, if the front end gives one, and what tells this run of it from others."""
    request = sys.modules["IPython"].get_ipython().get_parent() or {}
    return request.get("metadata", {}).get("cellId"), request.get("header", {}).get("msg_id", "")


def _share_widget_bundle() -> None:
    """Let the widgets take their script from the page.

    Offline, every Material widget would carry its own 1.4 MB copy. A panel of them then exceeds
    Jupyter's limit on a message, which drops the connection.
    """
    whole = MaterialComponent._render_esm.__func__  # type: ignore[attr-defined]

    def script(cls: Any, compiled: Any = True, server: bool = False) -> Any:
        bundled = compiled is True and not server and cls._esm_base and cls._bundle_path == BUNDLE_PATH
        return _USE_BUNDLE if bundled else whole(cls, compiled, server)

    MaterialComponent._render_esm = classmethod(script)  # type: ignore[assignment, method-assign]
