import io
import struct
import zipfile
from types import SimpleNamespace

import h5py
import numpy as np
import openpyxl
import pytest
from scipy.io import savemat, wavfile

NATURAL_HZ, DAMPING = np.array([22.0, 57.0, 81.0]), np.array([0.03, 0.02, 0.015])


def shapes(points):
    return np.sin(np.outer(np.arange(1, points + 1) * 0.55, [1, 2, 3]))


@pytest.fixture(scope="session")
def truth():
    """Accelerance of three modes at four outputs and two inputs."""
    freq_hz = np.arange(200) * 0.5
    s, natural = 2j * np.pi * freq_hz[:, None], 2 * np.pi * NATURAL_HZ
    modal = s**2 / (s**2 + 2 * DAMPING * natural * s + natural**2)
    H = np.einsum("lm,om,im->loi", modal, shapes(4), shapes(4)[[0, 3]])
    return SimpleNamespace(f=freq_hz, H=H, h=H[:, 0, 0], natural_hz=NATURAL_HZ, damping=DAMPING)


@pytest.fixture(scope="session")
def make():
    """Writers of files, which share no code with the package."""
    return SimpleNamespace(
        uff58=uff58,
        dataset=dataset,
        table=table,
        xlsx=xlsx,
        mat=mat,
        mat73=mat73,
        npz=npz,
        npy=npy,
        wav=wav,
        zip=zipped,
    )


def dataset(number, *lines):
    return "\n".join(["    -1", f"{number:6d}", *lines, "    -1", ""]).encode()


def uff58(
    x,
    y,
    out=(1, 3),
    ref=(1, 3),
    *,
    type=4,
    double=False,
    even=True,
    binary=None,
    codes=(18, 12, 13),
    units=("NONE", "NONE"),
    names=("NONE", "NONE"),
    title="NONE",
    count=None,
    field=None,
    encoding="utf-8",
):
    parts = [y.real, y.imag] if np.iscomplexobj(y) else [y]
    ordinate = {(1, False): 2, (1, True): 4, (2, False): 5, (2, True): 6}[len(parts), double]
    header = [
        *(title, "NONE", "NONE", "NONE", "NONE"),
        f"{type:5d}{0:10d}{0:5d}{0:10d} {names[0]:10}{out[0]:10d}{out[1]:4d}"
        f" {names[1]:10}{ref[0]:10d}{ref[1]:4d}",
        f"{ordinate:10d}{count or len(y):10d}{even:10d}"
        f"{x[0] * even:13.5E}{(x[1] - x[0]) * even:13.5E}{0:13.5E}",
        *(
            f"{code:10d}{0:5d}{0:5d}{0:5d} {'NONE':20} {unit:20}"
            for code, unit in zip((*codes, 0), ("NONE", *units, "NONE"), strict=True)
        ),
    ]
    text = ("\n".join(header) + "\n").encode(encoding)
    rows = np.column_stack(parts if even else [x, *parts])
    if binary:
        layout = binary + ("" if even else "f") + "fd"[double] * len(parts)
        data = b"".join(struct.pack(layout, *row) for row in rows)
        first = f"    -1\n    58b{1 + (binary == '>'):6d}{2:6d}{11:12d}{len(data):12d}\n"
        return first.encode() + text + data + b"    -1\n"
    layouts = ([] if even else ["{:13.5E}"]) + ["{:20.12E}" if double else "{:13.5E}"] * len(parts)
    cells = [
        field(v) if field else layout.format(v)
        for row in rows
        for layout, v in zip(layouts, row, strict=True)
    ]
    width = 6 if not double else 3 if len(layouts) == 3 else 4
    body = "".join("".join(cells[at : at + width]) + "\n" for at in range(0, len(cells), width))
    return b"    -1\n    58\n" + text + body.encode() + b"    -1\n"


def table(header, *columns, separator=",", decimal=".", before="", after="", cell="{:.9g}"):
    rows = [
        separator.join(cell.format(v).replace(".", decimal) for v in row)
        for row in zip(*columns, strict=True)
    ]
    return before + "\n".join([separator.join(header)] * bool(header) + rows) + "\n" + after


def _written(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(list(row))
    return _written(book.save)


def mat(variables, **options):
    return _written(lambda buffer: savemat(buffer, variables, **options))


def mat73(variables, extra=None):
    def add(group, items):
        for name, value in items.items():
            if isinstance(value, dict):
                add(group.create_group(name), value)
            elif isinstance(value, str):
                group[name] = np.array([[ord(letter)] for letter in value], "u2")
                group[name].attrs["MATLAB_class"] = np.bytes_("char")
            else:
                array = np.ascontiguousarray(np.atleast_2d(value).T)
                group[name] = (
                    array.view([("real", "f8"), ("imag", "f8")]) if array.dtype == complex else array
                )

    def write(buffer):
        with h5py.File(buffer, "w", userblock_size=512) as file:
            add(file, variables)
            if extra:
                extra(file)

    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM" + _written(write)[128:]


def npz(**arrays):
    return _written(lambda buffer: np.savez(buffer, **arrays))


def npy(array):
    return _written(lambda buffer: np.save(buffer, array))


def wav(rate, samples):
    return _written(lambda buffer: wavfile.write(buffer, rate, samples))


def zipped(members):
    def write(buffer):
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, content)

    return _written(write)


@pytest.fixture(scope="session")
def hammer():
    """Hits on the structure of `truth` at 400 Hz, and a check of the FRFs that come from them."""
    time = np.arange(1600) / 400

    def accelerance(freq_hz, output, input):
        s, natural = 2j * np.pi * freq_hz[:, None], 2 * np.pi * NATURAL_HZ
        shape = np.sin(np.outer([output, input], [0.55, 1.1, 1.65]))
        return s**2 / (s**2 + 2 * DAMPING * natural * s + natural**2) @ shape.prod(axis=0)

    def responses(force, input=1, outputs=(1, 2)):
        H = [accelerance(np.fft.rfftfreq(len(force), time[1]), output, input) for output in outputs]
        return np.fft.irfft(H * np.fft.rfft(force))

    def hit(input=1, height=1.0, outputs=(1, 2)):
        force = height * np.exp(-0.5 * ((np.arange(len(time)) - 12) / 1.1) ** 2)
        return force, *responses(force, input, outputs)

    def check(frf, outputs=(1, 2), inputs=(1,), within=0.01):
        band = (frf.freq_hz > 10) & (frf.freq_hz < 100)
        true = np.array([[accelerance(frf.freq_hz[band], o, i) for o in outputs] for i in inputs]).T
        assert frf.H.shape[1:] == true.shape[1:]
        assert np.linalg.norm(frf.H[band] - true) < within * np.linalg.norm(true)

    return SimpleNamespace(time=time, hit=hit, responses=responses, check=check)
