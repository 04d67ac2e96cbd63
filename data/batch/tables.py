"""The two tables of a batch."""

import csv
import io
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..writers.mode_tables import csv_cell
from ..writing import write_atomically
from .folder import MODES, TESTS, Folder
from .results import Batch

# Beyond any measurement, and short of the last bits, which differ from one machine to another.
DIGITS = 9
MODE_COLUMNS = (
    *("test", "track", "frequency_hz", "frequency_low", "frequency_high"),
    *("damping_ratio", "damping_low", "damping_high", "mode", "mac", "merged", "flag"),
)
TEST_COLUMNS = (
    *("test", "time", "status", "modes", "flagged", "baseline", "analysis", "reason"),
    *("doubtful", "warnings"),
)


def write_tables(batch: Batch) -> None:
    """modes.csv with a row for each mode and test, and tests.csv with one for each test."""
    _write(batch.folder / MODES, MODE_COLUMNS, _mode_rows(batch))
    _write(batch.folder / TESTS, TEST_COLUMNS, _test_rows(batch))


def _counts(batch: Batch) -> tuple[np.ndarray, np.ndarray]:
    """How many modes each test has, and how many of them are flagged."""
    modes, flagged = np.zeros((2, len(batch.tests)), int)
    for each in batch.tracking.tracks:
        modes[each.tests] += 1
        flagged[each.tests] += each.frequency.flagged | each.damping.flagged
    return modes, flagged


def _mode_rows(batch: Batch) -> Iterator[list[Any]]:
    tracks = batch.tracking.tracks
    if not tracks:
        return
    owners = np.repeat(np.arange(len(tracks)), [len(each.tests) for each in tracks])
    done = [0] * len(tracks)
    for owner in owners[np.argsort(np.concatenate([each.tests for each in tracks]), kind="stable")]:
        each, n = tracks[owner], done[owner]
        done[owner] += 1
        both = {"frequency": each.frequency, "damping": each.damping}
        numbers = [_rounded(x) for series in both.values() for x in (series.values[n], *series.intervals[n])]
        flags = [
            f"{name} {'step' if s.stepped[n] else 'shift'}"
            for name, s in both.items()
            if s.stepped[n] or s.shifted[n]
        ]
        mac = round(each.mac[n], 4)
        yield [
            batch.tests[each.tests[n]],
            each.number,
            *numbers,
            each.modes[n] + 1,
            mac,
            int(each.merged[n]),
            "; ".join(flags),
        ]


def _rounded(value: float) -> float:
    return float(f"{value:.{DIGITS}g}")


def _test_rows(batch: Batch) -> Iterator[list[Any]]:
    baseline, folder = set(batch.tracking.baseline), Folder(Path())
    for n, (name, time, modes, flagged) in enumerate(
        zip(batch.tests, batch.times, *_counts(batch), strict=True)
    ):
        if name in batch.failures:
            yield [name, time, "failed", None, None, None, None, batch.failures[name], None, None]
        else:
            analysis = folder.analysis(name).as_posix()
            doubts = len(batch.doubtful.get(name, ())), " ".join(batch.warnings.get(name, ()))
            yield [name, time, "ok", modes, flagged, int(n in baseline), analysis, None, *doubts]


def _write(path: Path, columns: Iterable[str], rows: Iterable[list[Any]]) -> None:
    content = io.BytesIO()
    with io.TextIOWrapper(content, "utf-8", "replace", newline="", write_through=True) as text:
        writer = csv.writer(text)
        writer.writerow(columns)
        writer.writerows(map(csv_cell, row) for row in rows)
        write_atomically(content.getvalue(), path)
