"""What the plots, tables and views show, without a browser."""

from dataclasses import replace

import holoviews as hv
import numpy as np
import pytest
from bokeh.document import Document

from automodal import FRF, Channel, Geometry, InputError, identify, mac
from automodal.dashboard import Analysis, Dashboard, plots, report, views
from automodal.dashboard.components import DropArea
from automodal.dashboard.content import shapes
from automodal.dashboard.content.comparison import Reference, paired
from automodal.dashboard.content.curves import thinned
from automodal.dashboard.content.text import rounded
from automodal.dashboard.pages.single_test import SECTIONS
from automodal.dashboard.widgets.parts import offer, picker
from automodal.data import examples, export, read_modes


@pytest.mark.parametrize(
    ("value", "interval", "text"),
    [
        (12.34567, (12.30567, 12.38567), ("12.35", "12.31 – 12.39")),
        (12.34567, (12.33367, 12.35767), ("12.346", "12.334 – 12.358")),
        (1234.5, (1190.0, 1280.0), ("1234", "1190 – 1280")),
        (12.34567, (np.nan, np.nan), ("12.35", "unknown")),
        (12.5, (12.5, 12.5), ("12.50000", "12.50000 – 12.50000")),
    ],
)
def test_digits_follow_the_interval(value, interval, text):
    assert rounded(value, interval) == text


def test_thinning_keeps_peaks_dips_and_gaps_and_all_lines_of_a_close_zoom():
    x, y = np.arange(200_000.0), np.random.default_rng(0).random(200_000)
    y[[17, 123_456]], y[77_777], y[150_000:160_000] = 9, -9, np.nan
    for span in ((0, 200_000), (1000, 2000)):
        kept, values = thinned(x, y, span)
        assert len(kept) < 3500 and {17, 123_456, 77_777} <= set(kept) and np.isnan(values).any()
    assert set(range(1000, 2000)) <= set(kept)


def test_stems_stand_at_the_modes_and_reach_their_physicalness(result):
    overlay = plots.cmif(result)
    heads, (low, high) = overlay.Scatter.Mode, overlay.opts.get("plot").kwargs["ylim"]
    assert list(heads["x"]) == [mode.frequency_hz for mode in result.modes]
    heights = (heads["y"] - low) / (high - low) * plots.stems.STEM_TOP
    assert heights == pytest.approx([mode.physicalness for mode in result.modes])


@pytest.mark.parametrize(
    ("plot", "arguments", "cause"),
    [
        (plots.magnitude, [3], "output is 3. It must be a whole number from 0 to 2"),
        (plots.coherence, [0, 1], "input is 1"),
        (plots.svc, [7], "segment is 7"),
        (plots.assignment, [20], "resample is 20"),
        (plots.feature, [3], "index is 3"),
    ],
)
def test_a_plot_of_what_is_not_there_names_the_range(result, plot, arguments, cause):
    with pytest.raises(InputError, match=cause):
        plot(result, *arguments)


@pytest.mark.parametrize(("kind", "start"), [("receptance", 0), ("mobility", 90), ("accelerance", 180)])
def test_the_phase_of_a_driving_point_falls_through_resonance_without_a_jump(kind, start):
    frf = examples.simulate(np.arange(2, 80, 0.1), 40, 0.02, [[1]], [[1]], kind=kind)
    degrees = plots.phase(frf).get(0).dimension_values(1)
    assert degrees[[0, -1]] == pytest.approx([start, start - 180], abs=3)
    assert np.all(np.diff(degrees) < 0)


def test_a_plot_of_something_else_says_what_to_pass(chain):
    with pytest.raises(InputError, match="test is of type Example"):
        plots.cmif(chain)


def test_moc_tells_apart_the_modes_that_one_sensor_makes_alike(chain):
    result = identify(FRF(chain.frf.freq_hz, chain.frf.H[:, :1]), resamples=10)
    mac, moc = (plot(result).Image.I.dimension_values(2, flat=False) for plot in (plots.mac, plots.moc))
    assert mac == pytest.approx(np.ones((3, 3)))
    assert moc == pytest.approx(np.eye(3), abs=0.05)


def test_a_shape_follows_the_sign_and_the_own_axes_of_each_channel(result):
    turned = np.array([np.eye(3), np.eye(3), [[0, 1, 0], [-1, 0, 0], [0, 0, 1]], np.eye(3)])
    geometry = Geometry([1, 2, 3, 9], np.arange(12).reshape(4, 3), [[1, 2]], turned)
    frf = replace(
        result.frf, geometry=geometry, outputs=(Channel(1, "+Z"), Channel(2, "-Z"), Channel(3, "+X"))
    )
    moves = shapes.motion(frf, replace(result.modes[0], shape=np.array([1, 2, 4]) * 1j))
    assert moves["real"] == [[0, 0, 0.25], [0, 0, -0.5], [0, 1, 0], [0, 0, 0]]
    assert shapes.scene(frf)["measured"] == [0, 1, 2]
    assert shapes.scene(replace(frf, geometry=None)) == {"flat": True, "labels": ["1+Z", "2-Z", "3+X"]}


def test_modes_pair_with_the_truth_and_with_their_own_export(chain, result):
    for other in (chain, result, list(read_modes(("modes.uff", export(result, "uff55"))))):
        pairs = paired(result, Reference.of(other, result.frf))
        assert [partner for partner, _ in pairs.values()] == [0, 1, 2]
        assert min(likeness for _, likeness in pairs.values()) > 0.99
    far = replace(Reference.of(chain, result.frf), frequency_hz=chain.frequency_hz * 100)
    assert paired(result, far) == {}
    elsewhere = replace(result.frf, geometry=None, outputs=[(n, "Z") for n in (7, 8, 9)])
    with pytest.raises(InputError, match="share no output"):
        Reference.of(chain, elsewhere)


def test_a_roving_hammer_is_shown_and_compared_as_a_roving_sensor_is(chain):
    twisted = chain.shapes * np.exp(1j * np.outer([0, 1, 2], [0.9, 0.2, 0.5]))
    frf = examples.simulate(chain.frf.freq_hz, chain.frequency_hz, 0.02, twisted, chain.participation)
    points = chain.frf.outputs
    sensor = identify(replace(frf, outputs=points, inputs=points[:1]), resamples=5)
    hammer = identify(FRF(frf.freq_hz, frf.H.swapaxes(1, 2), outputs=points[:1], inputs=points), resamples=5)
    true_macs = mac(twisted)
    true_mpcs = [f"{abs(each @ each) ** 2 / np.vdot(each, each).real ** 2:.2f}" for each in twisted.T]
    assert min(true_mpcs) < "0.70"

    view = views.ModesView(hammer)
    view.__panel__()
    assert [row["mpc"] for row in view._table.pane.rows] == true_mpcs
    assert f"<td>{min(true_mpcs)}<td" in report(hammer)
    for other in (sensor, hammer, list(read_modes(("modes.uff", export(hammer, "uff55"))))):
        reference = Reference.of(other, hammer.frf)
        drawn = plots.mac(hammer, reference.shapes).Image.I.dimension_values(2, flat=False)
        assert drawn == pytest.approx(true_macs, abs=0.01)
    with_real_shapes = [likeness for _, likeness in paired(hammer, Reference.of(chain, hammer.frf)).values()]
    assert with_real_shapes == pytest.approx(np.diag(mac(twisted, chain.shapes)), abs=0.01)
    assert plots.mac(hammer, hammer.shapes).Image.I.dimension_values(2) == pytest.approx(1)


def awkward(name, chain):
    frf, rng = chain.frf, np.random.default_rng(0)
    if name == "no modes":
        return FRF(frf.freq_hz[:150], rng.standard_normal((150, 3, 2)).view(complex))
    if name == "roving hammer with gaps":
        H = frf.H.swapaxes(1, 2).copy()
        H[100:103] = np.nan
        return FRF(frf.freq_hz, H, coherence=np.full(H.shape, 0.99))
    return FRF(frf.freq_hz, frf.H[:, :1], "mobility")


@pytest.mark.parametrize(
    ("name", "method"),
    [("no modes", "default"), ("roving hammer with gaps", "default"), ("one FRF", "paper")],
)
def test_every_view_and_the_report_cope_with_awkward_results(chain, name, method):
    result = identify(awkward(name, chain), method=method, resamples=10, exhaustive_order=20)
    dashboard = Dashboard(result)
    root = dashboard.__panel__().get_root(Document())
    for view in (view for section in SECTIONS for view in section):
        dashboard.show_view(view.title)
        for mode in result.rejected[:1] + result.modes[:1]:
            dashboard.analysis.selected = mode
        assert dashboard.analysis.note == ""
    dashboard.show_view("Export")
    assert root.select_one({"css_classes": ["python"]})
    assert report(result).count("<figure>") == (0 if name == "one FRF" else len(result.modes))


def test_views_of_one_analysis_are_linked_and_edits_reach_python(result):
    analysis = Analysis(result)
    modes, shapes_view = views.ModesView(analysis), views.ShapesView(analysis)
    modes.__panel__(), shapes_view.__panel__()
    modes._table.pane._handle_msg({"event": "select", "key": result.modes[2].candidate})
    assert shapes_view._table.pane.selected == result.modes[2].candidate
    modes._table.pane._handle_msg({"event": "action", "key": result.modes[2].candidate})
    assert len(shapes_view.result.modes) == len(shapes_view._table.pane.rows) == len(result.modes) - 1


def test_geometry_can_be_added_without_recomputing(chain):
    view = views.ShapesView(identify(FRF(chain.frf.freq_hz, chain.frf.H), resamples=10))
    view.__panel__()
    assert view._shape.pane.shape["scene"]["flat"]
    view._add_geometry([("nodes.csv", b"node,x,y,z\n1,0,0,0\n2,1,0,0\n3,2,0,0\n")])
    assert not view._shape.pane.shape["scene"]["flat"]
    assert view.result.frf.geometry and not any(stage.runs for stage in view.analysis.stages)
    assert view.analysis.note == ""
    view._add_geometry([("flat.csv", b"node,x,y\n1,0,0\n2,1,0\n3,2,0\n")])
    assert "flat.csv" in view.analysis.note and " z" in view.analysis.note


def test_a_picker_shows_the_new_name_of_the_same_index():
    offer(select := picker("input"), ["1+Z"])
    shown = select.get_root(Document()).data
    offer(select, ["26+X"])
    assert shown.value == "26+X"


def test_the_server_counts_an_upload_itself():
    received, refusals = [], []
    area = DropArea(received.append, refusals.append, limit=10)
    chunk = {"event": "chunk", "file": 0, "name": "a", "data": b"123456"}
    for message in ({"event": "begin", "bytes": 1}, chunk, chunk, {"event": "end"}):
        area._handle_msg(message)
    assert received == [] and len(refusals) == 1


def test_one_set_of_the_stems_numbers_shows_and_a_users_own_text_is_left_alone(result):
    figure = hv.render(hv.Text(20, 0, "Mine") * plots.cmif(result), backend="bokeh")
    texts = [layer for layer in figure.renderers if type(layer.glyph).__name__ == "Text"]
    assert [(layer.name, layer.visible) for layer in texts] == [
        (None, True),
        ("wide", True),
        ("narrow", False),
    ]
