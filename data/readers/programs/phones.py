"""The CSV files of phyphox, Physics Toolbox and Sensor Logger.

A phone's samples come at uneven times, and beside the three axes stands their magnitude, which is no channel.
"""

import re

import numpy as np

from ...options import UNUSED, ReadSettings
from ..common import words
from ..common.adding import add_entry, add_signal
from ..common.contents import Contents, even_step, is_rising
from ..common.uneven import LONGEST_GAP, Uneven, uneven_times
from ..tables.blocks import text_tables

NAME = "a phone's sensor app"
_HEADING = re.compile(
    rb'(?m)^(?:"?Time \(s\)"?[,;\t]"?(?:Linear )?Acceleration x \(m/s\^2\)'
    rb"|time[,;]\s*gFx|time,seconds_elapsed,[xyz],)"
)
_MAGNITUDE = r"Absolute acceleration.*|TgF|gFTotal"


def from_bytes(content: bytes, file: str, settings: ReadSettings) -> Contents | None:
    if not _HEADING.search(content[:1000]):
        return None
    tables = text_tables(content, file, settings)
    if len(tables) != 1:
        return None
    found, columns = (
        Contents(notices=tables[0].notices),
        dict(zip(tables[0].names, tables[0].columns, strict=True)),
    )
    clock = "seconds_elapsed" if "seconds_elapsed" in columns else tables[0].names[0]
    if words.role(clock) != "time" or not is_rising(columns[clock]):
        return None
    times, kept = np.unique(columns[clock], return_index=True)
    step = float(np.median(np.diff(times)))
    gapped = Uneven(columns[clock], uneven_times(file)) if np.diff(times).max() > LONGEST_GAP * step else None
    uneven = not gapped and (len(kept) < len(columns[clock]) or not even_step(times))
    even = np.linspace(times[0], times[-1], round(np.ptp(times) / step) + 1) if uneven else times
    if uneven:
        found.notices.append(f"The samples came at uneven times, and were interpolated to {1 / step:.4g} Hz.")
    rate = None if gapped else (len(even) - 1) / (times[-1] - times[0])
    for name, values in columns.items():
        if name == clock:
            add_entry(found, file, name, "time", len(values))
        elif name == "time" or re.fullmatch(_MAGNITUDE, name):
            add_entry(
                found, file, name, UNUSED, len(values), "another clock" if name == "time" else "a magnitude"
            )
        else:
            title, units = words.split_unit(name)
            samples = _interpolated(times, values[kept], even) if uneven else values
            units = "g" if name.startswith("gF") else units
            signal = add_signal(found, file, name, samples, rate, units, title)
            signal.quantity, signal.uneven = signal.quantity or "accelerance", gapped
    return found


def _interpolated(times: np.ndarray, values: np.ndarray, even: np.ndarray) -> np.ndarray:
    from scipy.interpolate import CubicSpline

    known = np.isfinite(values)
    return CubicSpline(times[known], values[known])(even)
