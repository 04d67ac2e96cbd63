"""`automodal identify`: from files to a table of modes."""

import argparse
import json
import math
from typing import TYPE_CHECKING, Any

from .arguments import add_method_flags, add_read_flags, method_options, read_options
from .terminal import mode_table, print_notices, progress_bar

if TYPE_CHECKING:
    from automodal import Mode

_JSON_FIELDS = (
    "frequency_hz",
    "frequency_interval",
    "damping_ratio",
    "damping_interval",
    "physicalness",
    "mpc",
    "mean_phase_deviation",
)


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
    add_method_flags(parser)
    add_read_flags(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    """Read, identify and print."""
    from automodal import identify
    from automodal.data import read

    with progress_bar() as progress:
        paths = arguments.paths
        frf = read(paths if len(paths) > 1 else paths[0], **read_options(arguments))
        result = identify(frf, **method_options(arguments), progress=progress)
    print_notices(result.notices)
    if arguments.json:
        print(json.dumps({"modes": [_as_json(mode) for mode in result.modes]}, indent=2))
    else:
        print(mode_table(result))


def _as_json(mode: "Mode") -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if isinstance(value, tuple):
            return [plain(edge) for edge in value]
        # JSON has no NaN.
        return float(value) if math.isfinite(value) else None

    return {**{name: plain(getattr(mode, name)) for name in _JSON_FIELDS}, "notices": list(mode.notices)}
