"""Peaks of the first singular value: they bound the band, and stand in where the steps have no candidate."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array, adjoint

# Widths of the bins, as fractions of their frequency: for sharp, usual and broad peaks.
BIN_WIDTHS = (0.003, 0.012, 0.04)
FEWEST_LINES = 6
# A peak is at least this many times its valleys, and this many standard deviations above them.
LEAST_RATIO = 1.6
DEVIATIONS = 4.0
# Channels beyond this many are searched in groups, as the cost grows with their square.
GROUP = 32


@dataclass(frozen=True)
class Peak:
    """A guess at a mode. half_width: at half power, in Hz. shape: (channels,). deviations: how sure it is."""

    hz: float
    half_width: float
    shape: Array
    deviations: float = 0.0


def peaks_of(hz: Array, values: Array) -> list[Peak]:
    """The peaks in `values` (lines, channels), the surest first. One may come again at another bin width."""
    # Loading this outlasts most analyses, and those with a force never need it.
    from scipy.signal import find_peaks

    found = []
    groups = -(-values.shape[1] // GROUP)
    for width in BIN_WIDTHS:
        edges = [0]
        while (edge := edges[-1] + max(int(width * edges[-1] / 2), FEWEST_LINES // 2)) <= len(hz):
            edges.append(edge)
        power = np.max([_first_values(values[:, g::groups], np.array(edges)) for g in range(groups)], axis=0)
        places, about = find_peaks(
            np.log(power + np.finfo(float).tiny), prominence=np.log(LEAST_RATIO), wlen=31
        )
        for place, prominence in zip(places, about["prominences"], strict=True):
            lines = slice(edges[place], edges[place + 2])
            deviations = prominence * np.sqrt(lines.stop - lines.start)
            if deviations > DEVIATIONS:
                half_width = float(np.ptp(hz[lines])) / 2
                found.append(Peak(float(hz[lines].mean()), half_width, direction(values[lines]), deviations))
    return sorted(found, key=lambda peak: -peak.deviations)


def direction(values: Array) -> Array:
    """The shape (channels,) with the most power in `values` (lines, channels)."""
    return np.linalg.eigh(values.T @ values.conj())[1][:, -1]


def _first_values(values: Array, edges: Array) -> Array:
    """The first eigenvalue of the spectral matrix in each bin, from one edge to the next but one."""
    starts, sizes = edges[:-2], edges[2:] - edges[:-2]
    first = np.empty(len(starts))
    for size in np.unique(sizes):
        same = values[starts[sizes == size, None] + np.arange(size)]
        gram = same @ adjoint(same) if size < values.shape[1] else adjoint(same) @ same
        first[sizes == size] = np.linalg.eigvalsh(gram)[:, -1] / size
    return first
