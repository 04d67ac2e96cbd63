"""The result against its own data: a warning for each place where the modes do not account for it."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..choosing.channels import TINY, Channels
from ..choosing.scanning import REGION
from ..common.arrays import Array, squared
from ..common.notices import Caution
from ..common.peaks import prominent_peaks, span
from ..common.words import MOST_LISTED, listed
from ..fitting.modal_fit import NARROWEST
from ..fitting.synthesis import ModalModel, fit_quality, on_lines
from ..model.mode import Mode
from ..preparation.screening import name_pairs

# A peak of the summed power is prominent from this many dB on, if it is this many times the noise's power.
PROMINENCE = 5
OVER_NOISE = 10
# It is unexplained if no mode lies in it, and the model's power there is less than this share of the data's.
EXPLAINED = 0.5
# A fit is poor if it misses this share of the power, beyond what random noise accounts for.
POOR_FIT = 0.15
# An FRF fits far worse than the rest at this many times their median error, if that makes it poor twice over.
FAR_WORSE = 5
# The place of a poor fit is told to within this many parts of the band.
PARTS = 8
# Modes crowd in the parts where the model misses at least this fraction of what it does in the worst.
LIKE_THE_WORST = 0.1
# So many false peaks in a row mark a stretch of noise.
FEWEST_FALSE_PEAKS = 6


def check(channels: Channels, model: ModalModel, modes: Sequence[Mode], *, crowded: bool) -> list[Caution]:
    """The warnings, the gravest first. crowded: as in `Selection`."""
    fitted = on_lines(channels.lines, model, channels.rows)[:, channels.measured]
    noisy = _noisy_stretches(channels)
    return [
        *_unexplained_peaks(channels, fitted, modes, noisy),
        *(
            Caution(
                f"From about {low:.4g} to {high:.4g} Hz noise makes peaks of its own, as it does where the "
                "force is "
                "too weak. Modes there may be missing or false; choose a band without it."
            )
            for low, high in noisy
        ),
        *(_poor_fit(channels, fitted) or (_crowding(channels, fitted) if crowded else [])),
        *_odd_frfs(channels, model, fitted),
        *_undamped(channels, modes),
    ]


def peaks_left(channels: Channels, model: ModalModel, modes: Sequence[Mode]) -> list[Caution]:
    """The warning of unexplained peaks alone, for the paper's method, which fits no model to the FRFs."""
    fitted = on_lines(channels.lines, model, channels.rows)[:, channels.measured]
    return _unexplained_peaks(channels, fitted, modes, [])


def _unexplained_peaks(
    channels: Channels, fitted: Array, modes: Sequence[Mode], noisy: list[tuple[float, float]]
) -> list[Caution]:
    hz, reported = channels.prepared.freq_hz, np.array([mode.frequency_hz for mode in modes])
    prepared = channels.prepared
    places: dict[float, float] = {}
    sizes = np.outer(prepared.row_scale[channels.rows], prepared.column_scale)[channels.measured] ** 2
    # The FRFs as they are plotted, and each scaled to its own errors.
    for weights in (sizes / sizes.max(), np.ones(len(sizes))):
        data, model = (
            uniform_filter1d(squared(x) @ weights, 3).clip(TINY) for x in (channels.values, fitted)
        )
        missed = (data - model > OVER_NOISE * channels.noise @ weights) & (model <= EXPLAINED * data)
        level = 10 * np.log10(data)
        for peak, prominence in zip(*prominent_peaks(level, PROMINENCE), strict=True):
            if not missed[peak] or any(low <= hz[peak] <= high for low, high in noisy):
                continue
            low, high = np.interp(span(level, peak, level[peak] - 0.4 * prominence), np.arange(len(hz)), hz)
            if not any(low <= other <= high for other in (*reported, *places)):
                places[hz[peak]] = prominence
    if not places:
        return []
    where = listed([f"{place:.4g}" for place in sorted(places, key=lambda place: -places[place])], "Hz")
    if len(places) > MOST_LISTED:
        where += f", from {min(places):.4g} to {max(places):.4g} Hz,"
    peaks = "The prominent peak at {} is" if len(places) == 1 else "The prominent peaks at {} are"
    return [
        Caution(f"{peaks.format(where)} not explained by any mode. Look there, and add a mode if it is one.")
    ]


def _noisy_stretches(channels: Channels) -> list[tuple[float, float]]:
    hz = np.sort(channels.false_peaks.omega) / (2 * np.pi)
    runs = np.split(hz, np.flatnonzero(np.diff(hz) > REGION * hz[1:]) + 1)
    # One glitch in many FRFs is no stretch.
    places = [np.unique(np.round(np.log(run) / (REGION / 10))).size for run in runs]
    low, high = channels.prepared.band
    return [
        (max(run[0] * (1 - REGION), low), min(run[-1] * (1 + REGION), high))
        for run, count in zip(runs, places, strict=True)
        if count >= FEWEST_FALSE_PEAKS
    ]


def _poor_fit(channels: Channels, fitted: Array) -> list[Caution]:
    missed = squared(channels.values - fitted).sum(axis=1) - channels.noise.sum(axis=1)
    share = missed.sum() / squared(channels.values).sum()
    if share < POOR_FIT:
        return []
    parts = np.array_split(np.arange(len(missed)), PARTS)
    low, high = channels.prepared.freq_hz[max(parts, key=lambda part: missed[part].sum())[[0, -1]]]
    return [
        Caution(
            f"The fit is poor: the model misses {100 * share:.0f} % of the FRFs' power, most of all from "
            f"{low:.4g} "
            f"to {high:.4g} Hz. Modes may be missing, or the data may not be that of one linear structure."
        )
    ]


def _crowding(channels: Channels, fitted: Array) -> list[Caution]:
    missed, power = (squared(x).sum(axis=1) for x in (channels.values - fitted, channels.values))
    parts = np.array_split(np.arange(len(missed)), PARTS)
    shares = np.array([(missed[p].sum() - channels.noise[p].sum()) / (power[p].sum() + TINY) for p in parts])
    worst = np.flatnonzero(shares >= min(shares.max(), LIKE_THE_WORST * shares.max()))
    low, high = channels.prepared.freq_hz[[parts[worst[0]][0], parts[worst[-1]][-1]]]
    return [
        Caution(
            f"From about {low:.4g} to {high:.4g} Hz the FRFs seem to hold more modes than can be told apart. "
            "Some may be missing there, and a reported one may stand for several."
        )
    ]


def _undamped(channels: Channels, modes: Sequence[Mode]) -> list[Caution]:
    """Modes whose damping may be 0, or is the least that a fit gives."""
    sharp = [m for m in modes if -m.pole.real < 2 * NARROWEST * channels.spacing(m.pole)]
    places = [f"{m.frequency_hz:.4g}" for m in modes if m.damping_interval[0] == 0 or m in sharp]
    if not places:
        return []
    return [
        Caution(
            f"No damping can be measured at {listed(places, 'Hz')}. The peak is too sharp for the line "
            "spacing, "
            "too unsteady or too weak; or it is a tone and no mode."
        )
    ]


def _odd_frfs(channels: Channels, model: ModalModel, fitted: Array) -> list[Caution]:
    prepared = channels.prepared
    # The power of a receptance may lie in its first lines, far from any mode. As fitted, it does not.
    odd_as_fitted, judged = prepared.measured.copy(), np.zeros(prepared.measured.shape, bool)
    judged[channels.rows] = channels.measured
    left, power = (squared(x).sum(axis=0) for x in (channels.values - fitted, channels.values))
    odd_as_fitted[judged] = left > 2 * POOR_FIT * power
    # Of a large scan, the judged FRFs are those that stand out most.
    if not odd_as_fitted[judged].any():
        return []
    error = fit_quality(prepared, model).error
    usual = np.nanquantile(error, 0.5, method="lower")
    odd = np.nan_to_num(error) > max(2 * POOR_FIT, FAR_WORSE * usual)
    odd &= odd_as_fitted.T if prepared.transposed else odd_as_fitted
    if not odd.any():
        return []
    return [
        Caution(
            f"Far worse fitted than the other FRFs, with up to {100 * error[odd].max():.0f} % error against "
            f"{100 * usual:.2g} %: {name_pairs(channels.prepared.frf, odd)}. Their entries of the shapes "
            "are unsure; "
            "check them, or leave them out."
        )
    ]
