"""From output-only records to half spectra, which have the form and the poles of FRFs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.fft import irfft, rfft

from ..common.arrays import Array, squared
from ..common.errors import InputError
from ..common.running import one_blas_thread
from ..common.words import listed
from ..model.frf import FRF
from ..model.geometry import Channel
from ..model.responses import Ambient, Recording, Responses
from .cleaning import cleaned
from .peaks import peaks_of
from .periodogram import Periodogram, level
from .tones import remove_tones

# Filters against aliasing bend the spectrum above this share of half the sample rate.
UNFILTERED = 0.9
# The band ends this far above the highest peak that is this many standard deviations high.
HEADROOM, SURE = 2.0, 6.5
# The half spectra only propose candidates. More lines than this cost time and propose the same.
MOST_LINES, FEWEST_LINES = 512, 64
# Correlations at lags beyond this share of the record are mostly noise.
LONGEST_LAG = 1 / 8
# The exponential window falls to this at the last lag.
WINDOW_END = 0.01
# The steps use no more inputs than this, and fewer lose weak modes.
MOST_REFERENCES = 6
# Lines enough to find the principal components from.
SAMPLED_LINES = 50_000
# Drift is filtered out below this many lines of the half spectra.
DRIFT_LINES = 3

ENDS_AT = "The analysis ends at"


@one_blas_thread()
def half_spectra(setups: Sequence[Responses], *, band: tuple[float, float] | None = None) -> FRF:
    """The DFT of the positive lags of the correlations, S⁺(ω) = Σ R(τ) exp(−βτ − iωτ) Δτ, as an `FRF`.

    Its outputs are the channels of all `setups`, and its inputs the principal components of those that
    they share. It ends above `band` (Hz), or else above the highest peak. `FRF.ambient` holds the records.
    """
    outputs, rows = _joined(setups)
    recordings, notices = [], []
    tones: list[float] = []
    for number, (setup, own) in enumerate(zip(setups, rows, strict=True), 1):
        recording, found, said = _recording(setup, own, outputs)
        recordings.append(recording)
        tones += [hz for hz in found if not np.isclose(hz, tones, rtol=0, atol=2 / recording.seconds).any()]
        place = f"Set-up {number}: " if len(setups) > 1 else ""
        notices += [*setup.notices, *(type(notice)(place + notice) for notice in said)]
    ambient = Ambient(tuple(recordings), tuple(sorted(tones)))
    if not ambient.references:
        raise InputError(
            "The set-ups share no live channel, so their shapes cannot be joined. Keep at least one sensor "
            "in its place, and give it the same label in each."
        )
    freq_hz, H, decay = _spectra(ambient, band, max(map(max, rows)) + 1)
    if band is None and freq_hz[-1] < (highest := _highest(ambient)):
        notices.append(
            f"{ENDS_AT} {freq_hz[-1]:.3g} Hz: from there to {highest:.3g} Hz the records show no clear peak. "
            "A band can reach higher."
        )
    if tones:
        where = listed([f"{hz:.5g}" for hz in ambient.tones], "Hz")
        notices.append(f"Steady tones, as from a machine, were taken out at {where}. They are no modes.")
    first = setups[0]
    return FRF(
        freq_hz,
        H,
        units=first.units,
        outputs=outputs,
        geometry=next((setup.geometry for setup in setups if setup.geometry), None),
        window_decay=decay,
        ambient=ambient,
        name=first.name,
        notices=tuple(notices),
    )


@one_blas_thread()
def reaching(frf: FRF, band: tuple[float, float] | None) -> FRF:
    """`frf`; or, if it holds half spectra that end below `band` (Hz), new ones that reach over it."""
    if frf.ambient is None or band is None or frf.freq_hz[-1] >= min(band[1], _highest(frf.ambient)):
        return frf
    freq_hz, H, decay = _spectra(frf.ambient, band, frf.H.shape[1])
    notices = tuple(notice for notice in frf.notices if ENDS_AT not in notice)
    # What has been drawn of the records is kept by their `Ambient`, and ends with the old band.
    return replace(
        frf, freq_hz=freq_hz, H=H, window_decay=decay, ambient=replace(frf.ambient), notices=notices
    )


def slowed(ambient: Ambient, top_hz: float) -> Ambient:
    """The records at the rate that `top_hz` needs. The lines below it stay exactly as they are."""
    return replace(ambient, recordings=tuple(_slowed(each, top_hz) for each in ambient.recordings))


def _highest(ambient: Ambient) -> float:
    return UNFILTERED * min(recording.sample_rate for recording in ambient.recordings) / 2


def _spectra(ambient: Ambient, band: tuple[float, float] | None, rows: int) -> tuple[Array, Array, float]:
    """As `_transformed`, up to a frequency well above `band`, or else above the highest clear peak."""
    highest = _highest(ambient)
    lines = Periodogram.of(ambient.recordings, ambient.references, highest)
    if band is not None:
        top_hz = HEADROOM * band[1]
    else:
        sure = [peak.hz for peak in peaks_of(lines.hz, lines.values) if peak.deviations > SURE]
        top_hz = HEADROOM * max(sure, default=highest)
    top_hz = max(top_hz, 4 * FEWEST_LINES / min(each.seconds for each in ambient.recordings))
    if top_hz > highest / 2:
        top_hz = highest  # So small a saving is not worth a faint mode that may lie above.
    mixtures = _principal(lines.values[lines.between(0, top_hz)]) / lines.scale[:, None]
    del lines
    return _transformed(slowed(ambient, top_hz), mixtures, top_hz, rows)


def _joined(setups: Sequence[Responses]) -> tuple[tuple[Channel, ...], list[list[int]]]:
    """All channels, and each set-up's rows among them."""
    if len(setups) == 1:
        return setups[0].outputs, [list(range(setups[0].samples.shape[1]))]
    if len(units := {setup.units for setup in setups} - {""}) > 1:
        raise InputError(f"The set-ups are in {listed(sorted(units))}. Convert them to one unit.")
    channels: dict[str, Channel] = {}
    for number, setup in enumerate(setups, 1):
        if len({channel.label for channel in setup.outputs}) < setup.samples.shape[1]:
            raise InputError(
                f"Set-up {number} needs a label of its own for each channel, to tell which sensors stayed "
                'in place: Responses(samples, sample_rate, outputs=[(1, "+Z"), (2, "+Z")]).'
            )
        for channel in setup.outputs:
            channels.setdefault(channel.label, channel)
    order = list(channels)
    return tuple(channels.values()), [[order.index(c.label) for c in setup.outputs] for setup in setups]


def _recording(
    setup: Responses, rows: list[int], outputs: tuple[Channel, ...]
) -> tuple[Recording, list[float], tuple[str, ...]]:
    clean = cleaned(setup, [outputs[row].label if outputs else f"output {row + 1}" for row in rows])
    samples, count = clean.samples, len(clean.samples)
    spectrum = rfft(samples, axis=0)
    tones = [line * setup.sample_rate / count for line in remove_tones(spectrum, clean.stretches)]
    if tones:
        for column, values in zip(samples.T, spectrum.T, strict=True):
            column[:] = irfft(values, count)
    live = tuple(rows[column] for column in clean.live)
    return (
        Recording(samples, setup.sample_rate, live, clean.seconds, len(clean.stretches)),
        tones,
        clean.notices,
    )


def _slowed(recording: Recording, top_hz: float) -> Recording:
    count = len(recording.samples)
    fewer = 2 * round(count * top_hz / UNFILTERED / recording.sample_rate)
    if fewer >= count - 1:
        return recording
    samples = np.array([irfft(rfft(column), fewer) * (fewer / count) for column in recording.samples.T]).T
    return replace(recording, samples=samples, sample_rate=recording.sample_rate * fewer / count)


def _principal(values: Array) -> Array:
    """Real mixtures (channels, references). Each line counts alike, so that no loud band takes them all."""
    values = values[:: max(len(values) // SAMPLED_LINES, 1)]
    unit = values / np.sqrt(squared(values).sum(axis=1, keepdims=True) + np.finfo(float).tiny)
    return np.linalg.eigh((unit.T @ unit.conj()).real)[1][:, ::-1][:, :MOST_REFERENCES]


def _transformed(ambient: Ambient, mixtures: Array, top_hz: float, rows: int) -> tuple[Array, Array, float]:
    """(lines,) Hz, the half spectra (lines, rows, references), and the window's decay rate."""
    shortest = min(recording.seconds for recording in ambient.recordings)
    count = int(np.clip(LONGEST_LAG * shortest * top_hz, FEWEST_LINES, MOST_LINES))
    freq_hz, longest = np.linspace(0, top_hz, count + 1)[1:], count / top_hz
    decay = -np.log(WINDOW_END) / longest
    H, counts = np.zeros((count, rows, mixtures.shape[1]), complex), np.zeros(rows)
    for recording in ambient.recordings:
        own, length = list(recording.outputs), len(recording.samples)
        hz = np.fft.rfftfreq(length, 1 / recording.sample_rate)[1:]
        weights = np.zeros((len(own), mixtures.shape[1]))
        weights[[own.index(row) for row in ambient.references]] = mixtures
        references = rfft(recording.samples @ weights, axis=0)[1:]
        # Set-ups under stronger forces are brought to one level, so that all rows fit one shape.
        references /= np.mean(level(references) ** 2) * np.sqrt(length)
        references *= (hz**4 / (hz**4 + (DRIFT_LINES * freq_hz[0]) ** 4))[:, None]
        lags = np.arange(int(longest * recording.sample_rate)) / recording.sample_rate
        transform = np.exp(-np.outer(decay + 2j * np.pi * freq_hz, lags))
        transform[:, 0] /= 2
        cross = np.zeros((references.shape[1], len(hz) + 1), complex)
        for row, column in zip(own, recording.samples.T, strict=True):
            cross[:, 1:] = rfft(column)[1:] * references.T.conj()
            H[:, row] += transform @ irfft(cross, length)[:, : len(lags)].T * np.sqrt(length)
        counts[own] += 1
    H[:, counts == 0] = np.nan
    return freq_hz, H * (1 / counts.clip(min=1))[:, None], float(decay)
