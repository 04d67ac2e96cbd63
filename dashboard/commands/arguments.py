"""The flags that subcommands share: how to read the files, and how to run the method."""

import argparse
from typing import Any

from automodal import InputError
from automodal.common.words import listed
from automodal.data.options import OPTIONS, AmbiguousInput

# The keyword of `identify` behind each flag, with the flag's own settings.
_METHOD_FLAGS: dict[str, dict[str, Any]] = {
    "band": {"type": float, "nargs": 2, "metavar": ("LOW", "HIGH"), "help": "The band to analyse, in Hz."},
    "method": {"choices": ("default", "paper"), "help": "The default, or the paper's five steps."},
    "exhaustive_order": {"type": int, "metavar": "N", "help": "States of the exhaustive model."},
    "bootstrap_order": {"type": int, "metavar": "N", "help": "States of each resample's model."},
    "resamples": {"type": int, "metavar": "N", "help": "Resamples of the bootstrap (100)."},
    "rng": {"type": int, "metavar": "SEED", "help": "The seed of the bootstrap (0)."},
    "max_damping": {"type": float, "metavar": "RATIO", "help": "The highest damping ratio to report (0.2)."},
    "min_share": {
        "type": float,
        "metavar": "SHARE",
        "help": "The share of the response at its own peak that a mode must explain.",
    },
    "add": {
        "type": float,
        "action": "append",
        "metavar": "HZ",
        "help": "Also fit a mode near this frequency; may be repeated.",
    },
    "exclude": {
        "action": "append",
        "metavar": "CHANNEL",
        "help": 'Leave out a channel (its label, "output 3", "input 1") or one FRF; may be repeated.',
    },
    "workers": {"type": int, "metavar": "N", "help": "Threads; one for each core by default."},
}
_PLACEHOLDERS = {"roles": "NAME=ROLE", "units": "NAME=UNIT", "points": "NAME=POINT", "hits": "NUMBERS"}


def add_method_flags(parser: argparse.ArgumentParser, without: tuple[str, ...] = ()) -> None:
    """A flag for each main option of `identify`."""
    group = parser.add_argument_group("the method (all automatic by default)")
    for name, settings in _METHOD_FLAGS.items():
        if name not in without:
            group.add_argument(_flag(name), **settings)


def method_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords for `identify` that were given."""
    return given(arguments, list(_METHOD_FLAGS))


def add_read_flags(parser: argparse.ArgumentParser) -> None:
    """A flag for each option of `read`."""
    titles = dict.fromkeys(option.group for option in OPTIONS)
    groups = {title: parser.add_argument_group(f"reading {title}") for title in titles}
    for option in OPTIONS:
        # `read` checks the values, so that its messages are the same here as in Python and on the page.
        placeholder = {int: "N", float: "NUMBER"}.get(option.type, "NAMES" if option.many else "NAME")
        placeholder = _PLACEHOLDERS.get(option.name, placeholder)
        groups[option.group].add_argument(
            _flag(option.name),
            metavar="{" + ",".join(option.choices) + "}" if option.choices else placeholder,
            action="append" if option.many else "store",
            help=option.help.replace("%", "%%"),
        )
    groups[OPTIONS[0].group].add_argument("--geometry", metavar="FILE", help="A file with nodes and lines.")


def read_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords for `read` that were given."""
    return given(arguments, ["geometry", *(option.name for option in OPTIONS)])


def advice(error: InputError) -> str:
    """The error's message, with a question about the files put in terms of its flag."""
    if not isinstance(error, AmbiguousInput):
        return str(error)
    choice = f" with one of: {listed(error.candidates)}" if error.candidates else ""
    return f"{error.problem} Pass {_flag(error.option)}{choice}."


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def given(arguments: argparse.Namespace, names: list[str]) -> dict[str, Any]:
    """The values of those of these flags that were given."""
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}
