"""Shaker tests: how long a block is, and whether the force repeats so that it needs no window."""

import numpy as np

from ..common.arrays import Array

# A shorter block has too few lines to show a mode.
LEAST_BLOCK = 16
# More lines than this block gives add time to the fit and nothing to its result.
LONGEST_BLOCK = 2**16
# Periods of one signal differ by less than this share of its size.
SAME_PERIOD = 0.1
Records = list[Array]


def find_period(forces: Records, responses: Records) -> int | None:
    """The length of a block that needs no window: a period of the force, or a record with a whole burst."""
    first = forces[0] - forces[0].mean(axis=0)
    samples = len(first)
    if any(len(record) == samples and _alike(forces[0], record) for record in forces[1:3]):
        return _repeat(first) or samples
    if all(_is_quiet_at_the_end(record) for record in (*forces[:3], *responses[:3])):
        return _repeat(first) or min(map(len, forces))
    return _repeat(first)


def _alike(one: Array, other: Array) -> bool:
    return bool(np.linalg.norm(one - other) < SAME_PERIOD * np.linalg.norm(one - one.mean(axis=0)))


def _is_quiet_at_the_end(record: Array) -> bool:
    return bool(
        np.median(record[-max(len(record) // 50, 8) :].std(axis=0) / (record.std(axis=0) + 1e-300)) < 0.05
    )


def _repeat(force: Array) -> int | None:
    """The shortest lag at which the force repeats, from its autocorrelation."""
    signal = force[: 16 * LONGEST_BLOCK, 0]
    samples = len(signal)
    lags = np.arange(samples // 2 + 1)
    products = np.fft.irfft(np.abs(np.fft.rfft(signal, 2 * samples)) ** 2)[lags]
    energy = np.append(0, np.cumsum(signal**2))
    both = energy[samples - lags] + energy[-1] - energy[lags]
    mismatch = 1 - 2 * products / np.maximum(both, np.finfo(float).tiny)
    # A smooth signal also resembles itself at the shortest lags, before it has ever differed.
    repeats = (mismatch < SAME_PERIOD**2) & (np.maximum.accumulate(mismatch) > 0.5) & (lags >= LEAST_BLOCK)
    if not repeats.any():
        return None
    first = int(repeats.argmax())
    return first + int(mismatch[first : first + first // 2].argmin())


def is_settling(response: Array, size: int) -> bool:
    """Whether the first of three periods of `size` samples stands apart, as a start from rest does."""
    first, second, third = (response[n * size : (n + 1) * size] for n in range(3))
    return bool(
        np.linalg.norm(first - second) > 2 * np.linalg.norm(second - third) + 1e-9 * np.linalg.norm(third)
    )
