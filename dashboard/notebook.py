"""Loading the scripts that the views need into a notebook."""

import sys
from functools import cache


@cache
def prepare_notebook() -> None:
    """Once in each kernel, put Bokeh's and Panel's scripts in the output, so that no network is needed."""
    ipython = sys.modules.get("IPython")
    if ipython is None or not hasattr(ipython.get_ipython(), "kernel"):
        return
    import holoviews as hv
    import panel as pn

    if not hv.extension._loaded:
        hv.extension("bokeh", inline=True, logo=False)
    if not pn.extension._loaded:
        pn.extension(inline=True)
