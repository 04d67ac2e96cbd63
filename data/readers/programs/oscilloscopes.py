"""The CSV files of oscilloscopes whose axis or names stand where no table has them.

Rigol counts the samples and gives `Start` and `Increment` in the heading. Keysight heads its columns
`x-axis,1,2` and `second,Volt,Volt`. Older Tektronix models put their settings in three columns to the left of
each channel's times and values. Others write plain tables.
"""

import re

import numpy as np

from ...options import ReadSettings
from ..common import words
from ..common.contents import Contents, Table
from ..tables.columns import interpret

NAME = "an oscilloscope"
# Tektronix gives each channel three columns of settings, times, values and an empty one.
TEKTRONIX_WIDTH = 6


def from_bytes(content: bytes, file: str, settings: ReadSettings) -> Contents | None:
    if not re.match(
        rb'X,.{1,200},Start,Increment|x-axis,.*\s+second,|"?Record Length"?,[^,\n]*,[^,\n]*,\s*[-\d]',
        content[:400],
    ):
        return None
    rows = [
        [cell.strip(' "') for cell in line.split(",")]
        for line in words.decoded(content).splitlines()
        if line.strip()
    ]
    if rows[0][0] == "Record Length":
        firsts = range(0, len(rows[0]) - 4, TEKTRONIX_WIDTH)
        facts = [{row[n]: row[n + 1] for row in rows[:30] if len(row) > n + 1} for n in firsts]
        names = [
            f"{each.get('Source', f'CH{n}')} [{each.get('Vertical Units', 'V')}]"
            for n, each in enumerate(facts, 1)
        ]
        columns = _columns(rows, [3, *(n + 4 for n in firsts)])
    else:
        count = rows[0].index("Start") if rows[0][0] == "X" else len(list(filter(None, rows[0])))
        names = [f"{'CH' * rows[0][n].isdigit()}{rows[0][n]} [{rows[1][n]}]" for n in range(1, count)]
        columns = _columns(rows[2:], list(range(count)))
        if rows[0][0] == "X":
            step = [*rows[1], "", ""][count + 1] or rows[2][count + 1]
            columns[0] = columns[0] * float(step)
    table = Table(file, file, columns, ["Time [s]", *names], roles={0: "time"})
    return interpret(table, settings)


def _columns(rows: list[list[str]], wanted: list[int]) -> list[np.ndarray]:
    """Keysight leaves the cells of samples that are off the screen empty."""
    values = np.array([[float(row[n] or "nan") if n < len(row) else np.nan for n in wanted] for row in rows])
    known = np.flatnonzero(np.isfinite(values).all(axis=1))
    return list(values[known[0] : known[-1] + 1].T)
