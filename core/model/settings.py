"""Everything, beside the data, that decides a result."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from ..common.errors import InputError

METHODS = ("default", "paper")
# A standard deviation from fewer resamples than this says next to nothing.
FEWEST_RESAMPLES = 5
# Far more than any interval needs; beyond it the resampled modes fill the memory.
MOST_RESAMPLES = 10_000


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options of `identify`, which documents them. None means automatic."""

    method: str = "default"
    band: tuple[float, float] | None = None
    exhaustive_order: int | None = None
    bootstrap_order: int | None = None
    resamples: int = 100
    seed: int = 0
    fix_coalescent: bool = True
    trim_correlation: float = 0.5
    max_damping: float = 0.2
    min_share: float | None = None
    accept: tuple[int, ...] = ()
    drop: tuple[int, ...] = ()
    add: tuple[float, ...] = ()
    exclude: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f'method is {self.method!r}. It must be "default" or "paper".')
        checked = {
            "band": None if self.band is None else _band(self.band),
            "exhaustive_order": _order(self.exhaustive_order, "exhaustive_order"),
            "bootstrap_order": _order(self.bootstrap_order, "bootstrap_order"),
            "resamples": whole(self.resamples, "resamples", FEWEST_RESAMPLES, MOST_RESAMPLES),
            "seed": whole(self.seed, "rng", 0),
            "trim_correlation": _fraction(self.trim_correlation, "trim_correlation"),
            "max_damping": _fraction(self.max_damping, "max_damping"),
            "min_share": None if self.min_share is None else _fraction(self.min_share, "min_share"),
            "accept": candidate_numbers(self.accept, "accept"),
            "drop": candidate_numbers(self.drop, "drop"),
            "add": frequencies(self.add),
            "exclude": channel_names(self.exclude),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if not self.max_damping:
            raise InputError("max_damping is 0, which no mode could meet. It must be above 0, such as 0.2.")
        if both := set(self.accept) & set(self.drop):
            raise InputError(f"Candidate {min(both)} is both accepted and dropped. Choose one.")


def whole(value: Any, name: str, lowest: int, highest: int | None = None) -> int:
    """`value` as an int, if it is a whole number within the bounds."""
    valid = isinstance(value, Integral) and not isinstance(value, bool)
    if not valid or value < lowest or (highest is not None and value > highest):
        bounds = f"of at least {lowest}" if highest is None else f"from {lowest} to {highest}"
        raise InputError(f"{name} is {value!r}. It must be a whole number {bounds}.")
    return int(value)


def candidate_numbers(values: Any, name: str) -> tuple[int, ...]:
    """The distinct numbers in `values`, rising."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{name} is {values!r}. It must be a list of candidate numbers, such as [3].")
    return tuple(sorted({whole(value, f"A number in {name}", 0) for value in values}))


def frequencies(values: Any) -> tuple[float, ...]:
    """The distinct frequencies in `values`, in their own order."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"add is {values!r}. It must be a list of frequencies in Hz, such as [741.0].")
    values = list(values)
    for value in values:
        if not isinstance(value, Real) or isinstance(value, bool) or not 0 < float(value) < float("inf"):
            raise InputError(f"A mode cannot be added at {value!r}. Give a frequency in Hz, above 0.")
    return tuple(dict.fromkeys(map(float, values)))


def channel_names(values: Any) -> tuple[str, ...]:
    """The distinct names in `values`, or the one that it is."""
    names = [values] if isinstance(values, str) or not isinstance(values, Iterable) else list(values)
    if wrong := [name for name in names if not isinstance(name, str)]:
        raise InputError(f'exclude holds {wrong[0]!r}. Name each channel by its label, or as in "output 3".')
    return tuple(dict.fromkeys(name.strip() for name in names))


def _order(value: Any, name: str) -> int | None:
    if value is not None and whole(value, name, 2) % 2:
        raise InputError(f"{name} is {value}. It counts two states for each mode, so it must be even.")
    return None if value is None else int(value)


def _fraction(value: Any, name: str) -> float:
    if not isinstance(value, Real) or not 0 <= float(value) < 1:
        raise InputError(f"{name} is {value!r}. It must be a fraction: at least 0 and below 1.")
    return float(value)


def _band(band: Any) -> tuple[float, float]:
    try:
        low, high = (float(edge) for edge in band)
    except (TypeError, ValueError):
        raise InputError(f"band is {band!r}. It must be two frequencies in Hz, (low, high).") from None
    if not low < high:
        raise InputError(f"The band from {low:g} to {high:g} Hz is empty. Give the lower frequency first.")
    return low, high


DEFAULTS = Settings()
