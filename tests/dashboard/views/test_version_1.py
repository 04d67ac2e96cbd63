"""Every view and the report, of files that the first release wrote."""

from pathlib import Path

import pytest
from bokeh.models import GlyphRenderer

from automodal.dashboard import Analysis, BatchDashboard, report, views
from automodal.data import load, load_batch

FOLDER = Path(__file__).parents[2] / "fixtures" / "version_1"
WITHOUT_PLOTS = {"ExportView", "ShapesView", "ComparisonView", "ReadingView", "SignalsView"}


def glyphs(viewer):
    return list(viewer.__panel__().get_root().select({"type": GlyphRenderer}))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["default", "paper", "roving_hammer"])
def test_every_view_shows_an_old_analysis(name):
    result = load(FOLDER / f"{name}.automodal")
    analysis = Analysis(result)
    for view in sorted(set(views.__all__) - {"View"}):
        assert glyphs(getattr(views, view)(analysis)) or view in WITHOUT_PLOTS, view
    assert analysis.result is result
    assert result.frf.name in report(result)


def test_the_batch_page_shows_an_old_batch():
    assert glyphs(BatchDashboard(load_batch(FOLDER / "batch")))
