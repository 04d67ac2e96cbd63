"""Moments of an analysis that can be gone back to: by Undo, or after a reload."""

from dataclasses import dataclass, fields
from typing import Any

from automodal import FRF, Mode, Result

from ..content.comparison import Comparable
from ..content.footprint import footprint
from ..content.origins import Origin

# Each holds its own bootstrap, of some megabytes.
UNDO_STEPS = 20
# Earlier tests hold their data and their uploads too. The last step stays, whatever its size.
UNDO_BYTES = 300 * 10**6


@dataclass(frozen=True, eq=False)
class Moment:
    """One test as it stood.

    settings: by name, perhaps impossible ones. outputs: of each stage, None where that was out of date.
    passing: `shown` only stands in until the change that is under way has its result, and is no step of Undo.
    commented: modes of an earlier result, whose comments wait for the next.
    """

    origin: Origin
    frf: FRF
    settings: dict[str, Any]
    outputs: tuple[Any, ...]
    shown: Result | None = None
    selected: Mode | None = None
    zoom: tuple[float, ...] | None = None
    passing: bool = False
    commented: tuple[Mode, ...] = ()


@dataclass(frozen=True, eq=False)
class Work:
    """All that a visitor has done, as plain data that holds on to no widget and no `Analysis`.

    report: what was typed for the report, by the keywords of `report`.
    """

    present: Moment | None
    history: tuple[Moment, ...]
    compared: Comparable | None
    running: bool
    unopened: tuple[Origin, ...]
    report: dict[str, str]


def outputs_of(result: Result) -> tuple[Any, ...]:
    """The output of each stage."""
    return tuple(getattr(result, field.name) for field in fields(Result)[1:])


def extended(history: tuple[Moment, ...], moment: Moment) -> tuple[Moment, ...]:
    """The history with one more step, less the oldest steps of other tests that no longer fit."""
    history = (*history, moment)[-UNDO_STEPS:]
    while history[0].frf is not moment.frf and footprint(history) > UNDO_BYTES:
        history = history[1:]
    return history
