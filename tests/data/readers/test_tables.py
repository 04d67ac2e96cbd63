import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from automodal import Channel, InputError
from automodal.data import AmbiguousInput, read, read_geometry

PAIRS = {
    "real-imag": lambda h: (h.real, h.imag),
    "magnitude-deg": lambda h: (abs(h), np.angle(h, deg=True)),
    "magnitude-rad": lambda h: (abs(h), np.angle(h)),
    "db-deg": lambda h: (20 * np.log10(abs(h)), np.angle(h, deg=True)),
    "db-rad": lambda h: (20 * np.log10(abs(h)), np.unwrap(np.angle(h))),
}


def text(content, **options):
    return read(("table.txt", content.encode()), **options)


def check(frf, freq_hz, H):
    assert_allclose(frf.freq_hz, freq_hz, rtol=1e-7)
    assert_allclose(frf.H.reshape(len(H), -1), H.reshape(len(H), -1), rtol=1e-6, atol=1e-12)


@pytest.fixture
def plain(make, truth):
    return make.table(["f (Hz)", "Re", "Im"], truth.f, truth.h.real, truth.h.imag)


@settings(max_examples=80)
@given(
    separator=st.sampled_from([",", ";", "\t", "   ", ", ", "|"]),
    comma=st.booleans(),
    cell=st.sampled_from(["{:.9g}", "{:.8E}", "{:+.14f}"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    header_lines=st.sampled_from([0, 1, 100]),
    index=st.booleans(),
    trailing=st.booleans(),
    named=st.booleans(),
)
def test_any_dialect(
    make, truth, separator, comma, cell, encoding, newline, header_lines, index, trailing, named
):
    decimal = "," if comma and "," not in separator else "."
    H = truth.H[:, :2, 0]
    columns = [np.arange(1, 201)] * index + [truth.f, H[:, 0].real, H[:, 0].imag, H[:, 1].real, H[:, 1].imag]
    names = ["No."] * index + ["Fréquence", "A_re", "A_im", "B_re", "B_im"]
    before = "".join(f"Réglage {n}:{separator}{n}{decimal}5\n" for n in range(header_lines))
    content = make.table(
        names * named, *columns, separator=separator, decimal=decimal, cell=cell, before=before
    )
    content = content.replace("\n", separator * 2 * trailing + newline) + "End of data: 200 lines"
    check(read(("x", content.encode(encoding))), truth.f, H)


@pytest.mark.parametrize(
    ("names", "reading"),
    [
        (["Real Part", "Imaginary Part"], "real-imag"),
        (["Re(H)", "Im(H)"], "real-imag"),
        (["Realteil", "Imaginärteil"], "real-imag"),
        (["H (real)", "H (imag)"], "real-imag"),
        (["Frequency Response, real", "Frequency Response, imag"], "real-imag"),
        (["Amplitude [g/N]", "Phase [°]"], "magnitude-deg"),
        (["|H|", "angle (rad)"], "magnitude-rad"),
        (["Mag (dB re 1 g/N)", "Phase (deg)"], "db-deg"),
        (["gain_dB", "phase_rad"], "db-rad"),
        *((["Magnitude", "Phase"], reading) for reading in list(PAIRS)[1:]),
        *(([], reading) for reading in PAIRS),
        *((["Y1", "Y2"], reading) for reading in PAIRS),
    ],
)
def test_pairs_of_columns(make, truth, names, reading):
    f, h = truth.f[1:], truth.h[1:]
    frf = text(make.table(names and ["Freq", *names], f, *PAIRS[reading](h), separator=";"))
    check(frf, f, h)
    if names in ([], ["Magnitude", "Phase"]):
        assert f"read as {reading}" in " ".join(frf.notices)


def test_pairs_that_show_nothing_ask_what_they_are(make, truth):
    noise = np.random.default_rng(0).normal(size=(2, 200))
    with pytest.raises(AmbiguousInput, match=r"values.*real-imag, magnitude-deg"):
        text(make.table([], truth.f, *noise))
    check(text(make.table([], truth.f, *noise), values="real-imag"), truth.f, noise[0] + 1j * noise[1])


@pytest.mark.parametrize(
    "literal",
    [
        "({0.real:.9e}{0.imag:+.9e}j)",
        "{0.real:.9g}{0.imag:+.9g}i",
        "{0.real:.9g} + {0.imag:.9g}i",
        "({0.real:.9g},{0.imag:.9g})",
    ],
)
@pytest.mark.parametrize("separator", [",", " "])
def test_complex_literals(truth, literal, separator):
    rows = [
        separator.join([str(f), *map(literal.format, h)])
        for f, h in zip(truth.f, truth.H[:, :2, 0], strict=True)
    ]
    check(text("\n".join(rows)), truth.f, truth.H[:, :2, 0])


@pytest.mark.parametrize(
    ("name", "factor"),
    [("omega", 2 * np.pi), ("Frequency [rad/s]", 2 * np.pi), ("f/kHz", 1e-3), ("X (Hz)", 1)],
)
def test_units_of_frequency(make, truth, name, factor):
    content = make.table([name, "re", "im"], truth.f * factor, truth.h.real, truth.h.imag)
    check(text(content), truth.f, truth.h)
    check(text(content, frequency_unit="Hz"), truth.f * factor, truth.h)


@pytest.mark.parametrize(
    ("unit", "kind"),
    [
        ("(m/s²)/N", "accelerance"),
        ("g/lbf", "accelerance"),
        ("m s^-2/N", "accelerance"),
        ("1/kg", "accelerance"),
        ("mm/s/N", "mobility"),
        ("m/(N·s)", "mobility"),
        ("m/Ns", "mobility"),
        ("µm/N", "receptance"),
        ("in/lb", "receptance"),
    ],
)
def test_kind_from_units_in_names_a_row_or_the_header(make, truth, unit, kind):
    columns = truth.f, truth.h.real, truth.h.imag
    for content in (
        make.table(["Hz", f"real [{unit}]", f"imag [{unit}]"], *columns),
        make.table(["Hz", unit, unit], *columns, before="Frequency,Real,Imag\n"),
        make.table(["f", "re", "im"], *columns, before=f"# Y unit: {unit}\n"),
    ):
        frf = text(content)
        assert (frf.kind, frf.units, frf.notices) == (kind, unit, ())


def analyser_export(make, f, parts, function="Frequency Response H1", type="Complex"):
    keys = {
        "Header Size": 79,
        "Decimal Symbol": ",",
        "Data Type": type,
        "Function": function,
        "X-Axis unit": "Hz",
        "X-Axis size": len(f),
        "X-Axis delta": "5,0000000000e-001",
        "AmplitudeUnit": "(m/s)/N",
        **{f"Setting {n}": n for n in range(70)},
    }
    before = "".join(f"{key}:\t{value}\t\n" for key, value in keys.items())
    after = "\nTagsBegin:\t\nOverloadRatio:\t 0,0000000000e+000\t\nTagsEnd:\t\n"
    return make.table(
        [], np.arange(1, len(f) + 1), f, *parts, separator="\t ", decimal=",", before=before, after=after
    )


def test_analyser_exports_one_for_each_point_with_coherence(make, truth, tmp_path):
    for n, node in enumerate([1, 2, 10]):
        (tmp_path / f"FRF {node}.txt").write_text(
            analyser_export(make, truth.f, PAIRS["real-imag"](truth.H[:, n, 0]))
        )
        coherence = analyser_export(make, truth.f, [np.full(200, 1 - n / 10)], "Coherence", "Real")
        (tmp_path / f"Coherence {node}.txt").write_text(coherence)
    (tmp_path / "spectrum.txt").write_text(
        analyser_export(make, truth.f, [abs(truth.h)], "Autospectrum", "Real")
    )
    (tmp_path / "README").write_text("Measured on 3 May.\nRoom 12.\n")
    frf = read(tmp_path)
    check(frf, truth.f, truth.H[:, :3, 0])
    assert (frf.kind, [channel.node for channel in frf.outputs]) == ("mobility", [1, 2, 10])
    assert_allclose(frf.coherence[5, :, 0], [1, 0.9, 0.8])


def test_exports_one_after_another_in_a_file(make, truth):
    blocks = [analyser_export(make, truth.f, PAIRS["real-imag"](truth.H[:, n, 0])) for n in range(3)]
    check(text("".join(blocks)), truth.f, truth.H[:, :3, 0])


def test_names_give_nodes_directions_and_coherence(make, truth):
    pairs = [(o, i) for i in (1, 0) for o in (0, 1)]
    names = [f"{part} {o + 11}Z/{i + 1}X" for o, i in pairs for part in ("Imag", "Real", "Coh")]
    columns = [
        c for o, i in pairs for c in (truth.H[:, o, i].imag, truth.H[:, o, i].real, np.full(200, 0.5 + o / 4))
    ]
    frf = text(make.table([*names, "Frequency"], *columns, truth.f))
    check(frf, truth.f, truth.H[:, :2])
    assert frf.outputs + frf.inputs == (Channel(11, "Z"), Channel(12, "Z"), Channel(1, "X"), Channel(2, "X"))
    assert_array_equal(frf.coherence[0], [[0.5, 0.5], [0.75, 0.75]])


def test_groups_above_names_with_a_frequency_column_each(make, truth):
    columns = [c for n in range(2) for c in (truth.f, truth.H[:, n, 0].real, truth.H[:, n, 0].imag)]
    frf = text(make.table(["Hz", "Real", "Imag"] * 2, *columns, before="Left,,,Right,,\n"))
    check(frf, truth.f, truth.H[:, :2, 0])
    assert frf.output_labels == ["Left", "Right"]
    with pytest.raises(InputError, match="different frequencies"):
        text(make.table(["Hz", "Real", "Imag"] * 2, *columns[:3], 2 * truth.f, *columns[4:]))


def test_long_sideways_and_falling_tables(make, truth):
    line, o, i = np.indices(truth.H.shape).reshape(3, -1)
    long = truth.f[line], o + 1, i + 1, truth.H.real.ravel(), truth.H.imag.ravel()
    check(text(make.table(["freq", "response", "reference", "re", "im"], *long)), truth.f, truth.H)
    rows = {"freq": truth.f, "re": truth.h.real, "im": truth.h.imag}
    check(text("\n".join(",".join([name, *map(str, row)]) for name, row in rows.items())), truth.f, truth.h)
    check(text(make.table(list(rows), *(row[::-1] for row in rows.values()))), truth.f, truth.h)


def test_a_table_without_frequencies_asks_for_the_step(make, truth):
    content = make.table(["re", "im"], truth.h.real, truth.h.imag)
    with pytest.raises(AmbiguousInput, match="frequency_step"):
        text(content)
    check(text(content, frequency_step="0.5"), truth.f, truth.h)


def test_gaps_are_left_out_and_words_are_refused(plain):
    lines = plain.splitlines()
    for gap in ("", "NaN", "n/a", "#DIV/0!", "inf"):
        frf = text("\n".join([*lines[:9], f"4,{gap},1", *lines[10:]]))
        assert np.flatnonzero(np.isnan(frf.H)).tolist() == [8]
        assert "1 values" in " ".join(frf.notices)
    for line, problem in (
        ("4,about 3,1", "'about 3' in column 2"),
        ("4,1", "there are 2 cells"),
        ("4,1,5,1", "there are 4"),
    ):
        with pytest.raises(InputError, match=f"line 10: {problem}"):
            text("\n".join([*lines[:9], line, *lines[10:]]))


def test_a_comma_that_may_group_thousands_asks():
    content = "f;re;im\n1,000;1,500;2,250\n2,000;1,250;3,125\n"
    with pytest.raises(AmbiguousInput, match="decimals or thousands"):
        text(content)
    assert text(content, decimal="comma").H[0] == 1.5 + 2.25j
    assert text(content, decimal="point").H[0] == 1500 + 2250j


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["Magnitude"], "without phase"),
        (["Mag 1 (dB)", "Mag 2 (dB)"], "without phase"),
        (["P1", "P2"], "without phase"),
        (["PSD 1", "PSD 2"], "spectra"),
        (["P1 real", "P1 imag", "P2 real"], "P2 real lacks its other part"),
    ],
)
def test_tables_without_complex_frfs_are_named(make, truth, names, message):
    with pytest.raises(InputError, match=message):
        text(make.table(["Frequency", *names], truth.f, *abs(truth.H[:, : len(names), 0].T)))


def test_workbook_with_notes_a_sheet_for_each_point_and_geometry(make, truth):
    def sheet(h):
        return [
            [],
            [None, "Hz", "Real", "Imag"],
            *([None, f, v.real, v.imag] for f, v in zip(truth.f, h, strict=True)),
        ]

    book = make.xlsx(
        Notes=[["Measured in room", 12]],
        P1=sheet(truth.H[:, 0, 0]),
        P2=sheet(truth.H[:, 1, 0]),
        Nodes=[["node", "x", "y", "z"], [1, 0, 0, 0], [2, 0.5, 0, 0]],
        Lines=[["from", "to"], [1, 2]],
    )
    frf = read(("test.xlsx", book))
    check(frf, truth.f, truth.H[:, :2, 0])
    assert (frf.output_labels, frf.geometry.lines.tolist()) == (["P1", "P2"], [[1, 2]])
    check(read(("test.xlsx", book), variable="P2"), truth.f, truth.H[:, 1, 0])


@pytest.mark.parametrize(
    "content",
    [
        "node,x,y,z\n3,0,0,0\n5,1.5,0,2\n",
        "Bridge\n\nZ [m];Y [m];X [m];Point\n0;0;0;P3\n2;0;1,5;P5\n",
        "node\tx (m)\ty (mm)\tz (mm)\n3\t0\t0\t0\n5\t1.5\t0\t2000\n",
        "3 0 0 0\n5 1.5 0 2\n",
        "id,x,z\n3,0,0\n5,1.5,2\n\nstart,end\n3,5\n",
    ],
)
def test_geometry_tables(content):
    geometry = read_geometry(("nodes", content.encode()))
    assert (geometry.nodes.tolist(), geometry.coordinates.tolist()) == ([3, 5], [[0, 0, 0], [1.5, 0, 2]])
    assert geometry.lines.tolist() == [[3, 5]] * ("start" in content)


@pytest.mark.parametrize(
    ("row", "message"), [("2,1,,0", "line 3: y is ''"), ("1,5,5,5", "node 1 stands twice")]
)
def test_bad_geometry_names_the_line(row, message):
    with pytest.raises(InputError, match=message):
        read_geometry(("nodes", f"node,x,y,z\n1,0,0,0\n{row}\n3,1,1,1\n".encode()))


def test_geometry_joins_unlabelled_frfs(make, truth):
    arrays = ("test.npz", make.npz(freq_hz=truth.f, H=truth.H, kind="accelerance"))
    frf = read(arrays, geometry=("nodes", b"x,y,z\n0,0,0\n1,0,0\n2,0,0\n"))
    assert [channel.node for channel in frf.outputs] == [1, 2, 3, 4]
    assert "no coordinates for the measured nodes 4" in frf.notices[-1]


def test_both_decimal_marks_in_one_table(make, truth):
    rows = [
        f"{f};{h.real:.9g}".replace(".", ",") + f";{h.imag:.9g}"
        for f, h in zip(truth.f, truth.h, strict=True)
    ]
    check(text("\n".join(["f;re;im", *rows, ""])), truth.f, truth.h)


def test_fixed_fields_that_touch(make, truth):
    frf = text(make.table([], truth.f, truth.h.real, truth.h.imag, separator="", cell="{:15.8E}"))
    check(frf, truth.f, truth.h)


@pytest.mark.parametrize(
    ("reading", "names"), [("real-imag", ("real", "imag")), ("db-deg", ("mag", "phase"))]
)
def test_the_two_parts_in_two_files(make, truth, reading, names):
    files = [
        (f"p{n}_{name}.txt", make.table([], truth.f[1:], part).encode())
        for n in (1, 2)
        for name, part in zip(names, PAIRS[reading](truth.H[1:, n, 0]), strict=True)
    ]
    check(read(files), truth.f[1:], truth.H[1:, 1:3, 0])


def test_all_real_parts_before_all_imaginary_ones(make, truth):
    H = truth.H[:, :, 0]
    check(text(make.table(list("012345678"), truth.f, *H.real.T, *H.imag.T)), truth.f, H)


def test_an_axis_that_only_the_header_gives(make, truth):
    before = "X_Dimension\tFrequency\tFrequency\nX0\t0.5\t0.5\nDelta_X\t0.5\t0.5\n***\nX_Value\tReal\tImag\n"
    check(text(before + "".join(f"\t{h.real}\t{h.imag}\n" for h in truth.h[1:])), truth.f[1:], truth.h[1:])


def test_points_and_units_from_rows_of_the_header(make, truth):
    before = "DOFs\t7Z:5X\t\t3Z:5X\t\nUnits\tg/lbf\t\tg/lbf\t\n"
    columns = [part for n in (1, 0) for part in PAIRS["real-imag"](truth.H[:, n, 0])]
    frf = text(
        make.table(["Hz", *["Real", "Imaginary"] * 2], truth.f, *columns, separator="\t", before=before)
    )
    check(frf, truth.f, truth.H[:, :2, 0])
    assert (frf.output_labels, frf.units) == (["3+Z", "7+Z"], "g/lbf")


def test_spectra_are_divided_by_the_force_unless_the_frf_is_there(make, truth):
    force = np.exp(-0.01j * truth.f) * (2 - truth.f / 100)
    for name, values in (("Acc", truth.h * force), ("FRF", truth.h)):
        names = ["f", "Force re", "Force im", f"{name} re", f"{name} im"]
        check(
            text(make.table(names, truth.f, force.real, force.imag, values.real, values.imag)),
            truth.f,
            truth.h,
        )


def test_what_was_assumed_of_a_separate_geometry_is_among_the_notices(make, truth):
    geometry = [("nodes", b"node,x,y\n1,0,0\n2,1,0\n3,2,1\n"), ("lines", b"start,end\n1,2\n2,9\n")]
    frf = read(("test", make.npz(freq_hz=truth.f, H=truth.H)), geometry=geometry)
    assert frf.geometry.coordinates[2].tolist() == [2, 1, 0]
    assert "nodes has no column z; its nodes were put at z = 0." in frf.notices
    assert "Lines to nodes without coordinates were left out: 9." in frf.notices


def test_an_analyser_is_no_function_and_complex_is_the_imaginary_part(make, truth):
    before = "AnalyzerName: FFT Analyzer\nFunction: Frequency Response\n"
    text = make.table(["complex", "Hz", "real"], truth.h.imag, truth.f, truth.h.real, before=before)
    assert_allclose(read(("a.csv", text.encode())).H[:, 0, 0], truth.h, rtol=1e-8)
