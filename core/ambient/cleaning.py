"""Offsets, drift, gaps, glitches and dead channels: what a logger adds to a record."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError
from ..common.notices import Caution
from ..common.words import counted, listed
from ..model.responses import FEWEST_SAMPLES, Responses

# A channel that misses more than this share of what the fullest one has is left out, and not the times.
MOST_MISSING = 0.2
# A straight line bridges a gap of so many samples without losing the phase of the lower modes.
BRIDGED = 2
# A logger that stalls writes one row again and again. No live sensor repeats itself this often.
STALLED = 64
# A glitch jumps there and back by this many times any step within so many samples.
GLITCH, GLITCH_REACH = 8, 16
# What is left of a constant or a ramp is rounding error, far below this share of its size.
ROUNDING = 1e-12


@dataclass(frozen=True)
class Cleaned:
    """samples: (time, live channels), 0 in the gaps. live: their columns. seconds: without the gaps.

    stretches: (pieces, 2) the first sample of each run between gaps, and the first after it.
    """

    samples: Array
    live: list[int]
    seconds: float
    stretches: Array
    notices: tuple[str, ...]


def cleaned(responses: Responses, labels: list[str]) -> Cleaned:
    """Leave out dead channels, bridge or blank the gaps, and take a straight line off each stretch."""
    given, rate = responses.samples, responses.sample_rate
    known = np.isfinite(given)
    moving = np.array([_moves(column[ok]) for column, ok in zip(given.T, known.T, strict=True)])
    counts = known.sum(axis=0) * moving
    live = np.flatnonzero(moving & (counts >= (1 - MOST_MISSING) * counts.max()))
    if not live.size:
        raise InputError(
            "Every channel is constant or empty. There is no motion to analyse; check the export."
        )
    notices: list[str] = []
    for which, why in ((~moving, "Constant or empty, as from a dead sensor"), (moving, "Full of gaps")):
        if names := [labels[n] for n in np.flatnonzero(which) if n not in live]:
            notices.append(Caution(f"{why}, and left out: {listed(names)}."))
    samples, present = given.T[live].T, np.asarray(known[:, live].all(axis=1))
    for start, stop in _runs(~present):
        if stop - start <= BRIDGED and start > 0 and stop < len(samples):
            samples[start:stop] = np.linspace(samples[start - 1], samples[stop], stop - start + 2)[1:-1]
            present[start:stop] = True
    for start, stop in _runs(np.r_[False, (samples[1:] == samples[:-1]).all(axis=1)]):
        present[start:stop] &= stop - start < STALLED
    if present.sum() < FEWEST_SAMPLES:
        raise InputError(
            f"Only {present.sum()} samples lie outside the gaps, and modes without a force need at least "
            f"{FEWEST_SAMPLES}."
        )
    samples[~present] = 0
    stretches = _runs(present)
    glitches = 0
    for start, stop in stretches:
        glitches += sum(map(_mend_glitches, samples[start:stop].T))
        _detrend(samples[start:stop])
    if glitches:
        notices.append(f"Lone samples far from all around them were bridged, as glitches: {glitches:,}.")
    first, last = stretches[0][0], stretches[-1][1]
    if len(stretches) > 1:
        lost = (last - first - present.sum()) / rate
        notices.append(f"The record has {counted(len(stretches) - 1, 'gap')}, of {lost:.3g} s in all.")
    return Cleaned(
        samples[first:last], live.tolist(), present.sum() / rate, np.array(stretches) - first, tuple(notices)
    )


def _moves(values: Array) -> bool:
    return len(values) > 2 and bool(np.ptp(np.diff(values)) > ROUNDING * abs(values).max())


def _runs(flags: Array) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(np.r_[False, flags, False])).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _mend_glitches(column: Array) -> int:
    """Bridge them in place, and count them. A knock is no glitch, since the structure rings after it."""
    steps = abs(np.diff(column))
    if len(steps) <= 2 * GLITCH_REACH:
        return 0
    jumps, count = np.minimum(steps[:-1], steps[1:]), 0
    for n in np.flatnonzero(jumps > GLITCH * steps.mean()):
        around = np.r_[steps[max(n - GLITCH_REACH, 0) : n], steps[n + 2 : n + 2 + GLITCH_REACH]]
        if jumps[n] > GLITCH * around.max() > 0:
            column[n + 1], count = (column[n] + column[n + 2]) / 2, count + 1
    return count


def _detrend(samples: Array) -> None:
    """In place, a channel at a time, so that a long record is not copied."""
    ramp = np.arange(len(samples)) - (len(samples) - 1) / 2
    ramp /= np.linalg.norm(ramp) or 1
    for column in samples.T:
        column -= column.mean()
        column -= ramp * (ramp @ column)
