"""How far a Hann window lets a damping ratio scatter: python tests/benchmarks/leakage.py

One mode is shaken at random, and its FRF averaged from 60 blocks, as an analyser would. Prints the standard
deviation of the damping over many such tests, and how often its 95 % interval held the truth.
"""

import numpy as np
import scipy.signal

from automodal import FRF, identify
from automodal.data import examples

BLOCK, AVERAGES, TESTS = 256, 60, 100
NOISE = 0.003


def outcome(half_width, overlap, rng):
    """The damping's relative error, and whether its interval holds the truth. The lines are 1 Hz apart."""
    hz, step = rng.uniform(60, 61), round(BLOCK * (1 - overlap))
    force = rng.standard_normal(BLOCK + (AVERAGES - 1) * step)
    lines, damping = np.fft.rfftfreq(len(force), 1 / BLOCK), half_width / hz
    H = examples.simulate(lines[1:], [hz], [damping], [[1.0]], [[1.0]], noise=0).H[:, 0, 0]
    response = np.fft.irfft(np.r_[0, H] * np.fft.rfft(force), len(force))
    response += NOISE * response.std() * rng.standard_normal(len(force))
    options = {"fs": BLOCK, "nperseg": BLOCK, "noverlap": BLOCK - step}
    freq_hz, cross = scipy.signal.csd(force, response, **options)
    frf = FRF(freq_hz, (cross / scipy.signal.welch(force, **options)[1])[:, None, None], window="hann")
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


if __name__ == "__main__":
    main()
