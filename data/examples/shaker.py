"""The time records of a shaker test on an example."""

import numpy as np
from scipy.fft import next_fast_len

from automodal import InputError
from automodal.common.arrays import Array
from automodal.model.settings import whole

from .example import Example
from .simulation import Seed, checked_amount, generator_of, simulate

FORCE = 10.0  # N, RMS
# The force is flat up to this share of the sample rate, which does the work of an anti-aliasing filter.
BANDWIDTH = 0.4
FEWEST_SAMPLES = 64


def shaker_test(
    example: Example, sample_rate: float, *, samples: int = 4096, noise: float = 0.01, rng: Seed = 0
) -> tuple[Array, Array]:
    """Drive an example at all its inputs with random forces: forces and responses, for `estimate_frf`.

    The record is cut out of a longer steady vibration, so the structure rings at both its ends.

    sample_rate: in Hz; the forces reach up to 0.4 of it.
    noise: the standard deviation of white noise on each response, over that of the response.
    Returns the forces in N, (samples, inputs), and the accelerations in m/s², (samples, outputs).
    """
    samples = whole(samples, "samples", FEWEST_SAMPLES)
    noise, generator = checked_amount(noise, "noise"), generator_of(rng)
    if not 0 < sample_rate < np.inf:
        raise InputError(f"sample_rate is {sample_rate!r}. It must be a positive rate in Hz.")
    size = next_fast_len(4 * samples, real=True)
    freq_hz = np.fft.rfftfreq(size, 1 / sample_rate)
    H = simulate(
        freq_hz, example.frequency_hz, example.damping_ratio, example.shapes, example.participation
    ).H
    white = generator.normal(scale=FORCE / np.sqrt(2 * BANDWIDTH), size=(size, H.shape[2]))
    spectra = np.fft.rfft(white, axis=0) * (freq_hz < BANDWIDTH * sample_rate)[:, None]
    force = np.fft.irfft(spectra, size, axis=0)[:samples]
    response = np.fft.irfft(np.einsum("loi,li->lo", H, spectra), size, axis=0)[:samples]
    return force, response + noise * response.std(axis=0) * generator.standard_normal(response.shape)
