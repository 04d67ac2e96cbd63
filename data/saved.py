"""The saved analysis: a zip of one JSON index and plain .npy arrays, described in docs/files.md."""

import io
import json
import math
import os
import types
import zipfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np

from automodal import InputError, Result

from .files.archives import SAVED_INDEX, ZIP_START, open_zip, unzip
from .files.limits import check_size, parsing
from .files.npy import npy_array
from .files.sources import Source, Upload, files_of

FORMAT = "automodal analysis"
VERSION = 1
# For each old version, the function that turns its index into that of the next. Raise VERSION and add
# one whenever a field of a result is renamed, removed, or added without a default.
MIGRATIONS: dict[int, Callable[[dict[str, Any]], dict[str, Any]]] = {}


def saved_bytes(result: Result) -> bytes:
    """The whole result as a file's content. The same result always gives the same bytes."""
    packer = _Packer()
    root = packer.pack(result)
    index = {"format": FORMAT, "version": VERSION, "result": root, "objects": packer.objects}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(zipfile.ZipInfo(SAVED_INDEX), json.dumps(index, allow_nan=False))
        for number, array in enumerate(packer.arrays):
            large = array.nbytes > zipfile.ZIP64_LIMIT // 2
            with archive.open(zipfile.ZipInfo(_member(number)), "w", force_zip64=large) as stream:
                np.lib.format.write_array(stream, array, allow_pickle=False)
    return buffer.getvalue()


def load(source: Source) -> Result:
    """Reopen a saved analysis, from a path or an upload `(name, bytes)`, without computing anything."""
    file, *others = files_of(source)
    content = file.content()
    archive = open_zip(content, file.name, file.packed) if content[:4] == ZIP_START else None
    if others or archive is None or SAVED_INDEX not in archive.namelist():
        raise InputError(f"{file.name} is not one saved analysis. Open measurements with read.")
    with parsing(file.name, "saved analysis"):
        index = _current(json.loads(unzip(archive, archive.getinfo(SAVED_INDEX), file.name)), file.name)
        unpacker = _Unpacker(archive, file.name, file.packed)
        for entry in index["objects"]:
            unpacker.add(entry)
        result = unpacker.unpack(index["result"], Result)
        _check_sizes(result)
    return result


def is_saved(items: Sequence[str | Upload]) -> bool:
    """Whether these paths or uploads are one saved analysis. Only a zip is read beyond its first bytes."""
    if len(items) != 1 or _head(items[0]) != ZIP_START:
        return False
    file, *others = files_of(items[0])
    content = b"" if others else file.content()
    return content[:4] == ZIP_START and SAVED_INDEX in open_zip(content, file.name, file.packed).namelist()


def _head(item: str | Upload) -> bytes:
    if isinstance(item, tuple):
        return item[1][:4]
    path = os.path.expanduser(item)
    # Opening a pipe would wait for a writer. For that and any other bad path, `read` has the message.
    if os.path.isfile(path):
        with suppress(OSError), open(path, "rb") as stream:
            return stream.read(4)
    return b""


def _current(index: dict[str, Any], name: str) -> dict[str, Any]:
    version = index["version"]
    if index["format"] != FORMAT or type(version) is not int or version < 1:
        raise ValueError("its format or version is unknown")
    if version > VERSION:
        raise InputError(
            f"{name} was saved in format version {version}, and this automodal reads up to {VERSION}. "
            "Upgrade automodal."
        )
    for old in range(version, VERSION):
        index = MIGRATIONS[old](index)
    return index


def _check_sizes(result: Result) -> None:
    lines, outputs, inputs = result.frf.H.shape
    for mode in result.modes + result.rejected:
        if mode.shape.shape != (outputs,) or mode.participation.shape != (inputs,):
            raise ValueError("a mode does not have the channels of the FRF")
    if not 0 <= result.prepared.lines.min() <= result.prepared.lines.max() < lines:
        raise ValueError("the fitted lines are not lines of the FRF")


@cache
def _allowed() -> dict[str, tuple[type, dict[str, Any]]]:
    """The only classes that a file may name, with their fields' types: those that `Result` declares."""
    allowed: dict[str, tuple[type, dict[str, Any]]] = {}
    waiting: list[Any] = [Result]
    while waiting:
        hint = waiting.pop()
        if isinstance(hint, type) and is_dataclass(hint) and hint.__name__ not in allowed:
            hints = get_type_hints(hint)
            allowed[hint.__name__] = (
                hint,
                {field.name: hints[field.name] for field in fields(hint) if field.init},
            )
            waiting += hints.values()
        waiting += get_args(hint)
    return allowed


def _member(number: int) -> str:
    return f"arrays/{number}.npy"


class _Packer:
    """Turns a tree into JSON values. An object or array that stands twice is stored once."""

    def __init__(self) -> None:
        self.objects: list[dict[str, Any]] = []
        self.arrays: list[np.ndarray] = []
        self._seen: dict[object, dict[str, int]] = {}

    def pack(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            value = value.item()
        if value is None or isinstance(value, bool | int | str):
            return value
        if isinstance(value, float):
            return value if math.isfinite(value) else {"float": repr(value)}
        if isinstance(value, complex):
            return {"complex": [self.pack(value.real), self.pack(value.imag)]}
        if isinstance(value, tuple):
            return [self.pack(item) for item in value]
        if isinstance(value, np.ndarray):
            # Results hold read-only views, so sharing shows in the memory and not in the identity.
            key: object = (value.ctypes.data, value.shape, value.strides, value.dtype)
            if key not in self._seen:
                self._seen[key] = {"array": len(self.arrays)}
                self.arrays.append(value)
            return self._seen[key]
        name = type(value).__name__
        if name not in _allowed() or _allowed()[name][0] is not type(value):
            raise TypeError(f"A {name} is not among the declared types of a Result, so it cannot be saved.")
        if id(value) not in self._seen:
            packed = {field: self.pack(getattr(value, field)) for field in _allowed()[name][1]}
            self._seen[id(value)] = {"object": len(self.objects)}
            self.objects.append({"class": name, "fields": packed})
        return self._seen[id(value)]


class _Unpacker:
    """Builds the objects in the file's order; each may refer only to earlier ones."""

    def __init__(self, archive: zipfile.ZipFile, name: str, packed: int) -> None:
        self._archive, self._name, self._packed = archive, name, packed
        self._objects: list[Any] = []
        self._arrays: dict[int, np.ndarray] = {}
        self._referred = 0

    def add(self, entry: dict[str, Any]) -> None:
        if entry["class"] not in _allowed():
            raise ValueError(f"{entry['class']!r} is no part of a result")
        cls, hints = _allowed()[entry["class"]]
        if unknown := entry["fields"].keys() - hints.keys():
            raise ValueError(f"{cls.__name__} has no field {min(unknown)!r}")
        self._objects.append(
            cls(**{key: self.unpack(value, hints[key]) for key, value in entry["fields"].items()})
        )

    def unpack(self, packed: Any, hint: Any) -> Any:
        value = self._value(packed)
        if not _fits(value, hint):
            raise ValueError(f"a {type(value).__name__} stands for {getattr(hint, '__name__', hint)}")
        return value

    def _value(self, packed: Any) -> Any:
        match packed:
            case list():
                return tuple(self._value(item) for item in packed)
            case {"float": str(text)}:
                return float(text)
            case {"complex": [real, imag]}:
                return complex(self._value(real), self._value(imag))
            case {"object": int(number)} if number >= 0:
                return self._objects[number]
            case {"array": int(number)}:
                return self._array(number)
        return packed

    def _array(self, number: int) -> np.ndarray:
        if number not in self._arrays:
            content = unzip(self._archive, self._archive.getinfo(_member(number)), self._name)
            array = npy_array(content, self._name)
            if array is None:
                raise ValueError("an array holds Python objects, which are never unpickled")
            self._arrays[number] = array
        # Objects may copy their arrays, so many references to one cost as much as many arrays.
        self._referred += self._arrays[number].nbytes
        check_size(self._referred, self._name, self._packed)
        return self._arrays[number]


def _fits(value: Any, hint: Any) -> bool:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin in (Union, types.UnionType):
        return any(_fits(value, argument) for argument in arguments)
    if origin is tuple:
        if not isinstance(value, tuple):
            return False
        hints = arguments[:1] * len(value) if arguments[-1] is ... else arguments
        return len(hints) == len(value) and all(map(_fits, value, hints))
    wider: dict[Any, Any] = {float: int | float, complex: int | float | complex}
    expected = origin or hint
    return (
        not isinstance(expected, type) or expected is Any or isinstance(value, wider.get(expected, expected))
    )
