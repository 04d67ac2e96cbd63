"""Runs of lines that lie far closer than any peak needs, so that their mean can stand for them."""

import numpy as np

from ..common.arrays import Array

# A run spans no more than this fraction of the band, or of the lines.
FEWEST_RUNS = 256


def run_starts(omega: Array, poles: Array, per_distance: float, fewest: int = FEWEST_RUNS) -> Array:
    """The first line of each run. No run spans more than its distance from a pole over `per_distance`."""
    longest = np.full(len(omega), (omega[-1] - omega[0]) / fewest)
    reach = per_distance * longest[0]
    for pole in poles[abs(poles.real) < reach].tolist():
        near = slice(*omega.searchsorted([pole.imag - reach, pole.imag + reach]))
        longest[near] = np.minimum(longest[near], abs(1j * omega[near] - pole) / per_distance)
    runs = np.cumsum(np.minimum(np.maximum(np.gradient(omega) / longest, fewest / len(omega)), 1)).round()
    return np.flatnonzero(np.diff(runs, prepend=-1))
