"""The spectral lines of whole, unwindowed records, which are independent and carry all their randomness."""

from dataclasses import dataclass

import numpy as np
from scipy.fft import rfft

from ..common.arrays import Array, squared
from ..model.responses import Recording


@dataclass(frozen=True)
class Periodogram:
    """The lines of all set-ups in the channels that they share, by rising frequency.

    hz: (lines,). values: (lines, channels), each channel divided by its `scale` and each set-up by its level.
    setup: (lines,) where each line comes from.
    blur: by how much the ends of the records widen every peak, as a half-width in Hz.
    """

    hz: Array
    values: Array
    setup: Array
    scale: Array
    blur: float

    @classmethod
    def of(
        cls, recordings: tuple[Recording, ...], rows: list[int], top_hz: float, scale: Array | None = None
    ) -> "Periodogram":
        """The lines up to `top_hz` of these `rows` of H. The `scale` is by default their usual size."""
        parts = [lines_of(recording, rows, top_hz) for recording in recordings]
        levels = np.array([level(values) for _, values in parts])
        scale = np.exp(np.log(levels).mean(axis=0)) if scale is None else scale
        for (_, values), own in zip(parts, levels, strict=True):
            values /= scale * np.exp(np.log(own / scale).mean())
        hz = np.concatenate([hz for hz, _ in parts])
        setup = np.repeat(np.arange(len(parts)), [len(hz) for hz, _ in parts])
        order = np.argsort(hz, kind="stable")
        values = parts[0][1] if len(parts) == 1 else np.concatenate([values for _, values in parts])[order]
        # A record of length T weighs the correlations by 1 − |τ| / T, much as a decay rate of 1 / T would.
        rate = sum(each.pieces for each in recordings) / sum(each.seconds for each in recordings)
        return cls(hz[order], values, setup[order], scale, rate / (2 * np.pi))

    @property
    def spacing(self) -> float:
        """Hz from line to line, on average."""
        return float(self.hz[-1] / len(self.hz))

    def between(self, low_hz: float, high_hz: float) -> slice:
        """The lines in this band."""
        return slice(*np.searchsorted(self.hz, [low_hz, high_hz]).tolist())


def lines_of(recording: Recording, rows: list[int], top_hz: float) -> tuple[Array, Array]:
    """(lines,) Hz and the DFT (lines, rows) of one set-up, without 0 Hz."""
    hz = np.fft.rfftfreq(len(recording.samples), 1 / recording.sample_rate)
    kept = slice(1, int(np.searchsorted(hz, top_hz, "right")))
    values = np.empty((len(hz[kept]), len(rows)), complex)
    for column, row in enumerate(rows):
        values[:, column] = rfft(recording.samples[:, recording.outputs.index(row)])[kept]
    return hz[kept], values


def level(values: Array) -> Array:
    """Each channel's usual size (channels,), which neither peaks nor drift raise."""
    power = np.array([np.median(squared(column)) or np.mean(squared(column)) for column in values.T])
    return np.sqrt(np.where(power > 0, power, 1))
