"""One simulated test, from the structure to its FRFs, with the truth about its modes."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from automodal.common.arrays import Array, squared
from automodal.model.frf import FRF

from .chain import chain_factors
from .chance import ERRORS, Chance
from .disturbances import bad_channel, random_noise, tones
from .grid import draw_grid
from .resonances import measure_resonances
from .structures import draw_structure

MOST_FRFS = 72


@dataclass(frozen=True, eq=False)
class Experiment:
    """A test and its true modes, those outside the band too.

    poles: (modes,) of the structure, in rad/s.
    peaks: (modes, lines) each mode's resonance on the lines of `frf`, as the measurement has shaped it.
    residues: (modes, outputs, inputs); a mode adds its peak times these to H.
    noise: (lines, outputs, inputs) the variance of the random noise.
    errors: the names of those of `ERRORS` that the test has.
    """

    frf: FRF
    poles: Array
    peaks: Array
    residues: Array
    noise: Array
    errors: frozenset[str]

    @property
    def careful(self) -> bool:
        """Whether the peaks have their ideal shape, and the noise is white."""
        return all(ERRORS[name].harmless for name in self.errors)


def experiment(seed: int, errors: Iterable[str] | None = None) -> Experiment:
    """The test with this `seed`. With `errors`, the same structure is measured with exactly those errors."""
    chance = Chance(seed, errors)
    inputs = int(chance.rng.choice([1, 2, 3, 4], p=[0.55, 0.25, 0.16, 0.04]))
    outputs = int(chance.between(1, MOST_FRFS / max(inputs, 1.5)))
    if chance.happens(0.1):
        outputs = inputs = int(chance.rng.integers(2, 4))
    grid = draw_grid(chance, outputs * inputs)
    structure = draw_structure(chance, grid, outputs, inputs)
    resonances = measure_resonances(chance, grid, structure)
    factors, noise_factors = chain_factors(chance, grid, outputs, inputs)
    H = resonances.H * factors
    noise, variance = random_noise(chance, grid, H, resonances.window, noise_factors)
    if "tones" in chance.errors:
        noise += tones(chance, grid, H, resonances.window)
    if "bad channel" in chance.errors and outputs > 2:
        noise += bad_channel(chance, grid, H)

    def kept(values: Array) -> Array:
        return np.moveaxis(values[..., grid.kept], -1, 0)

    coherence = None
    if chance.happens(0.2):
        incoherent = variance * chance.between(1, 20) * chance.factors(0.4, *H.shape)
        coherence = kept(squared(H) / (squared(H) + incoherent))
    at_peaks = factors[..., squared(resonances.peaks).argmax(axis=1)]
    return Experiment(
        FRF(grid.freq_hz[grid.kept], kept(H + noise), coherence=coherence, name=f"experiment {seed}"),
        2 * np.pi * structure.poles,
        resonances.peaks[:, grid.kept],
        np.moveaxis(resonances.residues * at_peaks, -1, 0),
        kept(variance),
        chance.errors,
    )
