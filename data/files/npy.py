"""One NumPy array from bytes. Its declared size is checked before use, and nothing is unpickled."""

import io
import math
import warnings

import numpy as np

from automodal import InputError
from automodal.common.arrays import Array

from .limits import parsing


def npy_array(content: bytes, name: str) -> Array | None:
    """The array of a .npy file, sharing the bytes; None if it holds Python objects."""
    with parsing(name, "NumPy file"), warnings.catch_warnings(action="ignore"):
        stream = io.BytesIO(content)
        first_version = np.lib.format.read_magic(stream) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if first_version else np.lib.format.read_array_header_2_0
        shape, fortran_order, dtype = read(stream)
        if dtype.hasobject:
            return None
        count, held = math.prod(shape), len(content) - stream.tell()
        if count * dtype.itemsize != held or min(shape, default=0) < 0 or count > max(held, 1):
            raise InputError(
                f"{name} declares an array of shape {shape} but holds {held:,} bytes. The file is damaged or "
                "cut short; copy it again."
            )
        values = np.frombuffer(content, dtype, count, stream.tell()) if held else np.zeros(shape, dtype)
        return values.reshape(shape, order="F" if fortran_order else "C")
