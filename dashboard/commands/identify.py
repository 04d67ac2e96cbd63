"""`automodal identify`: from files to a table of modes."""

import argparse
import json
import os
from typing import Any

from automodal import InputError
from automodal.data.writers.formats import FORMATS, formats_of

from .arguments import add_method_flags, add_read_flags, method_options, read_options
from .terminal import mode_table, print_notices, progress_bar

_JSON_FIELDS = (
    "frequency_hz",
    "frequency_interval",
    "damping_ratio",
    "damping_interval",
    "physicalness",
    "mpc",
    "mean_phase_deviation",
    "notices",
    "comment",
)
_DOUBTFUL_FIELDS = ("frequency_hz", "damping_ratio", "physicalness", "reason")


def register(subcommands: Any) -> None:
    """Add the subcommand and its flags."""
    parser = subcommands.add_parser(
        "identify",
        help="find the modes of one test",
        usage="%(prog)s PATH... [options]",
        description="Find the modes of one test. No option is needed.",
    )
    parser.add_argument("paths", nargs="+", metavar="PATH", help="the files, folder or zip of one test")
    output = parser.add_argument_group("output")
    output.add_argument("--json", action="store_true", help='Print {"modes": [...]} in place of the table.')
    output.add_argument(
        "--out",
        action="append",
        default=[],
        metavar="[FORMAT:]FILE",
        help="Also write a file; may be repeated. The extension decides its format, or a prefix does: "
        + "; ".join(f"{name}, {each.description}" for name, each in FORMATS.items())
        + ".",
    )
    output.add_argument("--report", metavar="FILE", help="Also write a self-contained HTML report.")
    add_method_flags(parser)
    add_read_flags(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    """Read, identify, write the files and print."""
    targets = [_target(text) for text in arguments.out]
    reports = [arguments.report] if arguments.report is not None else []
    inputs = [*arguments.paths, *filter(None, [arguments.geometry])]
    _check_writable([path for path, _ in targets] + reports, inputs)

    from automodal.data import write
    from automodal.data.doubts import all_warnings
    from automodal.data.writers.mode_tables import json_ready
    from automodal.data.writing import write_atomically

    from ..content.origins import Origin, analysed

    origin = Origin(tuple(arguments.paths), read_options(arguments))
    with progress_bar() as progress:
        result = analysed(origin.load("default"), origin, method_options(arguments), progress)
    print_notices(dict.fromkeys([*all_warnings(result), *result.notices]))
    try:
        # Files come first, so that a closed pipe cannot lose them; nor can a full disk lose the table.
        for path, format in targets:
            write(result, path, format=format)
        for path in reports:
            from ..content.script import script
            from ..reporting.document import report

            write_atomically(report(result, python=script(origin, result.settings)).encode(), path)
    finally:
        modes = [
            {
                **{name: getattr(mode, name) for name in _JSON_FIELDS},
                "modal_mass_kg": mode.modal_mass(result.frf),
            }
            for mode in result.modes
        ]
        doubtful = [{name: getattr(mode, name) for name in _DOUBTFUL_FIELDS} for mode in result.doubtful]
        document = {"modes": modes, "doubtful": doubtful, "warnings": all_warnings(result)}
        print(json.dumps(json_ready(document), indent=2) if arguments.json else mode_table(result))


def _target(text: str) -> tuple[str, str]:
    """The path and the format of one --out."""
    prefix, colon, path = text.partition(":")
    if colon and prefix in FORMATS:
        return path, prefix
    return text, formats_of(text, "; for HTML, use --report")[0]


def _check_writable(paths: list[str], inputs: list[str]) -> None:
    """Before the analysis, so that a slip costs no waiting and overwrites no measurement."""
    from automodal.data.writers.overwriting import check_apart, identity_of

    check_apart(paths, inputs, "Choose another name.")
    taken = set()
    for path in paths:
        real = os.path.realpath(os.path.expanduser(path))
        if (file := identity_of(real) or real) in taken:
            raise InputError(f"{path} is named twice, and would be overwritten. Choose another name.")
        if os.path.isdir(real) or not os.path.isdir(os.path.dirname(real)):
            raise InputError(f"{path} cannot be written. Name a file in a folder that exists.")
        taken.add(file)
