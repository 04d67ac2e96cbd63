"""NumPy files, HDF5 and WAV. Declared sizes are checked before use, and nothing is unpickled."""

import io
import math
import re
import struct
import warnings
import zipfile
from typing import Any

import numpy as np

from automodal import InputError
from automodal.common.words import listed

from ...files.archives import MANIFEST, unzip
from ...files.limits import check_size, parsing
from ...files.npy import npy_array
from ..common.adding import add_signal
from ..common.contents import Contents
from ..common.variables import Variables
from ..common.words import decoded

# Real structs nest three or four deep; the bound ends a walk in circles.
MAX_DEPTH = 16
MAX_VARIABLES = 100_000
# Names and units are a few for each channel; longer lists of text are no labels.
MOST_TEXTS = 4096
# The bytes before a global heap of HDF5, and before each object in it.
HEAP_HEADER = 16
# How to make a struct of a MATLAB object, whose own layout in a file is not published.
_AS_STRUCT = {"frd": "get(x)", "idfrd": "get(x)", "table": "table2struct(x, ToScalar=true)"}


def objects_passed_over(classes: list[str], name: str) -> list[str]:
    """The notice for a file's MATLAB objects of these classes, with the way out; none if there are none."""
    if not classes:
        return []
    known = sorted({each for each in classes if re.fullmatch(r"[\w.]{1,63}", each)})
    what = f"MATLAB objects ({listed(known)})" if known else "MATLAB objects"
    ways = (
        f" For the {each} x, run s = {way} and save s." for each in known if (way := _AS_STRUCT.get(each))
    )
    advice = "".join(ways) or " Save plain arrays or structs to have them read."
    return [f"The {what} in {name} are never opened, and were passed over.{advice}"]


def npy_variables(content: bytes, name: str, variable: str) -> Variables:
    array = npy_array(content, name)
    if array is None:
        raise InputError(
            f"{name} holds Python objects, which are never unpickled. Save plain arrays, as with "
            "numpy.savez(path, freq_hz=…, H=…)."
        )
    return {field: array[field] for field in array.dtype.names} if array.dtype.names else {variable: array}


def npz_variables(archive: zipfile.ZipFile, name: str, notices: list[str]) -> Variables:
    variables: Variables = {}
    for member in archive.infolist():
        if member.filename == MANIFEST:
            variables[MANIFEST] = unzip(archive, member, name).decode(errors="replace")
        if not member.filename.endswith(".npy"):
            continue
        variable = member.filename.removesuffix(".npy")
        array = npy_array(unzip(archive, member, name), f"{name}: {variable}")
        if array is None:
            notices.append(f"{variable} in {name} holds Python objects, which are never unpickled.")
        elif array.dtype.names:
            variables |= {f"{variable}.{field}": array[field] for field in array.dtype.names}
        else:
            variables[variable] = array
    return variables


def hdf5_variables(content: bytes, name: str, packed: int, matlab: bool, notices: list[str]) -> Variables:
    """The arrays of an HDF5 file by their dotted paths. Links to other files are never followed."""
    import h5py

    variables: Variables = {}
    objects: list[str] = []
    items = size = 0
    most_texts = MOST_TEXTS if not matlab and _has_sound_heaps(content) else 0

    def visit(item: Any, path: str, depth: int) -> None:
        nonlocal items, size
        items += 1
        if depth > MAX_DEPTH or items > MAX_VARIABLES:
            raise InputError(f"{name} nests too deep or has too many variables. Save only the measurement.")
        if matlab and "MATLAB_object_decode" in item.attrs:
            named = item.attrs.get("MATLAB_class")
            objects.append(decoded(named) if isinstance(named, bytes) else "")
        elif isinstance(item, h5py.Group):
            for key in item:
                if not key.startswith("#") and isinstance(item.get(key, getlink=True), h5py.HardLink):
                    visit(item[key], f"{path}.{key}".lstrip("."), depth + 1)
        elif (
            isinstance(item, h5py.Dataset)
            and item.shape is not None
            and not (item.external or item.is_virtual)
        ):
            size += max(math.prod(item.shape), math.prod(item.chunks or ())) * item.dtype.itemsize
            check_size(size, name, packed)
            if h5py.check_ref_dtype(item.dtype) is h5py.Reference:
                for n, reference in enumerate(np.ravel(item[()]), 1):
                    visit(item.file[reference], f"{path}{{{n}}}", depth + 1)
            elif not item.dtype.hasobject and "MATLAB_empty" not in item.attrs:
                variables[path] = _hdf5_value(item, matlab)
            elif h5py.check_string_dtype(item.dtype) and 0 < math.prod(item.shape) <= most_texts:
                variables[path] = _as_texts(item[()])
        for key in () if matlab else item.attrs:
            if (value := _attribute(item, key, most_texts)) is not None:
                variables.setdefault(f"{path}.{key}".lstrip("."), value)

    with parsing(name, "MATLAB or HDF5 file"), h5py.File(io.BytesIO(content), "r") as file:
        visit(file, "", 0)
    notices += objects_passed_over(objects, name)
    return variables


def _has_sound_heaps(content: bytes) -> bool:
    """Whether the objects in each heap of strings add up to its size. The library can hang if they do not."""
    for heap in re.finditer(rb"GCOL\x01", content):
        at = heap.start() + HEAP_HEADER
        end = heap.start() + int.from_bytes(content[at - 8 : at], "little")
        while at + HEAP_HEADER <= end <= len(content):
            index, size = struct.unpack_from("<H6xQ", content, at)
            # Object 0 is the free space, which runs to the end.
            if not index and at + size != end:
                return False
            at += HEAP_HEADER + size + -size % 8 if index else size
        if not at <= end <= len(content):
            return False
    return True


def _as_texts(values: Any) -> Any:
    return np.array([decoded(each) if isinstance(each, bytes) else str(each) for each in np.ravel(values)])


def _attribute(item: Any, key: str, most_texts: int) -> Any:
    """A single number or some texts, such as a rate or units; None for anything else."""
    import h5py

    about = item.attrs.get_id(key)
    count = 0 if about.shape is None else math.prod(about.shape)
    if h5py.check_string_dtype(about.dtype) and 0 < count <= most_texts:
        return _as_texts(item.attrs[key])
    plain = about.dtype.kind in "iuf" and about.get_type() == h5py.h5t.py_create(about.dtype)
    return np.asarray(item.attrs[key]) if plain and count == 1 else None


def _hdf5_value(dataset: Any, matlab: bool) -> Any:
    import h5py

    # The library overruns its buffer when it converts from a damaged type, so none is converted.
    if dataset.dtype.kind in "fcV" and dataset.id.get_type() != h5py.h5t.py_create(dataset.dtype):
        raise ValueError(f"{dataset.name} has numbers of no standard type")
    values = np.asarray(dataset[()])
    if values.dtype.names and len(values.dtype.names) == 2:
        real, imag = sorted(values.dtype.names, key=lambda field: field.lower().startswith("i"))
        values = values[real] + 1j * values[imag]
    if matlab and dataset.attrs.get("MATLAB_class") == b"char":
        return values.astype("<u2").tobytes().decode("utf-16-le", "replace")
    # MATLAB stores its arrays column by column.
    return values.T if matlab else values


def read_wav(content: bytes, name: str) -> Contents:
    """Each channel of a WAV file, with whole numbers scaled to ±1."""
    from scipy.io import wavfile

    found = Contents()
    with parsing(name, "WAV file"), warnings.catch_warnings(action="ignore"):
        rate, samples = wavfile.read(io.BytesIO(content))
        samples = samples.reshape(len(samples), -1)
        if not rate:
            raise ValueError("the sample rate is 0")
    if content[:4] == b"RIFF" and int.from_bytes(content[4:8], "little") > len(content):
        found.notices.append(f"{name} is cut short; the {len(samples):,} samples that it holds were read.")
    if samples.dtype.kind in "iu":
        limits = np.iinfo(samples.dtype)
        half = (int(limits.max) - int(limits.min) + 1) / 2
        samples = (samples - (limits.min + half)) / half
        if np.sum(np.abs(samples) > 1 - 2 / min(half, 2**23)) > samples.shape[1]:
            found.notices.append(f"{name} reaches full scale, so it may be clipped.")
    for n, channel in enumerate(samples.T, 1):
        add_signal(found, name, f"channel {n}", channel, float(rate))
    return found
