"""Notices are plain strings. Those that put the result in doubt are marked, so that they can come first."""

from collections.abc import Iterable


class Caution(str):
    """A notice that is a warning: the result may be wrong unless somebody looks. Any other is a mere note."""

    __slots__ = ()


def warnings_of(notices: Iterable[str]) -> tuple[str, ...]:
    """The notices that are warnings."""
    return tuple(notice for notice in notices if isinstance(notice, Caution))


def warnings_first(notices: Iterable[str]) -> tuple[str, ...]:
    """The warnings and then the notes, each in their own order."""
    return tuple(sorted(notices, key=lambda notice: not isinstance(notice, Caution)))
