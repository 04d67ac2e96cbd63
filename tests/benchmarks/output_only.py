"""Time and peak memory of `identify` on six minutes and on an hour of 24 channels at 200 Hz.

python output_only.py. Each case runs in a process of its own. Linux and macOS only.
"""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from run import peak_mb

from automodal import Responses, identify

RATE, CHANNELS, MODES = 200, 24, 12


def record(seconds):
    """Built a mode and a channel at a time, to add no peak of its own."""
    rng, count = np.random.default_rng(0), RATE * seconds
    f, samples = np.fft.rfftfreq(count, 1 / RATE), np.zeros((CHANNELS, count))
    for hz in np.geomspace(1.5, 70, MODES):
        motion = np.fft.irfft(
            np.fft.rfft(rng.standard_normal(count)) * f**2 / (hz**2 - f**2 + 0.02j * hz * f)
        )
        for channel in samples:
            channel += rng.standard_normal() * motion / motion.std()
    for channel in samples:
        channel += 0.3 * rng.standard_normal(count)
    return samples.T


def measure(seconds):
    samples = record(seconds)
    start = time.process_time()
    modes = identify(Responses(samples, RATE), workers=1).modes
    return time.process_time() - start, peak_mb(), len(modes)


def main():
    times = []
    for seconds in (360, 3600):
        with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
            taken, peak, modes = pool.submit(measure, seconds).result()
        print(f"{seconds // 60:3} min: {taken:5.1f} s of CPU, {peak:4.0f} MB, {modes} of {MODES} modes")
        times.append(taken)
    print(f"{times[1] / times[0]:.1f} times the time")


if __name__ == "__main__":
    main()
