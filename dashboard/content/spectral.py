"""What is drawn of records without a force: the singular values of their spectra, and a spectrogram."""

from collections.abc import Iterator
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from automodal import FRF
from automodal.model.responses import Ambient, Recording

# Blocks are as long as leaves so many of them, up to this many lines within the band.
FEWEST_BLOCKS, MOST_LINES = 12, 1000
# Times and frequencies of a spectrogram, at most.
MOST_TIMES, MOST_BINS = 240, 256
CURVES = 4

_values: WeakKeyDictionary[Ambient, tuple[NDArray, NDArray]] = WeakKeyDictionary()


def singular_values(frf: FRF) -> tuple[NDArray, NDArray]:
    """(lines,) Hz, and the roots (lines, curves) of the first singular values of the spectral density matrix.

    They are in units / √Hz, from Hann blocks that overlap by half, and averaged over the set-ups.
    """
    assert frf.ambient is not None
    if frf.ambient not in _values:
        recordings, top = frf.ambient.recordings, frf.freq_hz[-1]
        seconds = min(2 * min(each.seconds for each in recordings) / FEWEST_BLOCKS, MOST_LINES / top)
        hz = np.arange(1, int(top * seconds) + 1) / seconds
        count = min(CURVES, *(len(each.outputs) for each in recordings))
        power = np.mean([_first_values(each, seconds, hz, count) for each in recordings], axis=0)
        _values[frf.ambient] = hz, np.sqrt(power)
    return _values[frf.ambient]


def spectrogram(recording: Recording, top_hz: float) -> tuple[NDArray, NDArray, NDArray]:
    """(times,) s, (bins,) Hz, and the root (bins, times) of the channels' summed spectral density."""
    rate, count = recording.sample_rate, len(recording.samples)
    size = min(round(MOST_BINS * rate / top_hz), 2 * count // FEWEST_BLOCKS)
    hz = np.fft.rfftfreq(size, 1 / rate)
    kept = (hz > 0) & (hz <= top_hz)
    power = np.array([(abs(block[kept]) ** 2).sum(axis=1) for block in _blocks(recording, size)])
    merged = -(-len(power) // MOST_TIMES)
    power = power[: len(power) // merged * merged].reshape(-1, merged, kept.sum()).mean(axis=1)
    times = ((np.arange(len(power)) + 0.5) * merged + 0.5) * (size // 2) / rate
    return times, hz[kept], np.sqrt(power.T)


def _first_values(recording: Recording, seconds: float, hz: NDArray, count: int) -> NDArray:
    size = round(seconds * recording.sample_rate)
    own = np.fft.rfftfreq(size, 1 / recording.sample_rate)
    blocks = np.stack([block[: len(hz) + 2] for block in _blocks(recording, size)], axis=1)
    values = np.linalg.svd(blocks, compute_uv=False)[:, :count] ** 2 / blocks.shape[1]
    return np.column_stack([np.interp(hz, own[: len(values)], column) for column in values.T])


def _blocks(recording: Recording, size: int) -> Iterator[NDArray]:
    """The DFTs (lines, channels) of Hann blocks, scaled so that their power is a one-sided density."""
    window = np.hanning(size)[:, None]
    window = window * np.sqrt(2 / recording.sample_rate / (window**2).sum())
    for start in range(0, len(recording.samples) - size + 1, size // 2):
        yield np.fft.rfft(recording.samples[start : start + size] * window, axis=0)
