"""Which of a file's variables holds the frequencies of an FRF."""

import re
from collections.abc import Callable

import numpy as np

from automodal import InputError
from automodal.common.arrays import Array
from automodal.common.words import listed

from ...options import AmbiguousInput, ReadSettings
from ..common import words
from ..common.contents import in_fft_order, is_rising

_STEP = r"(?i)d_?f|delta_?f|f(req(uency)?)?_?(step|resolution|res|increment|spacing)"
_START = r"(?i)f(req(uency)?)?_?start|start_?f(req(uency)?)?"
_END = r"(?i)f(req(uency)?)?_?(end|stop)|(end|stop)_?f(req(uency)?)?"
_FFT_SIZE = r"(?i)n_?fft|fft_?(size|len|length)"
RATE = r"(?i)f_?s(amp\w*)?(_?hz)?|sr|rate|\w*sampl\w*?_?(rate|freq\w*)(_?hz)?"


def leaf(name: str) -> str:
    """A variable's own name, without the structs around it."""
    return name.rpartition(".")[2]


def is_near(one: str, other: str) -> bool:
    """Whether `one` stands in the same struct as `other`, or in one around it."""
    struct = one.rpartition(".")[0]
    return not struct or f"{other}.".startswith(f"{struct}.")


def rising_vectors(arrays: dict[str, Array]) -> dict[str, Array]:
    """The variables that could be frequencies, in either direction."""
    vectors = {
        name: a.ravel() for name, a in arrays.items() if _is_vector(a) and words.role(leaf(name)) != "time"
    }
    return {name: vector for name, vector in vectors.items() if _is_axis(vector)}


def frequencies_of(
    name: str, H: Array, arrays: dict[str, Array], axes: dict[str, Array], file: str, settings: ReadSettings
) -> tuple[Array, str, str]:
    """The frequencies of the variable `name`, their unit, and their variable if they have one.

    axes: the `rising_vectors` of the arrays.
    """
    lines = np.arange(max(H.shape, default=0))
    if settings.frequency_step:
        return settings.frequency_step * lines, "Hz", ""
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
        return vector.ravel(), words.frequency_unit(leaf(chosen)) or "Hz", chosen
    if (stated := stated_axis(name, H, arrays)) is not None:
        return stated, "Hz", ""
    scalars = {each: array.item().real for each, array in arrays.items() if array.size == 1}
    hints = listed(f"{each} = {value:.10g}" for each, value in scalars.items())
    raise AmbiguousInput(
        f"{file} has no frequencies for the {len(lines):,} lines of {name}, so their step in Hz is needed."
        + (f" Its single numbers are {hints}." if hints else ""),
        "frequency_step",
    )


def stated_axis(name: str, array: Array, arrays: dict[str, Array]) -> Array | None:
    """The frequencies that single numbers give: a step, both ends, or a rate and the length of the FFT."""
    count = max(array.shape, default=0)
    step, start, end, rate, size = (
        number_named(pattern, name, arrays) for pattern in (_STEP, _START, _END, RATE, _FFT_SIZE)
    )
    if not step and end and start is not None and count > 1:
        step = (end - start) / (count - 1)
    if not step and rate and size and count <= size:
        step, start = rate / size, 0
    if not step or step < 0:
        return None
    # Ends that do not fit the step are those of a band of interest, and not of the array.
    fits = start and (not end or abs(start + step * (count - 1) - end) < 1.5 * step)
    return (start if start and fits else 0) + step * np.arange(count)


def number_named(pattern: str, near: str, arrays: dict[str, Array]) -> float | None:
    """The nearest finite single number whose name matches, in the struct of `near` or one around it."""
    found = {
        name: float(array.item().real)
        for name, array in arrays.items()
        if array.size == 1
        and is_near(name, f"{near}.")
        and re.fullmatch(pattern, leaf(name)[: words.LONGEST_NAME])
    }
    nearest = max(found, key=lambda name: name.count("."), default=None)
    return found[nearest] if nearest and np.isfinite(found[nearest]) else None


def _is_axis(vector: Array) -> bool:
    return is_rising(vector) or is_rising(vector[::-1]) or in_fft_order(vector)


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
