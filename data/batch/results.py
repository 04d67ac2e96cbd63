"""A batch as the user gets it, gathered from its folder."""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from numbers import Integral
from pathlib import Path
from types import MappingProxyType
from typing import Any

from automodal import InputError, Result, Tracking
from automodal.common.words import listed
from automodal.model.settings import whole
from automodal.tracking.limits import FEWEST_BASELINE
from automodal.tracking.matching import Sighting
from automodal.tracking.tracks import follow

from ..saved import load
from .folder import Folder
from .work import unpacked

Baseline = int | str | Iterable[str] | None
NOT_DONE = "It has not been analysed yet. Run the batch again to finish it."


@dataclass(frozen=True, eq=False, repr=False)
class Batch:
    """The results of many tests. The saved analyses stay on disk until `analysis` asks for one.

    folder: where they are. tracking: the modes through the tests, and the flags; it counts as `tests` does.
    times: of each test: the date in its name, or else when its file was written; None where unknown.
    failures: the reason of each test that has no result, by name.
    computed: the tests that this run analysed; the others were up to date or failed.
    warnings, doubtful: by name, for each test that has any: its warnings, those of single modes included;
        and the frequencies in Hz of its doubtful candidates.
    """

    folder: Path
    tracking: Tracking
    times: tuple[datetime | None, ...]
    failures: Mapping[str, str]
    computed: tuple[str, ...] = ()
    warnings: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    doubtful: Mapping[str, tuple[float, ...]] = field(default_factory=dict)

    @property
    def tests(self) -> tuple[str, ...]:
        """The names of all tests in their order, those that failed included."""
        return self.tracking.names

    def path(self, test: str | int) -> Path:
        """The file of a test's saved analysis, by the test's name or index."""
        count = len(self.tests)
        index = _index(test, self.tests) if isinstance(test, str) else whole(test, "test", -count, count - 1)
        if (name := self.tests[index]) in self.failures:
            raise InputError(f"{name} has no analysis. {self.failures[name]}")
        return Folder(self.folder).analysis(name)

    def analysis(self, test: str | int) -> Result:
        """Load a test's saved analysis, by the test's name or index."""
        return load(self.path(test))

    def with_baseline(self, baseline: Baseline, *, false_alarm: float | None = None) -> "Batch":
        """The same batch, judged by another baseline, as given to `run_batch`. No file changes."""
        indices = baseline_indices(baseline, self.tests)
        return replace(self, tracking=self.tracking.with_baseline(indices, false_alarm=false_alarm))

    def __repr__(self) -> str:
        return f"Batch({self.folder.name}: {self.tracking}, {len(self.failures)} failed)"


def load_batch(folder: str | os.PathLike[str]) -> Batch:
    """Reopen a batch's folder without analysing anything. Tests still to be done are among `failures`."""
    place = Folder(Path(os.path.abspath(os.path.expanduser(folder))))
    index = place.read_index()
    try:
        return gathered(place, index)
    except (KeyError, TypeError, ValueError, AttributeError):
        raise place.damaged() from None


def gathered(folder: Folder, index: dict[str, Any]) -> Batch:
    """Track the modes in the tests' records, reading one at a time."""
    failures: dict[str, str] = {}
    warnings: dict[str, tuple[str, ...]] = {}
    doubtful: dict[str, tuple[float, ...]] = {}

    def sightings() -> Iterator[Sighting]:
        for name in index["tests"]:
            record = None if name in index["failures"] else folder.read_record(name, index["settings"])
            if record is None:
                failures[name] = str(index["failures"].get(name, NOT_DONE))
            # The first release knew neither. Most tests of a campaign repeat the same few warnings.
            if record and record.get("warnings"):
                warnings[name] = tuple(map(sys.intern, record["warnings"]))
            if record and record.get("doubtful"):
                doubtful[name] = tuple(record["doubtful"])
            yield unpacked(name, record["modes"] if record else None)

    tracking = follow(sightings(), index["baseline"], index["false_alarm"], index.get("conditions"))
    timed = zip(index["times"], index["tests"], strict=True)
    times = tuple(datetime.fromisoformat(time) if time else None for time, _ in timed)
    return Batch(
        folder.path,
        tracking,
        times,
        MappingProxyType(failures),
        (),
        MappingProxyType(warnings),
        MappingProxyType(doubtful),
    )


def baseline_indices(baseline: Baseline, names: Sequence[str]) -> int | list[int] | None:
    """A batch's baseline as `track` takes it."""
    if baseline is None:
        return None
    if isinstance(baseline, Integral) or not isinstance(baseline, Iterable):
        return whole(baseline, "baseline", FEWEST_BASELINE)
    places = {name: index for index, name in enumerate(names)}
    if isinstance(baseline, str):
        # A name may itself hold dots, so try each place where the range could be cut.
        cuts = [
            (baseline[:n], baseline[n + 2 :]) for n in range(len(baseline)) if baseline[n : n + 2] == ".."
        ]
        if not cuts:
            raise InputError(
                f"baseline is {baseline!r}. Give a number of tests, or two names as FIRST..LAST."
            )
        ends = next((cut for cut in cuts if all(end in places for end in cut)), cuts[0])
        first, last = sorted(_index(end, names) for end in ends)
        indices = list(range(first, last + 1))
    else:
        indices = sorted({places[name] if name in places else _index(name, names) for name in baseline})
    if len(indices) < FEWEST_BASELINE:
        raise InputError(
            f"The baseline has {len(indices)} tests. A scatter needs at least {FEWEST_BASELINE}."
        )
    return indices


def _index(name: str, names: Sequence[str]) -> int:
    if name not in names:
        raise InputError(f"There is no test {name!r}. The tests are {listed(names)}.")
    return names.index(name)
