"""The account of each column or array, and what the user has stated about it."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import takewhile

from automodal import Channel
from automodal.common.arrays import Array

from ...options import UNUSED, ReadSettings, chosen, statements
from .words import split_unit


@dataclass(eq=False)
class Entry:
    """One column, array or function of a file, and what it was taken for.

    name: within its file; `H[2]` is a column of an array, and `#2` tells equal names apart. "" stands for
        a whole file.
    role: one of `automodal.data.options.ROLES`; or, where reading ended before it was settled, "signal"
        (a force or a response) or "unknown"; for a whole file also "geometry" or "analysis".
    note: why it is unused.
    size: its count of values. units: as in the file, before any conversion.
    node, direction: where it was measured, or where a force acts; None and "" if unknown.
    input_node, input_direction: where the force of an FRF or a coherence acts.
    key: what to call it in the options `roles`, `units`, `points` and `leave_out`.
    title: the channel's own name, where the file keeps one apart from the array; options may use it too.
    samples, rate: a time signal, (samples,) or (samples, records), and its rate in Hz, to draw it.
    """

    file: str
    name: str
    role: str = UNUSED
    size: int = 0
    note: str = ""
    units: str = ""
    node: int | None = None
    direction: str = ""
    input_node: int | None = None
    input_direction: str = ""
    key: str = ""
    title: str = ""
    samples: Array | None = field(default=None, repr=False)
    rate: float | None = None

    def leave_out(self, why: str) -> None:
        """Mark it as unused."""
        self.role, self.note = UNUSED, why

    def place(self, point: Channel | None, input: Channel | None = None) -> None:
        """Note its points."""
        self.node, self.direction = (point.node or None, point.direction) if point else (None, "")
        self.input_node, self.input_direction = (input.node or None, input.direction) if input else (None, "")


def names_for(entry: Entry) -> Iterator[str]:
    """All that an option may call the entry, the most exact first."""
    parts = entry.file.replace("\\", "/").split("/")
    files = ["/".join(parts[n:]) for n in range(len(parts))]
    names = [entry.name, re.sub(r" #\d+$", "", entry.name)]
    names.append(split_unit(names[-1])[0])
    names.append(entry.title)
    names += [entry.name[: mark.start()] for mark in re.finditer(r"[.{]", entry.name)][::-1]
    for name in dict.fromkeys(filter(None, names)):
        yield from (f"{file}:{name}" for file in files)
        yield name
    yield from files


def give_keys(entries: list[Entry]) -> None:
    """Call each entry by its name, and by as much of its file's path as tells the files apart."""
    paths = {entry.file: entry.file.replace("\\", "/").split("/") for entry in entries}
    levels = zip(*(path[:-1] for path in paths.values()), strict=False)
    shared = len(list(takewhile(lambda level: len(set(level)) == 1, levels)))
    for entry in entries:
        file = "/".join(paths[entry.file][shared:])
        entry.key = file if not entry.name else entry.name if len(paths) == 1 else f"{file}:{entry.name}"


def matches(key: str, entry: Entry) -> bool:
    """Whether an option's key, in which * stands for any text, means this entry."""
    return any(_pattern(key).fullmatch(name) for name in names_for(entry))


def stated(given: tuple[str, ...] | None, entry: Entry) -> str:
    """What the statements NAME=VALUE of one option say of the entry; "" if nothing."""
    if not given:
        return ""
    values = statements(given)
    exact = (values[name] for name in names_for(entry) if name in values)
    wild = (value for key, value in values.items() if "*" in key and matches(key, entry))
    return next(exact, "") or next(wild, "")


def stated_role(entry: Entry, settings: ReadSettings) -> str:
    """The role that the options give the entry; "" if none."""
    if settings.leave_out:
        names = set(names_for(entry))
        keys = [*settings.leave_out, *chosen(settings.leave_out, ())]
        if any(key in names or ("*" in key and matches(key, entry)) for key in keys):
            return UNUSED
    return stated(settings.roles, entry).lower()


def tell_apart(entries: list[Entry]) -> None:
    """Put #1, #2, … after the names that stand more than once."""
    totals = Counter(entry.name for entry in entries)
    seen: Counter[str] = Counter()
    for entry in entries:
        if totals[entry.name] > 1:
            seen[entry.name] += 1
            entry.name = f"{entry.name} #{seen[entry.name]}"


@lru_cache(maxsize=1024)
def _pattern(key: str) -> re.Pattern[str]:
    # Each inner piece is taken where it first stands, so that many stars cost no backtracking.
    first, *rest = map(re.escape, key.split("*"))
    inner = "".join(f"(?>.*?{piece})" for piece in rest[:-1])
    return re.compile(first + inner + "".join(f".*{piece}" for piece in rest[-1:]))
