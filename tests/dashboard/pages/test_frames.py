"""The page around a dashboard."""

import gc
import weakref

import panel as pn
from panel.util import edit_readonly

from automodal.dashboard.pages.frames import framed_page


def test_one_visitors_clicks_do_not_reach_anothers_page():
    page, changes = framed_page(pn.Row(), pn.Column()), []
    page.param.watch(changes.append, "busy")
    with edit_readonly(pn.state):
        pn.state.busy = True
        pn.state.busy = False
    assert changes == []


def test_a_page_that_nobody_holds_is_freed():
    body = pn.Column()
    framed_page(pn.Row(), body)
    held = weakref.ref(body)
    del body
    gc.collect()
    assert held() is None
