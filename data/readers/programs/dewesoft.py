"""Dewesoft's MAT export: `Data1_<channel>` with its axis `Data1_X_<channel>` or `Data1_time_<channel>`.

Each stored event has its own number after "Data". A complex channel is split into `_Ampl` and `_Phase`, or
`_Real` and `_Imag`, and the signs of its points are spelt out: `MT_FRF_H1_2Zplus_1Zminus`.
"""

import re

import numpy as np

from automodal import Channel
from automodal.common.arrays import Array

from ...options import UNUSED, ReadSettings
from ..common import complex_pairs, words
from ..common.adding import add_entry, add_function, add_signal
from ..common.contents import NOWHERE, Contents
from ..common.variables import Variables, numbers, scalar
from ..tables.columns import LEAST_SAMPLES

NAME = "Dewesoft"
_CHANNEL = re.compile(r"(Data\d+)_(?!X_|time_)(.+)")
_PART = re.compile(r"(?i)(.+?)_+(ampl\w*|mag\w*|phase|re|real|im|imag\w*)_*")
_POINT = re.compile(r"(?<![A-Za-z0-9])(\d{1,6})_?(R?[XYZ])_?(plus|minus)?(?![A-Za-z0-9])")


def from_variables(variables: Variables, file: str, settings: ReadSettings) -> Contents | None:
    if not any(re.match(r"Data\d+_(X_|time)", name) for name in variables):
        return None
    found = Contents()
    functions: dict[str, dict[str, tuple[str, Array, Array]]] = {}
    for name in variables:
        channel, values = _CHANNEL.fullmatch(name), numbers(variables, name)
        if not channel or values is None or channel[2] == "time":
            continue
        part = _PART.fullmatch(channel[2])
        whole = part[1] if part else channel[2]
        axes = [f"{channel[1]}_X_{each}" for each in (channel[2], whole)]
        axis = next((each for each in axes if numbers(variables, each) is not None), "")
        if axis and variables[axis].size in values.shape:
            # Where every block was stored, the last holds the finished average.
            lines = variables[axis].ravel()
            last = values.reshape(-1, len(lines))[-1] if values.shape[-1] == len(lines) else values[:, -1]
            role = words.role(part[2]) if part else "frf"
            functions.setdefault(f"{channel[1]}_{whole}", {})[role] = (name, lines, last)
            if axis not in (entry.name for entry in found.entries):
                add_entry(found, file, axis, "frequency", len(lines))
        elif part and words.is_frf(whole):
            return None  # without its axis, an FRF needs the general reader's questions
        elif values.size == max(values.shape) >= LEAST_SAMPLES and not np.iscomplexobj(values):
            clocks = (numbers(variables, f"{channel[1]}_time{end}") for end in (f"_{channel[2]}", ""))
            times, rate = (
                next((each for each in clocks if each is not None), None),
                scalar(variables, "Sample_rate"),
            )
            if times is not None and times.size == values.size and (spanned := np.ptp(times)) > 0:
                # Slower channels share the file, and times in single precision are too coarse for a rate.
                own = (times.size - 1) / float(spanned)
                rate = rate if rate and abs(own / rate - 1) < 0.01 else own
            add_signal(found, file, name, values.ravel(), rate, title=channel[2])
    _keep_fastest(found)
    for name, parts in functions.items():
        rival = re.sub(r"_H[2v](?=_)", "_H1", name)
        _add(found, file, name, parts, rival != name and rival in functions, settings)
    return found if found.frfs or found.signals or found.spare else None


def _keep_fastest(found: Contents) -> None:
    fastest = max((signal.rate or 0 for signal in found.signals), default=0)
    for signal in found.signals:
        if (signal.rate or fastest) < 0.99 * fastest:
            signal.entry.leave_out("sampled more slowly than the others")
    found.signals = [signal for signal in found.signals if signal.entry.role != UNUSED]


def _add(
    found: Contents,
    file: str,
    name: str,
    parts: dict[str, tuple[str, Array, Array]],
    has_rival: bool,
    settings: ReadSettings,
) -> None:
    what = "coherence" if words.role(name) == "coherence" else "functions that are no FRFs"
    if words.is_frf(name) and what != "coherence":
        what = "other estimates of FRFs that stand as H1 too" if has_rival else "frf"
    pair = next(
        (roles for roles in (("real", "imag"), ("magnitude", "phase")) if set(roles) <= set(parts)), None
    )
    variable, axis, values = parts[pair[0]] if pair else next(iter(parts.values()))
    if pair:
        second = parts[pair[1]][2]
        readings = complex_pairs.READINGS[:1] if pair[0] == "real" else complex_pairs.READINGS[1:]
        allowed = complex_pairs.possible([(values, second)], readings)
        linear = [each for each in allowed if not each.startswith("db")] or allowed
        reading = settings.values or (
            complex_pairs.choose_reading([(values, second)], tuple(linear), file, found.notices)
            if what == "frf"
            else linear[0]
        )
        values = complex_pairs.combined(values, second, reading)
    points = [Channel(int(node), "+-"[sign == "minus"] + way) for node, way, sign in _POINT.findall(name)]
    output, input = [*points, NOWHERE, NOWHERE][:2] if points else (Channel(0, "", _bare(name)), NOWHERE)
    trace = add_function(found, file, variable, what, axis, values, (output, input))
    if pair and what == "frf":
        trace.entries[0].role = pair[0]
        trace.entries += (add_entry(found, file, parts[pair[1]][0], pair[1], len(axis)),)


def _bare(name: str) -> str:
    """What an FRF and its coherence have in common, where they name channels and not points."""
    return re.sub(r"(?i)^Data\d+_|(?<![a-z0-9])(MT|FRF|TF|H[12v]|coh[a-z]*)(?![a-z0-9])", "", name).strip("_")
