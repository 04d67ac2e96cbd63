"""The terms in which `layout` is written. Each kind turns a value into JSON values and arrays, and back."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from automodal.common.notices import Caution

# The NumPy kinds that may stand for each type of number.
_DTYPE_KINDS: dict[type, str] = {bool: "b", int: "iu", float: "fiu", complex: "cfiu"}
_ABSENT = object()


@dataclass
class Context:
    """What is learnt of one file: the length of each named axis, and the features that it needs."""

    sizes: dict[str, int] = field(default_factory=dict)
    needs: set[str] = field(default_factory=set)


class Kind:
    """A kind of value. `place` names the entry in messages."""

    def dump(self, value: Any, context: Context) -> Any:
        """As the file holds it."""
        raise NotImplementedError

    def build(self, held: Any, context: Context, place: str) -> Any:
        """As a result holds it. Raises ValueError for what is not of this kind."""
        raise NotImplementedError

    def entries(self) -> Iterator["Entry"]:
        """All entries within, at any depth."""
        return iter(())


@dataclass(frozen=True)
class Entry:
    """One thing in the file.

    name: its place, with / between levels. It belongs to the format, and never changes. "" puts the
        entries of a record at this level.
    field: the attribute that holds it in Python, if that is not the last part of `name`.
    optional: older files lack it, and the field's default then applies.
    needs: names a feature without which the file would be misread. Where the entry holds anything, a
        release that does not know this name asks for an upgrade. Such an entry is optional too.
    derived: written for other programs, and not read.
    """

    name: str
    kind: Kind
    field: str = ""
    optional: bool = False
    needs: str = ""
    derived: bool = False

    @property
    def attribute(self) -> str:
        return self.field or self.name.rpartition("/")[2]


def under(place: str, *entries: Entry) -> list[Entry]:
    """The entries, moved to a level below."""
    return [replace(entry, name=f"{place}/{entry.name}", field=entry.attribute) for entry in entries]


class Plain(Kind):
    """A JSON string, boolean or number. JSON has no NaN or infinity, so those are written as text."""

    def __init__(self, of: type) -> None:
        self._type = of

    def dump(self, value: Any, context: Context) -> Any:
        value = self._type(value)
        return repr(value) if self._type is float and not math.isfinite(value) else value

    def build(self, held: Any, context: Context, place: str) -> Any:
        if self._type is float and (type(held) is int or held in ("nan", "inf", "-inf")):
            return float(held)
        return _checked(held, self._type, place)


class Notice(Kind):
    """A note as text, or a warning as {"warning": text}."""

    def dump(self, value: Any, context: Context) -> Any:
        return {"warning": str(value)} if isinstance(value, Caution) else str(value)

    def build(self, held: Any, context: Context, place: str) -> Any:
        if isinstance(held, dict):
            return Caution(_checked(held["warning"], str, place))
        return _checked(held, str, place)


TEXT, FLAG, WHOLE, NUMBER, NOTICE = Plain(str), Plain(bool), Plain(int), Plain(float), Notice()


class _Around(Kind):
    def __init__(self, inner: Kind) -> None:
        self._inner = inner

    def entries(self) -> Iterator[Entry]:
        return self._inner.entries()


class Maybe(_Around):
    """The inner kind, or None."""

    def dump(self, value: Any, context: Context) -> Any:
        return None if value is None else self._inner.dump(value, context)

    def build(self, held: Any, context: Context, place: str) -> Any:
        return None if held is None else self._inner.build(held, context, place)


class Many(_Around):
    """A tuple of the inner kind, as a list."""

    def dump(self, value: Any, context: Context) -> Any:
        return [self._inner.dump(item, context) for item in value]

    def build(self, held: Any, context: Context, place: str) -> Any:
        return tuple(self._inner.build(item, context, place) for item in _checked(held, list, place))


class Numbers(Kind):
    """An array. Each axis is a length, None for any, or a name that has one length in the whole file."""

    def __init__(self, of: type, *axes: str | int | None) -> None:
        self._type, self._axes = of, axes

    def dump(self, value: Any, context: Context) -> Any:
        # Checked here too, so that no file is written that would not open.
        return self._checked(np.asarray(value), context, "an array to be saved")

    def build(self, held: Any, context: Context, place: str) -> Any:
        return self._checked(_checked(held, np.ndarray, place), context, place)

    def _checked(self, array: np.ndarray, context: Context, place: str) -> np.ndarray:
        if array.size and array.dtype.kind not in _DTYPE_KINDS[self._type]:
            raise ValueError(f"{place} holds {array.dtype}, not {self._type.__name__}")
        if array.ndim != len(self._axes):
            raise ValueError(f"{place} has {array.ndim} axes, not {len(self._axes)}")
        for axis, size in zip(self._axes, array.shape, strict=True):
            expected = context.sizes.setdefault(axis, size) if isinstance(axis, str) else axis
            if expected not in (None, size):
                raise ValueError(f"{place} has an axis of {size}, not {expected}")
        return array


class Column(Numbers):
    """In a `Table`: one array, with these axes after the rows. row: makes a row's value from its part."""

    def __init__(self, of: type, *axes: str | int | None, row: Callable[[Any], Any] | None = None) -> None:
        super().__init__(of, None, *axes)
        self._row = row or (np.asarray if axes else of)

    def dump(self, value: Any, context: Context) -> Any:
        if value:
            return super().dump(np.array(value, self._type), context)
        lengths = [context.sizes.get(axis, 0) if isinstance(axis, str) else axis or 0 for axis in self._axes]
        return np.empty(lengths, self._type)

    def build(self, held: Any, context: Context, place: str) -> Any:
        return [self._row(part) for part in super().build(held, context, place)]


class Ragged(Kind):
    """In a `Table`: a vector of its own length for each row, as `values` end to end and their `counts`."""

    def __init__(self, of: type) -> None:
        self._type = of

    def dump(self, value: Any, context: Context) -> Any:
        values = np.concatenate([np.empty(0, self._type), *value])
        return {"values": values, "counts": np.array([len(each) for each in value], np.int64)}

    def build(self, held: Any, context: Context, place: str) -> Any:
        values = Numbers(self._type, None).build(held["values"], context, place)
        counts = Numbers(int, None).build(held["counts"], context, place)
        if counts.sum() != len(values) or (counts < 0).any():
            raise ValueError(f"the counts of {place} do not fit its values")
        return np.split(values, np.cumsum(counts))[:-1]


class Record(Kind):
    """An object, which `make` builds from its entries by keyword. What else the file has is passed over."""

    def __init__(self, make: Callable[..., Any], *own: Entry) -> None:
        self.make, self.own = make, own

    def entries(self) -> Iterator[Entry]:
        for entry in self.own:
            yield entry
            yield from entry.kind.entries()

    def dump(self, value: Any, context: Context) -> Any:
        tree: dict[str, Any] = {}
        for entry in self.own:
            part = self._part(value, entry.attribute)
            if entry.needs and _holds_anything(part):
                context.needs.add(entry.needs)
            held = entry.kind.dump(part, context)
            for level in reversed(entry.name.split("/") if entry.name else []):
                held = {level: held}
            _merge(tree, held)
        return tree

    def build(self, held: Any, context: Context, place: str) -> Any:
        parts = {}
        for entry in (entry for entry in self.own if not entry.derived):
            part, within = held, f"{place}/{entry.name}".strip("/")
            for level in entry.name.split("/") if entry.name else []:
                part = part if part is _ABSENT else _checked(part, dict, within).get(level, _ABSENT)
            if part is not _ABSENT:
                parts[entry.attribute] = entry.kind.build(part, context, within)
            elif not (entry.optional or entry.needs):
                raise ValueError(f"{within} is missing")
        return self._whole(parts)

    def _part(self, value: Any, attribute: str) -> Any:
        return getattr(value, attribute)

    def _whole(self, parts: dict[str, Any]) -> Any:
        return self.make(**parts)


class Table(Record):
    """A tuple of objects, by columns: each entry is a `Column`, a `Ragged` or a `Many`."""

    def _part(self, value: Any, attribute: str) -> Any:
        return [getattr(row, attribute) for row in value]

    def _whole(self, parts: dict[str, Any]) -> Any:
        rows = zip(*parts.values(), strict=True)
        return tuple(self.make(**dict(zip(parts, row, strict=True))) for row in rows)


def _checked(held: Any, expected: type, place: str) -> Any:
    if type(held) is not expected:
        raise ValueError(f"a {type(held).__name__} stands for {place}")
    return held


def _holds_anything(value: Any) -> bool:
    if isinstance(value, list):
        return any(map(_holds_anything, value))
    return bool(value.size if isinstance(value, np.ndarray) else value)


def _merge(tree: dict[str, Any], more: dict[str, Any]) -> None:
    for key, value in more.items():
        if key in tree:
            _merge(tree[key], value)
        else:
            tree[key] = value
