"""Time and peak memory from an hour of a shaker's records on 32 channels to their modes.

python records.py. Linux and macOS only.
"""

import time

import numpy as np
from run import peak_mb

from automodal import estimate_frf, identify

RATE, SECONDS, CHANNELS, MODES = 1024, 3600, 32, 12


def records():
    """Built a channel at a time, to add no peak of its own. The transform is longer, so it is no period."""
    rng, count = np.random.default_rng(0), RATE * SECONDS
    force, response = rng.standard_normal(2**22), np.empty((CHANNELS, count))
    f, spectrum = np.fft.rfftfreq(len(force), 1 / RATE), np.fft.rfft(force)
    for channel in response:
        H = sum(rng.normal() * f**2 / (hz**2 - f**2 + 0.01j * hz * f) for hz in np.geomspace(10, 400, MODES))
        channel[:] = np.fft.irfft(H * spectrum)[:count]
        channel += 0.03 * channel.std() * rng.standard_normal(count)
    return force[:count], response.T


def main():
    force, response = records()
    start = time.process_time()
    modes = identify(estimate_frf(force, response, RATE), workers=1).modes
    print(
        f"{response.nbytes / 1e6:.0f} MB of responses: {time.process_time() - start:.1f} s of CPU", end=", "
    )
    print(f"{peak_mb():.0f} MB, {len(modes)} of {MODES} modes")


if __name__ == "__main__":
    main()
