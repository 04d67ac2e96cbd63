"""The views of shapes, of the comparison and of the export, driven from Python."""

import io
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from automodal import FRF, Channel, Geometry, InputError, identify
from automodal.dashboard import report, views
from automodal.dashboard.content import paper, shapes
from automodal.dashboard.content.comparison import Reference
from automodal.data import ReferenceMode, examples, export, load
from automodal.data.meshes.layouts import laid_out
from automodal.data.placing import with_geometry


@pytest.fixture(scope="module")
def bare(chain):
    return identify(FRF(chain.frf.freq_hz, chain.frf.H), resamples=10)


def opened(kind, result):
    view = kind(result)
    view.__panel__()
    return view


def test_a_geometry_is_made_edited_saved_and_undone(bare):
    view = opened(views.ShapesView, bare)
    assert view._invitation.visible
    view._tab.value = "Geometry"
    editor, analysis = view._editor, view.analysis
    editor._layout.value, editor._sizes[1].value_input = "line", "0,5"
    editor._try(editor._make)
    assert analysis.frf.geometry.coordinates[:, 0].tolist() == [0, 0.25, 0.5]
    editor._try(editor._span)
    assert "on one line" in str(analysis.error)

    editor._texts["Nodes"].value_input = "node\tx\ty\tz\n1\t0\t0\t0\n2\t1\t0\t0\n3\t0\t1\t0\n"
    editor._texts["Outputs"].value_input = "3 Z\n2 -Z\n1 Z"
    editor._try(editor._span)
    saved = load(("a.automodal", export(view.result, "automodal"))).frf
    assert sorted(*saved.geometry.faces.tolist()) == [1, 2, 3]
    assert saved.outputs == (Channel(3, "Z"), Channel(2, "-Z"), Channel(1, "Z"))
    drawn = view._shape.pane.shape["motion"]["along"]["real"]
    assert_allclose(drawn, (shapes.entries(analysis.selected).real * [1, -1, 1])[::-1], atol=1e-3)
    assert not any(stage.runs for stage in analysis.stages)

    analysis.undo()
    assert editor._texts["Nodes"].value_input.startswith("1, 0, 0, 0\n2, 0.25")
    analysis.undo()
    assert analysis.frf.geometry is None and view._shape.pane.shape["scene"]["flat"]


def test_the_gallery_two_in_step_and_the_deflection(result):
    view = opened(views.ShapesView, result)
    canvas = view._shape.pane
    view._tab.value = "Gallery"
    canvas._handle_msg({"key": canvas.shape["frames"][1]["key"]})
    assert view.analysis.selected is result.modes[1] and len(canvas.shape["frames"]) == 3
    view._tab.value = "Side by side"
    assert [frame["title"][:6] for frame in canvas.shape["frames"]] == ["Mode 2", "Mode 3"]
    view._second.value = 1
    assert canvas.shape["frames"][1]["title"].startswith("Mode 1")

    view._tab.value = "Deflection"
    assert canvas.shape["title"].endswith("with mode 2")
    view._put_cursor(30.02, 0)
    drawn = canvas.shape["motion"]["along"]
    ratios = (np.array(drawn["real"]) + 1j * np.array(drawn["imag"]))[1:] / result.frf.H[300, :, 0]
    assert canvas.shape["title"].startswith("Measured at 30 Hz")
    assert_allclose(ratios, ratios[0], rtol=0.01)


def test_one_frf_shows_its_fit_and_no_mac(chain):
    lone = identify(FRF(chain.frf.freq_hz, chain.frf.H[:, :1]), resamples=5)
    view = opened(views.ShapesView, lone)
    assert view._fit.pane.objects and not view._several.visible
    view = opened(views.ComparisonView, lone)
    view._compare(lone)
    assert [(row["shift"], row["mac"]) for row in view._table.rows] == [("+0.000", "–")] * 3
    assert view._overlay.pane.objects and not view._mac.pane.objects


def test_a_test_without_a_force_has_every_tab_and_no_overlay():
    result = identify(examples.footbridge(seconds=200).responses, resamples=5)
    view = opened(views.ShapesView, result)
    for tab in view._tab.options:
        view._tab.value = tab
        assert not view._shape.pane.shape["scene"]["flat"]
    reference = Reference.of(result, result.frf)
    assert reference.frf is None and "no common scale" in reference.note
    assert "The worst half spectrum is" in report(result, reference=reference)


def test_bare_flat_nodes_get_a_surface_and_motion_in_all_directions_has_no_sign(result):
    corners = Geometry([1, 2, 3], np.eye(3))
    frf = replace(result.frf, geometry=corners, outputs=[(1, "X"), (2, "Y"), (3, "Z")])
    assert len(shapes.scene(frf)["faces"]) == 1
    assert "along" not in shapes.motion(frf, np.ones(3))


def test_a_second_measurement_is_analysed_and_overlaid(chain, result):
    freq_hz = chain.frf.freq_hz[1:] * 1.02
    mobility = chain.frf.H[1:] / (2j * np.pi * freq_hz[:, None, None])
    np.savez(file := io.BytesIO(), freq_hz=freq_hz, H=mobility, kind="mobility")
    view = opened(views.ComparisonView, result)
    view._read([("again.npz", file.getvalue())])
    assert [float(row["shift"].replace("−", "-")) for row in view._table.rows] == pytest.approx(
        [-1.96] * 3, abs=0.2
    )
    assert_allclose(view.analysis.reference.frf.H, chain.frf.H[1:])
    assert view._overlay.pane.objects and len(view._shapes.shape["frames"]) == 2
    assert "3 of 3 modes paired with again." in report(result, reference=view.analysis.reference)
    view._read([("notes.txt", b"nothing")])
    assert "notes.txt" in str(view.analysis.error) and view.analysis.reference.name == "again"


def test_overlaid_frfs_follow_node_sign_and_units(result):
    outputs = (Channel(3, "-X"), Channel(1, "X"), Channel(9, "X"))
    other = replace(result.frf, outputs=outputs, units="mm/s²/N", geometry=None)
    H = Reference.of(replace(result, prepared=replace(result.prepared, frf=other)), result.frf).frf.H
    assert_allclose(H[:, [0, 2]], result.frf.H[:, [1, 0]] * [[1e-3], [-1e-3]])
    assert np.isnan(H[:, 1]).all()


def test_a_file_of_modes_on_another_mesh_is_matched_by_position(result, bare):
    geometry = result.frf.geometry
    renumbered = Geometry([4, 3, 2, 1], geometry.coordinates * 1000)
    model = replace(result.frf, geometry=renumbered, outputs=[(n, "X") for n in (3, 2, 1)])
    files = [("model.unv", export(replace(result, prepared=replace(result.prepared, frf=model)), "uff55"))]
    view = opened(views.ComparisonView, result)
    view._read(files)
    assert [row["mac"] for row in view._table.rows] == ["1.000"] * 3
    assert "by position" in view.analysis.reference.note

    mesh = laid_out("line", range(1, 8))
    mode = ReferenceMode(10, 0, np.ones(7), tuple(Channel(n, "Z") for n in mesh.nodes), geometry=mesh)
    with pytest.raises(InputError, match="give this test a geometry"):
        Reference.of([mode], bare.frf)
    assert_array_equal(Reference.of([mode], with_geometry(bare.frf, laid_out("line", [1, 2, 3]))).shapes, 1)


def test_the_table_for_a_paper_is_rounded_to_its_intervals(result):
    omega = 2 * np.pi * 123.45678
    mode = replace(
        result.modes[0],
        pole=omega * complex(-0.012345, np.sqrt(1 - 0.012345**2)),
        frequency_interval=(123.41678, 123.49678),
        damping_interval=(0.011145, 0.013545),
        shape=np.ones(3),
    )
    unsure = replace(mode, frequency_interval=(np.nan, np.nan))
    two = replace(result, refinement=replace(result.refinement, modes=(mode, unsure)))
    assert paper.tabbed(two).splitlines()[1:] == [
        "1\t123.46 ± 0.04\t1.23 ± 0.12\t1.00",
        "2\t123.5\t1.23 ± 0.12\t1.00",
    ]
    assert paper.markdown(two).splitlines()[1:3] == [
        "| ---: | -------------: | ----------: | ---: |",
        "|    1 |  123.46 ± 0.04 | 1.23 ± 0.12 | 1.00 |",
    ]
    assert r"Damping (\%)" in paper.latex(two)
    assert r"1 & $123.46 \pm 0.04$ & $1.23 \pm 0.12$ & 1.00 \\" in paper.latex(two)
