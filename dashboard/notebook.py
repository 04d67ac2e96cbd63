"""Loading the scripts that the views need into a notebook."""

import json
import sys
from functools import cache
from typing import Any

import holoviews as hv
import panel as pn
from panel_material_ui.base import BUNDLE_PATH, MaterialComponent

_KEEP_BUNDLE = 'window.automodalWidgets ??= URL.createObjectURL(new Blob([{}], {{type: "text/javascript"}}))'
_USE_BUNDLE = """
while (!window.automodalWidgets) await new Promise((resume) => setTimeout(resume, 50))
export default (await window.importShim(window.automodalWidgets)).default
"""


def in_notebook() -> bool:
    """Whether this process is a Jupyter kernel."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


@cache
def prepare_notebook() -> None:
    """Once in each kernel, put Bokeh's and Panel's scripts in the output, so that no network is needed."""
    if not in_notebook():
        return
    if not hv.extension._loaded:
        hv.extension("bokeh", inline=True, logo=False)
    # Otherwise whatever appears after the first drawing fetches its style sheets from the internet.
    pn.config.inline = True  # type: ignore[misc]
    _share_widget_bundle()


def _share_widget_bundle() -> None:
    """Send the widgets' script once.

    Offline, every Material widget would carry its own 1.4 MB copy. A panel of them then exceeds
    Jupyter's limit on a message, which drops the connection.
    """
    from IPython.display import Javascript, display

    display(Javascript(_KEEP_BUNDLE.format(json.dumps(BUNDLE_PATH.read_text(encoding="utf-8")))))
    whole = MaterialComponent._render_esm.__func__  # type: ignore[attr-defined]

    def script(cls: Any, compiled: Any = True, server: bool = False) -> Any:
        bundled = compiled is True and not server and cls._esm_base and cls._bundle_path == BUNDLE_PATH
        return _USE_BUNDLE if bundled else whole(cls, compiled, server)

    MaterialComponent._render_esm = classmethod(script)  # type: ignore[assignment, method-assign]
