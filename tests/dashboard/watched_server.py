"""`automodal serve` for tests and benchmarks: python watched_server.py SECONDS serve ...

Unless SECONDS is 0, closed visits end at once, their work is kept for that long, and each second it prints
how many analyses and FRFs are alive, and its memory.
`/?like=VIEW` is a fresh page for the result of the latest other page.
"""

import gc
import os
import sys
import weakref
from pathlib import Path

import panel as pn
from tornado.ioloop import PeriodicCallback

from automodal import FRF
from automodal.dashboard import Analysis, Dashboard, cli
from automodal.dashboard.pages import server, visits

analyses, frfs = weakref.WeakSet(), weakref.WeakSet()
latest = weakref.WeakValueDictionary()


def counted(cls, method, alive):
    original = getattr(cls, method)

    def counting(self, *args, **kwargs):
        alive.add(self)
        original(self, *args, **kwargs)

    setattr(cls, method, counting)


def census():
    for visit in visits._open.values():
        if not visit._connected() and (context := visit._document.session_context):
            context.session.request_expiration()
    gc.collect()
    status = Path("/proc/self/statm")
    megabytes = (
        int(status.read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6 if status.exists() else 0
    )
    print(f"alive: {len(analyses)} analyses, {len(frfs)} FRFs, {megabytes:.0f} MB", flush=True)


def page_of(result, origin):
    if "like" not in pn.state.session_args:
        analysis = latest["analysis"] = Analysis()
        analysis._begin(result, origin, result.settings)
        return Dashboard(analysis).page()
    model, analysis = latest["analysis"], Analysis()
    analysis._begin(model.shown, model._origin, model.shown.settings)
    if model._comparison.given is not None:
        analysis.compare(model._comparison.given)
    analysis.param.update(selected=model.selected, zoom=model.zoom, note=model.note)
    return Dashboard(analysis, view=pn.state.session_args["like"][0].decode()).page()


def get_server(*args, get=server.get_server, **kwargs):
    made = get(*args, **kwargs)
    made.io_loop.add_callback(PeriodicCallback(census, 1000).start)
    return made


if __name__ == "__main__":
    counted(Analysis, "__init__", analyses)
    counted(FRF, "__post_init__", frfs)
    server.page_of = page_of
    if seconds := float(sys.argv[1]):
        visits.KEPT_MINUTES, server.SWEEP_SECONDS, server.get_server = seconds / 60, 0.5, get_server
    sys.exit(cli.main(sys.argv[2:]))
