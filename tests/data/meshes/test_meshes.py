"""Geometries that are made, typed, spanned with surfaces and matched with others."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal, assert_equal

from automodal import FRF, Channel, Geometry, InputError
from automodal.data import ReferenceMode, examples, read_geometry
from automodal.data.meshes.layouts import LAYOUTS, laid_out, usual_row
from automodal.data.meshes.matching import matched_by_position
from automodal.data.meshes.surfaces import triangulated
from automodal.data.meshes.typed import channels_text, geometry_texts, typed_channels, typed_geometry
from automodal.data.placing import placed, with_geometry
from automodal.data.writers.uff import geometry_bytes


def area(geometry, faces=None):
    at = dict(zip(geometry.nodes.tolist(), geometry.coordinates, strict=True))
    corners = ([at[node] for node in face] for face in (geometry.faces if faces is None else faces).tolist())
    return sum(np.linalg.norm(np.cross(b - a, c - a)) / 2 for a, b, c in corners)


def on(geometry, **labels):
    return with_geometry(FRF([1, 2], np.ones((2, len(geometry.nodes), 1)), **labels), geometry)


def test_a_grid_is_numbered_by_rows_or_back_and_forth():
    straight, winding = (
        laid_out("grid", range(11, 17), 3, width=4, height=3, back_and_forth=turn) for turn in (False, True)
    )
    assert straight.coordinates[:, :2].tolist() == [[0, 0], [2, 0], [4, 0], [0, 3], [2, 3], [4, 3]]
    assert winding.coordinates[3:, 0].tolist() == [4, 2, 0]
    assert [13, 14] in winding.lines.tolist() and [13, 14] not in straight.lines.tolist()
    assert area(straight) == area(winding) == 12
    assert [usual_row("grid", count) for count in (81, 12, 7)] == [9, 4, 3]


def test_a_cylinder_is_closed_and_its_sensors_point_outward():
    tube = laid_out("cylinder", range(1, 13), 4, width=2, height=5)
    assert area(tube) == pytest.approx(4 * np.sqrt(2) * 5)
    assert_allclose(
        [direction for *_, direction in placed(on(tube))], tube.coordinates * [1, 1, 0], atol=1e-9
    )
    assert_allclose(np.linalg.det(tube.axes), 1)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.sampled_from(LAYOUTS), st.integers(3, 30), st.integers(3, 30), st.booleans())
def test_a_layout_survives_its_file_and_its_text(layout, count, per_row, winding):
    made = laid_out(layout, range(5, 5 + count), min(per_row, count), back_and_forth=winding)
    assert len(np.unique(made.coordinates.round(6), axis=0)) == count
    assert_array_equal(np.unique(made.lines), made.nodes)
    typed = typed_geometry(*geometry_texts(made), before=made)[0]
    for back in (typed, read_geometry(("a.uff", geometry_bytes(made, "a")))):
        assert_allclose(back.coordinates, made.coordinates, atol=1e-7)
        assert_equal([back.nodes, back.lines, back.faces], [made.nodes, made.lines, made.faces])
        assert back.axes is None if made.axes is None else np.allclose(back.axes, made.axes)


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda: laid_out("ring", [1, 2]), "needs 3 points"),
        (lambda: laid_out("grid", range(6), 7), "from 2 to 6"),
        (lambda: laid_out("line", range(6), width=-1), "positive"),
        (lambda: typed_geometry("1,0,0,0\n2,1,0,0", "1 2\n2 x", "", None), "Lines, row 2"),
        (lambda: typed_geometry("1,0,0,0\n2,1,0,0", "", "1 2 3", None), "corner at node 3"),
        (lambda: typed_channels("1 Z", (), 2, "Outputs"), "has 1 rows"),
        (lambda: typed_channels("1 Z\n2 up", (), 2, "Outputs"), "Outputs, row 2"),
        (lambda: Geometry([1, 2, 3, 4], np.eye(4, 3), faces=[[1, 2, 3, 4]] * 3), "give triangles"),
    ],
)
def test_bad_input_names_its_cause(act, message):
    with pytest.raises(InputError, match=message):
        act()


def test_typed_channels_keep_their_names():
    before = (Channel(3, "-X", "tip\n7"), Channel(4))
    assert typed_channels(channels_text(before), before, 2, "Outputs") == before
    assert typed_channels("7z-\n8, +ry", before, 2, "") == (Channel(7, "-Z", "tip\n7"), Channel(8, "RY"))


def test_triangulation_covers_a_sheet_leaves_a_notch_and_wraps_a_tube():
    sheet = laid_out("grid", range(100), 10, width=9)
    tilted = replace(sheet, coordinates=sheet.coordinates @ np.linalg.qr(np.vander([1, 2, 3.0])).Q)
    assert area(tilted, triangulated(tilted)) == pytest.approx(81)
    x, y, _ = sheet.coordinates.T
    kept = (x < 3) | (x > 6) | (y < 3)
    fork = Geometry(sheet.nodes[kept], sheet.coordinates[kept])
    assert 46 <= area(fork, triangulated(fork)) <= 48
    tube = laid_out("cylinder", range(96), 16)
    assert area(tube, triangulated(tube)) == pytest.approx(area(tube), rel=0.1)
    assert len(triangulated(laid_out("line", range(5)))) == 0


def test_the_example_plate_is_covered_once():
    assert area(examples.plate().frf.geometry) == pytest.approx(0.5**2)


def elements(points, *each):
    nodes = "".join(f"{n} 1 1 11\n{x:25.16E}{y:25.16E}{z:25.16E}\n" for n, (x, y, z) in enumerate(points, 1))
    rows = "".join(
        f"{n} {type} 1 1 7 {len(at)}\n{' '.join(map(str, at))}\n" for n, (type, at) in enumerate(each)
    )
    return read_geometry(("a.unv", f"    -1\n  2411\n{nodes}    -1\n    -1\n  2412\n{rows}    -1\n".encode()))


def test_shells_and_the_outside_of_solids_become_surfaces():
    square = [(0, 0), (1, 0), (1, 1), (0, 1)]
    column = elements(
        [(x, y, z) for z in range(3) for x, y in square], (115, range(1, 9)), (115, range(5, 13))
    )
    assert (area(column), len(column.lines)) == (10, 20)
    around = [(0, 0), (1, 0), (2, 0), (2, 1), (2, 2), (1, 2), (0, 2), (0, 1)]
    shell = elements([(x, y, 0) for x, y in around], (95, range(1, 9)))
    assert (area(shell), len(shell.faces), len(shell.lines)) == (4, 6, 8)


def twist(points):
    return (points[:, 0] - 0.1) * (points[:, 1] + 0.3)


@pytest.mark.parametrize(
    ("scale", "shift", "how"), [(1, 0, "position:"), (1000, 0, "times 1000"), (7, 40, "moving and scaling")]
)
def test_modes_on_a_finer_mesh_are_matched_by_position(scale, shift, how):
    ours = laid_out("grid", range(1, 13), 4, width=0.6, height=0.4)
    fine = laid_out("grid", range(117, 0, -1), 13, width=0.6, height=0.4)
    # Each node's own X is the global Z.
    axes = np.tile([[0.0, 0, 1], [1, 0, 0], [0, 1, 0]], (117, 1, 1))
    mesh = replace(fine, coordinates=fine.coordinates * scale + shift, axes=axes)
    channels = tuple(Channel(node, axis) for node in fine.nodes for axis in "XYZ")
    mode = ReferenceMode(10, 0, np.c_[twist(fine.coordinates), np.ones((117, 2))].ravel(), channels)
    frf = on(ours, outputs=[(node, "-Z") for node in ours.nodes])
    shapes, said = matched_by_position([mode], mesh, frf)
    assert_allclose(shapes[:, 0], -twist(ours.coordinates), atol=1e-12)
    assert how in said
    with pytest.raises(InputError, match="does not lie on that mesh"):
        matched_by_position([mode], mesh, on(laid_out("cylinder", range(1, 13), 4, height=9)))


def test_a_turned_mesh_with_the_same_points_is_still_matched_by_number():
    ours = laid_out("grid", range(1, 13), 4, width=3, height=0.4)
    mesh = replace(ours, coordinates=ours.coordinates[:, [1, 0, 2]])
    mode = ReferenceMode(10, 0, twist(ours.coordinates), tuple(Channel(node, "Z") for node in ours.nodes))
    shapes, said = matched_by_position([mode], mesh, on(ours, outputs=[(node, "-Z") for node in ours.nodes]))
    assert_allclose(shapes[:, 0], -mode.shape)
    assert "by their numbers" in said
