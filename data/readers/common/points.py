"""Nodes and directions from the names of columns, variables and files."""

import re
from collections.abc import Sequence
from dataclasses import replace

from automodal import Channel

from .words import LONGEST_NAME, is_frf, plain, says

# UFF gives a node number ten digits, but a number this large in a name is a date or a serial number.
LARGEST_NAMED_NODE = 10**6
_POINT = re.compile(
    r"(?<![0-9])([0-9]+)(?:[ :._]?([+-]?)(R?[XYZ])(?![A-Z])((?:[+-](?![0-9A-Z]))?))?", re.IGNORECASE
)


def points_in(name: str) -> list[Channel]:
    """Every node in a name, with its direction: "H 12Z-/1Z" gives 12−Z and 1+Z."""
    found = _POINT.findall(plain(name[:LONGEST_NAME]))
    return [
        Channel(int(node), (before or after) + axis)
        for node, before, axis, after in found
        if int(node) < LARGEST_NAMED_NODE
    ]


def pairs_in(names: Sequence[str]) -> list[tuple[Channel, Channel]] | None:
    """The output and input of each FRF of these names; None unless the names tell them all apart."""
    sides = [[points_in(side) for side in name.split("/")] for name in names]
    if all(len(both) == 2 and all(both) for both in sides):
        found = [(output[-1], input[-1]) for output, input in sides]
        return found if len(set(found)) == len(found) else None
    numbers = [points_in(name) for name in names]
    if len({len(each) for each in numbers}) != 1:
        return None
    varying = [column for column in zip(*numbers, strict=True) if len(set(column)) > 1]
    if len(varying) == 1 and len(set(varying[0])) == len(names):
        return [
            (point if point.direction else Channel(point.node, "", name), Channel(0))
            for point, name in zip(varying[0], names, strict=True)
        ]
    if len(varying) == 2 and all(
        is_frf(name) or says(name, "in|input|ref") or point.direction
        for name, point in zip(names, varying[0], strict=True)
    ):
        found = list(zip(*varying, strict=True))
        if re.search(r"(?i)(in|input|ref)[ _]?\d.*(out|resp)", names[0][:LONGEST_NAME]):
            found = [(output, input) for input, output in found]
        if len(set(found)) == len(names) == len(set(varying[0])) * len(set(varying[1])):
            return found
    return None


def numbered(labels: list[str]) -> list[tuple[Channel, Channel, bool]]:
    """The output and input of each label, and whether the labels state them; else they go by position."""
    stated = pairs_in(labels)
    if stated:
        return [(output, input, True) for output, input in stated]
    if len(labels) == 1 and len(named := points_in(labels[0])) == 1 and not is_frf(labels[0]):
        return [(named[0] if named[0].direction else replace(named[0], name=labels[0]), Channel(0), False)]
    distinct = len(set(labels)) == len(labels) > 1
    return [
        (Channel(n + 1, "", label if distinct else ""), Channel(0), False) for n, label in enumerate(labels)
    ]
