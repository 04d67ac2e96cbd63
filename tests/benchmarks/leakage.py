"""How far a Hann window lets a damping ratio scatter: python tests/benchmarks/leakage.py

One mode is shaken at random, and its FRF averaged from 60 blocks, as an analyser would. Prints the standard
deviation of the damping over many such tests, and how often its 95 % interval held the truth. Then prints
how often an FRF of a few blocks, whose window is not stated, is warned of.
"""

import numpy as np
import scipy.signal

from automodal import FRF, identify
from automodal.data import examples

BLOCK, AVERAGES, FEW_AVERAGES, TESTS = 256, 60, 20, 100
NOISE = 0.003


def averaged(hz, damping, overlap, averages, rng, window):
    """One FRF from Hann blocks, with lines 1 Hz apart. window: what it says of itself."""
    step, ones = round(BLOCK * (1 - overlap)), np.ones((1, len(hz)))
    force = rng.standard_normal(BLOCK + (averages - 1) * step)
    lines = np.fft.rfftfreq(len(force), 1 / BLOCK)
    H = examples.simulate(lines[1:], hz, damping, ones, ones, noise=0).H[:, 0, 0]
    response = np.fft.irfft(np.r_[0, H] * np.fft.rfft(force), len(force))
    response += NOISE * response.std() * rng.standard_normal(len(force))
    options = {"fs": BLOCK, "nperseg": BLOCK, "noverlap": BLOCK - step}
    freq_hz, cross = scipy.signal.csd(force, response, **options)
    return FRF(freq_hz, (cross / scipy.signal.welch(force, **options)[1])[:, None, None], window=window)


def warned(rng):
    hz = np.arange(25, 100, 20) + rng.uniform(-5, 5, 4)
    frf = averaged(hz, rng.uniform(0.05, 1, 4) / hz, 0.5, FEW_AVERAGES, rng, None)
    return any("Leakage" in warning for warning in identify(frf, band=(10, 110)).warnings)


def outcome(half_width, overlap, rng):
    """The damping's relative error, and whether its interval holds the truth."""
    hz = rng.uniform(60, 61)
    damping = half_width / hz
    frf = averaged([hz], [damping], overlap, AVERAGES, rng, "hann")
    mode = min(identify(frf, band=(10, 110)).modes, key=lambda mode: abs(mode.frequency_hz - hz))
    low, high = mode.damping_interval
    return mode.damping_ratio / damping - 1, low <= damping <= high


def main():
    print("half-width in lines  overlap  scatter     held")
    for half_width in (1, 0.3, 0.15):
        for overlap in (0.5, 0):
            rng = np.random.default_rng(0)
            error, held = np.transpose([outcome(half_width, overlap, rng) for _ in range(TESTS)])
            scatter = np.sqrt(np.mean(error**2))
            print(f"{half_width:19g}{overlap:9.0%}{scatter:9.1%}{held.mean():9.0%}", flush=True)
    rng = np.random.default_rng(0)
    print(f"Warned of an unstated window: {np.mean([warned(rng) for _ in range(3 * TESTS)]):.0%}")


if __name__ == "__main__":
    main()
