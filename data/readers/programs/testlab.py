"""Simcenter Testlab's MAT export: structs of `x_values`, `y_values` and a `function_record`.

The values are stored in SI units; the label of their quantity is only the unit on the screen.
"""

import numpy as np

from automodal.common.arrays import Array
from automodal.model.units import SI_UNITS

from ...options import ReadSettings
from ..common import words
from ..common.adding import add_function, add_signal
from ..common.contents import Contents, even_step
from ..common.points import numbered, points_in
from ..common.variables import Variables, columns_of, numbers, scalar, structs_with, text, texts

NAME = "Simcenter Testlab"


def from_variables(variables: Variables, file: str, settings: ReadSettings) -> Contents | None:
    found = Contents()
    titles = {}
    for struct in structs_with(variables, "y_values.values"):
        axis, values = _axis(variables, struct), numbers(variables, f"{struct}y_values.values")
        if axis is None or values is None:
            continue
        columns = columns_of(f"{struct}y_values.values", values, len(axis))
        if not columns:
            found.others[f"{struct.rstrip('.')}, whose axis does not match its values"] += 1
        for n, (key, column) in enumerate(columns.items()):
            name, type = (_nth(variables, f"{struct}function_record", field, n) for field in ("name", "type"))
            label, type = _nth(variables, f"{struct}y_values.quantity", "label", n), type or struct
            if text(variables, f"{struct}x_values.quantity.label") in ("s", "ms"):
                step = even_step(axis)
                point = next((each for each in points_in(name)[::-1] if each.direction), None)
                title = name or f"{struct.rstrip('.')} {n + 1}"
                add_signal(found, file, key, column.real, step and 1 / step, _si(label), title, point)
                found.signals[-1].alias = name.rpartition(f":{point.node}:")[0] if point else ""
                continue
            what = f"functions of the type {type.rstrip('.')}"
            if words.role(type) == "coherence":
                what = "coherence"
            elif np.iscomplexobj(column) and not words.is_spectrum(type):
                what = "frf"
            trace = add_function(found, file, key, what, axis, column, units=_si(label))
            trace.kind = "dimensionless" if label == "/" else trace.kind
            titles[id(trace)] = trace.entries[0].title = name
    for traces in filter(None, (found.frfs, found.coherences)):
        for trace, points in zip(traces, numbered([titles[id(each)] for each in traces]), strict=True):
            trace.output, trace.input, trace.placed = points
    return found or None


def _axis(variables: Variables, struct: str) -> Array | None:
    start, step, count = (
        scalar(variables, f"{struct}x_values.{key}")
        for key in ("start_value", "increment", "number_of_values")
    )
    if start is not None and step and step > 0 and count:
        return start + step * np.arange(min(int(count), np.size(variables[f"{struct}y_values.values"]) + 1))
    listed = numbers(variables, f"{struct}x_values.values")
    return None if listed is None else next(iter(columns_of("", listed.real).values()))


def _nth(variables: Variables, struct: str, field: str, n: int) -> str:
    """A field of column n, whether the struct or the field is an array, or one text serves all."""
    shared = texts(variables, f"{struct}.{field}") or [""]
    return text(variables, f"{struct}{{{n + 1}}}.{field}") or shared[n if n < len(shared) else 0]


def _si(label: str) -> str:
    if quantity := words.quantity("", label):
        return words.SI_OF_SIGNALS[quantity]
    if inverse := words.inverse_kind(label):
        return f"N/({words.SI_OF_SIGNALS[inverse]})"
    return (
        "" if label == "/" else label if words.says(label, "m?v") else SI_UNITS.get(words.kind(label), label)
    )
