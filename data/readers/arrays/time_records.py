"""Time records among the variables of a file, and structs that describe their own axis."""

import re

import numpy as np

from automodal import Channel
from automodal.common.arrays import Array

from ...options import ReadSettings
from ..common import words
from ..common.contents import Contents, Signal, Trace, even_step, is_rising
from ..common.points import numbered
from ..tables.columns import LEAST_SAMPLES, sample_rate_of
from .axes import leaf

_RATE_NAMES = r"(?i)f_?s(amp\w*)?|sr|rate|\w*sampl\w*?_?(rate|freq\w*)"
_STEP_NAMES = r"(?i)dt|ts|delta_?t|\w*sampl\w*?_?(time|period|interval)"


def signals_among(arrays: dict[str, Array], wanted: list[str], file: str, settings: ReadSettings) -> Contents:
    """The real arrays as channels. The longest axis is time, the next is channels, any more are records."""
    found = Contents()
    real = {
        name: np.moveaxis(array, int(np.argmax(array.shape)), 0)
        for name, array in arrays.items()
        if not np.iscomplexobj(array) and max(array.shape, default=0) >= LEAST_SAMPLES
    }
    axes = {name: a.ravel() for name, a in real.items() if a.size == len(a) and is_rising(a.ravel())}
    of_spectra = {len(axis) for name, axis in axes.items() if words.role(name) == "frequency"}
    data = {
        name: array
        for name, array in real.items()
        if name in wanted
        and name not in axes
        and (settings.variable or _may_be_a_record(name, array, of_spectra))
    }
    if not data:
        return found
    samples = max(map(len, data.values()))
    rate = _stated_rate(arrays)
    times = [
        n for n, axis in axes.items() if len(axis) == samples and (words.role(n) == "time" or even_step(axis))
    ]
    if times and not settings.sample_rate:
        rate = sample_rate_of(axes[times[0]], times[0], file, rate)
    for name, array in data.items():
        if len(array) < samples:
            continue
        channels = array.reshape(samples, array.shape[1] if array.ndim > 1 else 1, -1)
        own_rate = rate
        if channels.shape[1] > 1 and is_rising(channels[:, 0, 0]):
            if not settings.sample_rate:
                own_rate = sample_rate_of(channels[:, 0, 0], "", file, rate)
            channels = channels[:, 1:]
        for n in range(channels.shape[1]):
            title = f"{name or 'channel'} {n + 1}" if channels.shape[1] > 1 or not name else name
            found.signals.append(
                Signal(channels[:, n], title, file, own_rate, words.quantity(name), group=name)
            )
    return found


def _may_be_a_record(name: str, array: Array, of_spectra: set[int]) -> bool:
    derived = words.is_spectrum(name) or words.says(name, r"corr\w*|win\w*|coh\w*")
    return not derived and len(array) not in of_spectra


def _stated_rate(arrays: dict[str, Array]) -> float | None:
    for name, array in arrays.items():
        if array.size == 1 and 0 < (value := float(array.item().real)) < np.inf:
            if re.fullmatch(_RATE_NAMES, leaf(name)[: words.LONGEST_NAME]):
                return value
            if re.fullmatch(_STEP_NAMES, leaf(name)[: words.LONGEST_NAME]):
                return 1 / value
    return None


def axis_structs(arrays: dict[str, Array], texts: dict[str, str], file: str) -> Contents:
    """Structs with `x_values` (start_value, increment) and `y_values.values`, as Testlab exports them."""
    found = Contents()
    functions = []
    for path, values in arrays.items():
        struct = path.removesuffix(".y_values.values")
        numbers = [
            arrays.get(f"{struct}.x_values.{key}") for key in ("start_value", "increment", "number_of_values")
        ]
        if struct == path or any(number is None for number in numbers):
            continue
        start, step, count = (float(np.real(number).flat[0]) for number in numbers)  # type: ignore[arg-type]
        if count not in values.shape or not step > 0:
            found.others[f"{struct}, whose axis does not match its values"] += 1
            continue
        columns = np.moveaxis(values, values.shape.index(int(count)), 0).reshape(int(count), -1).T
        axis = start + step * np.arange(int(count))
        # The label is the unit on the screen; the values themselves are stored in SI units.
        units = texts.get(f"{struct}.y_values.quantity.label", "")
        for n, column in enumerate(columns, 1):
            name, type = (_record(texts, struct, key, n) for key in ("name", "type"))
            if texts.get(f"{struct}.x_values.quantity.label") == "s":
                quantity = words.quantity(name, units)
                found.signals.append(Signal(column.real, name or f"{struct} {n}", file, 1 / step, quantity))
            elif words.role(type or struct) == "coherence":
                functions.append((name, found.coherences, Trace(axis, column.real, file)))
            elif np.iscomplexobj(column) and not words.is_spectrum(type or struct):
                kind = "dimensionless" if units == "/" else words.kind(units)
                functions.append((name, found.frfs, Trace(axis, column, file, kind=kind)))
            else:
                found.others[f"functions of the type {type or struct}"] += 1
    for home in (found.frfs, found.coherences):
        mine = [(name, trace) for name, where, trace in functions if where is home]
        points: list[tuple[Channel, Channel, bool]] = numbered([name for name, _ in mine]) if mine else []
        for (_, trace), point in zip(mine, points, strict=True):
            trace.output, trace.input, trace.placed = point
            home.append(trace)
    return found


def _record(texts: dict[str, str], struct: str, key: str, n: int) -> str:
    record = f"{struct}.function_record"
    paths = (f"{record}{{{n}}}.{key}", f"{record}.{key}{{{n}}}", f"{record}.{key}")
    return next((texts[path] for path in paths if path in texts), "")
