"""The options of `read`, as a table from which flags and controls are built."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from functools import lru_cache
from numbers import Integral, Real
from typing import Any

from automodal import InputError
from automodal.common.words import listed
from automodal.model.windows import WINDOWS, checked_window

UNUSED = "unused"
# The answer to "Which is the force?" for an output-only test. "none" says the same.
NO_FORCE = "no force"
# What a column or array can be stated to be.
ROLES = (
    *("frequency", "time", "frf", "real", "imag", "magnitude", "phase", "coherence"),
    *("force", "response", UNUSED),
)


class AmbiguousInput(InputError):
    """The files can be read in more than one way.

    option: the keyword of `read` that settles it. candidates: the values to choose from, as text; empty
    where the option takes a number. problem: the message without its closing advice.
    """

    def __init__(self, problem: str, option: str, candidates: Iterable[str] = ()) -> None:
        self.problem, self.option, self.candidates = problem, option, tuple(candidates)
        choice = f" to one of: {listed(self.candidates)}" if self.candidates else ""
        super().__init__(f"{problem} Set the option {option}{choice}.")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.problem, self.option, self.candidates)


@dataclass(frozen=True)
class Option:
    """One keyword of `read`; leaving it out, or None, lets the files decide.

    type: str, int or float, which turns typed text into the value. choices: the allowed values, or empty.
    many: it takes several values, as a list or separated by commas. group: "files" or "time records".
    """

    name: str
    type: type
    help: str
    choices: tuple[str, ...] = ()
    many: bool = False
    group: str = "files"


def _option(type: type, help: str, *choices: str, many: bool = False, time: bool = False) -> Any:
    group = "time records" if time else "files"
    return field(
        default=None, metadata={"type": type, "help": help, "choices": choices, "many": many, "group": group}
    )


@dataclass(frozen=True)
class ReadSettings:
    """The checked options of one call."""

    kind: str | None = _option(
        str, "What the FRFs are; overrides the file.", "accelerance", "mobility", "receptance"
    )
    variable: tuple[str, ...] | None = _option(str, "The variables or sheets that hold the data.", many=True)
    frequency: str | None = _option(str, "The variable or column that holds the frequencies.")
    frequency_step: float | None = _option(
        float, "The spacing of the lines, counted from 0 Hz, where the file has no frequencies."
    )
    frequency_unit: str | None = _option(
        str, "The unit of the file's frequencies; overrides the file.", "Hz", "kHz", "rad/s", "rpm"
    )
    values: str | None = _option(
        str,
        "What each pair of a table's columns holds.",
        *("real-imag", "magnitude-deg", "magnitude-rad", "db-deg", "db-rad"),
    )
    decimal: str | None = _option(str, "The decimal mark of a table.", "point", "comma")
    repeats: str | None = _option(
        str,
        "What it means that files, or FRFs in one file, claim the same points.",
        *("mean", "last", "roving-sensor", "roving-hammer"),
    )
    subset: str | None = _option(
        str, "The set of FRFs to read, where the files hold several that do not fit."
    )
    window: str | None = _option(
        str,
        "The window of the blocks from which an analyser averaged the FRFs; none if nothing leaked.",
        *WINDOWS,
    )
    window_decay: float | None = _option(
        float, "The decay rate in 1/s of an exponential window that an analyser put on the responses."
    )
    roles: tuple[str, ...] | None = _option(
        str, f"NAME=ROLE for a column or array. The roles are {', '.join(ROLES)}.", many=True
    )
    units: tuple[str, ...] | None = _option(
        str, "NAME=UNIT for a column or array, such as acc=g. A * in a name stands for any text.", many=True
    )
    points: tuple[str, ...] | None = _option(
        str, "NAME=POINT, such as acc=3+Z, or H=3+Z/1-X for an FRF with its input.", many=True
    )
    leave_out: tuple[str, ...] | None = _option(str, "Columns, arrays or files to leave out.", many=True)
    force: tuple[str, ...] | None = _option(
        str,
        "The force channels of time records, by name or by number from 1; none if there is none.",
        many=True,
        time=True,
    )
    responses: tuple[str, ...] | None = _option(
        str, "The response channels to keep; all others by default.", many=True, time=True
    )
    sample_rate: float | None = _option(float, "Samples per second; overrides the file.", time=True)
    excitation: str | None = _option(
        str,
        "How the structure was excited; judged from the force by default.",
        *("hammer", "random", "periodic"),
        time=True,
    )
    estimator: str | None = _option(
        str,
        "H1 (default) for noise on the responses, H2 on the forces, Hv on both.",
        "H1",
        "H2",
        "Hv",
        time=True,
    )
    block_size: int | None = _option(int, "Samples in each averaged block, hit or period.", time=True)
    overlap: float | None = _option(
        float, "The share by which blocks of random excitation overlap, from 0 to 0.95.", time=True
    )
    exponential_window: float | None = _option(
        float, "What the window on a hit's response has fallen to at its end; 1 for none.", time=True
    )
    hits: tuple[str, ...] | None = _option(
        str, "The hits to average, numbered from 1, or all; by default the sound ones.", many=True, time=True
    )


OPTIONS = tuple(Option(f.name, **f.metadata) for f in fields(ReadSettings))
_MAY_BE_ZERO = ("overlap", "window_decay")
_STATEMENTS = ("roles", "units", "points")
_POINT = re.compile(r"(?i)([0-9]{0,10})[ :]?([+-]?R?[XYZ]|R?[XYZ][+-]|)")


def checked(given: Mapping[str, Any]) -> ReadSettings:
    """The options as their own types; None, "" and an empty list mean not given."""
    known = {option.name: option for option in OPTIONS}
    values: dict[str, Any] = {}
    for name, value in given.items():
        if name not in known:
            raise InputError(f"There is no option {name!r}. The options are {', '.join(known)}.")
        if value is not None and not (isinstance(value, str | list | tuple | Mapping) and not value):
            values[name] = _several(value) if known[name].many else _single(known[name], value)
    said = {name: statements(values.get(name, ())) for name in _STATEMENTS}
    for key, role in said["roles"].items():
        if role.lower() not in ROLES:
            raise InputError(f"The role of {key} is {role!r}. It must be one of: {', '.join(ROLES)}.")
    for point in said["points"].values():
        stated_points(point)
    hit_numbers(values.get("hits"))
    return ReadSettings(**values)


@lru_cache(maxsize=16)
def statements(given: tuple[str, ...]) -> dict[str, str]:
    """The values of an option's entries NAME=VALUE by name. Commas separate several in one entry."""
    found = {}
    for entry in given:
        name = ""
        for piece in entry.split(","):
            key, equals, value = (name + piece).rpartition("=")
            name = "" if equals and key.strip() else f"{name}{piece},"
            if not name:
                found[key.strip()] = value.strip()
        if name.strip(", "):
            raise InputError(f"{entry!r} must be NAME=VALUE, where the name is that of a column or array.")
    return found


def hit_numbers(hits: tuple[str, ...] | None) -> list[int] | str | None:
    """The option `hits` as `estimate_frf` takes it."""
    parts = " ".join(hits or ()).replace(",", " ").lower().split()
    if parts != ["all"] and not all(re.fullmatch(r"[0-9]{1,9}", part) for part in parts):
        raise InputError(f"hits is {', '.join(parts)!r}. It must be all, or numbers from 1 such as 1,3.")
    return "all" if parts == ["all"] else [int(part) for part in parts] or None


def stated_points(text: str) -> list[tuple[int, str]]:
    """Node and direction of the output and the input of "3+Z/1-X"; 0 and "" where they are not stated."""
    output, input = (_POINT.fullmatch(side.strip().replace("−", "-")) for side in text.partition("/")[::2])
    if not (output and input):
        raise InputError(f"The point {text!r} must be a node, a direction or both, as in 3+Z or 3+Z/1-X.")
    return [(int(side[1] or 0), side[2]) for side in (output, input)]


def chosen(wanted: Iterable[str], names: Iterable[str]) -> list[str]:
    """The entries of an option that takes several, split at commas unless the comma is part of a name."""
    known = {name.casefold() for name in names}
    parts = [[entry] if entry.casefold() in known else entry.split(",") for entry in wanted]
    return [part.strip() for entry in parts for part in entry if part.strip()]


def _several(value: Any) -> tuple[str, ...]:
    if isinstance(value, Mapping):
        return tuple(f"{name}={each}" for name, each in value.items())
    return tuple(
        str(item).strip() for item in (value if isinstance(value, list | tuple | range | set) else [value])
    )


def _single(option: Option, value: Any) -> Any:
    if option.name == "window":
        return checked_window(value)
    if option.choices:
        for choice in option.choices:
            if str(value).lower() == choice.lower():
                return choice
        raise InputError(f"{option.name} is {value!r}. It must be one of: {', '.join(option.choices)}.")
    if option.type is str:
        return str(value)
    try:
        number = option.type(value) if isinstance(value, str) else value
    except ValueError:
        number = None
    whole = option.type is int
    if isinstance(number, Real) and (isinstance(number, Integral) or not whole):
        number = option.type(number)
        if 0 < number < math.inf or (number == 0 and option.name in _MAY_BE_ZERO):
            return number
    raise InputError(f"{option.name} is {value!r}. It must be a positive {'whole ' * whole}number.")
