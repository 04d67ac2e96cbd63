"""The lines of Python that give the result on screen."""

from dataclasses import fields
from typing import Any

from automodal import Channel, Geometry, Settings
from automodal.model.settings import DEFAULTS

from .origins import Origin

LINE_WIDTH = 88
_INDENT = "    "


def script(origin: Origin, settings: Settings) -> str:
    """A program that reads the test, identifies it with these settings, and prints the modes."""
    imports, reading = "", "# frf is the FRF that the dashboard was given."
    if origin.example:
        imports, reading = "from automodal.data import examples\n", f"frf = examples.{origin.example}().frf"
    elif origin.files:
        options = [
            f"{name}={_names(value) if name == 'geometry' else value!r}"
            for name, value in origin.options.items()
            if not isinstance(value, Geometry)
        ]
        imports = "from automodal.data import read\n"
        reading = _call("frf = read", repr(_names(origin.files)), *options)
    changed = [
        f"{'rng' if each.name == 'seed' else each.name}={getattr(settings, each.name)!r}"
        for each in fields(settings)
        if getattr(settings, each.name) != getattr(DEFAULTS, each.name)
    ]
    identifying = _call("result = identify", "frf", *changed)
    first = "from dataclasses import replace\n\n" if origin.changes.keys() - {"geometry"} else ""
    channel = "Channel, " if origin.changes.keys() & {"outputs", "inputs"} else ""
    hits = ", with_hits" if origin.hits else ""
    lines = [
        f"{first}from automodal import {channel}identify{hits}\n{imports}",
        reading,
        *_changes(origin),
        identifying,
    ]
    return "\n".join([*lines, 'print(*result.modes, sep="\\n")\n'])


def _changes(origin: Origin) -> list[str]:
    lines = [f"frf = with_hits(frf, {hits}, setup={setup})" for setup, hits in origin.hits.items()]
    if stated := [f"{name}={_value(value)}" for name, value in origin.changes.items() if name != "geometry"]:
        lines.append(_call("frf = replace", "frf", *stated))
    if isinstance((origin.options | origin.changes).get("geometry"), Geometry):
        lines.append("# The geometry was made on the page. The modes do not depend on it.")
    return lines


def _value(value: Any) -> str:
    if not isinstance(value, tuple):
        return repr(value)
    if len(value) > 1:
        nodes, direction = range(value[0].node, value[0].node + len(value)), value[0].direction
        if value == tuple(Channel(node, direction) for node in nodes):
            return f"[Channel(node, {direction!r}) for node in {nodes}]"
    lines = [""]
    for channel in map(_channel, value):
        if lines[-1] and len(lines[-1] + channel) > LINE_WIDTH - 2 * len(_INDENT):
            lines.append("")
        lines[-1] += f"{channel}, "
    return "[" + f"\n{2 * _INDENT}".join(line.rstrip() for line in lines).rstrip(",") + "]"


def _channel(channel: Channel) -> str:
    return f"Channel({channel.node}, {channel.direction!r}{f', {channel.name!r}' if channel.name else ''})"


def _names(files: Any) -> str | list[str]:
    if isinstance(files, str):
        return files
    names = [file[0] if isinstance(file, tuple) else file for file in files]
    return names if len(names) > 1 else names[0]


def _call(start: str, *arguments: str) -> str:
    line = f"{start}({', '.join(arguments)})"
    if len(line) <= LINE_WIDTH:
        return line
    return "".join([f"{start}(\n", *(f"{_INDENT}{each},\n" for each in arguments), ")"])
