import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from automodal import Channel, InputError
from automodal.common.notices import warnings_of
from automodal.data import AmbiguousInput, read, read_geometry, read_modes


def upload(*datasets):
    return "test.dat", b"".join(datasets)


def said(frf):
    return " ".join(frf.notices)


@settings(max_examples=60)
@given(
    st.integers(2, 20), st.booleans(), st.booleans(), st.sampled_from([None, "<", ">"]), st.integers(0, 2**16)
)
def test_every_layout_gives_back_its_values(make, lines, double, even, binary, seed):
    rng = np.random.default_rng(seed)
    freq_hz = 3 + 0.25 * (np.arange(lines) if even else np.cumsum(rng.integers(1, 9, lines)))
    H = (rng.normal(size=(lines, 2)) + 1j * rng.normal(size=(lines, 2))) * 10.0 ** rng.integers(-20, 20)
    layout = {"double": double, "even": even, "binary": binary}
    frf = read(upload(*(make.uff58(freq_hz, H[:, n], (n + 1, 3), **layout) for n in range(2))))
    assert_array_equal(frf.freq_hz, freq_hz)
    assert_allclose(frf.H[:, :, 0], H, rtol=1e-11 if double else 1e-5)


QUIRKS = {
    "zero padding": lambda text: text.replace(b"\n    -1\n", b"  0.00000E+00  0.00000E+00\n    -1\n"),
    "blank padding": lambda text: b"\n".join(line.ljust(80) for line in text.split(b"\n")),
    "D exponents": lambda text: text.replace(b"E+", b"D+").replace(b"E-", b"d-"),
    "no closing -1": lambda text: text[:-7],
    "no closing -1 or line end": lambda text: text[:-8],
    "Windows": lambda text: b"\xef\xbb\xbf" + text.replace(b"\n", b"\r\n") + b"\x1a",
    "old Mac": lambda text: text.replace(b"\n", b"\r"),
    "UTF-16": lambda text: text.decode().encode("utf-16"),
    "comment first": lambda text: b"Exported by the analyser\n\n" + text,
    "-1 as a title": lambda text: text.replace(b"NONE\n", b"    -1\n", 1),
    "single blanks": lambda text: b"\n".join(b" ".join(line.split()) for line in text.split(b"\n")),
}


@pytest.mark.parametrize("quirk", QUIRKS)
def test_quirks_of_text_files(make, truth, quirk):
    frf = read(upload(QUIRKS[quirk](make.uff58(truth.f, truth.h, (7, 2)))))
    assert_allclose(frf.H[:, 0, 0], truth.h, rtol=1e-5)
    assert (frf.outputs, frf.kind) == ((Channel(7, "Y"),), "accelerance")


@pytest.mark.parametrize("digits", [5, 6])
def test_touching_fields_with_three_digit_exponents(make, truth, digits):
    def field(value):
        mantissa, exponent = f"{value:.{digits if value >= 0 else 5}E}".split("E")
        return f"{mantissa}E{int(exponent):+04d}".rjust(13)

    assert_allclose(read(upload(make.uff58(truth.f, truth.h, field=field))).H[:, 0, 0], truth.h, rtol=1e-5)


@pytest.mark.parametrize("stray", [b"\r\n", b"\x00\x00\x00", b"\x07\xff\n"])
def test_stray_bytes_after_binary_data(make, truth, stray):
    both = [make.uff58(truth.f, truth.H[:, n, 0], (n + 1, 3), binary="<") for n in range(2)]
    frf = read(upload(*(each[:-7] + stray + each[-7:] for each in both)))
    assert_allclose(frf.H[:, :, 0], truth.H[:, :2, 0], rtol=1e-6)


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8"])
def test_kind_and_units_from_the_labels(make, truth, encoding):
    labelled = make.uff58(truth.f, truth.h, codes=(18, 0, 0), units=("µm/s²", "N"), encoding=encoding)
    frf = read(upload(labelled))
    assert (frf.kind, frf.units, frf.notices) == ("accelerance", "µm/s²/N", ())
    assert read(upload(labelled), kind="mobility").kind == "mobility"


def test_units_from_dataset_164(make, truth):
    units = make.dataset(164, "         7Inch (pound f)               2", " 39.37 0.2248 1.8", " 459.67")
    assert read(upload(units, make.uff58(truth.f, truth.h, codes=(18, 11, 13)))).units == "in/s/lbf"


def test_matrix_from_shuffled_pairs_with_signs_and_a_gap(make, truth):
    outputs, inputs = [(2, 1), (2, -3), (10, 3), (11, -5)], [(2, -3), (11, 1)]
    pairs = [(3, 0), (0, 1), (2, 0), (1, 1), (0, 0), (1, 0), (3, 1)]
    signs = np.outer([1, -1, 1, -1], [-1, 1])
    frf = read(
        upload(
            *(make.uff58(truth.f, signs[o, i] * truth.H[:, o, i], outputs[o], inputs[i]) for o, i in pairs)
        )
    )
    expected = truth.H.copy()
    expected[:, 2, 1] = np.nan
    assert_allclose(frf.H, expected, rtol=1e-5)
    assert (frf.output_labels, frf.input_labels) == (["2+X", "2+Z", "10+Z", "11+RY"], ["2+Z", "11+X"])
    assert "1 of 8 pairs" in said(frf)


def test_roving_hammer(make, truth):
    frf = read([(f"{n}.uff", make.uff58(truth.f, truth.H[:, n, 0], (9, 3), (n + 1, 3))) for n in range(4)])
    assert_allclose(frf.H[:, 0], truth.H[:, :, 0], rtol=1e-5)


def test_setups_that_share_their_driving_point(make, truth):
    def setup(rows, gain):
        return b"".join(
            make.uff58(truth.f, (gain if n == 0 else 1) * truth.H[:, n, 0], (n + 1, 3)) for n in rows
        )

    files = [("a", setup([0, 1], 0.8)), ("b", setup([0, 2, 3], 1))]
    assert_allclose(read(files).H, truth.H[:, :, :1], rtol=1e-5)
    assert "more than once (1+Z/1+Z)" in said(read(files))
    assert_allclose(read(files, repeats="mean").H[:, 0, 0], 0.9 * truth.h, rtol=1e-5)


def test_files_that_claim_one_point_take_the_numbers_in_their_names(make, truth):
    frf = read(
        [(f"p{node}.uff", make.uff58(truth.f, truth.H[:, n, 0])) for n, node in [(2, 10), (0, 1), (1, 2)]]
    )
    assert_allclose(frf.H[:, :, 0], truth.H[:, :3, 0], rtol=1e-5)
    assert [channel.node for channel in frf.outputs] == [1, 2, 10]
    assert "numbered by file" in said(frf)


def test_components_that_reuse_node_numbers_stay_apart(make, truth):
    frf = read(
        upload(
            *(
                make.uff58(truth.f, truth.H[:, n, 0], names=(name, "base"))
                for n, name in enumerate(["arm", "leg"])
            )
        )
    )
    assert frf.output_labels == ["arm 1+Z", "leg 1+Z"]


def test_ordinary_and_multiple_coherence(make, truth):
    frfs = [make.uff58(truth.f, truth.H[:, o, i], (o + 1, 3), (i + 1, 3)) for o in range(2) for i in range(2)]
    ordinary = make.uff58(truth.f, np.full(200, 0.5), (1, 3), (2, 3), type=6)
    multiple = make.uff58(truth.f, np.full(200, 0.75), (2, 3), (0, 0), type=26)
    assert_array_equal(read(upload(multiple, *frfs, ordinary)).coherence[7], [[np.nan, 0.5], [0.75, 0.75]])


def test_mixed_kinds_and_inverse_frfs_are_converted(make, truth):
    f, H = truth.f[1:], truth.H[1:, :, 0]
    frf = read(
        upload(
            make.uff58(f, H[:, 0], (1, 3)),
            make.uff58(f, H[:, 1] / (2j * np.pi * f), (2, 3), codes=(18, 11, 13)),
            make.uff58(f, 1 / H[:, 2], (3, 3), codes=(18, 13, 12)),
            make.uff58(f, H[:, 3], (4, 3), codes=(18, 12, 12)),
        )
    )
    assert_allclose(frf.H[:, :, 0], H[:, :3], rtol=1e-5)
    assert "1 transmissibilities" in said(frf)


def test_different_grids_ask_for_a_subset_and_shorter_ones_are_padded(make, truth):
    base, short = make.uff58(truth.f, truth.h), make.uff58(truth.f[:50], truth.h[:50], (2, 3))
    source = upload(base, short, make.uff58(20 + truth.f / 8, truth.h, (3, 3)))
    with pytest.raises(AmbiguousInput) as caught:
        read(source)
    frf = read(source, **{caught.value.option: caught.value.candidates[0]})
    assert np.isfinite(frf.H).sum(axis=0).ravel().tolist() == [200, 50]
    assert read(source, subset=caught.value.candidates[1]).freq_hz[0] == 20


@pytest.mark.parametrize(
    ("type", "part", "name"),
    [
        (4, abs, "without phase"),
        (2, abs, "auto spectra"),
        (3, np.conj, "cross spectra"),
        (5, np.conj, "transmissib"),
    ],
)
def test_other_functions_are_named(make, truth, type, part, name):
    with pytest.raises(InputError, match=name):
        read(upload(make.uff58(truth.f, part(truth.h), type=type)))


@pytest.mark.parametrize("count", [199, 201, 999_999_999])
def test_a_wrong_count_is_refused(make, truth, count):
    with pytest.raises(InputError, match="declares"):
        read(upload(make.uff58(truth.f, truth.h, count=count)))


def test_geometry_in_local_and_cylindrical_systems(make):
    systems = make.dataset(
        18,
        *("1 0 0 8 1", "turned", "1 0 0 1 1 0", "1 0 1"),  # X along global Y, at (1, 0, 0)
        *("2 1 0 8 1", "cylinder", "0 0 0 1 0 0", "0 0 1"),
        *("3 2 0 8 1", "sphere", "0 0 0 1 0 0", "0 0 1"),
    )
    nodes = make.dataset(
        15, "1 1 1 8 2.0 0.0 3.0", "2 2 2 8 2.0 90.0 5.0", "3 0 0 8 7.0 8.0 9.0", "4 3 3 8 2.0 90.0 180.0"
    )
    lines = make.dataset(82, "1 6 8", "NONE", "1 2 0 2 3 99 0 0")
    geometry = read_geometry(upload(systems, nodes, lines))
    assert_allclose(geometry.coordinates, [[1, 2, 3], [0, 2, 5], [7, 8, 9], [-2, 0, 0]], atol=1e-12)
    turned = [[0, 1, 0], [-1, 0, 0], [0, 0, 1]]
    assert_allclose(
        geometry.axes, [turned, turned, np.eye(3), [[-1, 0, 0], [0, 0, -1], [0, -1, 0]]], atol=1e-12
    )
    assert geometry.lines.tolist() == [[1, 2], [2, 3]]


def test_geometry_of_finite_elements(make):
    system = make.dataset(2420, "1", "part", "5 0 8", "", "0 0 1", "0 1 0", "-1 0 0", "9 9 9")
    nodes = make.dataset(
        2411, *(line for n in range(1, 5) for line in (f"{n} 5 {5 * (n == 2)} 11", f"{n}.0D+00 0.0 0.0"))
    )
    elements = make.dataset(2412, "1 21 1 1 7 2", "0 1 1", "1 4", "2 91 1 1 7 3", "1 2 3")
    geometry = read_geometry(upload(system, nodes, elements))
    assert_array_equal(geometry.coordinates[:, 0], [1, 2, 3, 4])
    assert_array_equal(geometry.axes[:2, 0], [[1, 0, 0], [0, 0, 1]])
    assert geometry.lines.tolist() == [[1, 4], [1, 2], [2, 3], [3, 1]]


def test_real_and_complex_modes(make):
    real = make.dataset(55, *["NONE"] * 5, "1 2 2 8 2 3", "2 4 1 1", "50.0 1.0 0.02 0.0", "7", "1.0 2.0 3.0")
    damped = make.dataset(55, *["NONE"] * 5, "1 3 2 8 5 3", "2 6 1 1", "-6.0 8.0 0 0 0 0", "7", "1 2 3 4 5 6")
    low, high = read_modes(upload(real, damped))
    assert (low.frequency_hz, low.damping_ratio) == pytest.approx((10 / (2 * np.pi), 0.6))
    assert (high.frequency_hz, high.damping_ratio, high.shape.tolist()) == (50, 0.02, [1, 2, 3])
    assert_array_equal(low.shape_at([Channel(7, "-Z"), Channel(8, "Z")]), [-5 - 6j, np.nan])


def result_55(make, layout, values):
    return make.dataset(55, *["NONE"] * 5, layout, "2 4 1 1", "50.0 1.0 0.02 0.0", "7", values)


def test_modes_carry_the_mesh_of_their_nodes(make):
    mode = result_55(make, "1 2 2 8 2 3", "1 2 3")
    mesh, moved, other = (
        make.dataset(15, f"{node} 0 0 1 {x} 0 0", "8 0 0 1 0 1 0") for node, x in [(7, 2), (7, 3), (9, 2)]
    )
    (found,) = read_modes(upload(mesh, mode))
    assert (found.geometry.nodes.tolist(), found.geometry.coordinates[0, 0]) == ([7, 8], 2)
    for files in (upload(mode), upload(other, mode), [("a", mesh + mode), ("b", moved)]):
        assert read_modes(files)[0].geometry is None


@pytest.mark.parametrize("layout", ["4 2 2 6", "4 3 2 6", "3 9 2 6", "3 4 2 6", "4 0 2 6"])
def test_stresses_strains_and_forces_are_no_mode_shapes(make, layout):
    other = result_55(make, f"1 2 {layout}", "9 9 9 9 9 9")
    (mode,) = read_modes(upload(other, result_55(make, "1 2 2 8 2 3", "1 2 3")))
    assert_array_equal(mode.shape, [1, 2, 3])
    with pytest.raises(InputError, match="results that are no mode shapes"):
        read_modes(upload(other))


def test_a_vector_that_declares_one_value_for_each_node(make):
    (mode,) = read_modes(upload(result_55(make, "1 2 2 12 5 1", "1 2 3 4 5 6")))
    assert_array_equal(mode.shape, [1 + 2j, 3 + 4j, 5 + 6j])


def qualifiers(make, window, factor=0.0):
    zeros = f"{0:15.7E}" * 4
    return make.dataset(
        1858, "1 0 1 0 0 0", f"{0:6d}{window:6d}" + f"{0:6d}" * 10, zeros, f"{zeros}{factor:15.7E}"
    )


@pytest.mark.parametrize(
    ("code", "factor", "window", "decay", "warned"),
    [
        (0, 0, None, 0, 0),
        (1, 0, "hann", 0, 0),
        (3, 0, "flattop", 0, 0),
        (6, 2, "none", 2, 1),
        (4, 90, "none", 0, 1),
    ],
)
def test_window_of_dataset_1858(make, truth, code, factor, window, decay, warned):
    source = upload(qualifiers(make, code, factor), make.uff58(truth.f, truth.h))
    frf = read(source)
    assert (frf.window, frf.window_decay, len(warnings_of(frf.notices))) == (window, decay, warned)
    told = read(source, window="Hanning", window_decay=0)
    assert (told.window, told.window_decay, warnings_of(told.notices)) == ("hann", 0, ())


def test_text_after_the_end_of_a_dos_file(make, truth):
    assert read(upload(make.uff58(truth.f, truth.h), b"\x1aold text")).H.shape == (200, 1, 1)


def test_setups_that_reuse_node_numbers_under_other_names(make, truth):
    def setup(*points):
        functions = (
            make.uff58(truth.f, truth.H[:, p - 1, 0], (n, 3), names=(f"P{p}", ""))
            for n, p in enumerate(points, 1)
        )
        return f"{points[0]}.uff", b"".join(functions)

    frf = read([setup(1, 2), setup(3, 4)])
    assert_allclose(frf.H, truth.H[:, :, :1], rtol=1e-5)
    assert [channel.node for channel in frf.outputs] == [1, 2, 3, 4]
