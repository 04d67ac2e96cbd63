"""Before step I: choose the lines, weigh them by their noise, and reduce many channels to a few."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import median_filter

from ..common.arrays import PASS_SIZE, Array, Frozen, blocks, squared
from ..common.notices import Caution
from ..common.running import one_blas_thread
from ..common.words import listed
from ..model.frf import FRF, KINDS
from ..model.modeset import ModeSet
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
from .screening import complete_block, name_pairs, screen

# Principal directions kept of the longer and of the shorter axis of H. Poles need far fewer than a
# scanning laser measures; the whole shapes are recovered at the end.
MOST_OUTPUTS = 32
MOST_INPUTS = 6
# The paper's method takes the outputs as they are up to here; its cost grows with their cube.
MOST_PLAIN_OUTPUTS = 128
# Up to this many channels their covariance is cheap to form; beyond it, subspace iteration is cheaper.
DIRECT_CHANNELS = 256
# Lines that a channel's median level and noise are taken from.
SAMPLED_LINES = 1024
# A principal direction with less than this fraction of the power is rounding error.
EMPTY_DIRECTION = 1e-12
# Positions on one structure differ by far less than this in level; millimetres and metres do not.
OTHER_UNITS = 200
# A channel whose mean power is below this multiple of its noise holds nothing else.
NOISE_ONLY = 1.3
# The net share of the phase steps that must go the wrong way round for H to count as conjugated.
WRONG_WAY = 0.3


@dataclass(frozen=True, eq=False)
class Prepared(Frozen):
    """The data as the steps see it. Its *rows* are the longer axis of H, its *columns* the shorter.

    lines: (lines,) indices into `frf.freq_hz` of the lines that are fitted.
    data: (lines, outputs, inputs) scaled and reduced: row_basisᵀ · scaled(lines) · column_basis.
    weights: (lines,) one over the expected squared error of an entry of `data`.
    noise: (lines,) the part of that error that is random from line to line, as a variance.
    measured: (rows, columns) False for a pair that is missing or dead.
    row_scale, column_scale: what each row and column of H is divided by.
    row_basis, column_basis: (rows, outputs) and (columns, inputs), real and orthonormal.
    transposed: the rows are the inputs of H, as in a roving-hammer test.
    conjugated: H was measured with the opposite sign of phase, and `data` holds its conjugate.
    derivatives: how often H was multiplied by iω, so that every kind of FRF is fitted as an accelerance.
    """

    frf: FRF
    method: str
    lines: Array
    data: Array
    weights: Array
    noise: Array
    measured: Array
    row_scale: Array
    column_scale: Array
    row_basis: Array
    column_basis: Array
    transposed: bool
    conjugated: bool
    notices: tuple[str, ...]
    derivatives: int = 0

    @property
    def freq_hz(self) -> Array:
        """The fitted lines in Hz."""
        return self.frf.freq_hz[self.lines]

    @property
    def omega(self) -> Array:
        """The fitted lines in rad/s."""
        return 2 * np.pi * self.freq_hz

    @property
    def band(self) -> tuple[float, float]:
        """The first and the last fitted line in Hz."""
        return float(self.frf.freq_hz[self.lines[0]]), float(self.frf.freq_hz[self.lines[-1]])

    def in_band(self, freq_hz: Array | float) -> Array:
        """Which of these frequencies lie between the first and the last fitted line."""
        return np.logical_and(freq_hz >= self.band[0], freq_hz <= self.band[1])

    def scaled(self, lines: slice | Array, rows: slice | Array = slice(None)) -> Array:
        """Some of the fitted lines with their own channels, (lines, rows, columns); 0 where not measured."""
        H = self.frf.H.swapaxes(1, 2) if self.transposed else self.frf.H
        values = H[:, rows][self.lines[lines]]
        values = np.ascontiguousarray(values)
        values[:, ~self.measured[rows]] = 0
        values *= 1 / np.outer(self.row_scale[rows], self.column_scale)
        values = values.conj() if self.conjugated else values
        if self.derivatives:
            values *= (1j * self.omega[lines, None, None]) ** self.derivatives
        return values

    def expanded(self, modes: ModeSet) -> ModeSet:
        """Modes of `data` with their vectors over the scaled rows and columns."""
        return ModeSet(
            modes.poles, modes.shapes @ self.row_basis.T, modes.participation @ self.column_basis.T
        )

    def line_blocks(self) -> list[slice]:
        """Runs of lines that are small enough to hold with all their channels."""
        return blocks(len(self.lines), PASS_SIZE // self.measured.size)

    def row_blocks(self) -> list[slice]:
        """Runs of rows that are small enough to hold with all their lines."""
        return blocks(len(self.measured), PASS_SIZE // (len(self.lines) * self.measured.shape[1]))


@one_blas_thread()
def prepare(
    frf: FRF, *, band: tuple[float, float] | None = None, method: str = "default", exclude: Iterable[str] = ()
) -> Prepared:
    """Take the lines of `band` (Hz) and make them ready for steps I to VI.

    exclude: channels or single FRFs to leave out, as `identify` takes them.
    The paper's method takes H as it is. The default turns it into an accelerance, scales every channel to
    its own noise, gives line k
    the weight 1 / (noiseₖ + (0.03 |Hₖ|)²), leaves out spikes, and projects onto principal directions.
    """
    settings = Settings(band=band, method=method, exclude=channel_names(exclude))
    lines, measured, notices = screen(frf, settings.band, settings.exclude)
    plain = _unweighted(frf, method, lines, measured, notices)
    if method == "paper":
        if len(measured) <= MOST_PLAIN_OUTPUTS:
            return _projected(plain)
        notice = f"The paper's method ran on the {MOST_OUTPUTS} principal directions of the outputs."
        return _projected(_reduced(_noted(plain, notice)))
    scaled = _channels_scaled(replace(plain, derivatives=KINDS["accelerance"] - KINDS[frf.kind]))
    projected = _projected(_reduced(_lines_weighted(_oriented(scaled))))
    if frf.ambient:
        # Half spectra are our own work: causal, without tones, and with no force to be consistent with.
        return replace(projected, notices=plain.notices)
    prepared = _despiked(_causal(projected))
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


def _channels_scaled(prepared: Prepared) -> Prepared:
    """Scale rows and columns so that every FRF has an error of about 1."""
    measured = prepared.measured
    level, noise, power, rough_power = np.zeros((4, *measured.shape))
    sample = slice(None, None, max(len(prepared.lines) // SAMPLED_LINES, 1))
    for rows in prepared.row_blocks():
        values = prepared.scaled(slice(None), rows)
        size, rough = squared(values), roughness(values)
        level[rows], noise[rows] = np.median(size[sample], axis=0), np.median(rough[sample], axis=0)
        power[rows], rough_power[rows] = size.mean(axis=0), rough.mean(axis=0)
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


def _lines_weighted(prepared: Prepared) -> Prepared:
    channels = int(prepared.measured.sum())
    rough, power, incoherent = np.zeros((3, len(prepared.lines)))
    coherence = prepared.frf.coherence
    if coherence is not None and prepared.transposed:
        coherence = coherence.swapaxes(1, 2)
    for rows in prepared.row_blocks():
        values = prepared.scaled(slice(None), rows)
        size = squared(values)
        rough += roughness(values).sum(axis=(1, 2)) / channels
        power += size.sum(axis=(1, 2)) / channels
        if coherence is not None:
            known = np.nan_to_num(coherence[:, rows][prepared.lines], nan=1).clip(min=MODEL_ERROR)
            incoherent += (size * (1 - known) / known).sum(axis=(1, 2)) / channels
    noise = running_level(rough, channels)
    if np.median(incoherent) > 0:
        # The variance is |H|² (1 − γ²) / (γ² · averages). Files do not state the averages, so the
        # roughness sets the level, and the coherence shows where the noise rises above it.
        incoherent = median_filter(incoherent, 3, mode="mirror")
        usable = incoherent > 0
        noise = np.maximum(noise, incoherent * min(np.median(noise[usable] / incoherent[usable]), 1))
    return replace(prepared, weights=line_weights(noise, power, MODEL_ERROR), noise=noise)


def _reduced(prepared: Prepared) -> Prepared:
    """Find the principal directions of the rows and of the columns that the poles are estimated from."""
    rows, columns = complete_block(prepared.measured)

    def snapshots(part: slice, axis: int) -> Array:
        values = prepared.scaled(part)
        values = values if prepared.measured.all() else values[:, rows][:, :, columns]
        values *= np.sqrt(prepared.weights[part])[:, None, None]
        return np.ascontiguousarray(np.moveaxis(values, axis, 0)).view(float).reshape(values.shape[axis], -1)

    bases = []
    for axis, chosen, most in ((1, rows, MOST_OUTPUTS), (2, columns, MOST_INPUTS)):
        trial = np.eye(len(chosen))
        if len(chosen) > DIRECT_CHANNELS:
            # Random mixtures of the lines start the iteration, so the channels' order is of no account.
            rng = np.random.default_rng(0)
            parts = (snapshots(part, axis) for part in prepared.line_blocks())
            trial = np.linalg.qr(sum(x @ rng.standard_normal((x.shape[1], 2 * most)) for x in parts))[0]
            parts = (snapshots(part, axis) for part in prepared.line_blocks())
            trial = np.linalg.qr(sum(x @ (x.T @ trial) for x in parts))[0]
        coordinates = (trial.T @ snapshots(part, axis) for part in prepared.line_blocks())
        values, vectors = np.linalg.eigh(sum(x @ x.T for x in coordinates))
        independent = int((values > EMPTY_DIRECTION * values[-1]).sum())
        basis = np.zeros((prepared.measured.shape[axis - 1], min(most, independent)))
        basis[chosen] = trial @ vectors[:, ::-1][:, : basis.shape[1]]
        bases.append(basis)
    return replace(prepared, row_basis=bases[0], column_basis=bases[1])


def _projected(prepared: Prepared) -> Prepared:
    if not prepared.row_basis.size:
        rows, columns = complete_block(prepared.measured)
        outputs, inputs = prepared.measured.shape
        prepared = replace(
            prepared, row_basis=np.eye(outputs)[:, rows], column_basis=np.eye(inputs)[:, columns]
        )
    left, right = prepared.row_basis.T, prepared.column_basis
    parts = [
        (left @ prepared.scaled(part).view(float)).view(complex) @ right for part in prepared.line_blocks()
    ]
    return replace(prepared, data=np.concatenate(parts))


def _causal(prepared: Prepared) -> Prepared:
    """Through a resonance the phase falls. Some analysers save the conjugate, in which it rises."""
    data = prepared.data.reshape(len(prepared.lines), -1)
    steps = np.diff(data, axis=0)
    turns = (steps[:-2].conj() * steps[2:]).imag.sum(axis=1) * prepared.weights[1:-2]
    if turns.sum() <= max(WRONG_WAY * abs(turns).sum(), np.sqrt(np.sum(turns**2))):
        return prepared
    return _noted(
        replace(prepared, data=prepared.data.conj() * (-1) ** prepared.derivatives, conjugated=True),
        "The phase rises through the resonances, so H has the opposite sign convention. "
        "Its conjugate was fitted.",
    )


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
