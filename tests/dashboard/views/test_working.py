"""The controls of the views, without a browser."""

from dataclasses import replace

import numpy as np
import pytest
from bokeh.document import Document

from automodal import FRF, estimate_frf, identify
from automodal.common.notices import Caution
from automodal.dashboard import Analysis, Dashboard, plots, views
from automodal.dashboard.content.curves import LogSpan, thinned
from automodal.dashboard.content.remedies import in_page_words, remedies
from automodal.dashboard.widgets.settings import _setting_field
from automodal.data import examples


def shown(view):
    view.__panel__().get_root(Document())
    return view


def labels(plot):
    return [layer.label for layer in plot.layers if layer.label]


def test_keywords_become_the_labels_of_fields_but_names_of_files_stay():
    assert in_page_words("Set the option sample_rate.") == "Set the field “Sample rate”."
    assert in_page_words("Use the options force and responses") == "Use the fields “Force” and “Responses”"
    assert in_page_words("block_size is 8 in block_size.csv") == "“Block size” is 8 in block_size.csv"
    assert [(way.view, way.control) for way in remedies("Set the option frequency_unit.")] == [
        ("Reading", "frequency_unit")
    ]


def test_a_warning_leads_to_the_control_that_settles_it(chain):
    H = chain.frf.H.copy()
    H[:, 2] = 0
    dashboard = Dashboard(identify(replace(chain.frf, H=H), resamples=5))
    findings = dashboard._front._findings.pane
    assert findings.lines[0]["buttons"] == ["Leave channels out"] and dashboard._menu.badges == {"Modes": 1}
    findings._handle_msg({"line": 0, "button": 0})
    assert dashboard._front.title == "Data"
    dashboard._front._field("exclude").value = ["output 3"]
    assert dashboard.result.warnings == () and dashboard._menu.badges == {"Modes": 0}
    dashboard.analysis.undo()
    assert dashboard._front._field("exclude").value == []


def test_the_first_screen_offers_unexplained_peaks_and_doubtful_candidates(result):
    edited, lost = result.drop(result.modes[1]), result.modes[1]
    notices = (*edited.refinement.notices, "A note.", Caution("Odd."))
    refinement = replace(edited.refinement, doubtful=(lost.candidate,), notices=notices)
    view = shown(views.ModesView(replace(edited, refinement=refinement)))
    findings = view._findings.pane
    assert [line["kind"] for line in findings.lines][-2:] == ["warning", "doubt"]
    assert "A note." in view._notices.pane.object and "Odd." not in view._notices.pane.object
    findings._handle_msg({"line": 0, "button": 0})
    assert np.mean(view.analysis.zoom) == pytest.approx(lost.frequency_hz, rel=0.01)
    findings._handle_msg({"line": len(findings.lines) - 1, "button": 0})
    assert [row["action"] for row in view._table.pane.rows] == ["Reject", "Accept", "Reject"]
    assert "Doubtful" in labels(view._spectrum)


def test_a_click_on_the_peak_of_a_mode_only_selects_it(result):
    view = shown(views.ModesView(result))
    hz, level = next(layer for layer in view._spectrum.layers if layer.label == "CMIF 1").array().T
    tip = np.argmax(np.where(abs(hz / result.modes[2].frequency_hz - 1) < 0.05, level, -np.inf))
    view._spectrum._on_tap(hz[tip], level[tip])
    assert view.result is result and view.analysis.selected is result.modes[2]


def test_held_frfs_are_laid_over_the_chosen_one(result):
    card, frf = shown(views.DataView(result))._frf, result.frf
    card.output.value = 0
    card._hold_present()
    card.output.value = 2
    assert labels(card._upper) == [f"{frf.output_labels[n]} / {frf.input_labels[0]}" for n in (2, 0)]
    held = plots.magnitude(frf, 2, others=[(0, 0)]).values()[1]
    assert held.dimension_values(1)[50] == pytest.approx(20 * np.log10(abs(frf.H[50, 0, 0])))


def test_a_logarithmic_axis_keeps_the_detail_of_the_low_decades():
    hz = np.arange(100_001.0)
    kept, _ = thinned(hz, np.sin(hz), LogSpan((1.0, 1e5)))
    assert set(range(1, 100)) <= set(kept) and len(kept) < 3000


def test_damping_is_typed_in_per_cent(result):
    analysis = Analysis(result)
    field = _setting_field(analysis.classification, "max_damping")
    assert field.value == "20"
    field.value = "5"
    assert analysis.result.settings.max_damping == 0.05
    field.value = "150"
    assert field.error_state and analysis.settings.max_damping == 0.05


def test_the_window_of_an_analyser_can_be_stated(result):
    view = shown(views.DataView(result))
    view._field("window").value = "hann"
    assert view.result.frf.window == "hann" and view.result.settings == result.settings
    view.analysis.undo()
    assert view.result.frf is result.frf and view._field("window").value == (result.frf.window or "unknown")


def test_one_frf_shows_its_fit_in_place_of_shapes(chain):
    result = identify(FRF(chain.frf.freq_hz, chain.frf.H[:, :1]), resamples=5)
    modes, validation = shown(views.ModesView(result)), shown(views.ValidationView(result))
    assert "Synthesized" in labels(modes._spectrum) and "Synthesized" in labels(modes._close_up)
    assert not modes._shape.pane.visible and not validation._shapes.visible


def test_a_shaker_record_shows_a_window_on_each_block(chain):
    frf = estimate_frf(*examples.shaker_test(chain, 256, samples=2048), 256, block_size=1024, overlap=0.5)
    view = shown(views.SignalsView(identify(frf, resamples=5)))
    view._whole.value = True
    time, height = next(layer for layer in view._force.layers if layer.label == "Window").array().T
    tops = time[height == np.nanmax(height)]
    assert tops == pytest.approx([2, 4, 6], abs=0.02)
    assert view._table.rows[0]["locked"]
