"""Cutting records into takes, judging them, and choosing those that are averaged."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError
from ..common.notices import Caution
from ..common.words import counted, listed
from ..model.records import Setup, Take
from ..model.settings import whole
from . import impact
from .faults import clipping, disagreement
from .periods import LEAST_BLOCK

DOUBLE = "the hammer struck twice"
SHORT = "too little time follows the pulse"
APART = "the FRF disagrees with those of the other hits"
# With two hits there is no telling which of them is the odd one.
FEWEST_TO_COMPARE = 3


def hammer_takes(
    forces: list[Array], responses: list[Array], sample_rate: float, size: int | None
) -> tuple[tuple[Take, ...], int]:
    """A take for each hit, with the faults that it shows by itself; and the block size."""
    hits = impact.find_hits([force.sum(axis=1) for force in forces], sample_rate)
    rooms = np.array([hit.room for hit in hits])
    size = size or int(rooms[rooms >= np.median(rooms) / 2].min())
    if rooms.max() < size or size < LEAST_BLOCK:
        raise InputError(
            f"No hit is followed by {max(size, LEAST_BLOCK):,} samples; the most is {rooms.max():,}. "
            "Set a smaller block_size, or record for longer."
        )
    takes = []
    for hit in hits:
        force, response = (each[hit.record][hit.start : hit.start + hit.room] for each in (forces, responses))
        faults = (SHORT,) if hit.room < size else (*clipping(force, response), *[DOUBLE] * hit.double)
        place = {"record": hit.record, "start": hit.start, "onset": hit.onset, "contact": hit.contact}
        takes.append(Take(force=force, response=response, used=hit.room >= size, faults=faults, **place))
    return tuple(takes), size


def shaker_takes(forces: list[Array], responses: list[Array], period: int | None) -> tuple[Take, ...]:
    """A take for each record. Of a periodic one a single period is judged, since its peak comes again."""
    judged = slice(-period if period else None, None)
    return tuple(
        Take(force=force, response=response, record=n, faults=clipping(force[judged], response[judged]))
        for n, (force, response) in enumerate(zip(forces, responses, strict=True))
    )


def compared(setup: Setup) -> Setup:
    """`setup` with a fault on each hit that disagrees with the others."""
    sound = [take for take in setup.used if not take.faults]
    takes = sound if len(sound) >= FEWEST_TO_COMPARE else list(setup.used)
    if len(takes) < 2 or len(setup.inputs) > 1:
        return setup
    apart, discord = disagreement(takes, [impact.hit_block(setup, take) for take in takes])
    odd = [take for take, off in zip(takes, apart, strict=True) if off and len(takes) >= FEWEST_TO_COMPARE]
    if discord:
        odd = takes
    judged = (
        replace(take, faults=(APART,)) if take in odd and take in sound else take for take in setup.takes
    )
    return replace(setup, takes=tuple(judged))


def chosen(setup: Setup, hits: Any) -> Setup:
    """`setup` with these hits in use: numbers from 1, "all", or None for those without a fault."""
    count, size = len(setup.takes), setup.block_size
    possible = {n for n, take in enumerate(setup.takes, 1) if len(take) >= size}
    if hits is None:
        sound = {n for n in possible if not setup.takes[n - 1].faults}
        # Several shakers need all their records to be told apart.
        numbers = sound if sound and len(setup.inputs) == 1 else possible
    elif isinstance(hits, str) and hits == "all":
        numbers = possible
    elif isinstance(hits, str) or not isinstance(hits, Iterable):
        raise InputError(f'hits is {hits!r}. It must be "all" or a list of numbers from 1, such as [1, 3].')
    else:
        numbers = {whole(number, "A number in hits", 1, count) for number in hits}
        if not numbers:
            raise InputError("hits is empty. At least one hit must be used.")
        if short := numbers - possible:
            raise InputError(
                f"{_noun(setup).capitalize()} {min(short)} has {len(setup.takes[min(short) - 1]):,} samples, "
                f"and a block {size:,}. Leave it out, or set a smaller block_size."
            )
    return replace(setup, takes=tuple(replace(t, used=n in numbers) for n, t in enumerate(setup.takes, 1)))


def verdicts(setup: Setup) -> list[str]:
    """A notice for the takes that have a fault or are left out. A fault that stays in is a warning."""
    noun, count = _noun(setup), len(setup.takes)
    alike: dict[tuple[tuple[str, ...], bool], list[int]] = {}
    for n, take in enumerate(setup.takes, 1):
        faults = take.faults if len(take) >= setup.block_size else (SHORT,)
        if faults or not take.used:
            alike.setdefault((faults, take.used), []).append(n)
    notices: list[str] = []
    for (faults, used), numbers in alike.items():
        several, what = len(numbers) > 1, " and ".join(faults)
        which, were = f"{noun.capitalize()}{'s' * several} {listed(numbers)}", "were" if several else "was"
        what = f"in each, {what}" if several else what
        if faults == (SHORT,):
            why = what if noun == "hit" else "a block is longer"
            notices.append(f"{which} {were} left out: {why}.")
        elif not faults:
            notices.append(f"{which} of {count} {were} left out, as asked.")
        elif not used:
            rest = f"That leaves {counted(len(setup.used), noun)}; the option hits overrules it."
            notices.append(f"{which} of {count} {were} left out: {what}. {rest}")
        else:
            notices.append(Caution(f"{which} of {count} {were} used, although {what}. {_advice(faults)}"))
    return notices


def _advice(faults: tuple[str, ...]) -> str:
    if faults == (DOUBLE,):
        return "A double hit leaves notches in the force's spectrum; repeat it if the coherence dips."
    if faults == (APART,):
        return "Check that hammer and sensors stayed in place, and that nothing rattles."
    return "Clipping distorts the FRF and its damping; measure again with a wider input range."


def _noun(setup: Setup) -> str:
    return "hit" if setup.excitation == "hammer" else "record"
