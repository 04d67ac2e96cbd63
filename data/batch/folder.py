"""The folder of a batch's results, described in docs/batch.md. Every file is replaced whole or not at all."""

import hashlib
import json
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from automodal import InputError

from ..writing import write_atomically

FORMAT = "automodal batch"
VERSION = 1
INDEX = "automodal-batch.json"
MODES, TESTS, ANALYSES, RECORDS, LOCK = "modes.csv", "tests.csv", "analyses", ".records", ".lock"
# Disks allow 255 bytes in a name, and a letter takes up to 4.
LONGEST_NAME = 56
_UNSAFE = re.compile(r'[\x00-\x1f<>:"/\\|?*]|^\.')
# What `write_atomically` leaves behind when it is killed.
_DRAFT = re.compile(r"\.[0-9a-f]{16}\.part")


@dataclass(frozen=True)
class Folder:
    """The files of one batch."""

    path: Path

    def analysis(self, test: str) -> Path:
        """Where a test's saved analysis is."""
        return self.path / ANALYSES / f"{_file_name(test)}.automodal"

    def _record(self, test: str) -> Path:
        return self.path / RECORDS / f"{_file_name(test)}.json"

    def files(self, tests: Iterable[str]) -> Iterator[Path]:
        """Every file that a run of these tests may write."""
        yield from (self.path / name for name in (INDEX, MODES, TESTS))
        for test in tests:
            yield from (self.analysis(test), self._record(test))

    def read_record(self, test: str, settings: str) -> dict[str, Any] | None:
        """A test's fingerprints, modes and doubts; None if it has no whole record under these settings."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            record = json.loads(self._record(test).read_bytes())
            checksum = record.pop("checksum")
            if (record["test"], record["settings"], checksum) == (test, settings, _checksum(record)):
                return dict(record)
        return None

    def write_record(self, record: dict[str, Any]) -> None:
        """Vouch for a test's saved analysis."""
        content = json.dumps({**record, "checksum": _checksum(record)})
        write_atomically(content.encode(), self._record(record["test"]))

    def forget(self, test: str) -> None:
        """Stop vouching for a saved analysis, before it is replaced."""
        with suppress(OSError):
            self._record(test).unlink()

    def read_index(self) -> dict[str, Any]:
        """The tests and the settings of the latest run."""
        try:
            index = json.loads((self.path / INDEX).read_bytes())
            if index["format"] != FORMAT or type(index["version"]) is not int:
                raise ValueError
        except OSError:
            raise InputError(f"{self.path} holds no batch. Name the folder given to --out.") from None
        except (ValueError, KeyError, TypeError):
            raise self.damaged() from None
        if index["version"] > VERSION:
            raise InputError(
                f"{self.path} is a batch of format version {index['version']}, and this automodal reads up "
                f"to {VERSION}. Upgrade automodal."
            )
        return dict(index)

    def write_index(self, index: dict[str, Any]) -> None:
        """Replace the index."""
        content = json.dumps({"format": FORMAT, "version": VERSION, **index})
        write_atomically(content.encode(), self.path / INDEX)

    def damaged(self) -> InputError:
        """The error for an index that cannot be understood."""
        return InputError(
            f"{self.path / INDEX} is damaged. Delete it and run the batch again; finished tests are kept."
        )

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Make the folder ours for one run, and clear away what a killed run left."""
        if (self.path / INDEX).exists():
            self.read_index()
        elif not (self.path / RECORDS).is_dir():
            for name in (MODES, TESTS, ANALYSES):
                if (self.path / name).exists():
                    raise InputError(
                        f"{self.path / name} is not from a batch, and would be overwritten. Choose another "
                        "folder for the results."
                    )
        try:
            for name in (RECORDS, ANALYSES):
                (self.path / name).mkdir(parents=True, exist_ok=True)
            lock = (self.path / RECORDS / LOCK).open("ab")
        except OSError as error:
            raise InputError(
                f"{self.path} cannot be written ({error.strerror}). Choose another folder for the results."
            ) from None
        with lock:
            if not _locked(lock.fileno()):
                raise InputError(f"Another batch is writing to {self.path}. Wait for it, or stop it.")
            for place in (self.path, self.path / ANALYSES, self.path / RECORDS):
                for name in filter(_DRAFT.fullmatch, os.listdir(place)):
                    (place / name).unlink(missing_ok=True)
            yield


def _locked(descriptor: int) -> bool:
    """Take the system's lock, which ends with the process however that ends. False if another has it."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:
        pass  # Some network disks have no locks.
    return True


def _file_name(test: str) -> str:
    """The test's name where any disk takes it; otherwise as much as fits, and a hash to keep it apart."""
    safe = _UNSAFE.sub("_", test)
    if safe == test and len(test.encode()) <= 4 * LONGEST_NAME:
        return test
    return f"{safe[-LONGEST_NAME:].lstrip('.')}-{hashlib.sha256(test.encode()).hexdigest()[:12]}"


def _checksum(record: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(record, sort_keys=True).encode()).hexdigest()
