import copy
import gzip
import struct
import subprocess
import sys
import tracemalloc
import zlib

import numpy as np
import pytest
from numpy.testing import assert_allclose

from automodal import InputError
from automodal.data import AmbiguousInput, read
from automodal.data.files.limits import MAX_BYTES
from automodal.data.options import OPTIONS


@pytest.fixture
def points(make, truth):
    return {f"run/{node}.bin": make.uff58(truth.f, truth.H[:, n, 0]) for n, node in enumerate([1, 2, 10, 11])}


def test_folder_list_zip_and_uploads_agree(make, truth, points, tmp_path):
    (tmp_path / "run").mkdir()
    for name, content in points.items():
        (tmp_path / name).write_bytes(content)
    (tmp_path / "run" / "._1.bin").write_bytes(points["run/1.bin"])
    archive = make.zip({**points, "__MACOSX/run/1.bin": points["run/1.bin"], "photo": b"\x89PNG\0\0\0"})
    sources = [
        tmp_path,
        sorted(str(tmp_path / name) for name in points),
        list(points.items()),
        ("run.dat", archive),
        ("outer", make.zip({"inner.zip": archive})),
        [(name, gzip.compress(content)) for name, content in points.items()],
        [("same.uff", content) for content in points.values()],
    ]
    for source in sources:
        assert_allclose(read(source).H, truth.H[:, :, :1], rtol=1e-5)


def test_an_upload_is_never_taken_for_a_path(points, tmp_path):
    (tmp_path / "real.uff").write_bytes(points["run/1.bin"])
    with pytest.raises(InputError, match="nothing at all"):
        read((str(tmp_path / "real.uff"), b""))


def test_one_damaged_file_stops_the_whole_test(points):
    points["run/2.bin"] = points["run/2.bin"][:900]
    with pytest.raises(InputError, match=r"run/2\.bin"):
        read(list(points.items()))


def test_one_test_in_two_formats_asks_which(make, truth):
    source = [("a.uff", make.uff58(truth.f, truth.h)), ("a.npz", make.npz(f=truth.f, H=truth.H))]
    with pytest.raises(AmbiguousInput) as caught:
        read(source)
    assert copy.deepcopy(caught.value).candidates == ("arrays", "UFF")
    assert read(source, subset="uff").H.shape == (200, 1, 1)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("no such file", {}, "does not exist"),
        ([], {}, "holds no files"),
        (7, {}, "Give a path"),
        (("a.xls", b"\xd0\xcf\x11\xe0" + bytes(99)), {}, "old Excel"),
        (("a.pkl", b"\x80\x04" + bytes(99)), {}, "pickle"),
        (("a", b""), {"knd": 1}, "no option 'knd'"),
        (("a", b""), {"kind": "inertia"}, "must be one of"),
        (("a", b""), {"sample_rate": "fast"}, "positive number"),
        (("a", b""), {"block_size": 2.5}, "positive whole number"),
    ],
)
def test_bad_sources_and_options(source, options, message):
    with pytest.raises(InputError, match=message):
        read(source, **options)


def test_a_file_beyond_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.uff").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(InputError, match="The limit is 8 GB"):
        read(tmp_path / "huge.uff")


def bombs(make, truth):
    zeros = bytes(120_000_000)
    header = make.mat({})[:128]
    cells = (
        struct.pack("<4I", 6, 8, 1, 0) + struct.pack("<4I", 5, 8, 40_000, 40_000) + struct.pack("<2I", 1, 0)
    )
    packed = zlib.compress(zeros)
    yield make.zip({"a.uff": zeros})
    yield gzip.compress(zeros)
    yield header + struct.pack("<2I", 15, len(packed)) + packed
    yield header + struct.pack("<2I", 14, len(cells)) + cells
    yield make.npy(truth.h).replace(b"(200,), }" + b" " * 8, b"(20000000000,), }")
    yield make.uff58(truth.f, truth.h, count=999_999_999, binary="<")
    yield make.mat73({}, lambda file: file.create_dataset("H", (10**8,), complex, chunks=(1000,)))
    yield b"".join(make.uff58(truth.f, truth.h, (n + 1, 3), (n + 1, 3), binary="<") for n in range(400))


def test_absurd_sizes_cost_no_memory(make, truth):
    for content in list(bombs(make, truth)):
        tracemalloc.start()
        try:
            with pytest.raises(InputError, match=r"expands|declares|does not match|share almost no"):
                read(("bomb", content))
            assert tracemalloc.get_traced_memory()[1] < 100e6
        finally:
            tracemalloc.stop()


def test_the_options_load_without_numpy_and_reading_without_format_libraries():
    code = (
        "import sys, automodal.data as data; assert 'numpy' not in sys.modules; data.read;"
        "assert not {'h5py', 'openpyxl', 'scipy.io', 'bokeh'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_every_option_may_be_left_empty(make, truth):
    source = ("a", make.npz(freq_hz=truth.f, H=truth.H, kind="mobility"))
    for empty in (None, "", []):
        assert np.array_equal(read(source, **{option.name: empty for option in OPTIONS}).H, truth.H)
