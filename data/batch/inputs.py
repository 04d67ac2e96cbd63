"""Which tests a batch has, what they are called, and whether their files have changed."""

import hashlib
import os
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from automodal import InputError

from ..files.limits import MAX_FILES, check_size
from ..files.sources import Upload, bytes_of, is_clutter, natural_key, unreadable, walk
from .folder import INDEX

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

# Year first, the one order that cannot be misread: 2025-03-01, 20250301T1430, 2025_03_01 14-30-05.
_DATE = re.compile(
    r"(?<!\d)((?:19|20)\d\d)([-_.]?)(\d\d)\2(\d\d)(?:[-_T ]?(\d\d)([-_.:]?)(\d\d)(?:\6(\d\d))?)?(?!\d)"
)


@dataclass(frozen=True, slots=True)
class Input:
    """One test: a file, or a folder of files."""

    name: str
    path: str

    def files(self) -> list[Path]:
        """Its files in a fixed order, once they are known to be of a sane number and size."""
        top = Path(self.path)
        try:
            files = sorted(walk(top)) if top.is_dir() else [top]
            check_size(sum(path.stat().st_size for path in files), top.name)
        except OSError as error:
            raise unreadable(top.name, error) from None
        if not 0 < len(files) <= MAX_FILES:
            raise InputError(f"{top.name} holds {len(files):,} files. A test has from 1 to {MAX_FILES:,}.")
        if not files[0].is_file():
            raise InputError(f"{top.name} is not a regular file. Save the data to a file.")
        return files

    def uploads(self, files: Sequence[Path]) -> list[Upload]:
        """The files' contents, under names that do not depend on where the test is kept."""
        return [(path.relative_to(Path(self.path).parent).as_posix(), bytes_of(path)) for path in files]


def find_inputs(paths: Paths, out: Path, passed_over: Sequence[str] = ()) -> list[Input]:
    """Each file named, and each file and subfolder in each folder named, in natural order of their names."""
    given = [paths] if isinstance(paths, str | os.PathLike) or not isinstance(paths, Iterable) else paths
    skipped = {os.path.realpath(os.path.expanduser(path)) for path in passed_over}
    real_out, found = Path(os.path.realpath(out)), set()
    for path in given:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"A {type(path).__name__} is no path. Name the files or folders of the tests.")
        top = os.path.abspath(os.path.expanduser(path))
        if not os.fspath(path) or not os.path.exists(top):
            raise InputError(f"{os.fspath(path) or 'An empty path'} does not exist. Check the path.")
        if real_out in (real := Path(os.path.realpath(top)), *real.parents):
            raise InputError(f"{path} is in the folder of the results. Choose another folder for them.")
        found.update(_entries(top) if os.path.isdir(top) else [top])
    # Neither these results nor those of an earlier batch are a test.
    tests = sorted(
        path
        for path in found
        if os.path.realpath(path) not in skipped
        and not real_out.is_relative_to(os.path.realpath(path))
        and not os.path.isfile(os.path.join(path, INDEX))
    )
    if not tests:
        raise InputError(
            "There are no tests. Name their files, or a folder with a file or subfolder for each."
        )
    inputs = map(Input, _names(tests), tests)
    return sorted(inputs, key=lambda each: natural_key(each.name))


def _entries(folder: str) -> list[str]:
    try:
        return [os.path.join(folder, name) for name in os.listdir(folder) if not is_clutter(name)]
    except OSError as error:
        raise unreadable(folder, error) from None


def _names(paths: list[str]) -> list[str]:
    """The path below the folder that all share, with its extension only where that tells two apart."""
    try:
        root = os.path.commonpath([os.path.dirname(path) for path in paths])
    except ValueError:
        raise InputError("The tests are on different drives. Run one batch for each drive.") from None
    # A name need not be valid text on disk, but it must be in a table.
    full = [
        os.path.relpath(path, root).replace(os.sep, "/").encode(errors="replace").decode() for path in paths
    ]
    short = [
        n if os.path.isdir(path) else os.path.splitext(n)[0] for n, path in zip(full, paths, strict=True)
    ]
    # Some disks do not tell capitals from small letters.
    counts, names, taken = Counter(name.casefold() for name in short), [], set()
    for name, whole in zip(short, full, strict=True):
        name = first = name if counts[name.casefold()] == 1 else whole
        copy = 1
        while name.casefold() in taken:
            copy += 1
            name = f"{first} ({copy})"
        taken.add(name.casefold())
        names.append(name)
    return names


def time_in_name(name: str) -> datetime | None:
    """The last date in the name, with its time of day if it has one."""
    for year, _, month, day, hour, _, minute, second in reversed(_DATE.findall(name)):
        # What follows a date may be a counter and no time of day.
        for clock in ((hour, minute, second), ()):
            with suppress(ValueError):
                return datetime(*(int(part or 0) for part in (year, month, day, *clock)))  # type: ignore[arg-type]
    return None


def times_of(inputs: Sequence[Input]) -> list[datetime | None]:
    """The dates in the names, if most have one. Otherwise when each file or folder was last written."""
    named = [time_in_name(each.name) for each in inputs]
    return named if 2 * named.count(None) < len(named) else [_written(each.path) for each in inputs]


def _written(path: str) -> datetime | None:
    with suppress(OSError, ValueError, OverflowError):
        return datetime.fromtimestamp(int(os.path.getmtime(path)))
    return None


def stamp_of(files: Iterable[Path]) -> str:
    """A fingerprint that needs no reading. If it differs, the content still may not: see `digest_of`."""
    try:
        found = [(str(path), path.stat()) for path in files]
    except OSError as error:
        raise unreadable(error.filename, error) from None
    facts = [(name, each.st_size, each.st_mtime_ns, each.st_ctime_ns) for name, each in found]
    return hashlib.sha256(ascii(facts).encode()).hexdigest()


def digest_of(uploads: Iterable[Upload]) -> str:
    """A fingerprint of names and contents."""
    digest = hashlib.sha256()
    for name, content in uploads:
        digest.update(ascii((name, len(content))).encode())
        digest.update(content)
    return digest.hexdigest()
