"""A tree of JSON values and arrays as a zip, in which each array is a .npy file named by its place."""

import io
import json
import zipfile
from typing import Any

import numpy as np

from ..files.archives import SAVED_INDEX, unzip
from ..files.limits import check_size
from ..files.npy import npy_array


def zipped(tree: dict[str, Any]) -> bytes:
    """The zip. Its members have no dates, so the same tree always gives the same bytes."""
    arrays: dict[str, np.ndarray] = {}

    def indexed(value: Any, place: str) -> Any:
        if isinstance(value, np.ndarray):
            arrays[member := f"{place[1:]}.npy"] = value
            return {"npy": member}
        if isinstance(value, dict):
            return {key: indexed(item, f"{place}/{key}") for key, item in value.items()}
        if isinstance(value, list):
            return [indexed(item, f"{place}/{n}") for n, item in enumerate(value)]
        return value

    index, buffer = json.dumps(indexed(tree, ""), allow_nan=False, indent=1), io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(zipfile.ZipInfo(SAVED_INDEX), index)
        for member, array in arrays.items():
            # One order of bytes and of axes, so that a few lines in any language can read them.
            plain = np.asarray(array, array.dtype.newbyteorder("<"), order="C")
            large = array.nbytes > zipfile.ZIP64_LIMIT // 2
            with archive.open(zipfile.ZipInfo(member), "w", force_zip64=large) as stream:
                np.lib.format.write_array(stream, plain, allow_pickle=False)
    return buffer.getvalue()


class Container:
    """An open file. name: for messages. packed: its size as it arrived."""

    def __init__(self, archive: zipfile.ZipFile, name: str, packed: int) -> None:
        self._archive, self.name, self._packed = archive, name, packed
        self._spent = 0

    def index(self) -> Any:
        """The JSON index."""
        return json.loads(self._member(SAVED_INDEX))

    def array(self, member: str) -> np.ndarray:
        """One member's array."""
        array = npy_array(self._member(member), self.name)
        if array is None:
            raise ValueError("an array holds Python objects, which are never unpickled")
        return array

    def with_arrays(self, value: Any) -> Any:
        """The index, or a part of it, with each array in the place of its name."""
        match value:
            case {"npy": str(member)}:
                return self.array(member)
            case dict():
                return {key: self.with_arrays(item) for key, item in value.items()}
            case list():
                return [self.with_arrays(item) for item in value]
        return value

    def spend(self, size: int) -> None:
        """Count bytes against the limits: a small file could name one array a million times."""
        self._spent += size
        check_size(self._spent, self.name, self._packed)

    def _member(self, member: str) -> bytes:
        info = self._archive.getinfo(member)
        self.spend(info.file_size)
        return unzip(self._archive, info, self.name)
