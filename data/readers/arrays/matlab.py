"""MATLAB files before version 7.3, as flat variables.

SciPy reads them, but it trusts their sizes and type codes and can crash on a damaged one. So the
elements are first unpacked within the limits and their frame is checked.
"""

import io
import math
import struct
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...files.archives import inflate
from ...files.limits import parsing
from ..common.variables import Variables
from ..common.words import decoded
from .containers import MAX_DEPTH, MAX_VARIABLES, objects_passed_over

HEADER_BYTES = 128
# The format's codes for types of element and classes of array.
MATRIX, COMPRESSED = 14, 15
PLAIN_TYPES = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18)
CELL, STRUCT, CHAR, NUMERIC = 1, 2, 4, range(6, 16)
COMPLEX_FLAG = 0x800
# Objects of the old and the new kind both name their class in their fourth element.
OBJECTS, SPARSE = (3, 17), 5


def is_version_5(content: bytes) -> bool:
    return content[124:128] in (b"\x00\x01IM", b"\x01\x00MI")


def is_version_4(content: bytes) -> bool:
    """These have no signature, only a first variable whose five header fields make sense."""
    for order in "<>" if len(content) > 20 else "":
        code, rows, columns, imaginary, length = struct.unpack(f"{order}5i", content[:20])
        sane = 0 <= code < 1053 and code % 10 < 3 and min(rows, columns) >= 0 and imaginary in (0, 1)
        if (
            sane
            and 1 < length < 65
            and content[20:21].isalpha()
            and content[19 + length : 20 + length] == b"\0"
        ):
            return True
    return False


def matlab_variables(content: bytes, name: str, packed: int, notices: list[str]) -> Variables:
    """Arrays and texts by name. Fields of structs are `a.b`; cells and struct arrays are `a{1}`."""
    from scipy.io import loadmat

    variables: Variables = {}
    with parsing(name, "MATLAB file"), warnings.catch_warnings(action="ignore"):
        if is_version_5(content):
            content, objects = _checked(content, name, packed)
            notices += objects_passed_over(objects, name)
        for key, value in loadmat(io.BytesIO(content)).items():
            if not key.startswith("__"):
                _flatten(value, key, variables)
    return variables


def _flatten(value: Any, name: str, variables: Variables) -> None:
    if not isinstance(value, np.ndarray) or len(variables) > MAX_VARIABLES:
        return
    if not value.dtype.hasobject:
        variables[name] = value
        return
    for n, item in enumerate(value.ravel(order="F"), 1):
        path = name if value.size == 1 else f"{name}{{{n}}}"
        for field in value.dtype.names or ():
            _flatten(item[field], f"{path}.{field}", variables)
        if not value.dtype.names:
            _flatten(item, path, variables)


def _checked(content: bytes, name: str, packed: int) -> tuple[bytes, list[str]]:
    """The file uncompressed, with nothing but arrays, cells and structs; and the classes of all else."""
    order = "<" if content[126:128] == b"IM" else ">"
    pieces: list[Any] = [content[:HEADER_BYTES]]
    objects: list[str] = []
    total = 0
    for type, data in _elements(memoryview(content)[HEADER_BYTES:], order):
        if type == COMPRESSED:
            type, data = next(_elements(memoryview(inflate(data, name, packed, total)), order))
        total += len(data)
        if type != MATRIX:
            raise ValueError(f"a variable has the type {type}")
        pieces += _plain_matrix(data, order, 0, objects) or []
    return b"".join(pieces), objects


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at < len(data):
        type, size = struct.unpack_from(f"{order}2I", data, at)
        start, end = at + 8, at + 8 + size + (-size % 8 if type != COMPRESSED else 0)
        if type >> 16:  # up to four bytes share their tag's eight
            type, size, start, end = type & 0xFFFF, type >> 16, at + 4, at + 8
        if start + size > min(end, len(data)):
            raise ValueError(f"an element declares {size:,} bytes that are not there")
        yield type, data[start : start + size]
        at = end


def _plain_matrix(data: memoryview, order: str, depth: int, objects: list[str]) -> list[Any] | None:
    """The array as pieces of bytes, with objects within it emptied; None if it is itself an object.

    The class of each is added to `objects`.
    """
    if not data:
        return _framed(MATRIX, [], order)
    elements = list(_elements(data, order))
    if depth > MAX_DEPTH or len(elements) < 3 or elements[0][0] != 6 or len(elements[0][1]) != 8:
        raise ValueError("an array has no valid header, or nests too deep")
    flags = struct.unpack_from(f"{order}I", elements[0][1])[0]
    array_class = flags & 0xFF
    if array_class not in (CELL, STRUCT, CHAR, *NUMERIC):
        if not 0 < array_class < 19:
            raise ValueError(f"an array has the class {array_class}")
        named = array_class in OBJECTS and len(elements) > 3
        objects.append(decoded(bytes(elements[3][1])) if named else "sparse" * (array_class == SPARSE))
        return None
    shape = np.frombuffer(elements[1][1], f"{order}i4").tolist()
    count = math.prod(shape)
    plain = {CELL: 3, STRUCT: 5, CHAR: 4}.get(array_class, 5 if flags & COMPLEX_FLAG else 4)
    children = count if array_class == CELL else 0
    if array_class == STRUCT:
        children = count * (len(elements[4][1]) // struct.unpack_from(f"{order}i", elements[3][1])[0])
    types = [type for type, _ in elements]
    framed = len(types) == plain + children and set(types[plain:]) <= {MATRIX}
    if (
        not framed
        or not set(types[:plain]) <= set(PLAIN_TYPES)
        or len(shape) < 2
        or min(shape) < 0
        or count > len(data)
    ):
        raise ValueError(f"an array of shape {tuple(shape)} does not match its contents")
    pieces = [piece for type, part in elements[:plain] for piece in _framed(type, [part], order)]
    for _, child in elements[plain:]:
        pieces += _plain_matrix(child, order, depth + 1, objects) or _framed(MATRIX, [], order)
    return _framed(MATRIX, pieces, order)


def _framed(type: int, pieces: list[Any], order: str) -> list[Any]:
    size = sum(len(piece) for piece in pieces)
    return [struct.pack(f"{order}2I", type, size), *pieces, bytes(-size % 8)]
