"""An example with the flaws of a real test."""

from dataclasses import replace

import numpy as np

from automodal import InputError

from .example import Example
from .simulation import Seed, checked_amount, generator_of, simulate

MAINS_HZ = 50.0
# Beyond this the rows of H are tests of different structures.
MOST_DRIFT = 0.1


def untidy(example: Example, *, drift: float = 0.003, hum: float = 3.0, rng: Seed = 0) -> Example:
    """The same example, with the same noise and true modes, measured less carefully.

    drift: one sensor roves, and its mass shifts the resonances. In each row of H every true frequency is
        multiplied by 1 + δ, with δ drawn evenly from ±drift and then centred on 0 over the rows.
    hum: the size of a spike on the lines nearest to 50, 150, 250, … Hz, over each FRF's RMS.
    """
    drift, hum, generator = checked_amount(drift, "drift"), checked_amount(hum, "hum"), generator_of(rng)
    if drift > MOST_DRIFT:
        raise InputError(f"drift is {drift:g}. It must be a fraction up to {MOST_DRIFT}, such as 0.003.")
    frf, H = example.frf, example.frf.H.copy()
    shifts = drift * generator.uniform(-1, 1, example.shapes.shape)
    for row, shift in enumerate(shifts - shifts.mean(axis=0)):
        rest = example.damping_ratio, example.shapes[[row]], example.participation
        moved, still = (simulate(frf.freq_hz, example.frequency_hz * (1 + by), *rest) for by in (shift, 0))
        H[:, [row]] += moved.H - still.H

    size = hum * np.sqrt(np.mean(abs(frf.H) ** 2, axis=0))
    harmonics = np.arange(MAINS_HZ, frf.freq_hz[-1], 2 * MAINS_HZ)
    for hz in harmonics[harmonics >= frf.freq_hz[0]]:
        H[abs(frf.freq_hz - hz).argmin()] += size * np.exp(2j * np.pi * generator.uniform(size=size.shape))
    return replace(example, frf=replace(frf, H=H))
