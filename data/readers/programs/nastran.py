"""Nastran's punch file of a frequency response, sorted by point (SORT2) or by frequency (SORT1).

Each row has a frequency or a grid point, a type, and with its -CONT- lines six first and six second parts.
"""

import re
from collections import defaultdict

import numpy as np

from automodal import Channel
from automodal.model.geometry import AXES

from ...options import ReadSettings
from ..common import complex_pairs, words
from ..common.adding import add_function
from ..common.contents import NOWHERE, Contents

NAME = "Nastran"
# Where a file has several, the first of these is read: they are one FRF times powers of iω.
KINDS = {"ACCELERATION": "accelerance", "VELOCITY": "mobility", "DISPLACEMENT": "receptance"}
READINGS = {"REAL-IMAGINARY OUTPUT": "real-imag", "MAGNITUDE-PHASE OUTPUT": "magnitude-deg"}
# The columns after this hold the line's number.
LINE_WIDTH = 72

# By result, subcase and grid point: the reading, and each frequency with its twelve numbers.
_Rows = dict[tuple[str, int, int], list[tuple[str, float, list[float]]]]


def from_bytes(content: bytes, file: str, settings: ReadSettings) -> Contents | None:
    if not re.search(rb"\$TITLE *=", content[:4096]) or not re.search(rb"\$SUBTITLE *=", content[:4096]):
        return None
    found, rows = Contents(), _rows(words.decoded(content).replace("\xa0", " "))
    if not rows:
        found.others["Nastran results that are no complex frequency response of grid points"] += 1
        return found
    several = len({subcase for _, subcase, _ in rows}) > 1
    moves = any(any(line[2][:3] + line[2][6:9]) for lines in rows.values() for line in lines)
    for (result, subcase, node), lines in rows.items():
        best = next(each for each in KINDS if (each, subcase, node) in rows)
        axis, parts = (
            np.array([line[1] for line in lines]),
            np.array([line[2] for line in lines]).reshape(len(lines), 2, 6),
        )
        H = complex_pairs.combined(parts[:, 0], parts[:, 1], lines[0][0])
        for n in np.flatnonzero(H.any(axis=0)):
            what = "frf" if result == best else f"{result.lower()}s of points whose {best.lower()} was read"
            what = "rotations" if n > 2 and moves else what
            points = Channel(node, AXES[n + 1]), Channel(0, "", f"subcase {subcase}") if several else NOWHERE
            name = f"{result.lower()} {points[0].label} {points[1].name}".strip()
            add_function(found, file, name, what, axis, H[:, n], points).kind = KINDS[result]
    found.notices.append(
        "The responses were taken as FRFs, which they are if the load is 1 at every frequency."
    )
    return found


def _rows(text: str) -> _Rows:
    rows: _Rows = defaultdict(list)
    result = reading = ""
    stated: dict[str, float] = {}
    numbers: list[float] = []
    for line in (line[:LINE_WIDTH].strip().upper() for line in text.splitlines()):
        if line.startswith("$TITLE"):
            result, reading, stated = "", "", {}
        elif line.startswith("$"):
            result = next((each for each in KINDS if re.fullmatch(rf"\${each}S?", line)), result)
            reading = READINGS.get(line[1:], reading)
            if fact := re.match(r"\$(SUBCASE|POINT|FREQUENCY|EIGENVALUE)[ ID]*=\s*\(?\s*([-+.0-9E]+)", line):
                stated[fact[1]] = float(fact[2])
        elif (
            line
            and result
            and reading
            and "EIGENVALUE" not in stated
            and {"POINT", "FREQUENCY"} & set(stated)
        ):
            first, *fields = line.split()
            if first != "-CONT-":
                numbers = []
                node, frequency = (
                    (stated["POINT"], first) if "POINT" in stated else (first, stated["FREQUENCY"])
                )
                # Scalar and modal points have no place on the structure.
                if fields.pop(0) == "G":
                    rows[result, int(stated.get("SUBCASE", 1)), int(node)].append(
                        (reading, float(frequency), numbers)
                    )
            numbers += [float(field.replace("D", "E")) for field in fields]
    return rows
