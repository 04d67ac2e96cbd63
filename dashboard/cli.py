"""The `automodal` command. Each subcommand is a module of `commands` with a function `register`."""

import argparse
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from automodal import InputError

from .commands import batch, identify, inspect, serve
from .commands.arguments import advice
from .commands.terminal import printable

COMMANDS = (identify, inspect, batch, serve)

BAD_INPUT = 2
# What a shell reports for a process that SIGINT or SIGPIPE ended: 128 and the signal's number.
INTERRUPTED = 130
PIPE_CLOSED = 141


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        # The usage of `identify` fills a screen, and would bury the message.
        self.exit(BAD_INPUT, f"automodal: {message}. See {self.prog} --help.\n")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print("automodal", version("automodal"))
        parser.exit()


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its status: 0, 1 if tests of a batch failed, or 2 for bad input."""
    parser = _Parser(prog="automodal", description="Experimental modal analysis: FRFs in, modes out.")
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    subcommands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in COMMANDS:
        command.register(subcommands)
    arguments = parser.parse_args(argv)
    for stream in (sys.stdout, sys.stderr):
        # A Windows console or an ASCII locale cannot show every sign in a channel's name.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        status = arguments.run(arguments)
        sys.stdout.flush()
    except InputError as error:
        return _failed(advice(error))
    except MemoryError:
        return _failed("There is not enough memory for these FRFs. Choose a narrower --band.")
    except KeyboardInterrupt:
        print("automodal: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        # Python flushes once more as it exits, which would complain of the same pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    return status or 0


def _failed(message: str) -> int:
    print(f"automodal: {printable(message)}", file=sys.stderr)
    return BAD_INPUT


if __name__ == "__main__":
    sys.exit(main())
