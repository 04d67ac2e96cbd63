"""`automodal inspect`: what each column and array of some files is taken for, without analysing them."""

import argparse
import json
from typing import TYPE_CHECKING, Any

from ..content.text import describe
from .arguments import add_read_flags, read_options
from .terminal import print_notices, printable

if TYPE_CHECKING:
    from automodal.data import Account
    from automodal.data.readers.common.entries import Entry

_JSON_FIELDS = (
    *("key", "file", "name", "title", "role", "size", "units"),
    *("node", "direction", "input_node", "input_direction", "rate", "note"),
)


def register(subcommands: Any) -> None:
    """Add the subcommand and its flags."""
    parser = subcommands.add_parser(
        "inspect",
        help="show what is read from the files of one test",
        usage="%(prog)s PATH... [options]",
        description="Show what each column and array is taken for, without analysing. The flags --roles, "
        "--units, --points and --leave-out change that, here and for the other commands.",
    )
    parser.add_argument("paths", nargs="+", metavar="PATH", help="the files, folder or zip of one test")
    parser.add_argument("--json", action="store_true", help='Print {"entries": [...]} in place of the table.')
    add_read_flags(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    """Print the account, and then raise the question or refusal that reading ended in."""
    from automodal.data import inspect

    paths = arguments.paths
    account = inspect(paths[0] if len(paths) == 1 else paths, **read_options(arguments))
    if account.entries or arguments.json:
        print(json.dumps(_document(account), indent=2) if arguments.json else _table(account), flush=True)
    print_notices(account.notices)
    if account.error:
        raise account.error


def _document(account: "Account") -> dict[str, Any]:
    return {
        "programs": account.programs,
        "entries": [{name: getattr(entry, name) for name in _JSON_FIELDS} for entry in account.entries],
        "notices": account.notices,
        "error": account.error and str(account.error),
    }


def _table(account: "Account") -> str:
    lines = [f"Recognised as an export of {program}" for program in account.programs]
    if frf := account.frf:
        lines.insert(0, f"{frf.name}: {describe(frf)}")
    rows = [("Name", "Channel", "Role", "Unit", "Point", "Values", "Note")]
    rows += [
        (
            entry.key,
            entry.title,
            entry.role,
            entry.units,
            _point(entry),
            f"{entry.size:,}" if entry.size else "",
            entry.note,
        )
        for entry in account.entries
    ]
    cells = [
        [" ".join(cell.split()) for cell in column] for column in zip(*rows, strict=True) if any(column[1:])
    ]
    padded = ([cell.ljust(width) for cell in column] for column in cells for width in [max(map(len, column))])
    body = ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]
    return printable("\n".join([*lines, "", *body]).lstrip("\n"))


def _point(entry: "Entry") -> str:
    """As the option `points` spells it."""
    output, input = f"{entry.node or ''}{entry.direction}", f"{entry.input_node or ''}{entry.input_direction}"
    return f"{output}/{input}" if input else output
