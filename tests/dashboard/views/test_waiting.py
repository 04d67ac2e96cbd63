"""The first estimates: which they are, and that they never outlast what they came from."""

import asyncio
import threading

import numpy as np
import pytest
from bokeh.document import Document

from automodal import Cancelled, estimate_frf, steps
from automodal.dashboard import Analysis, views
from automodal.dashboard.content.provisional import MOST_ESTIMATES, first_estimates
from automodal.data import examples, read


def after_step_one(frf):
    prepared = steps.prepare(frf)
    estimates = first_estimates(prepared, steps.fit_exhaustive(prepared), 0.2)
    return np.reshape([(each.frequency_hz, each.damping_ratio) for each in estimates], (-1, 2)).T


def test_of_many_modes_a_few_are_shown_and_each_is_a_true_one():
    true = np.geomspace(10, 400, 20)
    shapes = 1 + np.random.default_rng(0).random((4, 20))
    hz, _ = after_step_one(
        examples.simulate(np.linspace(5, 450, 2000), true, 0.01, shapes, shapes[:1], noise=0.02)
    )
    nearest = abs(hz[:, None] / true - 1)
    assert len(set(nearest.argmin(axis=1))) == len(hz) == MOST_ESTIMATES and nearest.min(axis=1).max() < 0.005


def test_an_exponential_window_is_taken_off_the_damping(chain):
    frf = estimate_frf(*examples.hammer_test(chain, 256, samples=1024), 256, exponential_window=0.001)
    hz, damping = after_step_one(frf)
    assert hz == pytest.approx(chain.frequency_hz, rel=0.01)
    assert damping == pytest.approx(chain.damping_ratio, rel=0.2)


def test_the_mains_are_no_estimate(shared):
    hz, _ = after_step_one(read(shared / "measured" / "cued_grid.npz"))
    assert len(hz) >= 6 and abs(hz[:, None] - [50, 150, 550]).min() > 10


def test_estimates_follow_the_steps_and_go_with_their_band_and_their_test(result, chain, monkeypatch):
    gate, refine = threading.Event(), steps.refine
    monkeypatch.setattr(steps, "refine", lambda *a, **k: gate.wait(60) and refine(*a, **k))

    async def until(condition):
        async with asyncio.timeout(60):
            while not condition():
                await asyncio.sleep(0.01)

    async def scenario():
        analysis = Analysis(result)
        view = views.ModesView(analysis)
        view.__panel__().get_root(Document())
        hint = view.__panel__()[0][1][0]
        table = view._estimates._table
        analysis.open(chain.frf)
        await until(lambda: analysis.classification.output)
        means = set(analysis.classification.output.statistics.means.frequency_hz)
        await until(lambda: sum(each.frequency_hz in means for each in view._preview.estimates) == 3)
        assert [row["status"] for row in table.rows] == ["provisional"] * 3
        assert "Click" not in hint.object
        assert analysis.shown is analysis.selected is None and view._table.pane.rows == []

        analysis.data.band = (5, 25)
        analysis.cancel()
        await until(lambda: not table.rows)
        with pytest.raises(Cancelled):
            _ = analysis.result
        analysis.run()
        await until(lambda: len(table.rows) == 1)
        analysis.undo()
        assert analysis.result is result and not table.rows and view._table.pane.visible
        assert "Click a stem" in hint.object

    try:
        asyncio.run(scenario())
    finally:
        gate.set()
