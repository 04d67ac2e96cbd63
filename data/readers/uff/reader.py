"""Universal Files: sorting their datasets, and telling which functions are FRFs, and of what kind."""

import re
from dataclasses import replace

import numpy as np

from automodal import Channel
from automodal.common.arrays import Array

from ...options import UNUSED, ReadSettings
from ..common import words
from ..common.adding import add_entry
from ..common.complex_pairs import over
from ..common.contents import Contents, Signal, Trace, even_step, is_rising
from ..common.entries import Entry
from .datasets import Dataset, datasets
from .functions import (
    COHERENCES,
    FRF_TYPE,
    GENERAL,
    TIME_AXIS,
    TIME_RESPONSE,
    TRANSMISSIBILITY,
    Axis,
    Function,
    uff_function,
)
from .geometry import GEOMETRY_DATASETS, uff_wireframe
from .modes import uff_mode
from .windows import set_window, uff_window

OTHER_FUNCTIONS = {
    2: "auto spectra",
    3: "cross spectra",
    7: "autocorrelations",
    8: "cross-correlations",
    9: "power spectral densities",
    10: "energy spectral densities",
    12: "spectra",
    24: "shock response spectra",
    27: "order functions",
}
OTHER_DATASETS = {
    55: "results that are no mode shapes",
    151: "a header",
    164: "units",
    2414: "finite-element results",
}
# Dataset 164's systems of units, as length and force.
UNIT_SYSTEMS = {
    1: ("m", "N"),
    2: ("ft", "lbf"),
    3: ("m", "kgf"),
    5: ("mm", "mN"),
    7: ("in", "lbf"),
    8: ("mm", "kgf"),
    10: ("mm", "N"),
}
PER_SECOND = {"receptance": "", "mobility": "/s", "accelerance": "/s²"}


def read_uff(content: bytes, name: str, settings: ReadSettings) -> Contents:
    """All that a Universal File holds."""
    found = Contents()
    functions: list[Function] = []
    geometry, windows = [], {}
    grids: dict[object, Array] = {}
    system = ("", "")
    for dataset in datasets(content, name):
        if dataset.number == 58:
            functions.append(uff_function(dataset, grids, found))
        elif dataset.number in GEOMETRY_DATASETS:
            geometry.append(dataset)
        elif dataset.number in (55, 2414) and (mode := uff_mode(dataset)):
            found.modes.append(mode)
        else:
            if dataset.number == 164 and (code := re.match(rb"\s*([0-9]{1,2})", dataset.body)):
                system = UNIT_SYSTEMS.get(int(code[1]), system)
            elif dataset.number == 1858:
                windows[len(functions)] = uff_window(dataset)
            elif len(dataset.body) > 0 and _looks_like_a_function(dataset):
                raise dataset.error("has the records of a function, dataset 58")
            found.others[OTHER_DATASETS.get(dataset.number, f"dataset {dataset.number}")] += 1
    if geometry:
        found.wireframes.append(uff_wireframe(geometry, name, found.notices))
    stated = any(function.type == FRF_TYPE for function in functions)
    for n, function in enumerate(functions):
        entry = add_entry(
            found, name, f"{function.title or 'function'} #{n + 1}", UNUSED, len(function.values)
        )
        trace = _sort_out(function, found, entry, system, settings, stated)
        if trace and n in windows:
            set_window(trace, *windows[n], found.notices if settings.window_decay is None else [])
    return found


def function_role(type: int) -> str:
    """The role of a function of this type: "frf", "coherence", or else what such functions are called."""
    if type in (FRF_TYPE, *COHERENCES):
        return "frf" if type == FRF_TYPE else "coherence"
    return {TRANSMISSIBILITY: "transmissibilities", **OTHER_FUNCTIONS}.get(type, f"functions of type {type}")


def _looks_like_a_function(dataset: Dataset) -> bool:
    """A damaged dataset number must not lose a point without a word."""
    lines = dataset.body[:2000].split(b"\n")
    return len(lines) > 11 and len(lines[5]) > 78 and bool(re.match(rb" {8}1[78]( +\d){3} ", lines[7]))


def _sort_out(
    function: Function,
    found: Contents,
    entry: Entry,
    system: tuple[str, str],
    settings: ReadSettings,
    stated: bool,
) -> Trace | None:
    """Put the function where it belongs; the FRF, if it is one."""
    along, response, force = function.axes
    is_complex = np.iscomplexobj(function.values)
    points = (function.output, function.input)
    trace = Trace(
        function.abscissa, function.values, entry.file, _numbered(points[0]), _numbered(points[1]), True
    )
    trace.aliases = (points[0].name if points[0].node else "", points[1].name if points[1].node else "")
    trace.frequency_unit = words.frequency_unit(along.units) or "Hz"
    trace.window_decay, trace.entries = function.window_decay, (entry,)
    in_time = along.code == TIME_AXIS or along.units.strip("()").lower() in ("s", "sec")
    if not is_complex and (function.type == TIME_RESPONSE or (function.type == GENERAL and in_time)):
        entry.role = "signal"
        found.signals.append(_signal(function, entry))
        return None
    if function.type in COHERENCES:
        entry.role = "coherence"
        found.coherences.append(trace)
        return None
    if function.type == TRANSMISSIBILITY and (stated or not settings.kind):
        entry.note = "transmissibilities (set the option kind to fit them all the same)"
    elif function.type not in (FRF_TYPE, TRANSMISSIBILITY, GENERAL) or (stated and function.type == GENERAL):
        entry.note = function_role(function.type)
    elif not is_complex:
        entry.note = "FRFs without phase" if function.type else "real functions of no stated type"
    if function.sign[0] != function.sign[1] and is_complex:
        trace.values = -trace.values
    if entry.note:
        found.others[entry.note] += 1
        found.spare.append(trace)
        return None
    if function.type == GENERAL:
        found.notices.append("The functions are of no stated type; they were taken as FRFs.")
    if min(function.sign) < 0:
        found.notices.append("FRFs in negative directions were turned to the positive ones, with sign.")
    trace.kind, trace.units = _kind_and_units(response, force, system)
    trace.kind = trace.kind or words.kind("", function.title)
    entry.role, entry.units = "frf", trace.units
    if response.quantity == "force" and force.quantity in PER_SECOND:
        trace.values, trace.inverted = over(1, trace.values), True
        trace.kind, trace.units = _kind_and_units(force, response, system)
        found.notices.append("The file holds force over motion; it was inverted.")
    found.frfs.append(trace)
    return trace


def _kind_and_units(response: Axis, force: Axis, system: tuple[str, str]) -> tuple[str, str]:
    whole = words.kind(response.units)
    is_ratio = whole or (not force.units and "/" in response.units and not words.quantity("", response.units))
    units = response.units if is_ratio else words.ratio(response.units, force.units)
    if response.quantity in PER_SECOND and force.quantity in PER_SECOND:
        return "dimensionless", units
    kind = whole or words.kind(units) or response.quantity or words.kind("", response.label)
    if kind in PER_SECOND and not (response.units or force.units):
        units = words.ratio(system[0] and system[0] + PER_SECOND[kind], system[1])
    return ("" if kind == "force" else kind), units


def _signal(function: Function, entry: Entry) -> Signal:
    along, response, _ = function.axes
    step = even_step(function.abscissa) if is_rising(function.abscissa) else None
    rate = step and (1000 if along.units == "ms" else 1) / step
    point = _numbered(function.output)
    placed = bool(point.node and point.direction)
    title = point.label if placed else point.name or function.title or point.label
    if placed and response.quantity == "force":
        title = f"force {title}"
    samples = function.values if function.sign[0] > 0 else -function.values
    signal = Signal(samples, title, entry, rate, response.quantity, response.units, point if placed else None)
    signal.alias = function.output.name if function.output.node else ""
    return signal


def _numbered(point: Channel) -> Channel:
    """The point without its name, which `assembly.aliases` puts back where the number is not enough."""
    return replace(point, name="") if point.node else point
