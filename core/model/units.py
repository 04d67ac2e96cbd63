"""Units as files spell them: what they measure, and their size in SI."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

# No unit is longer; cutting keeps the parser quick on any input.
LONGEST_UNIT = 200
# Both by definition, in m/s² and N.
GRAVITY, POUND_FORCE = 9.80665, 4.4482216152605
SI_UNITS = {"receptance": "m/N", "mobility": "m/s/N", "accelerance": "m/s²/N"}


class Unit(NamedTuple):
    """powers: of length, time and force. size: in metres, seconds and newtons."""

    powers: tuple[int, ...]
    size: float

    def times(self, other: "Unit", power: int) -> "Unit":
        powers = tuple(mine + power * theirs for mine, theirs in zip(self.powers, other.powers, strict=True))
        return Unit(powers, self.size * other.size**power)


_ONE = Unit((0, 0, 0), 1.0)
_SIZES: dict[tuple[int, ...], dict[str, float]] = {
    (1, 0, 0): {
        **{"m|meters?|metres?": 1, "cm": 1e-2, "mm": 1e-3, "um|μm|microns?": 1e-6, "nm": 1e-9},
        **{"in|inch|inches": 0.0254, "ft": 0.3048, "mils?": 2.54e-5},
    },
    (0, 1, 0): {"s|sec": 1},
    (0, 0, 1): {"n|newtons?": 1, "kn": 1e3, "mn": 1e-3, "dan": 10, "lb[fs]?": POUND_FORCE, "kgf": GRAVITY},
    (1, -2, 0): {"g[sn]?": GRAVITY, "mg": GRAVITY / 1e3, "gal": 0.01},
    (1, -1, 0): {"ips": 0.0254},
    (0, 1, 1): {"ns": 1},
    (-1, 2, 1): {"kg": 1},
    (1, 1, 0): {"ms": 1},
    (0, 0, 0): {"1": 1},
}


@lru_cache(maxsize=4096)
def parsed(units: str) -> Unit | None:
    """The unit of this text; None unless it is made of length, time, force and mass.

    All that follows a slash divides, so m/N·s is m/(N·s). g is an acceleration and lb a force.
    """
    text = unicodedata.normalize("NFKC", units[:LONGEST_UNIT]).replace("−", "-")
    text = re.sub(r"(?i)\bms(?=-[12])", "m s", text.replace("**", "").replace("^", ""))
    totals, signs = [_ONE], [1]
    last: Unit | None = None
    for token in re.findall(r"[^\W\d_]+|-?[0-9]+|[^\s*·.]", text):
        if token in "([":
            totals, signs, last = [*totals, _ONE], [*signs, 1], None
            continue
        if token == "/":
            signs[-1], last = -1, None
            continue
        if token in ")]" and len(totals) > 1:
            last, times, _ = totals.pop(), 1, signs.pop()
        elif last is not None and re.fullmatch(r"-?[1-3]", token):
            times = int(token) - 1
        elif last := _simple(token):
            times = 1
        else:
            return None
        try:
            totals[-1] = totals[-1].times(last, signs[-1] * times)
        except ArithmeticError:
            return None
    return totals[0] if len(totals) == 1 and last is not None else None


def si_factor(units: str, kind: str) -> float | None:
    """What turns an FRF of this kind and these units into SI; None if they are unknown or not the kind's."""
    unit, wanted = parsed(units), parsed(SI_UNITS.get(kind, ""))
    return unit.size if unit and wanted and unit.powers == wanted.powers else None


def _simple(token: str) -> Unit | None:
    if token == "MN":
        return Unit((0, 0, 1), 1e6)
    for powers, sizes in _SIZES.items():
        for spellings, size in sizes.items():
            if re.fullmatch(spellings, token.lower()):
                return Unit(powers, size)
    return None
