"""The frequency lines of a simulated test."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from automodal.common.arrays import Array

from .chance import Chance

# The simulation reaches this many times as far as the band, as an analyser's block does.
MARGIN = 1.25


@dataclass(frozen=True, eq=False)
class Grid:
    """freq_hz: (length,) the simulated lines. kept: indices of those that the test reports.

    even: the lines are those of a Fourier transform, and not of a stepped sine.
    """

    freq_hz: Array
    kept: Array
    even: bool

    def __len__(self) -> int:
        return len(self.freq_hz)

    @property
    def time(self) -> Array:
        """The time of each sample of the impulse response, as a fraction of the block."""
        return np.arange(len(self)) / len(self)

    @property
    def position(self) -> Array:
        """Of each line, from 0 to 1 at the end of the band."""
        return np.arange(len(self)) / self.kept[-1]

    def at(self, positions: Array) -> tuple[Array, Array]:
        """The frequency and the line spacing in Hz at these positions."""
        spacing = np.gradient(self.freq_hz)
        return np.interp(positions, self.position, self.freq_hz), np.interp(positions, self.position, spacing)


def draw_grid(chance: Chance, frfs: int) -> Grid:
    """From 0 Hz, zoomed or logarithmic; some are thinned in a part of the band, or in all of it."""
    lines = int(chance.between(130, 7000 if frfs < 4 else 2600))
    count, kept = np.arange(fft.next_fast_len(int(MARGIN * lines))), np.arange(lines)
    step = chance.between(0.03, 4)
    if chance.happens(0.13):
        return Grid(step * chance.between(10, 30_000) ** (count / lines), kept, False)
    first = round(lines * chance.between(0.5, 6)) if chance.happens(0.08) else 1
    if chance.happens(0.35):
        kept = kept[int(lines * chance.between(0.005, 0.4)) :]
    if lines > 400 and chance.happens(0.1):
        thinned = kept > lines * chance.rng.uniform(-0.7, 0.7)
        kept = kept[~thinned | (kept % 2 == 0)]
    return Grid(step * (first + count), kept, True)
