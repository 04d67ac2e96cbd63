"""Keeping a command's outputs off the files that it reads, under whatever names they go."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from automodal import InputError

from ..files.sources import walk
from .mode_tables import is_result_only

Name = str | os.PathLike[str]


def check_apart(outputs: Iterable[Name], inputs: Iterable[Name], way_out: str) -> None:
    """Refuse an output that is one of the inputs or a file in their folders. way_out: ends the message.

    Within a folder, a table or report of an earlier run may be replaced.
    """
    existing = {identity: path for path in outputs if (identity := identity_of(path))}
    for top in (Path(os.path.expanduser(path)) for path in inputs) if existing else ():
        for file in walk(top) if os.path.isdir(top) else [top]:
            output = existing.get(identity_of(file) or "")
            if output and (file is top or not is_result_only(file)):
                alias = "" if Path(output) == file else f" ({file})"
                raise InputError(f"{output} is an input{alias}, and would be overwritten. {way_out}")


def identity_of(path: Name) -> tuple[int, int] | str | None:
    """The same for all names of one file: links of both kinds, and other capitals. None if there is none."""
    with suppress(OSError, ValueError):
        found = os.stat(path := os.path.expanduser(path))
        # Some network disks number no files.
        return (found.st_dev, found.st_ino) if found.st_ino else os.path.normcase(os.path.realpath(path))
    return None
