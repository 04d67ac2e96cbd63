"""From paths, folders, zips and uploads to a flat list of files, within limits of size."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath

from automodal import InputError

from .archives import EMPTY_ZIP_START, MANIFEST, ZIP_START, open_zip, unzip, zip_format
from .limits import MAX_FILES, check_size, parsing

Upload = tuple[str, bytes]
Source = str | os.PathLike[str] | Upload | Sequence[str | os.PathLike[str] | Upload]

# A zip of zips, one for each set-up, is as deep as people go.
MAX_ZIP_DEPTH = 2


@dataclass(frozen=True)
class File:
    """A file that is read on demand. packed: its size as it arrived, before any unzipping."""

    name: str
    size: int
    packed: int
    content: Callable[[], bytes]


def files_of(source: Source) -> list[File]:
    """Every file of the source: a folder or zip in natural order, a list in the order of its names."""
    items = source if isinstance(source, list | tuple) and not _is_upload(source) else [source]
    files: list[File] = []
    total = 0
    for item in items:
        for file in _expanded(item):
            files.append(file)
            total += file.size
            check_size(total, "The input" if len(files) > 1 else file.name)
            if len(files) > MAX_FILES:
                raise InputError(f"There are more than {MAX_FILES:,} files. Name the folder of one test.")
    if not files:
        raise InputError(f"{name_of(source) or 'The list'} holds no files. Name the files of one test.")
    return sorted(files, key=lambda file: natural_key(file.name))


def name_of(source: Source, extension: bool = False) -> str:
    """What to call the test: the name of the file or folder, or of the first of several."""
    if _is_upload(source):
        return str(source[0]) if extension else stem(str(source[0]))  # type: ignore[index]
    if isinstance(source, str | os.PathLike):
        path = Path(source).absolute()
        return path.name if extension or path.is_dir() else path.stem
    names = sorted((name_of(item, extension) for item in source), key=natural_key)  # type: ignore[arg-type]
    return f"{names[0]} and {len(names) - 1} more" if len(names) > 1 else "".join(names)


def stem(name: str) -> str:
    """A file's name without its folder and extension."""
    return PurePosixPath(name.replace("\\", "/")).stem


def natural_key(name: str) -> list[tuple[int, str]]:
    """A key that sorts 2 before 10."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return [(len(part.lstrip("0")), part.lstrip("0")) if n % 2 else (0, part) for n, part in enumerate(parts)]


def _is_upload(source: object) -> bool:
    return (
        isinstance(source, tuple | list)
        and len(source) == 2
        and isinstance(source[1], bytes | bytearray | memoryview)
    )


def _expanded(item: object) -> Iterator[File]:
    if _is_upload(item):
        name, content = str(item[0]), bytes(item[1])  # type: ignore[index]
        yield from _unpacked(File(name, len(content), len(content), lambda: content), content[:4])
    elif isinstance(item, str | os.PathLike):
        try:
            yield from _on_disk(Path(item).expanduser())
        except InputError:
            raise
        except (OSError, ValueError, RuntimeError) as error:
            raise unreadable(getattr(error, "filename", None) or item, error) from None
    else:
        raise InputError(
            f"A {type(item).__name__} cannot be read. Give a path, a pair (name, bytes), or a list of them."
        )


def _on_disk(top: Path) -> Iterator[File]:
    paths: Iterator[Path] = iter([top])
    if top.is_dir():
        paths = walk(top)
    elif not top.exists():
        raise InputError(f"{top} does not exist. Check the path.")
    elif not top.is_file():
        raise InputError(f"{top} is not a regular file. Save the data to a file and name that.")
    for path in paths:
        size = path.stat().st_size
        check_size(size, str(path))
        with path.open("rb") as stream:
            head = stream.read(4)
        yield from _unpacked(File(str(path), size, size, partial(bytes_of, path)), head)


def walk(top: Path) -> Iterator[Path]:
    """The regular files below a folder, without clutter."""
    for folder, folders, names in os.walk(top):
        folders[:] = [name for name in folders if not is_clutter(name)]
        yield from filter(Path.is_file, (Path(folder, name) for name in names if not is_clutter(name)))


def is_clutter(name: str) -> bool:
    """Hidden files, and what macOS, Windows and Office leave beside the real ones."""
    return name.startswith((".", "~$")) or name.lower() in ("__macosx", "thumbs.db", "desktop.ini")


def bytes_of(path: Path) -> bytes:
    """A file's content, or our own error."""
    try:
        return path.read_bytes()
    except OSError as error:
        raise unreadable(path, error) from None


def unreadable(path: object, error: Exception) -> InputError:
    """The error for a path that the system refuses."""
    reason = getattr(error, "strerror", None) or error
    return InputError(f"{path} cannot be opened ({reason}). Check the path and its permissions.")


def _unpacked(file: File, head: bytes, depth: int = 0) -> Iterator[File]:
    if head not in (ZIP_START, EMPTY_ZIP_START):
        yield file
        return
    archive = open_zip(file.content(), file.name, file.packed)
    format = zip_format(archive.namelist())
    # A zip of nothing but .npy files is several files if it calls itself a zip.
    loose = format == "npz" and MANIFEST not in archive.namelist() and file.name.lower().endswith(".zip")
    if format != "zip" and not loose:
        yield file
        return
    if depth == MAX_ZIP_DEPTH:
        raise InputError(f"{file.name} is a zip in a zip in a zip. Unzip it and read the folder.")
    for member in archive.infolist():
        parts = [part for part in member.filename.split("/") if part not in (".", "..")]
        if member.filename.endswith("/") or any(is_clutter(part) for part in parts):
            continue
        name = f"{file.name}/{member.filename}"
        packed = min(member.compress_size, file.packed) * file.packed // file.size
        with parsing(file.name, "zip archive"), archive.open(member) as stream:
            head = stream.read(4)
        inner = File(name, member.file_size, packed, partial(unzip, archive, member, file.name))
        yield from _unpacked(inner, head, depth + 1)
