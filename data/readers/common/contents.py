"""What a file holds, in the same terms for every format."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from automodal import FRF, Channel, InputError
from automodal.common.arrays import Array

from .entries import Entry, tell_apart
from .reference_mode import ReferenceMode
from .uneven import Uneven
from .wireframe import Wireframe

Item = TypeVar("Item")
# Stands for a point that the file does not state.
NOWHERE = Channel(0)


@dataclass
class Trace:
    """One FRF, or one coherence, over its own frequencies.

    kind: a kind of FRF, "dimensionless", or "" if not stated. placed: the file states the points, as
    opposed to their being numbered by position. inverted: the file holds its reciprocal.
    entries: the columns that it was made of. references: those of its force. aliases: the names that a
    Universal File gives its output and input beside their numbers.
    """

    frequencies: Array
    values: Array
    file: str
    output: Channel = NOWHERE
    input: Channel = NOWHERE
    placed: bool = False
    kind: str = ""
    units: str = ""
    frequency_unit: str = "Hz"
    coherence: Array | None = None
    window_decay: float = 0.0
    window: str | None = None
    format: str = "tables"
    inverted: bool = False
    entries: tuple[Entry, ...] = ()
    references: tuple[Entry, ...] = ()
    aliases: tuple[str, str] = ("", "")


@dataclass
class Signal:
    """One channel of a time record. samples: (samples,) or (samples, records).

    quantity: "force", the kind of FRF that it gives as a response, or "". group: its variable.
    alias: the name that a Universal File gives its point beside the number.
    uneven: its times, where they have no one rate.
    """

    samples: Array
    name: str
    entry: Entry
    rate: float | None = None
    quantity: str = ""
    units: str = ""
    channel: Channel | None = None
    group: str = ""
    alias: str = ""
    uneven: Uneven | None = None

    @property
    def file(self) -> str:
        return self.entry.file


@dataclass
class Table:
    """Columns of numbers with their names ("" where there is none) and the lines of text above them.

    entries: one for each column. roles: of the columns whose role is known for certain, by position.
    """

    file: str
    place: str
    columns: list[Array]
    names: list[str]
    header: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    roles: dict[int, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not self.entries:
            names = [name.strip() or f"column {n}" for n, name in enumerate(self.names, 1)]
            self.entries = [Entry(self.file, name, "unknown", len(self.columns[0])) for name in names]
            tell_apart(self.entries)


@dataclass
class Part:
    """The nodes and lines of one sheet, by the labels that it uses. lacking: the axis that has no column."""

    name: str
    title: str
    nodes: dict[str, Array] = field(default_factory=dict)
    lines: list[tuple[str, str]] = field(default_factory=list)
    lacking: str = ""


@dataclass
class Contents:
    """Everything found in one or more files.

    halves: tables that may hold one part of complex values. sheets: tables of nodes and lines. Both wait
    for the other files. others: counts of what is of no use, by its description.
    spare: functions of frequency that are no FRFs, unless the user says so. entries: the account.
    problems: why a table or a file's arrays could not be read, kept so that the account can be given.
    programs: those whose exports were recognised.
    """

    frfs: list[Trace] = field(default_factory=list)
    coherences: list[Trace] = field(default_factory=list)
    signals: list[Signal] = field(default_factory=list)
    wireframes: list[Wireframe] = field(default_factory=list)
    modes: list[ReferenceMode] = field(default_factory=list)
    halves: list[Table] = field(default_factory=list)
    sheets: list[Part] = field(default_factory=list)
    saved: list[FRF] = field(default_factory=list)
    others: Counter[str] = field(default_factory=Counter)
    spare: list[Trace] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    problems: list[InputError] = field(default_factory=list)
    programs: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)

    def add(self, other: "Contents") -> None:
        """Take in what another file holds."""
        for name, value in vars(other).items():
            vars(self)[name] += value

    def __bool__(self) -> bool:
        return bool(self.others) or self.is_useful

    @property
    def is_useful(self) -> bool:
        """Whether there is more than things of no use and words about them."""
        aside = ("others", "spare", "entries", "programs", "notices")
        return any(value for name, value in vars(self).items() if name not in aside)


def grouped(items: Iterable[Item], key: Callable[[Item], Any]) -> dict[Any, list[Item]]:
    """The items of each key, both in their first order."""
    groups: dict[Any, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def is_rising(values: Array) -> bool:
    """Whether these can be an axis: real, finite and rising, if only in steps that rounding has left."""
    if values.ndim != 1 or len(values) < 2 or not np.isfinite(values).all() or np.any(values.imag):
        return False
    steps = np.diff(values.real.astype(float))
    return bool((steps >= 0).all() and (steps > 0).mean() > 0.05)


def in_fft_order(values: Array) -> bool:
    """Whether these are frequencies from 0 upwards, followed by the negative ones."""
    negative = int(np.sum(values.real < 0))
    return negative > 1 and values[0] == 0 and is_rising(np.roll(values, negative))


def even_step(axis: Array) -> float | None:
    """The step of a rising axis that is even apart from rounding or jitter; None if it is not."""
    axis = axis.real.astype(float)
    step = (axis[-1] - axis[0]) / (len(axis) - 1)
    steps = np.diff(axis)
    long_steps = np.mean(steps > 1.5 * step)
    # Rounding makes long steps all the time, a gap in the record only now and then.
    if step <= 0 or 0 < long_steps < 0.02:
        return None
    drift = np.abs(axis - axis[0] - step * np.arange(len(axis))).max()
    return float(step) if drift <= steps.max() else None
