"""The time records of a hammer test on an example."""

import numpy as np
from scipy.fft import next_fast_len

from automodal import InputError
from automodal.common.arrays import Array
from automodal.model.settings import whole

from .example import Example
from .simulation import Seed, checked_amount, generator_of, simulate

# The pulse's standard deviation in samples. Its spectrum is 70 dB down at half the sample rate, which
# does the work of an anti-aliasing filter.
PULSE_WIDTH = 1.3
PRETRIGGER = 20  # samples
PEAK_FORCE = 80.0, 120.0  # N; no two hits are alike
# The transform is so long that the slowest mode falls to this before it wraps round.
WRAPPED = 1e-6
# Samples of that transform; more would fill the memory.
LONGEST_RINGING = 2**22


def hammer_test(
    example: Example,
    sample_rate: float,
    *,
    samples: int = 2048,
    hits: int = 5,
    noise: float = 0.01,
    rng: Seed = 0,
) -> tuple[Array, Array]:
    """Strike an example at its first input: the force and the responses, as `estimate_frf` takes them.

    Each response is the convolution of a short pulse with the impulse response of the example's true
    modes, from rest. It is cut off after `samples`, so a short record leaks as a real one does.

    sample_rate: in Hz; the pulse excites up to a third of it.
    noise: the standard deviation of white noise on each response, over that response's largest value.
    Returns the force in N, (samples, 1, hits), and the accelerations in m/s², (samples, outputs, hits).
    """
    samples, hits = whole(samples, "samples", 2 * PRETRIGGER), whole(hits, "hits", 1)
    noise, generator = checked_amount(noise, "noise"), generator_of(rng)
    slowest = 2 * np.pi * (example.frequency_hz * example.damping_ratio).min()
    highest_rate = LONGEST_RINGING * slowest / -np.log(WRAPPED)
    if not 0 < sample_rate <= highest_rate:
        raise InputError(f"sample_rate is {sample_rate!r}. It must be above 0, up to {highest_rate:.3g} Hz.")
    size = next_fast_len(samples + int(LONGEST_RINGING * sample_rate / highest_rate), real=True)
    modes = example.frequency_hz, example.damping_ratio, example.shapes, example.participation[:1]
    H = simulate(np.fft.rfftfreq(size, 1 / sample_rate), *modes).H

    pulse = np.exp(-0.5 * ((np.arange(samples) - PRETRIGGER) / PULSE_WIDTH) ** 2)[:, None, None]
    ringing = np.fft.irfft(H * np.fft.rfft(pulse, size, axis=0), size, axis=0)[:samples]
    peaks = generator.uniform(*PEAK_FORCE, hits)
    response = ringing * peaks
    level = noise * abs(response).max(axis=(0, 2), keepdims=True)
    return pulse * peaks, response + level * generator.standard_normal(response.shape)
