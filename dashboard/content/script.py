"""The lines of Python that give the result on screen."""

from dataclasses import fields
from typing import Any

from automodal import Settings
from automodal.model.settings import DEFAULTS

from .origins import Origin

LINE_WIDTH = 88


def script(origin: Origin, settings: Settings) -> str:
    """A program that reads the test, identifies it with these settings, and prints the modes."""
    imports, reading = "", "# frf is the FRF that the dashboard was given."
    if origin.example:
        imports, reading = "from automodal.data import examples\n", f"frf = examples.{origin.example}().frf"
    elif origin.files:
        options = [f"{name}={_names(v) if name == 'geometry' else v!r}" for name, v in origin.options.items()]
        imports = "from automodal.data import read\n"
        reading = _call("frf = read", repr(_names(origin.files)), *options)
    changed = [
        f"{'rng' if each.name == 'seed' else each.name}={getattr(settings, each.name)!r}"
        for each in fields(settings)
        if getattr(settings, each.name) != getattr(DEFAULTS, each.name)
    ]
    identifying = _call("result = identify", "frf", *changed)
    lines = [f"from automodal import identify\n{imports}", reading, identifying]
    return "\n".join([*lines, 'print(*result.modes, sep="\\n")\n'])


def _names(files: Any) -> str | list[str]:
    if isinstance(files, str):
        return files
    names = [file[0] if isinstance(file, tuple) else file for file in files]
    return names if len(names) > 1 else names[0]


def _call(start: str, *arguments: str) -> str:
    line = f"{start}({', '.join(arguments)})"
    if len(line) <= LINE_WIDTH:
        return line
    return "".join([f"{start}(\n", *(f"    {each},\n" for each in arguments), ")"])
