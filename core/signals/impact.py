"""Hammer tests: finding the hits, and the force and exponential windows."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError
from ..model.records import Setup, Take

# A hammer bounces back within this many seconds; nobody strikes again so soon on purpose.
BOUNCE_SECONDS = 0.25
# Shares of the highest peak: what counts as a hit, what as contact, and what the force window must keep.
HIT_SHARE, CONTACT_SHARE, KEPT_SHARE = 0.15, 0.05, 0.005
# Gaussian noise passes six standard deviations once in 500 million samples.
NOISE_SIGMAS = 6
# A pulse's filter rings for a few times its own length.
RINGING_PULSES = 3
# A hammer touches for less than this share of the record; a burst or sweep lasts longer.
CONTACT_TIME = 0.05
# A hammer only pushes: the ringing of its filter has less than this share of the energy.
PULL_SHARE = 0.1
# A response that ends below 1 % of its start leaks too little to matter. Any other is brought to 0.1 %,
# by a window that ends no lower than 1 %.
DECAYED, DECAY_AIM, STRONGEST_WINDOW = 0.01, 0.001, 0.01


@dataclass(frozen=True)
class Hit:
    """Where a hit lies in its record, in samples: its block's start and, from there, the last quiet
    sample, the end of all contact, and the room until the next hit or the record's end.
    double: the hammer struck twice."""

    record: int
    start: int
    onset: int
    contact: int
    room: int
    double: bool


def is_impulsive(force: Array) -> bool:
    """Whether a signal (samples,) is short pulses of one sign with quiet between them."""
    pulse, noise = _pulse(force)
    peak = pulse.max()
    one_sided = np.sum(pulse[pulse < -NOISE_SIGMAS * noise] ** 2) < PULL_SHARE * np.sum(pulse**2)
    brief = np.mean(np.abs(pulse) > HIT_SHARE * peak) < CONTACT_TIME
    return bool(peak > 2 * NOISE_SIGMAS * noise and brief and one_sided)


def find_hits(forces: list[Array], sample_rate: float) -> list[Hit]:
    """The hits in each record's force, (samples,)."""
    hits = []
    for record, force in enumerate(forces):
        pulse, noise = _pulse(force)
        strong = np.flatnonzero(pulse > max(HIT_SHARE * pulse.max(), NOISE_SIGMAS * noise))
        if not strong.size:
            raise InputError(
                f"Record {record + 1} has no hit that stands out of the noise. Remove that record, or "
                "check which channel is the force."
            )
        bounce = max(1, round(min(BOUNCE_SECONDS * sample_rate, len(force))))
        onsets = strong[np.diff(strong, prepend=-2 * bounce) > bounce]
        lengths = [_length(pulse[onset : onset + bounce]) for onset in onsets]
        starts = [max(0, onset - (RINGING_PULSES + 2) * n) for onset, n in zip(onsets, lengths, strict=True)]
        # A record that was triggered by its hit is already the block.
        if len(starts) == 1 and starts[0] < 0.2 * len(force):
            starts = [0]
        for start, end, onset, length in zip(starts, [*starts[1:], len(force)], onsets, lengths, strict=True):
            after = pulse[onset : max(end, onset + 1)]
            floor, peak = NOISE_SIGMAS * noise, after.max()
            touches = np.flatnonzero(after > max(CONTACT_SHARE * peak, floor))
            last = np.flatnonzero(np.abs(after) >= max(KEPT_SHARE * peak, floor))[-1]
            double = bool((np.diff(touches) > max(length, 4)).any())
            contact = onset - start + last + RINGING_PULSES * length
            quiet = max(0, onset - start - RINGING_PULSES * length)
            hits.append(Hit(record, int(start), int(quiet), int(contact), int(end - start), double))
    return hits


def needed_window(takes: tuple[Take, ...], size: int) -> float:
    """The end value of the exponential window that lets the responses die out in the block; 1 for none."""
    edge = max(size // 16, 2)
    first, last = 0.0, 0.0
    for take in takes:
        block = _without_offset(take.response[:size])
        power = np.add.reduceat(block**2, np.arange(0, size, edge))[: size // edge]
        first, last = first + power.max(axis=0), last + power[-1]
    left = float(np.sqrt(np.median(last / np.where(first, first, 1))))
    return 1.0 if left <= DECAYED else max(DECAY_AIM / left, STRONGEST_WINDOW)


def hit_block(setup: Setup, take: Take) -> tuple[Array, Array]:
    """A hit's force and responses, windowed.

    The exponential window exp(−βt) lies on force and responses alike, so the estimate is exactly H(iω + β).
    """
    force, response = take.force[: setup.block_size], take.response[: setup.block_size]
    on_force, on_response = (window[:, None] for window in setup.windows(take))
    return (force - np.median(force, axis=0)) * on_force, _without_offset(response) * on_response


def _pulse(force: Array) -> tuple[Array, float]:
    """The force about its resting level, with the hits upward, and the standard deviation of its noise."""
    pulse = force - np.median(force)
    # For Gaussian noise the median of |x| is 0.6745 σ.
    return (pulse if pulse.max() >= -pulse.min() else -pulse), float(np.median(np.abs(pulse))) / 0.6745


def _length(pulse: Array) -> int:
    """The samples until the first contact ends."""
    return int(np.argmax(np.append(pulse < CONTACT_SHARE * np.maximum.accumulate(pulse), True))) or 1


def _without_offset(response: Array) -> Array:
    """The sensor's offset is the tapered mean of the block's second half, in which any ringing cancels."""
    tail = response[len(response) // 2 :]
    return response - np.average(tail, axis=0, weights=np.hanning(len(tail) + 2)[1:-1])
