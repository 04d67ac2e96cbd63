"""What the subcommands write to a terminal: progress, notices and the table of modes."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from automodal.common.notices import Caution, warnings_first
from automodal.model.summary import said_of

from ..content.text import describe, mode_cells, modes_found

if TYPE_CHECKING:
    from automodal import Result

# Seconds between lines of progress in a log, where there is no bar to redraw.
LOG_PAUSE = 10
_COLUMNS = {
    "number": "Mode",
    "frequency": "Frequency (Hz)",
    "frequency_interval": "95 % interval",
    "damping": "Damping (%)",
    "damping_interval": "95 % interval",
    "physicalness": "Physicalness",
    "mpc": "MPC",
}


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """A progress callback that draws on standard error if that is a terminal, and leaves nothing behind."""
    from tqdm import tqdm

    layout = "{desc:<22}{percentage:3.0f} % |{bar}| {elapsed}"
    with tqdm(total=1.0, desc="Reading", bar_format=layout, leave=False, disable=None) as bar:

        def advance(step: str, fraction: float) -> None:
            bar.n = fraction
            bar.set_description_str(step)

        yield advance


@contextmanager
def batch_progress() -> Iterator[Callable[[str, float], None]]:
    """A bar on a terminal. Elsewhere a line now and then, since a long batch often writes to a log."""
    if sys.stderr.isatty():
        from tqdm import tqdm

        layout = "{desc} |{bar}| {elapsed}, {remaining} to go"
        with tqdm(total=1.0, desc="Starting", bar_format=layout, leave=False, miniters=0) as bar:

            def draw(words: str, fraction: float) -> None:
                bar.set_description_str(words, refresh=False)
                bar.update(fraction - bar.n)

            yield draw
        return
    last_words, last_time = "", -float("inf")

    def log(words: str, fraction: float) -> None:
        nonlocal last_words, last_time
        # Only the counts can wait; other news, such as a cluster without workers, cannot.
        counting = words[0].isdigit() and fraction < 1
        if words != last_words and not (counting and time.monotonic() - last_time < LOG_PAUSE):
            print(words, file=sys.stderr, flush=True)
            last_words, last_time = words, time.monotonic()

    yield log


def printable(text: str) -> str:
    """Without control characters, by which a name in a file could command the terminal."""
    return "".join(sign if sign.isprintable() or sign == "\n" else " " for sign in text)


def print_notices(notices: Iterable[str]) -> None:
    """One line for each, on standard error, the warnings first."""
    for notice in warnings_first(notices):
        print(
            f"{'Warning' if isinstance(notice, Caution) else 'Notice'}: {printable(notice)}", file=sys.stderr
        )


def mode_table(result: "Result") -> str:
    """A heading, a row for each mode, the modes' own notices, and the doubtful candidates."""
    name = f"{result.frf.name}: " if result.frf.name else ""
    lines = [name + describe(result.frf), modes_found(result)]
    if result.modes:
        cells = (mode_cells(mode, number, dash="to") for number, mode in enumerate(result.modes, 1))
        rows = [list(_COLUMNS.values()), *([row[key] for key in _COLUMNS] for row in cells)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines += ["", *("  ".join(map(str.rjust, row, widths)) for row in rows)]
    notices = [
        type(text)(f"Mode {n}{', warning' * isinstance(text, Caution)}: {text}")
        for n, mode in enumerate(result.modes, 1)
        for text in (*said_of(mode), *mode.notices)
    ]
    lines += ["", *warnings_first(notices)] if notices else []
    if result.doubtful:
        lines += ["", "Doubtful, the likeliest first; --add HZ reports one as a mode:"]
        for each in map(mode_cells, result.doubtful):
            lines.append(f"  near {each['frequency']} Hz, damping {each['damping']} %: {each['notes']}")
    return printable("\n".join(lines))
