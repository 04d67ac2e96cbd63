"""Time records among the variables of a file."""

import re

import numpy as np

from automodal.common.arrays import Array

from ...options import ReadSettings
from ..common import words
from ..common.adding import add_entry, add_signal
from ..common.contents import Contents, even_step, is_rising
from ..common.entries import Entry, stated, stated_role
from ..common.variables import Variables, column_name, texts
from ..tables.columns import LEAST_SAMPLES, timing_of
from .axes import RATE, is_near, leaf, number_named

_STEP = r"(?i)dt|ts|delta_?t|time_?step|\w*sampl\w*?_?(time|period|interval)"
_NAMES = r"(?i)(ch|chan|channel|col|column|signal)?_?(names|labels)|channels|columns"
_UNITS = r"(?i)(ch|chan|channel|signal)?_?units?"


def signals_among(
    variables: Variables, arrays: dict[str, Array], wanted: list[str], file: str, settings: ReadSettings
) -> Contents:
    """The real arrays as channels. The longest axis is time, the next is channels, any more are records."""
    found = Contents()
    real = {
        name: np.moveaxis(array, int(np.argmax(array.shape)), 0)
        for name, array in arrays.items()
        if not np.iscomplexobj(array) and max(array.shape, default=0) >= LEAST_SAMPLES
    }
    told = {name: set(_roles(name, array, file, settings)) - {""} for name, array in real.items()}
    forced = [name for name in real if told[name] & {"force", "response"}]
    vectors = {name: a.ravel() for name, a in real.items() if a.size == len(a) and name not in forced}
    axes = {name: vector for name, vector in vectors.items() if "time" in told[name] or is_rising(vector)}
    of_spectra = {len(axis) for name, axis in axes.items() if words.role(leaf(name)) == "frequency"}
    data = {
        name: array
        for name, array in real.items()
        if name in forced
        or (
            name in wanted
            and name not in axes
            and (settings.variable or _may_be_a_record(name, array, of_spectra))
        )
    }
    if not data:
        return found
    samples = max(len(data[name]) for name in forced or data)
    times = [name for name in axes if len(axes[name]) == samples]
    times = (
        [name for name in times if "time" in told[name]]
        or [name for name in times if words.role(leaf(name)) == "time"]
        or [name for name in times if even_step(axes[name])]
    )
    labels = [name.removesuffix("{1}") for name in variables if name not in arrays]
    clocks: dict[str, Entry] = {}
    for name, array in data.items():
        if len(array) != samples:
            continue
        channels = array.reshape(samples, array.shape[1] if array.ndim > 1 else 1, -1)
        count, rate, roles = (
            channels.shape[1],
            _stated_rate(name, arrays),
            _roles(name, array, file, settings),
        )
        uneven = None
        own = roles.index("time") if "time" in roles else None
        if (
            own is None
            and count > 1
            and roles[0] not in ("force", "response")
            and is_rising(channels[:, 0, 0])
        ):
            own = 0
        if own is not None or times:
            clock = column_name(name, own, count) if own is not None else _nearest(times, name)
            if clock not in clocks:
                clocks[clock] = add_entry(found, file, clock, "time", samples)
            if not settings.sample_rate:
                unit = stated(settings.units, clocks[clock])
                title = (
                    f"[{unit}]" if words.role(f"[{unit}]") == "time" else leaf(clock) if own is None else ""
                )
                rate, uneven = timing_of(
                    axes[clock] if own is None else channels[:, own, 0], title, file, rate
                )
        names, units = (_labels(variables, labels, pattern, name, count) for pattern in (_NAMES, _UNITS))
        for position, n in enumerate((n for n in range(count) if n != own), 1):
            several = count - (own is not None) > 1
            title = names[n] or (f"{name or 'channel'} {position}" if several or not name else name)
            signal = add_signal(
                found, file, column_name(name, n, count), channels[:, n], rate, units[n], title
            )
            signal.uneven = uneven
            signal.group, signal.quantity = name, signal.quantity or words.quantity(name)
    return found


def _roles(name: str, array: Array, file: str, settings: ReadSettings) -> list[str]:
    count = array.shape[1] if array.ndim > 1 else 1
    return [stated_role(Entry(file, column_name(name, n, count)), settings) for n in range(count)]


def _nearest(names: list[str], to: str) -> str:
    return max(names, key=lambda name: (is_near(name, to), name.count(".")))


def _labels(variables: Variables, labels: list[str], pattern: str, name: str, count: int) -> list[str]:
    """The texts beside a matrix that are one for each of its channels, or that a vector carries itself."""
    for label in labels:
        own = label.startswith(f"{name}.")
        if re.fullmatch(pattern, leaf(label)) and (own or (count > 1 and is_near(label, name))):
            found = texts(variables, label)
            if len(found) == count:
                return found
    return [""] * count


def _may_be_a_record(name: str, array: Array, of_spectra: set[int]) -> bool:
    derived = words.is_spectrum(name) or words.says(name, r"corr\w*|win\w*|coh\w*")
    return not derived and len(array) not in of_spectra


def _stated_rate(name: str, arrays: dict[str, Array]) -> float | None:
    """From the nearest rate or step; or else from one anywhere in the file, as in a struct of settings."""
    anywhere = {leaf(each): array for each, array in reversed(arrays.items()) if array.size == 1}
    for among in (arrays, anywhere):
        rate, step = (number_named(pattern, name, among) or 0 for pattern in (RATE, _STEP))
        if rate > 0 or step > 0:
            return rate if rate > 0 else 1 / step
    return None
