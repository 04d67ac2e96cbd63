"""Which of a file's variables holds the frequencies of an FRF."""

import re
from collections.abc import Callable

import numpy as np

from automodal import InputError
from automodal.common.arrays import Array
from automodal.common.words import listed

from ...options import AmbiguousInput, ReadSettings
from ..common import words
from ..common.contents import is_rising

_STEP_NAMES = r"(?i)df|delta_?f|freq(uency)?_?(step|resolution|res|increment)"


def leaf(name: str) -> str:
    """A variable's own name, without the structs around it."""
    return name.rpartition(".")[2]


def is_near(one: str, other: str) -> bool:
    """Whether `one` stands in the same struct as `other`, or in one around it."""
    return other.startswith(one.rpartition(".")[0])


def line_axis(shape: tuple[int, ...], lines: int) -> int:
    """The axis that has so many lines: the first if it does, or else the last that does."""
    return 0 if shape[0] == lines else len(shape) - 1 - shape[::-1].index(lines)


def rising_vectors(arrays: dict[str, Array]) -> dict[str, Array]:
    """The variables that could be frequencies, in either direction."""
    vectors = {
        name: a.ravel() for name, a in arrays.items() if _is_vector(a) and words.role(leaf(name)) != "time"
    }
    return {name: vector for name, vector in vectors.items() if is_rising(vector) or is_rising(vector[::-1])}


def frequencies_of(
    name: str, H: Array, arrays: dict[str, Array], axes: dict[str, Array], file: str, settings: ReadSettings
) -> tuple[Array, str]:
    """The frequencies of the variable `name`, and their unit. axes: the `rising_vectors` of the arrays."""
    lines = np.arange(max(H.shape, default=0))
    if settings.frequency_step:
        return settings.frequency_step * lines, "Hz"
    fitting = [each for each, axis in axes.items() if len(axis) in H.shape]
    chosen = settings.frequency or (
        "freq_hz" if "freq_hz" in arrays else _likeliest(name, H, fitting, axes, file)
    )
    if chosen:
        vector = arrays.get(chosen, np.empty(0))
        if not _is_vector(vector) or vector.size not in H.shape:
            held = f"has {vector.size} lines" if _is_vector(vector) else "is no vector of numbers in the file"
            problem = f"{name} in {file} has shape {H.shape}, but {chosen} {held}."
            raise (
                AmbiguousInput(problem, "frequency", fitting)
                if fitting
                else InputError(f"{problem} They must match.")
            )
        return vector.ravel(), words.frequency_unit(leaf(chosen)) or "Hz"
    scalars = {each: array.item().real for each, array in arrays.items() if array.size == 1}
    for each, value in scalars.items():
        if re.fullmatch(_STEP_NAMES, leaf(each)) and is_near(each, name):
            return value * lines, "Hz"
    hints = listed(f"{each} = {value:.10g}" for each, value in scalars.items())
    raise AmbiguousInput(
        f"{file} has no frequencies for the {len(lines):,} lines of {name}, so their step in Hz is needed."
        + (f" Its single numbers are {hints}." if hints else ""),
        "frequency_step",
    )


def _is_vector(array: Array) -> bool:
    return array.size == max(array.shape, default=0) > 1


def _likeliest(name: str, H: Array, fitting: list[str], axes: dict[str, Array], file: str) -> str | None:
    def is_named(each: str) -> bool:
        return words.role(leaf(each)) == "frequency"

    preferences: list[Callable[[str], bool]] = [
        lambda each: each.rpartition(".")[0] == name.rpartition(".")[0],
        is_named,
        lambda each: len(axes[each]) == max(H.shape),
        lambda each: re.findall(r"\d+", each) == re.findall(r"\d+", name),
        lambda each: words.frequency_unit(leaf(each)) in ("", "Hz"),
    ]
    left = [each for each in fitting if len(axes[each]) == max(H.shape) or is_named(each)]
    for preferred in preferences:
        left = [each for each in left if preferred(each)] or left
    if any(not np.array_equal(axes[each], axes[left[0]]) for each in left):
        raise AmbiguousInput(f"Several variables of {file} could be the frequencies.", "frequency", left)
    return next(iter(left), None)
