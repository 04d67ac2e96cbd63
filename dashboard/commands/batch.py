"""`automodal batch`: from many tests to their modes, tracked and flagged."""

import argparse
import logging
import shlex
import sys
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from automodal.common.notices import Caution
from automodal.common.words import counted, listed

from .arguments import add_method_flags, add_read_flags, given, method_options, read_options
from .terminal import batch_progress, print_notices, printable

if TYPE_CHECKING:
    from automodal.data import Batch

SOME_FAILED = 1
# The lists in the summary end here; the tables have the rest.
MOST_LINES = 12


def register(subcommands: Any) -> None:
    """Add the subcommand and its flags."""
    parser = subcommands.add_parser(
        "batch",
        help="analyse many tests, track their modes and flag changes",
        usage="%(prog)s PATH... --out FOLDER [options]",
        description="Analyse many tests, track their modes and flag changes. Run it again to finish a run "
        "that was stopped, or to add new tests. The exit status is 1 if any test failed.",
    )
    parser.add_argument(
        "paths",
        nargs="+",
        metavar="PATH",
        help="a file, which is one test; or a folder, in which each file and each subfolder is one",
    )
    group = parser.add_argument_group("the batch")
    group.add_argument(
        "--out", required=True, metavar="FOLDER", help="For modes.csv, tests.csv and the saved analyses."
    )
    group.add_argument(
        "--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, not on this machine."
    )
    group.add_argument(
        "--workers", type=int, metavar="N", help="Tests that run at once; one for each core by default."
    )
    group.add_argument(
        "--patience",
        type=float,
        metavar="SECONDS",
        help="How long a cluster may be without any worker before the run ends (300); inf waits for ever.",
    )
    group.add_argument(
        "--baseline",
        type=lambda text: int(text) if text.isdecimal() else text,
        metavar="N|FIRST..LAST",
        help="The tests that the others are judged by: the first N (10), or a range of names.",
    )
    group.add_argument(
        "--false-alarm", type=float, metavar="CHANCE", help="Of a flag on an unchanged test (0.0002)."
    )
    group.add_argument(
        "--conditions",
        metavar="FILE",
        help="A CSV table of temperature or the like, by test or time. Its effect is learnt and not flagged.",
    )
    add_method_flags(parser, without=("workers",))
    add_read_flags(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    """Run the batch, list what failed, and sum up."""
    from automodal.data import run_batch

    own = given(arguments, ["scheduler", "patience", "baseline", "false_alarm", "conditions"])
    options = own | read_options(arguments) | method_options(arguments)
    if arguments.scheduler:
        # Dask logs a lost scheduler with pages of traceback; our one message says what to do.
        logging.getLogger("distributed.client").addFilter(lambda record: not record.exc_info)
    with batch_progress() as progress:
        batch = run_batch(arguments.paths, arguments.out, progress=progress, **options)
    for name, reason in batch.failures.items():
        print(printable(f"Failed: {_one_line(name)}: {reason}"), file=sys.stderr)
    print_notices([*_doubts(batch), *_cut(list(batch.tracking.notices))])
    print(printable("\n".join(_summary(batch))))
    print(printable(f"\nTo look at the results: automodal serve {shlex.quote(arguments.out)}"))
    return SOME_FAILED if batch.failures else 0


def _doubts(batch: "Batch") -> list[str]:
    """The warnings and doubtful candidates of all tests, whichever run analysed them."""
    near = {
        name: [f"Doubtful candidates near {listed((f'{hz:.4g}' for hz in each), 'Hz')}."]
        for name, each in batch.doubtful.items()
    }
    return [*map(Caution, _with_their_tests(batch.warnings)), *_with_their_tests(near)]


def _with_their_tests(texts: Mapping[str, Sequence[str]]) -> list[str]:
    """Each text once, after the names of the tests that have it."""
    tests: dict[str, list[str]] = {}
    for name, each in texts.items():
        for text in each:
            tests.setdefault(text, []).append(_one_line(name))
    return _cut([f"{listed(names)}: {text}" for text, names in tests.items()], "; see tests.csv")


def _summary(batch: "Batch") -> list[str]:
    tracking, names = batch.tracking, batch.tests
    kept = len(names) - len(batch.computed) - len(batch.failures)
    lines = [
        f"{counted(len(names), 'test')}: {len(batch.computed)} analysed, {kept} up to date, "
        f"{len(batch.failures)} failed",
        counted(len(tracking.tracks), "track"),
    ]
    if tracking.baseline:
        first, last = (_one_line(names[tracking.baseline[end]]) for end in (0, -1))
        lines[1] += f"; the baseline is {counted(len(tracking.baseline), 'test')}, {first} to {last}"
    changes = [
        f"{_one_line(names[flag.test])}: track {flag.track}, {flag.quantity} {flag.kind}, "
        f"{100 * flag.change:+.3g} % from the baseline"
        for flag in tracking.onsets
    ]
    return lines + (["", "Flagged:", *(f"  {line}" for line in _cut(changes))] if changes else ["No flags"])


def _cut(lines: list[str], where: str = "") -> list[str]:
    rest = len(lines) - MOST_LINES
    return lines[:MOST_LINES] + ([f"and {rest} more{where}"] if rest > 0 else [])


def _one_line(name: str) -> str:
    return name.replace("\n", " ")
