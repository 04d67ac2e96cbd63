"""Following each mode through many tests of one structure, and flagging those that change."""

from array import array
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..common.arrays import Array, Frozen
from ..common.errors import InputError
from ..common.words import counted, listed
from ..model.mode import Mode
from ..model.settings import whole
from ..result import Result
from .conditions import as_table, checked_conditions
from .limits import FEWEST_BASELINE, Series, charted
from .matching import Matcher, Sighting

# With ten tests the limits are some ten standard deviations wide; with five they would be thirty.
BASELINE_TESTS = 10
# One false flag in 5,000 tests: a campaign of 50 is free of them 99 times in 100.
FALSE_ALARM = 2e-4
# Each track is asked four questions: shift and step, of frequency and of damping.
QUESTIONS = 4
# One or two tests without a mode are common where it is weak; from this many on it is worth a notice.
LOST_AFTER = 3
# A condition is outside what the baseline shows from this share of its range beyond either end.
BEYOND = 0.25


@dataclass(frozen=True, eq=False, repr=False)
class Track(Frozen):
    """One mode through the n tests in which it was found.

    number: from 1, by first appearance and then by frequency, so that more tests do not change it.
    tests: (n,) the indices of those tests. modes: (n,) its index in each one's `modes`.
    mac: (n,) with the track's earlier shapes, times that of the participation; NaN at first.
    merged: (n,) a neighbour within its half-power band was not found, so the mode may be a blend of the
        two. It is not flagged there.
    """

    number: int
    tests: Array
    modes: Array
    mac: Array
    merged: Array
    frequency: Series
    damping: Series

    def __repr__(self) -> str:
        return (
            f"Track({self.number}, near {np.median(self.frequency.values):.5g} Hz, {len(self.tests)} tests)"
        )


@dataclass(frozen=True)
class Flag:
    """A change in one test (its index) of one track (its number).

    quantity: "frequency" or "damping". change: from the baseline's mean under the test's conditions,
        as a fraction of it.
    kind: "step" if it broke with the trend of the tests before it; otherwise "shift", which is a drift
        beyond the baseline's limits or what remains after a step.
    """

    test: int
    track: int
    quantity: str
    kind: str
    change: float


@dataclass(frozen=True, eq=False, repr=False)
class Tracking:
    """What `track` returns.

    names: of the tests. tracks: by number, so that number k is `tracks[k - 1]`.
    baseline: the indices of the tests that the others are judged by. false_alarm: as given to `track`.
    conditions: each one's values (tests,) by name, NaN where unknown.
    """

    names: tuple[str, ...]
    tracks: tuple[Track, ...]
    baseline: tuple[int, ...]
    false_alarm: float
    _analysed: tuple[int, ...] = ()
    _foreign: tuple[int, ...] = ()
    conditions: Mapping[str, Array] = field(default_factory=dict)

    @property
    def flags(self) -> tuple[Flag, ...]:
        """Every flag, by test and track."""
        return self._flags(lambda series: series.flagged)

    @property
    def onsets(self) -> tuple[Flag, ...]:
        """The flags that are news: each step, and the first of each run of shifts."""
        return self._flags(
            lambda series: series.stepped | (series.shifted & ~np.r_[False, series.flagged[:-1]])
        )

    def _flags(self, which: Callable[[Series], Array]) -> tuple[Flag, ...]:
        flags = [
            Flag(
                int(each.tests[n]),
                each.number,
                quantity,
                "step" if series.stepped[n] else "shift",
                float((series.values / series.effect)[n] / series.baseline - 1),
            )
            for each in self.tracks
            for quantity, series in (("frequency", each.frequency), ("damping", each.damping))
            for n in np.flatnonzero(which(series))
        ]
        return tuple(sorted(flags, key=lambda flag: (flag.test, flag.track)))

    @property
    def notices(self) -> tuple[str, ...]:
        """What the flags cannot tell: a baseline too short, shapes not comparable, modes lost or new."""
        notices = [
            f"{self.names[test]} shares no output (with a roving hammer, no input) with the tests before it, "
            "so its modes were paired without their shapes."
            for test in self._foreign
        ]
        analysed = np.array(self._analysed)
        table = as_table(self.conditions, len(self.names))
        unknown = [test for test in self._analysed if np.isnan(table[test]).any()]
        learnt, fewest = sorted(set(self.baseline) - set(unknown)), FEWEST_BASELINE + len(self.conditions)
        if unknown:
            names = listed(self.names[test] for test in unknown)
            notices.append(f"Without their conditions, these tests are not judged: {names}.")
        if len(learnt) < fewest:
            return (*notices, f"Nothing can be flagged: the baseline has fewer than {fewest} tests.")
        for name, values in self.conditions.items():
            low, high = values[learnt].min(), values[learnt].max()
            if beyond := int(
                (abs(values[analysed] - (low + high) / 2) > (0.5 + BEYOND) * (high - low)).sum()
            ):
                notices.append(
                    f"The baseline shows {name} only from {low:g} to {high:g}, and {counted(beyond, 'test')} "
                    "had it well outside. Its effect there is a guess; choose a baseline that covers it."
                )
        for each in self.tracks:
            name = f"Track {each.number}, near {np.median(each.frequency.values):.5g} Hz,"
            later = analysed[analysed > each.tests[-1]]
            if np.isnan(each.frequency.baseline):
                if len(each.tests) >= BASELINE_TESTS:
                    notices.append(
                        f"{name} is first found in {self.names[each.tests[0]]}. The baseline holds too "
                        "little of it to flag it."
                    )
            elif len(later) >= LOST_AFTER:
                notices.append(f"{name} is not found from {self.names[later[0]]} on.")
        return tuple(notices)

    def with_baseline(
        self, baseline: int | Iterable[int] | None, *, false_alarm: float | None = None
    ) -> "Tracking":
        """The same tracks, judged by another baseline. The arguments are those of `track`."""
        chance = checked_false_alarm(self.false_alarm if false_alarm is None else false_alarm)
        chosen = _baseline(baseline, self._analysed, len(self.names))
        members = np.zeros(len(self.names), bool)
        members[list(chosen)] = True
        judged = sum(members[each.tests].sum() >= FEWEST_BASELINE for each in self.tracks)
        risk, table = chance / (QUESTIONS * max(judged, 1)), as_table(self.conditions, len(self.names))

        def judge(each: Track, series: Series) -> Series:
            return charted(
                each.tests,
                series.values,
                series.intervals,
                members[each.tests],
                each.merged,
                risk,
                table[each.tests],
            )

        tracks = tuple(
            replace(each, frequency=judge(each, each.frequency), damping=judge(each, each.damping))
            for each in self.tracks
        )
        return replace(self, tracks=tracks, baseline=chosen, false_alarm=chance)

    def __repr__(self) -> str:
        flags = sum(int(each.frequency.flagged.sum() + each.damping.flagged.sum()) for each in self.tracks)
        return f"Tracking({len(self.tracks)} tracks through {len(self.names)} tests, {flags} flags)"


def track(
    tests: Iterable[Result | Sequence[Mode] | None],
    *,
    baseline: int | Iterable[int] | None = None,
    false_alarm: float = FALSE_ALARM,
    conditions: Mapping[str, Sequence[float]] | None = None,
) -> Tracking:
    """Follow each mode through `tests` by shape and pole, and flag changes of frequency and damping.

    tests: in their order in time; each a `Result`, a list of modes, or None for a test without a result.
        They are taken one at a time and not kept, so a generator may load any number.
    baseline: the tests that show the structure as it should be: how many of the first, or their indices.
        By default the first 10, or the first half of fewer than 20.
    false_alarm: the chance that a test of an unchanged structure gets any flag, if its scatter is normal
        and like the baseline's. It is shared among the tracks.
    conditions: by name, a value for each test of what else moves the modes, such as temperature. Their
        effect is learnt from the baseline, which should cover their range, and only what is left is flagged.

    A flag needs a change beyond both the modes' intervals and the baseline's scatter.
    """
    if isinstance(tests, str) or not isinstance(tests, Iterable):
        raise InputError(f"track needs a list of results, not a {type(tests).__name__}.")
    sightings = (sighting_of(test, f"test {n}") for n, test in enumerate(tests))
    return follow(sightings, baseline, false_alarm, conditions)


def follow(
    tests: Iterable[Sighting],
    baseline: int | Iterable[int] | None,
    false_alarm: float,
    conditions: Any = None,
) -> Tracking:
    """`track` for sightings. One without modes is passed over, as a test that failed."""
    checked_false_alarm(false_alarm)
    matcher, names, analysed, foreign = Matcher(), [], [], []
    # A flat buffer for each track costs 80 bytes a sighting; an array for each test would cost far more.
    rows: dict[int, array[float]] = {}
    for index, test in enumerate(tests):
        names.append(test.name)
        if not (count := len(test.poles)):
            continue
        analysed.append(index)
        numbers, macs, merged, unshared = matcher.add(test)
        if unshared:
            foreign.append(index)
        frequency = abs(test.poles) / (2 * np.pi), test.frequency_intervals
        damping = -test.poles.real / abs(test.poles), test.damping_intervals
        table = np.column_stack([np.full(count, index), np.arange(count), macs, merged, *frequency, *damping])
        for number, row in zip(numbers.tolist(), table.tolist(), strict=True):
            rows.setdefault(number, array("d")).extend(row)
    tracks = tuple(_unjudged(number + 1, np.frombuffer(rows[number])) for number in sorted(rows))
    known = checked_conditions(conditions, len(names))
    tracking = Tracking(tuple(names), tracks, (), false_alarm, tuple(analysed), tuple(foreign), known)
    return tracking.with_baseline(baseline)


def sighting_of(test: Result | Sequence[Mode] | None, name: str) -> Sighting:
    """What tracking needs of a test, under its own name or else this one."""
    modes = test.modes if isinstance(test, Result) else () if test is None else test
    if not isinstance(modes, Sequence) or not all(isinstance(mode, Mode) for mode in modes):
        raise InputError(f"{name} is a {type(test).__name__}. Pass what identify returns, or its modes.")
    if len({(mode.shape.shape, mode.participation.shape) for mode in modes}) > 1:
        raise InputError(f"The modes of {name} differ in their channels. Pass the modes of one test.")
    if not all(0 < abs(mode.pole) < np.inf for mode in modes):
        raise InputError(f"A mode of {name} has a pole that is 0 or not finite. Leave that mode out.")
    fields = "pole", "frequency_interval", "damping_interval", "shape", "participation"
    poles, frequency, damping, shapes, participation = (
        np.array([getattr(mode, each) for mode in modes]) for each in fields
    )
    sighting = Sighting(name, poles.astype(complex), frequency, damping, shapes, participation)
    if not isinstance(test, Result):
        return sighting
    return replace(sighting, name=test.frf.name or name, outputs=test.frf.outputs, inputs=test.frf.inputs)


def checked_false_alarm(value: Any) -> float:
    """`value` as a float, if it is a chance."""
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(f"false_alarm is {value!r}. It must be a chance above 0 and below 1, such as 0.001.")
    return float(value)


def _unjudged(number: int, flat: Array) -> Track:
    tests, modes, mac, merged, *columns = flat.reshape(-1, 10).T
    none = np.zeros(len(tests), bool)
    frequency, damping = (
        charted(tests, values, np.column_stack(edges), none, none, FALSE_ALARM)
        for values, *edges in (columns[:3], columns[3:])
    )
    return Track(number, tests.astype(int), modes.astype(int), mac, merged > 0, frequency, damping)


def _baseline(given: Any, analysed: tuple[int, ...], tests: int) -> tuple[int, ...]:
    if given is None:
        return analysed[: min(BASELINE_TESTS, (len(analysed) + 1) // 2)]
    if isinstance(given, Integral) or not isinstance(given, Iterable):
        return analysed[: whole(given, "baseline", FEWEST_BASELINE)]
    chosen = {whole(index, "An index in baseline", 0, tests - 1) for index in given}
    if len(chosen) < FEWEST_BASELINE:
        raise InputError(f"The baseline has {len(chosen)} tests. A scatter needs at least {FEWEST_BASELINE}.")
    return tuple(index for index in analysed if index in chosen)
