"""SDynPy's saved data arrays: records of `abscissa`, `ordinate`, `coordinate` and comments, with the
`function_type` of a Universal File."""

import numpy as np

from automodal import Channel
from automodal.model.geometry import AXES

from ...options import ReadSettings
from ..common import words
from ..common.adding import add_entry, add_function, add_signal
from ..common.contents import NOWHERE, Contents
from ..common.variables import Variables, column_name, scalar, structs_with, texts
from ..tables.columns import sample_rate_of
from ..uff.functions import FRF_TYPE, TIME_RESPONSE
from ..uff.reader import function_role

NAME = "SDynPy"


def from_variables(variables: Variables, file: str, settings: ReadSettings) -> Contents | None:
    struct = next(iter(structs_with(variables, "abscissa", "ordinate", "coordinate")), None)
    if struct is None or np.asarray(variables[f"{struct}coordinate"]).dtype.names != ("node", "direction"):
        return None
    found = Contents()
    axes, values, places = (
        (array := variables[struct + field]).reshape(-1, array.shape[-1])
        for field in ("abscissa", "ordinate", "coordinate")
    )
    type = scalar(variables, "function_type")
    type = int(type) if type is not None else FRF_TYPE if np.iscomplexobj(values) else TIME_RESPONSE
    comments = zip(
        *(texts(variables, f"{struct}comment{n}") or [""] * len(values) for n in range(1, 6)), strict=True
    )
    add_entry(
        found, file, f"{struct}abscissa", "time" if type == TIME_RESPONSE else "frequency", axes.shape[1]
    )
    first = axes[0]
    for n, (axis, ordinate, place, notes) in enumerate(zip(axes, values, places, comments, strict=True)):
        points = [
            Channel(node, "+-"[int(way < 0)] * bool(way) + AXES[abs(int(way))])
            for node, way in place.tolist()
        ]
        key = column_name(f"{struct}ordinate", n, len(values))
        # Comments are free text; Rattlesnake's channel table comes through as "Acceleration :: g".
        pieces = [piece.strip() for note in notes for piece in note.split("::")]
        units = next((piece for piece in pieces if words.quantity("", piece) or words.kind(piece)), "")
        if type == TIME_RESPONSE:
            rate = settings.sample_rate or sample_rate_of(axis, "[s]", file)
            signal = add_signal(found, file, key, ordinate.real, rate, units, points[0].label, points[0])
            signal.quantity = signal.quantity or words.quantity(notes[0])
            signal.name = f"force {signal.name}" if signal.quantity == "force" else signal.name
        else:
            axis = first if np.array_equal(axis, first) else axis
            pair = (points[0], points[1] if len(points) > 1 else NOWHERE)
            add_function(
                found,
                file,
                key,
                function_role(type),
                axis,
                ordinate,
                pair,
                units if words.kind(units) else "",
            )
    return found
