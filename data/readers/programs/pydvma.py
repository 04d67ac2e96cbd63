"""pydvma's .dvma container, a zip of `arrays/0002_tf_data.npy` with a manifest, and its MATLAB export."""

import json
import re
from typing import Any

import numpy as np

from automodal import Channel

from ...files.archives import MANIFEST
from ...options import ReadSettings
from ..common.adding import add_entry, add_function, add_signal
from ..common.contents import NOWHERE, Contents
from ..common.variables import Variables, columns_of, numbers, text
from ..tables.columns import sample_rate_of

NAME = "pydvma"
_DATA = re.compile(r"(arrays/\d+_|)(tf|time)_data(_all|)")


def from_variables(variables: Variables, file: str, settings: ReadSettings) -> Contents | None:
    items = [item for name in variables if (item := _DATA.fullmatch(name)) and (item[1] or item[3])]
    if not items:
        return None
    found = Contents()
    described = json.loads(text(variables, MANIFEST) or "{}").get("items", [])
    metas = {
        member: item.get("meta") or {} for item in described for member in item.get("arrays", {}).values()
    }
    for item in items:
        name, (prefix, domain, suffix) = item[0], item.groups()
        clock = f"{prefix}{'freq' if prefix and domain == 'tf' else domain}_axis{suffix}"
        axis, values, meta = numbers(variables, clock), numbers(variables, name), metas.get(f"{name}.npy", {})
        # A sonogram has a time axis too, and an empty list of results is saved as nothing.
        if axis is None or values is None:
            continue
        axis = axis.ravel()
        add_entry(found, file, clock, "time" if domain == "time" else "frequency", len(axis))
        columns = columns_of(name, values, len(axis))
        factors, units = _each(meta, "channel_cal_factors", len(columns)), _each(meta, "units", len(columns))
        coherence = numbers(variables, of := f"{prefix}tf_coherence{suffix}") if domain == "tf" else None
        coherences = list(columns_of(of, coherence, len(axis)).items()) if coherence is not None else []
        for n, (key, column) in enumerate(columns.items()):
            column, unit = column * (factors[n] or 1), str(units[n] or "")
            if domain == "time":
                rate = settings.sample_rate or sample_rate_of(axis, "[s]", file)
                add_signal(found, file, key, column.real, rate, unit, f"channel {n + 1}")
                continue
            what = "fitted models of FRFs" if meta.get("flag_modal_TF") else "frf"
            trace = add_function(found, file, key, what, axis, column, (Channel(n + 1), NOWHERE), unit)
            trace.placed = False
            # A single frame has a coherence of exactly 1, which says nothing.
            if (
                len(coherences) == len(columns)
                and what == "frf"
                and not np.allclose(coherences[n][1][1:], 1, 0, 1e-9)
            ):
                trace.coherence = coherences[n][1].real
                trace.entries += (add_entry(found, file, coherences[n][0], "coherence", len(axis)),)
    return found or None


def _each(meta: dict[str, Any], field: str, count: int) -> list[Any]:
    """The manifest's value for each channel, or None for each."""
    values = meta.get(field)
    values = values.get("__array__") if isinstance(values, dict) else values
    return values if isinstance(values, list) and len(values) == count else [None] * count
