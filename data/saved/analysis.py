"""Saving a result and opening it again, whichever version of the format the file has."""

import os
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from automodal import InputError, Result
from automodal.common.words import listed

from ..files.archives import SAVED_INDEX, ZIP_START, open_zip
from ..files.limits import parsing
from ..files.sources import Source, Upload, files_of
from . import layout
from .container import Container, zipped
from .entries import Context
from .version_1 import as_version_2

FORMAT = "automodal analysis"
# Additions leave this as it is: see `layout`. It rises only if an entry must change its meaning.
VERSION = 2


def saved_bytes(result: Result) -> bytes:
    """The whole result as a file's content. The same result always gives the same bytes."""
    context = Context()
    tree = layout.RESULT.dump(result, context)
    return zipped({"format": FORMAT, "version": VERSION, "needs": sorted(context.needs), **tree})


def load(source: Source) -> Result:
    """Reopen a saved analysis, from a path or an upload `(name, bytes)`, without computing anything."""
    file, *others = files_of(source)
    content = file.content()
    archive = open_zip(content, file.name, file.packed) if content[:4] == ZIP_START else None
    if others or archive is None or SAVED_INDEX not in archive.namelist():
        raise InputError(f"{file.name} is not one saved analysis. Open measurements with read.")
    with parsing(file.name, "saved analysis"):
        result = layout.RESULT.build(_tree(Container(archive, file.name, file.packed)), Context(), "")
        if not 0 <= result.prepared.lines.min() <= result.prepared.lines.max() < len(result.frf.H):
            raise ValueError("the fitted lines are not lines of the FRF")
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


def _tree(container: Container) -> dict[str, Any]:
    index = container.index()
    version = index["version"]
    if index["format"] != FORMAT or type(version) is not int or version < 1:
        raise ValueError("its format or version is unknown")
    if version > VERSION:
        raise InputError(
            f"{container.name} was saved in format version {version}, and this automodal reads up to "
            f"{VERSION}. Upgrade automodal."
        )
    if version == 1:
        return as_version_2(index, container)
    if unknown := set(index["needs"]) - {entry.needs for entry in layout.RESULT.entries()}:
        raise InputError(
            f"{container.name} was saved by a later automodal, and uses what this one lacks: "
            f"{listed(sorted(unknown))}. Upgrade automodal."
        )
    return container.with_arrays(index)
