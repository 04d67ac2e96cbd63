"""Handing a result on: as bytes for a download, or as a file that is written whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Callable
from pathlib import Path

from automodal import FRF, InputError, Result

from .saved import saved_bytes
from .writers import mode_tables, uff
from .writers.formats import FORMATS, formats_of

_WRITERS: dict[str, Callable[[Result], bytes]] = {
    "csv": mode_tables.csv_bytes,
    "xlsx": mode_tables.xlsx_bytes,
    "json": mode_tables.json_bytes,
    "mat": mode_tables.mat_bytes,
    "uff55": uff.shapes_bytes,
    "uff58": lambda result: uff.frf_bytes(result.synthesize()),
    "automodal": saved_bytes,
}


def export(result: Result | FRF, format: str) -> bytes:
    """The content of a file in "csv", "xlsx", "json", "mat", "uff55", "uff58" or "automodal" format.

    An `FRF` can be exported too, as "uff58".
    """
    if format not in FORMATS:
        raise InputError(f"format is {format!r}. It must be one of: {', '.join(FORMATS)}.")
    if isinstance(result, FRF) and format == "uff58":
        return uff.frf_bytes(result)
    if not isinstance(result, Result):
        raise InputError(
            f"A {type(result).__name__} cannot be written as {format}. Pass what identify returns."
        )
    return _WRITERS[format](result)


def write(result: Result | FRF, path: str | os.PathLike[str], *, format: str | None = None) -> None:
    """Write a file in one of the formats of `export`; by default the extension decides.

    ".uff" and ".unv" mean the mode shapes of a result ("uff55"), or the functions of an FRF ("uff58").
    An existing file is replaced only once the new one is complete.
    """
    if format is None:
        format = formats_of(path, ", or give the format")[-1 if isinstance(result, FRF) else 0]
    write_atomically(export(result, format), path)


def save(result: Result, path: str | os.PathLike[str]) -> None:
    """Save the whole analysis (data, settings, seed, overrides and results), for `load` to reopen."""
    write(result, path, format="automodal")


def write_atomically(content: bytes, path: str | os.PathLike[str]) -> None:
    """Write beside the target and then rename, so that a failure leaves the old file as it was."""
    target = Path(os.path.realpath(os.path.expanduser(path)))
    if os.path.exists(target) and not os.path.isfile(target):
        raise InputError(f"{path} is not a regular file. Give the name of a file to write.")
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        try:
            with draft.open("xb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written ({error.strerror}). Check that its folder exists and has room, and "
            "that no other program holds the file."
        ) from None
