"""Loading the scripts that the views need into a notebook."""

import sys
from functools import cache

import holoviews as hv
import panel as pn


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
