"""`automodal serve`: the dashboard in a browser."""

import argparse
import os
import time
from collections.abc import Callable
from typing import Any

from automodal import InputError

from .arguments import add_method_flags, add_read_flags, method_options, read_options
from .terminal import progress_bar

DEFAULT_PORT = 5006
HIGHEST_PORT = 65535
# Somebody who waits for the browser sees a longer run on the page, with its data and first estimates.
PATIENCE_SECONDS = 4.0


def register(subcommands: Any) -> None:
    """Add the subcommand and its flags."""
    parser = subcommands.add_parser(
        "serve",
        help="open the dashboard",
        usage="%(prog)s [PATH...] [options]",
        description="Open the dashboard on a test, a saved analysis, a batch's folder, or else an example.",
    )
    parser.add_argument("paths", nargs="*", metavar="PATH", help="what every visitor starts from")
    server = parser.add_argument_group("the server")
    server.add_argument(
        "--port", type=int, metavar="N", help=f"By default {DEFAULT_PORT}, or a free one if that is taken."
    )
    server.add_argument("--no-browser", action="store_true", help="Do not open a browser.")
    server.add_argument(
        "--address", default="127.0.0.1", help="The address to listen on; by default this machine only."
    )
    server.add_argument(
        "--allow-origin",
        action="append",
        default=[],
        metavar="HOST[:PORT]",
        help="Another name under which visitors open the page. May be repeated.",
    )
    add_method_flags(parser)
    add_read_flags(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    """Get the first screen ready, then serve until Ctrl-C."""
    if arguments.port is not None and not 0 <= arguments.port <= HIGHEST_PORT:
        raise InputError(f"--port is {arguments.port}. It must be from 0 (any free one) to {HIGHEST_PORT}.")
    make_page = _batch_page(arguments) if _is_batch(arguments.paths) else _test_page(arguments)

    from ..pages.server import serve

    serve(
        make_page,
        address=arguments.address,
        ports=(DEFAULT_PORT, 0) if arguments.port is None else (arguments.port,),
        origins=arguments.allow_origin,
        browser=not arguments.no_browser,
    )


def _is_batch(paths: list[str]) -> bool:
    from automodal.data.batch.folder import INDEX

    return any(os.path.isfile(os.path.join(os.path.expanduser(path), INDEX)) for path in paths)


def _batch_page(arguments: argparse.Namespace) -> Callable[[], Any]:
    from automodal.data import load_batch

    if len(arguments.paths) > 1 or read_options(arguments) or method_options(arguments):
        raise InputError(
            "A batch is shown as it was run. Name its folder alone, without options for the analysis."
        )
    batch = load_batch(arguments.paths[0])

    from ..pages.batch import BatchDashboard

    return lambda: BatchDashboard(batch).page()


def _test_page(arguments: argparse.Namespace) -> Callable[[], Any]:
    from automodal import FRF, Cancelled, Settings

    from ..content.origins import FIRST_EXAMPLE, Origin, analysed

    reading, method = read_options(arguments), method_options(arguments)
    if reading and not arguments.paths:
        raise InputError("Options for reading need a PATH to read. Name the files of one test.")
    origin = Origin(tuple(arguments.paths), reading) if arguments.paths else Origin(example=FIRST_EXAMPLE)
    with progress_bar() as show:
        test = origin.load("default")
        deadline = time.monotonic() + PATIENCE_SECONDS

        def progress(step: str, fraction: float) -> None:
            if not arguments.no_browser and isinstance(test, FRF) and time.monotonic() > deadline:
                raise Cancelled
            show(step, fraction)

        try:
            result = analysed(test, origin, method, progress)
        except Cancelled:
            from ..pages.server import AwaitedTest

            assert isinstance(test, FRF)
            named = {"seed" if name == "rng" else name: method[name] for name in method.keys() - {"workers"}}
            return AwaitedTest(test, origin, Settings(**named)).page

    from ..pages.server import page_of

    return lambda: page_of(result, origin)
