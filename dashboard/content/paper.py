"""The table of modes for a paper: each value with the half-width of its interval, rounded together."""

import math
from html import escape

from automodal import Result

from .text import rounded

HEADINGS = ("Mode", "Frequency (Hz)", "Damping (%)", "MPC")


def cells(result: Result) -> list[tuple[str, ...]]:
    """The headings, and a row for each mode."""
    rows = [
        (
            str(number),
            _with_margin(mode.frequency_hz, *mode.frequency_interval),
            _with_margin(*(100 * each for each in (mode.damping_ratio, *mode.damping_interval))),
            f"{mode.mpc:.2f}",
        )
        for number, mode in enumerate(result.modes, 1)
    ]
    return [HEADINGS, *rows]


def tabbed(result: Result) -> str:
    """With tabs between the cells, as a spreadsheet pastes them."""
    return "".join("\t".join(row) + "\n" for row in cells(result))


def html(result: Result) -> str:
    """As a word processor pastes a table."""
    rows = ("".join(f"<td>{escape(cell)}</td>" for cell in row) for row in cells(result))
    return f'<meta charset="utf-8"><table>{"".join(f"<tr>{row}</tr>" for row in rows)}</table>'


def markdown(result: Result) -> str:
    """A pipe table, with its columns aligned to the right."""
    head, *rows = _padded(cells(result))
    rule = ["-" * (len(cell) - 1) + ":" for cell in head]
    return "".join(f"| {' | '.join(row)} |\n" for row in (head, rule, *rows))


def latex(result: Result) -> str:
    """A tabular that needs no package."""

    def typeset(cell: str) -> str:
        return "$" + cell.replace("±", r"\pm") + "$" if "±" in cell else cell.replace("%", r"\%")

    table = _padded([tuple(map(typeset, row)) for row in cells(result)])
    head, *rows = (" & ".join(row) + r" \\" for row in table)
    lines = [r"\begin{tabular}{rrrr}", r"\hline", head, r"\hline", *rows, r"\hline", r"\end{tabular}"]
    return "\n".join(lines) + "\n"


def _with_margin(value: float, low: float, high: float) -> str:
    text = rounded(value, (low, high))[0]
    if not math.isfinite(high - low):
        return text
    # The lower half is cut off at zero.
    return f"{text} ± {max(high - value, value - low):.{len(text.partition('.')[2])}f}"


def _padded(rows: list[tuple[str, ...]]) -> list[list[str]]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [[cell.rjust(width) for cell, width in zip(row, widths, strict=True)] for row in rows]
