"""NumPy files, HDF5 and WAV. Declared sizes are checked before use, and nothing is unpickled."""

import io
import math
import warnings
import zipfile
from typing import Any

import numpy as np

from automodal import InputError

from ...files.archives import unzip
from ...files.limits import check_size, parsing
from ...files.npy import npy_array
from ..common.contents import Contents, Signal

Variables = dict[str, Any]
# Real structs nest three or four deep; the bound ends a walk in circles.
MAX_DEPTH = 16
MAX_VARIABLES = 100_000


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
        variable = member.filename.removesuffix(".npy")
        array = npy_array(unzip(archive, member, name), f"{name}: {variable}")
        if array is None:
            notices.append(f"{variable} in {name} holds Python objects, which are never unpickled.")
        elif array.dtype.names:
            variables |= {f"{variable}.{field}": array[field] for field in array.dtype.names}
        else:
            variables[variable] = array
    return variables


def hdf5_variables(content: bytes, name: str, packed: int, matlab: bool) -> Variables:
    """The arrays of an HDF5 file by their dotted paths. Links to other files are never followed."""
    import h5py

    variables: Variables = {}
    items = size = 0

    def visit(item: Any, path: str, depth: int) -> None:
        nonlocal items, size
        items += 1
        if depth > MAX_DEPTH or items > MAX_VARIABLES:
            raise InputError(f"{name} nests too deep or has too many variables. Save only the measurement.")
        if isinstance(item, h5py.Group):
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

    with parsing(name, "MATLAB or HDF5 file"), h5py.File(io.BytesIO(content), "r") as file:
        visit(file, "", 0)
    return variables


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
    found.signals = [Signal(c, f"channel {n}", name, float(rate)) for n, c in enumerate(samples.T, 1)]
    return found
