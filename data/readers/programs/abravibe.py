"""ABRAVIBE's files: `Data` with a `Header`, or cells of both in the .imptime file of a hammer test."""

import re

import numpy as np

from automodal import Channel

from ...options import ReadSettings
from ..common import words
from ..common.adding import add_function, add_signal
from ..common.contents import NOWHERE, Contents
from ..common.variables import Variables, columns_of, numbers, scalar, text
from ..uff.functions import FRF_TYPE, TIME_RESPONSE
from ..uff.reader import function_role

NAME = "ABRAVIBE"


def from_variables(variables: Variables, file: str, settings: ReadSettings) -> Contents | None:
    found = Contents()
    for name in variables:
        cell = re.fullmatch(r"Data(\{(\d+)\}|)", name)
        if not cell or (data := numbers(variables, name)) is None:
            continue
        # Version 7.3 turns an array of structs into a struct of cells.
        patterns = (f"Header{cell[1]}.%s", f"Header.%s{cell[1]}", "Header.%s")
        header = next((each for each in patterns if scalar(variables, each % "xIncrement")), "")
        if not header:
            continue
        step, start = (scalar(variables, header % field) or 0.0 for field in ("xIncrement", "xStart"))
        type = scalar(variables, header % "FunctionType") or (
            FRF_TYPE if np.iscomplexobj(data) else TIME_RESPONSE
        )
        units, label = (text(variables, header % field) for field in ("Unit", "Label"))
        output, input = _point(variables, header, ""), _point(variables, header, "Ref")
        units = "" if units == "EU" else units
        for key, values in columns_of(name, data).items():
            if type == TIME_RESPONSE:
                title = output.label if output.node else label if label not in ("", "Label") else key
                signal = add_signal(
                    found, file, key, values.real, 1 / step, units, title, output if output.node else None
                )
                # The first channel of a hammer test is its force.
                hammer = cell[2] == "1" and file.lower().endswith(".imptime")
                signal.quantity = "force" if hammer else signal.quantity or words.quantity(label)
                signal.name = f"force {title}" if signal.quantity == "force" and output.node else title
            else:
                if below := text(variables, header % "RefUnit"):
                    units = units if words.kind(units) else words.ratio(units, below)
                axis = start + step * np.arange(len(values))
                add_function(found, file, key, function_role(int(type)), axis, values, (output, input), units)
    return found or None


def _point(variables: Variables, header: str, prefix: str) -> Channel:
    node = scalar(variables, header % f"{prefix}Dof") or text(variables, header % f"{prefix}Dof")
    way = re.fullmatch(r"(?i)[+-]?R?[XYZ]|R?[XYZ][+-]", text(variables, header % f"{prefix}Dir"))
    known = isinstance(node, float) or node.isdecimal()
    return Channel(int(node), way[0] if way else "") if known else NOWHERE
