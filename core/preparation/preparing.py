"""Before step I: choose the lines, weigh them by their noise, and reduce many channels to a few."""

from collections.abc import Iterable
from dataclasses import replace
from functools import reduce

import numpy as np
from scipy.ndimage import median_filter

from ..common.arrays import Array, halved, squared
from ..common.notices import Caution
from ..common.running import one_blas_thread, pass_map
from ..common.words import listed
from ..model.frf import FRF, KINDS
from ..model.settings import Settings, channel_names
from .consistency import consistency
from .noise import (
    MODEL_ERROR,
    find_spikes,
    line_weights,
    mains_harmonics,
    roughness,
    running_level,
    spike_lines,
)
from .prepared import Prepared
from .reduction import MOST_OUTPUTS, projected, with_directions
from .screening import name_pairs, screen

# The paper's method takes the outputs as they are up to here; its cost grows with their cube.
MOST_PLAIN_OUTPUTS = 128
# Lines that a channel's median level and noise are taken from.
SAMPLED_LINES = 1024
# Positions on one structure differ by far less than this in level; millimetres and metres do not.
OTHER_UNITS = 200
# A channel whose mean power is below this multiple of its noise holds nothing else.
NOISE_ONLY = 1.3
# H counts as conjugated if this net share of its peaks turns the wrong way, and by this many standard
# deviations of a sum with random signs.
WRONG_WAY = 0.5
BEYOND_CHANCE = 1.5
# A peak counts by the logarithm of its height, up to this much, and only above this many times the noise.
HIGHEST_PEAK = 2
OVER_NOISE = 10


@one_blas_thread()
def prepare(
    frf: FRF,
    *,
    band: tuple[float, float] | None = None,
    method: str = "default",
    exclude: Iterable[str] = (),
    workers: int | None = None,
) -> Prepared:
    """Take the lines of `band` (Hz) and make them ready for steps I to VI.

    exclude: channels or single FRFs to leave out, as `identify` takes them. workers: as there.
    The paper's method takes H as it is. The default turns it into an accelerance, scales every channel to
    its own noise, gives line k the weight 1 / (noiseₖ + (0.03 |Hₖ|)²), leaves out spikes, and projects onto
    principal directions.
    """
    settings = Settings(band=band, method=method, exclude=channel_names(exclude))
    lines, measured, notices = screen(frf, settings.band, settings.exclude)
    plain = _unweighted(frf, method, lines, measured, notices)
    if method == "paper":
        if len(measured) <= MOST_PLAIN_OUTPUTS:
            return projected(plain, workers)
        notice = f"The paper's method ran on the {MOST_OUTPUTS} principal directions of the outputs."
        return projected(with_directions(_noted(plain, notice), workers), workers)
    scaled = _channels_scaled(replace(plain, derivatives=KINDS["accelerance"] - KINDS[frf.kind]), workers)
    reduced = projected(with_directions(_lines_weighted(_oriented(scaled), workers), workers), workers)
    if frf.ambient:
        # Half spectra are our own work: causal, without tones, and with no force to be consistent with.
        return replace(reduced, notices=plain.notices)
    prepared = _despiked(_causal(reduced))
    found = consistency(frf, prepared.lines, measured, prepared.conjugated)
    return replace(prepared, notices=(*prepared.notices, *found))


def _unweighted(frf: FRF, method: str, lines: Array, measured: Array, notices: list[str]) -> Prepared:
    ones, nothing = np.ones(len(lines)), np.empty((0, 0))
    return Prepared(
        frf, method, lines, nothing, ones, ones, measured,
        row_scale=np.ones(measured.shape[0]), column_scale=np.ones(measured.shape[1]),
        row_basis=nothing, column_basis=nothing, transposed=False, conjugated=False, notices=tuple(notices),
    )  # fmt: skip


def _noted(prepared: Prepared, notice: str) -> Prepared:
    return replace(prepared, notices=(*prepared.notices, notice))


def _channels_scaled(prepared: Prepared, workers: int | None) -> Prepared:
    """Scale rows and columns so that every FRF has an error of about 1."""
    measured = prepared.measured
    sample = slice(None, None, max(len(prepared.lines) // SAMPLED_LINES, 1))

    def levels(rows: slice) -> Array:
        values = prepared.scaled(slice(None), rows)
        size, rough = squared(values), roughness(values)
        return np.array(
            [*(np.median(x[sample], axis=0) for x in (size, rough)), size.mean(axis=0), rough.mean(axis=0)]
        )

    found: Array = np.hstack([*pass_map(levels, prepared.row_blocks(), workers)])
    level, noise, power, rough_power = found
    error = noise / np.log(2) + MODEL_ERROR**2 * np.where(level > 0, level, power)
    log_error = np.log(error, where=measured, out=np.zeros(measured.shape)) / 2
    row, column = np.zeros(measured.shape[0]), np.zeros(measured.shape[1])
    for _ in range(1 if measured.all() else 10):
        row = ((log_error - column) * measured).sum(axis=1) / measured.sum(axis=1).clip(min=1)
        column = ((log_error - row[:, None]) * measured).sum(axis=0) / measured.sum(axis=0).clip(min=1)
    prepared = replace(prepared, row_scale=np.exp(row), column_scale=np.exp(column))

    empty = measured & (power < NOISE_ONLY * np.minimum(rough_power, noise / np.log(2)))
    if empty.any():
        prepared = _noted(
            prepared, Caution(f"Only noise, as from a loose sensor: {name_pairs(prepared.frf, empty)}.")
        )
    live = measured & ~empty
    if live.any():
        usual = np.quantile(power[live], 0.5, method="lower")
        odd = live & ((power > OTHER_UNITS**2 * usual) | (power < usual / OTHER_UNITS**2))
        if odd.any():
            prepared = _noted(
                prepared,
                Caution(
                    f"Far from the rest in level, as if in other units: {name_pairs(prepared.frf, odd)}. "
                    "Frequencies and damping do not depend on that, but these entries of the shapes do."
                ),
            )
    return prepared


def _oriented(prepared: Prepared) -> Prepared:
    """Put the longer axis on the output side, which is where subspace identification has its strength."""
    rows, columns = (prepared.measured.any(axis=axis).sum() for axis in (1, 0))
    if rows == columns > 1:
        # Either way serves; deciding by the data makes H and its transpose give one result.
        values = prepared.scaled(slice(None, None, max(len(prepared.lines) // SAMPLED_LINES, 1)))
        columns, rows = (
            np.linalg.norm(np.einsum(pattern, values, values.conj()).real)
            for pattern in ("kai,kbi->ab", "koa,kob->ab")
        )
    if rows >= columns:
        return prepared
    return replace(
        prepared,
        transposed=True,
        measured=prepared.measured.T,
        row_scale=prepared.column_scale,
        column_scale=prepared.row_scale,
    )


def _lines_weighted(prepared: Prepared, workers: int | None) -> Prepared:
    channels = int(prepared.measured.sum())
    coherence = prepared.frf.coherence
    if coherence is not None and prepared.transposed:
        coherence = coherence.swapaxes(1, 2)

    def sums(rows: slice) -> Array:
        values = prepared.scaled(slice(None), rows)
        size, incoherent = squared(values), np.zeros(len(values))
        if coherence is not None:
            known = np.nan_to_num(coherence[:, rows][prepared.lines], nan=1).clip(min=MODEL_ERROR)
            incoherent = (size * (1 - known) / known).sum(axis=(1, 2))
        return np.array([roughness(values).sum(axis=(1, 2)), size.sum(axis=(1, 2)), incoherent])

    rough, power, incoherent = reduce(np.add, pass_map(sums, prepared.row_blocks(), workers)) / channels
    noise = running_level(rough, channels)
    if np.median(incoherent) > 0:
        # The variance is |H|² (1 − γ²) / (γ² · averages). Files do not state the averages, so the
        # roughness sets the level, and the coherence shows where the noise rises above it.
        incoherent = median_filter(incoherent, 3, mode="mirror")
        usable = incoherent > 0
        noise = np.maximum(noise, incoherent * min(np.median(noise[usable] / incoherent[usable]), 1))
    return replace(prepared, weights=line_weights(noise, power, MODEL_ERROR), noise=noise)


def _causal(prepared: Prepared) -> Prepared:
    """Through a resonance the phase falls. Some analysers save the conjugate, in which it rises."""
    turns = _turns(prepared.data.reshape(len(prepared.lines), -1), prepared.noise)
    if turns.sum() <= max(WRONG_WAY * abs(turns).sum(), BEYOND_CHANCE * np.linalg.norm(turns)):
        return prepared
    return _noted(
        replace(prepared, data=prepared.data.conj() * (-1) ** prepared.derivatives, conjugated=True),
        "The phase rises through the resonances, so H has the opposite sign convention. "
        "Its conjugate was fitted.",
    )


def _turns(data: Array, noise: Array) -> Array:
    """For the peaks of every width, how far the phase rises through them, weighted by their height.

    data: (lines, channels). Only peaks count, because ripple and antiresonances may turn either way.
    """
    turns, power, noise = (
        [np.zeros(0)],
        squared(data).sum(axis=1) + np.finfo(float).tiny,
        noise * data.shape[1],
    )
    while len(data) >= 16:
        around = (data[:-6] + data[6:]) / 2
        below, above = data[2:-4] - around, data[4:-2] - around
        size = (squared(below) + squared(above)).sum(axis=1) + OVER_NOISE * noise[3:-3] + np.finfo(float).tiny
        height = np.log(np.minimum(power[2:-4], power[4:-2])) - np.log(np.maximum(power[:-6], power[6:]))
        turns.append(np.vecdot(below, above).imag / size * height.clip(0, HIGHEST_PEAK))
        data, power, noise = halved(data), halved(power), halved(noise) / 2
    return np.concatenate(turns)


def _despiked(prepared: Prepared) -> Prepared:
    data = prepared.data.reshape(len(prepared.lines), -1)
    spikes = find_spikes(data, prepared.noise)
    if not spikes.size:
        return prepared
    kept = np.delete(np.arange(len(data)), spike_lines(data, spikes, prepared.noise))
    hum = mains_harmonics(prepared.freq_hz[spikes], np.gradient(prepared.freq_hz)[spikes] / 2)
    for which, what in (
        (hum, "Spikes, as from mains hum,"),
        (~hum, "Spikes of one line, without a mode's flanks,"),
    ):
        if which.any():
            where = listed([f"{hz:.5g}" for hz in prepared.freq_hz[spikes[which]]], "Hz")
            notice = f"{what} were left out of the fit at {where}."
            # Off the mains, it may be a mode that is far sharper than a line.
            prepared = _noted(prepared, notice if which is hum else Caution(notice))
    return replace(
        prepared,
        lines=prepared.lines[kept],
        data=prepared.data[kept],
        weights=prepared.weights[kept],
        noise=prepared.noise[kept],
    )
