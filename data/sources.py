"""From paths, folders, zips and uploads to a flat list of files, within limits of size."""

import io
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath

from automodal import InputError

Upload = tuple[str, bytes]
Source = str | os.PathLike[str] | Upload | Sequence[str | os.PathLike[str] | Upload]

# A file is held in memory while it is parsed, so this is what a well-equipped workstation can take.
MAX_BYTES = 8 * 10**9
# One file for each pair of 1,000 outputs and 50 inputs; more is a wrong folder.
MAX_FILES = 50_000
# Measurements compress 2 to 20 times and constant data about 1,000 times.
MAX_EXPANSION = 200
# Below this size even a wild expansion does no harm.
HARMLESS_BYTES = 50 * 10**6
# A zip of zips, one for each set-up, is as deep as people go.
MAX_ZIP_DEPTH = 2
# Deflate expands about a thousand times at most, so a step of this many bytes stays harmless.
INFLATE_STEP = 1 << 14
SAVED_INDEX = "automodal.json"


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


def check_size(size: int, name: str, packed: int | None = None) -> None:
    """Refuse a size in bytes beyond the limit, or out of all proportion to the `packed` size."""
    if size > MAX_BYTES:
        raise InputError(
            f"{name} comes to {size / 1e9:,.1f} GB. The limit is {MAX_BYTES / 1e9:g} GB; export fewer "
            "points or a narrower band."
        )
    if packed is not None and size > max(HARMLESS_BYTES, MAX_EXPANSION * packed):
        raise InputError(
            f"{name} expands from {packed:,} to at least {size:,} bytes. No measurement packs more than "
            f"{MAX_EXPANSION} times; if this one does, save it without compression."
        )


@contextmanager
def parsing(name: str, what: str) -> Iterator[None]:
    """Turn whatever another library raises on a damaged file into our own error."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        detail = " ".join(str(error).split())[:120] or type(error).__name__
        raise InputError(f"{name} is a damaged {what} ({detail}). Copy or export it again.") from None


def open_zip(content: bytes, name: str, packed: int) -> zipfile.ZipFile:
    """The archive, once its declared sizes are known to be sane; `zipfile` never reads beyond them."""
    with parsing(name, "zip archive"):
        archive = zipfile.ZipFile(io.BytesIO(content))
    members = archive.infolist()
    check_size(sum(member.file_size for member in members), name, packed)
    if any(member.flag_bits & 1 for member in members):
        raise InputError(f"{name} is protected by a password. Unzip it and read the folder.")
    # The other methods are unpacked without a bound on the size.
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        raise InputError(f"{name} uses a compression other than deflate. Unzip it and read the folder.")
    return archive


def unzip(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> bytes:
    """One member's bytes, checked against its checksum."""
    with parsing(name, "zip archive"), archive.open(member) as stream:
        return stream.read(member.file_size + 1)


def inflate(data: bytes | memoryview, name: str, packed: int, before: int = 0) -> bytes:
    """A gzip or zlib stream unpacked within the limits, of which `before` bytes are already spent."""
    unpacker, pieces = zlib.decompressobj(wbits=47), []
    for at in range(0, len(data), INFLATE_STEP):
        pieces.append(unpacker.decompress(data[at : at + INFLATE_STEP]))
        before += len(pieces[-1])
        check_size(before, name, packed)
        if unpacker.unused_data.strip(b"\0"):
            raise ValueError("more follows the end of the compressed data")
    if not unpacker.eof:
        raise ValueError("the compressed data is cut short")
    return b"".join(pieces)


def zip_format(names: Sequence[str]) -> str:
    """Which of the formats that are zips has these members: "saved", "xlsx", "npz" or a plain "zip"."""
    if SAVED_INDEX in names:
        return "saved"
    if "[Content_Types].xml" in names or "mimetype" in names:
        return "xlsx" if any(name.startswith("xl/") for name in names) else "document"
    return "npz" if names and all(name.endswith(".npy") and "/" not in name for name in names) else "zip"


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
            raise _unreadable(getattr(error, "filename", None) or item, error) from None
    else:
        raise InputError(
            f"A {type(item).__name__} cannot be read. Give a path, a pair (name, bytes), or a list of them."
        )


def _on_disk(top: Path) -> Iterator[File]:
    paths: Iterator[Path] = iter([top])
    if top.is_dir():
        paths = (path for path in _walk(top) if path.is_file())
    elif not top.exists():
        raise InputError(f"{top} does not exist. Check the path.")
    elif not top.is_file():
        raise InputError(f"{top} is not a regular file. Save the data to a file and name that.")
    for path in paths:
        size = path.stat().st_size
        check_size(size, str(path))
        with path.open("rb") as stream:
            head = stream.read(4)
        yield from _unpacked(File(str(path), size, size, partial(_bytes_of, path)), head)


def _walk(top: Path) -> Iterator[Path]:
    for folder, folders, names in os.walk(top):
        folders[:] = [name for name in folders if not _is_clutter(name)]
        yield from (Path(folder, name) for name in names if not _is_clutter(name))


def _is_clutter(name: str) -> bool:
    """Hidden files, and what macOS, Windows and Office leave beside the real ones."""
    return name.startswith((".", "~$")) or name.lower() in ("__macosx", "thumbs.db", "desktop.ini")


def _bytes_of(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise _unreadable(path, error) from None


def _unreadable(path: object, error: Exception) -> InputError:
    reason = getattr(error, "strerror", None) or error
    return InputError(f"{path} cannot be opened ({reason}). Check the path and its permissions.")


def _unpacked(file: File, head: bytes, depth: int = 0) -> Iterator[File]:
    if head not in (b"PK\x03\x04", b"PK\x05\x06"):
        yield file
        return
    archive = open_zip(file.content(), file.name, file.packed)
    if zip_format(archive.namelist()) != "zip" and not (
        file.name.lower().endswith(".zip") and zip_format(archive.namelist()) == "npz"
    ):
        yield file
        return
    if depth == MAX_ZIP_DEPTH:
        raise InputError(f"{file.name} is a zip in a zip in a zip. Unzip it and read the folder.")
    for member in archive.infolist():
        parts = [part for part in member.filename.split("/") if part not in (".", "..")]
        if member.filename.endswith("/") or any(_is_clutter(part) for part in parts):
            continue
        name = f"{file.name}/{member.filename}"
        packed = min(member.compress_size, file.packed) * file.packed // file.size
        with parsing(file.name, "zip archive"), archive.open(member) as stream:
            head = stream.read(4)
        inner = File(name, member.file_size, packed, partial(unzip, archive, member, file.name))
        yield from _unpacked(inner, head, depth + 1)
