"""The fields of MATLAB's `frd` and `idfrd`: `ResponseData` as (outputs, inputs, lines), and `Frequency`."""

import numpy as np

from automodal import Channel
from automodal.common.notices import Caution

from ...options import ReadSettings
from ..common import words
from ..common.adding import add_entry, add_function
from ..common.contents import Contents
from ..common.points import points_in
from ..common.variables import Variables, column_name, line_axis, numbers, structs_with, text, texts

NAME = "MATLAB's frd"
SECONDS = {"nanoseconds": 1e-9, "microseconds": 1e-6, "milliseconds": 1e-3, "minutes": 60.0, "hours": 3600.0}


def from_variables(variables: Variables, file: str, settings: ReadSettings) -> Contents | None:
    found = Contents()
    for struct in structs_with(variables, "ResponseData", "Frequency"):
        H, axis = numbers(variables, f"{struct}ResponseData"), numbers(variables, f"{struct}Frequency")
        if H is None or axis is None or axis.size not in H.shape or H.ndim > 3:
            continue
        stated = text(variables, f"{struct}FrequencyUnit") or text(variables, f"{struct}Units")
        axis, unit = axis.real.ravel(), words.frequency_unit(stated)
        if "TimeUnit" in stated:
            axis = axis / SECONDS.get(text(variables, f"{struct}TimeUnit"), 1.0)
        if stated == "MHz":
            axis = axis * 1e6
        if not stated:
            unit = _unit_by_step(axis, settings, found.notices)
        H = np.moveaxis(H, -1 if H.shape[-1] == len(axis) else line_axis(H.shape, len(axis)), 0)
        H = H.reshape(len(H), H.shape[1] if H.ndim > 1 else 1, -1)
        add_entry(found, file, f"{struct}Frequency", "frequency", len(axis))
        outputs, above = _channels(variables, f"{struct}Output", H.shape[1])
        inputs, below = _channels(variables, f"{struct}Input", H.shape[2])
        for n, (o, i) in enumerate(np.ndindex(H.shape[1:])):
            key, units = column_name(f"{struct}ResponseData", n, H[0].size), words.ratio(above[o], below[i])
            trace = add_function(found, file, key, "frf", axis, H[:, o, i], (outputs[o], inputs[i]), units)
            trace.frequency_unit, trace.placed = unit or "Hz", bool(outputs[o].direction)
    return found or None


def _unit_by_step(axis: np.ndarray, settings: ReadSettings, notices: list[str]) -> str:
    """MATLAB's own default is rad/s, but people store Hz; a round number shows which."""
    in_hz = float(axis[-1]) / (2 * np.pi)
    if abs(in_hz - float(f"{in_hz:.4g}")) < 1e-7 * in_hz:
        return "rad/s"
    if not settings.frequency_unit:
        notices.append(
            Caution(
                "The file states no FrequencyUnit, and Hz was assumed. An frd is in rad/s by default; if "
                "this one is, set the option frequency_unit."
            )
        )
    return "Hz"


def _channels(variables: Variables, side: str, count: int) -> tuple[list[Channel], list[str]]:
    names, units = (
        each if len(each := texts(variables, side + field)) == count else [""] * count
        for field in ("Name", "Unit")
    )
    points = [next((point for point in points_in(name) if point.direction), None) for name in names]
    if all(points) and len(set(points)) == count:
        return [point for point in points if point], units
    return [Channel(n, "", name if count > 1 else "") for n, name in enumerate(names, 1)], units
