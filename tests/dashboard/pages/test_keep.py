"""How much of the closed visits' work is kept."""

import asyncio
import weakref
from dataclasses import replace

import numpy as np
import panel_material_ui as mui
from bokeh.document import Document

from automodal.dashboard import Dashboard
from automodal.dashboard.content.footprint import footprint
from automodal.dashboard.pages import visits


def left(*arrays):
    return visits.Left(arrays, False, weakref.ref(Dashboard))


def test_the_oldest_work_gives_way_and_shared_data_counts_once(monkeypatch):
    monkeypatch.setattr(visits, "KEPT_BYTES", 3.5e6)
    lesson, *own = (np.zeros(10**6, np.uint8) for _ in range(4))

    async def scenario():
        keep = visits.Keep()
        for name, array in zip("abc", own, strict=True):
            keep.put((None, name), left(lesson, array))
        assert not keep.put((None, "huge"), left(lesson, *own))
        assert keep.take(("someone else", "b")) is None
        return [name for name in ("a", "b", "c", "huge") if keep.take((None, name))]

    assert asyncio.run(scenario()) == ["b", "c"]


def test_work_that_is_too_large_is_kept_without_its_undo_steps(result, monkeypatch):
    dashboard = Dashboard(replace(result, prepared=replace(result.prepared, frf=replace(result.frf))))
    dashboard.analysis.open(result)
    visit = visits.Visit(dashboard, mui.ThemeToggle(), Document())
    monkeypatch.setattr(visits, "KEPT_BYTES", footprint(visit._left()) - 1000)

    async def scenario():
        visit._arrive(None)
        key = visit._key
        visit._closed(None)
        return visits._keep.take(key).work[0]

    work = asyncio.run(scenario())
    assert work.present.shown is result and work.history == ()
