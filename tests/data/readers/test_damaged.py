"""A damaged file gives our own error, or else no value that is wrong."""

import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from automodal import InputError
from automodal.data import read, read_geometry, read_modes

TRIALS = int(os.environ.get("AUTOMODAL_DAMAGE_TRIALS", 120))
FORMATS = [
    "uff",
    "uff binary",
    "csv",
    "xlsx",
    "mat",
    "mat compressed",
    "mat 4",
    "mat 7.3",
    "npz",
    "npy",
    "zip",
    "wav",
]
# Formats without a checksum or a syntax for their numbers: no reader can see a changed value in them.
UNCHECKED = {"uff binary", "mat", "mat 4", "mat 7.3", "npy", "wav"}
# A digit that turns into another digit cannot be seen in text either.
FOREIGN_BYTES = b"\x00\xff#@xZ_/\xc3\x7f"


def valid(make, truth, format):
    f, H = truth.f[30:70], truth.H[30:70, :2, 0]
    variables = {"test": {"freq": f, "H": H, "units": "g/N"}}
    if format.startswith("uff") or format == "zip":
        binary = "<" if "binary" in format else None
        uff = b"".join(make.uff58(f, H[:, n], (n + 1, 3), binary=binary) for n in range(2))
        return make.zip({"a.uff": uff}) if format == "zip" else uff
    names, columns = (
        ["Hz", "re 1", "im 1", "re 2", "im 2"],
        [f, H[:, 0].real, H[:, 0].imag, H[:, 1].real, H[:, 1].imag],
    )
    force = np.eye(256)[9] * 0.5
    return {
        "csv": lambda: make.table(names, *columns).encode(),
        "xlsx": lambda: make.xlsx(FRF=[names, *np.transpose(columns).tolist()]),
        "mat": lambda: make.mat(variables),
        "mat compressed": lambda: make.mat(variables, do_compression=True),
        "mat 4": lambda: make.mat(variables["test"], format="4"),
        "mat 7.3": lambda: make.mat73(variables),
        "npz": lambda: make.npz(freq_hz=f, H=H, kind="mobility"),
        "npy": lambda: make.npy(np.column_stack([f, H])),
        "wav": lambda: make.wav(
            512, np.column_stack([force, 0.5 * np.sin(np.arange(256.0)) * 0.97 ** np.arange(256)])
        ),
    }[format]()


def damaged(content, rng, foreign):
    changed = bytearray(content)
    for at in rng.integers(len(content), size=rng.integers(1, 4)):
        changed[at] = rng.choice(list(FOREIGN_BYTES)) if foreign else rng.integers(256)
    return bytes(changed)


def attempt(reader, content):
    try:
        return reader(("file", content))
    except InputError:
        return None


def assert_part_of(frf, whole, last=None):
    """Every value that was read is one of the whole file's, at its frequency."""
    for freq_hz, values in zip(frf.freq_hz[:last], frf.H[:last], strict=True):
        known = whole.H[whole.freq_hz == freq_hz].ravel()
        assert np.isclose(values[np.isfinite(values)][:, None], known, rtol=1e-7, atol=0).any(axis=1).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("format", FORMATS)
def test_truncated(make, truth, format):
    content = valid(make, truth, format)
    whole = read(("file", content))
    for size in np.random.default_rng(0).integers(len(content), size=TRIALS):
        frf = attempt(read, content[:size])
        warned = frf and "cut short" in " ".join(frf.notices)
        if frf and format == "wav":
            assert warned
        elif frf:
            assert_part_of(frf, whole, last=-1 if warned else None)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("format", FORMATS)
def test_corrupted(make, truth, format):
    content, rng = valid(make, truth, format), np.random.default_rng(1)
    whole = read(("file", content))
    is_text = format in ("uff", "csv")
    refused = 0
    for trial in range(TRIALS):
        foreign = is_text and trial % 3 > 0
        frf = attempt(read, damaged(content, rng, foreign))
        refused += frf is None
        if frf and format not in UNCHECKED and foreign == is_text:
            assert_part_of(frf, whole)
    assert refused


@pytest.mark.filterwarnings("error")
def test_damaged_geometry_and_modes(make):
    content = b"".join(
        [
            make.dataset(18, "1 1 0 8 1", "CS", "0.0 0.0 0.0 1.0 0.0 0.0", "0.0 0.0 1.0"),
            make.dataset(2420, "1", "part", "5 0 8", "CS", "0 0 1", "0 1 0", "-1 0 0", "9 9 9"),
            make.dataset(15, "1 1 1 8 2.0 0.0 3.0", "2 0 5 8 2.0 90.0 5.0"),
            make.dataset(82, "1 2 8", "NONE", "1 2"),
            make.dataset(2412, "1 21 1 1 7 2", "0 1 1", "1 2"),
            make.dataset(
                55, *["NONE"] * 5, "1 2 2 8 2 3", "2 4 1 1", "50.0 1.0 0.02 0.0", "1", "1.0 2.0 3.0"
            ),
        ]
    )
    table, rng = b"node,x,y,z\n1,0.5,0,0\n2,1.5,0,0\n\nstart,end\n1,2\n", np.random.default_rng(2)
    for size in range(len(content)):
        if modes := attempt(read_modes, content[:size]):
            assert (modes[0].frequency_hz, modes[0].shape.tolist()) == (50, [1, 2, 3])
    outcomes = {
        attempt(read_geometry, damaged(each, rng, False)) is None for each in (content, table) * 2 * TRIALS
    }
    assert outcomes == {True, False}


NAMES = st.sampled_from(
    [
        "",
        "f",
        "Hz",
        "time",
        "t (ms)",
        "re",
        "im",
        "P1 real",
        "P1 imag",
        "mag",
        "dB",
        "phase",
        "coh",
        "x",
        "y",
        "z",
        "node",
        "start",
        "end",
        "force",
        "acc",
        "Unit",
        "g/N",
        "°",
        "No.",
        "#",
        "(",
        "1Z/2Z",
        "PSD",
        "X0",
        "Delta_X",
        "Sample rate",
        "response",
        "0",
        "1",
        "1,5",
        "1e999",
        "nan",
        "2+3i",
        "-",
        '"',
    ]
)
COLUMNS = {
    "count": np.arange(40.0),
    "rising": np.arange(40) / 64,
    "falling": -np.arange(40.0),
    "zero": np.zeros(40),
    "noise": np.random.default_rng(3).normal(size=40),
    "pulse": np.eye(40)[3],
    "huge": np.random.default_rng(4).normal(size=40) * 1e300,
    "gaps": np.where(np.arange(40) % 3, 0.5, np.nan),
    "complex": np.exp(1j * np.arange(40)),
}
SETTINGS = st.sampled_from(
    [{}, {}, {"force": 1, "sample_rate": 8}, {"values": "db-deg"}, {"frequency_step": 2}]
)


@pytest.mark.filterwarnings("error")
@settings(max_examples=TRIALS)
@given(
    st.lists(st.lists(NAMES, min_size=5, max_size=5), max_size=3),
    st.lists(st.sampled_from(list(COLUMNS)), min_size=1, max_size=5),
    st.sampled_from([0, 1, 2, 40]),
    st.sampled_from(",; "),
    SETTINGS,
)
def test_any_jumble_of_names_and_numbers_gives_a_result_or_our_error(
    make, header, kinds, rows, mark, options
):
    columns = [COLUMNS[kind][:rows] for kind in kinds]
    before = "".join(mark.join(row[: len(kinds)]) + "\n" for row in header)
    text = make.table([], *columns, separator=mark, before=before).encode()
    arrays = make.npz(**dict(zip(header[0] if header else "abcde", columns, strict=False)))
    for content in (text, arrays, make.npy(np.array(columns))):
        if frf := attempt(lambda source: read(source, **options), content):
            assert 2 <= len(frf.freq_hz) <= max(rows + len(header), 40)
    attempt(read_geometry, text)
