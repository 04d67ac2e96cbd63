"""Time records as a source. For the DFT of a whole record, with no window,

    Y(ω) = Σᵣ (Rᵣ U(ω) + tᵣ) gᵣ(ω) + smooth terms + noise,    gᵣ = Δt / (1 − exp((λᵣ − iω) Δt)),

holds exactly: the states at the record's two ends only add a transient tᵣ with the same poles.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.polynomial import chebyshev
from scipy.fft import next_fast_len, rfft
from scipy.ndimage import uniform_filter1d

from ..common.arrays import Array, adjoint, squared
from ..model.records import Setup, Take
from ..preparation.prepared import Prepared
from ..signals.impact import is_impulsive
from .pieces import SMOOTH_DEGREE, Piece, polynomials

# A band has this many lines to each side, beyond those that its smooth terms use up.
SPARE_LINES = 16
# It also spans this many lines of the FRF to each side, over which a window smears a peak.
SMEARED_LINES = 4
# A cubic through four nodes follows a resonance to 0.05 % across half of its half-width.
NODES, BIN_WIDTH = 4, 0.5
# Records from this length on lose up to 0.5 % of their samples, to a length that transforms fast.
LONG_RECORD = 2**16
# A force is periodic if the mean of its periods keeps this share of its power.
REPEATED = 0.9
# The force's level is the mean over a half-width, and over at least this many lines.
FEWEST_FOR_LEVEL = 5


@dataclass(frozen=True, eq=False)
class _Spectrum:
    """Scaled forces (lines, forces) and responses (lines, outputs) at `omega`; step: Δt in s.

    Forces beyond those of `inputs` belong to excluded FRFs. They moved the structure all the same, so they
    are in the model as a transient is: with residues of their own, which say nothing of any shape.
    """

    omega: Array
    force: Array
    response: Array
    outputs: Array
    inputs: Array
    step: float
    setup: int

    def kernel(self, omega: Array, poles: Array) -> Array:
        return self.step / (1 - np.exp(poles * self.step) * np.exp(-1j * self.step * omega)[..., None])

    def lines(self, low: float, high: float) -> slice:
        return slice(*np.searchsorted(self.omega, [low, high]))

    def piece(self, low: float, high: float, width: float) -> Piece:
        """The lines of a band; or, if many lie within a half-width, what a bin of them has to say."""
        lines, spacing = self.lines(low, high), self.omega[1] - self.omega[0]
        omega, U, Y = self.omega[lines], self.force[lines], self.response[lines]
        drives = np.column_stack([U, np.ones(len(U))])
        power = squared(U[:, : len(self.inputs)]).mean(axis=1)
        per_bin = min(int(BIN_WIDTH * width / spacing), len(U) // NODES)
        if per_bin < 2 * NODES * drives.shape[1]:
            nodes, mixing, values = omega[:, None], drives[:, None, None], Y
            power = uniform_filter1d(power, max(round(width / spacing), FEWEST_FOR_LEVEL))
        else:
            omega, drives, Y, power = (_binned(each, per_bin) for each in (omega, drives, Y, power))
            nodes, mixing, values = _condensed(omega, drives, Y)
            power = power.mean(axis=1).repeat(mixing.shape[1])

        centres = nodes.mean(axis=1).repeat(mixing.shape[1])

        def rows(at_nodes: Array) -> Array:
            if mixing.shape[2] == 1:
                return at_nodes.swapaxes(1, 2) * mixing[:, 0]
            return (at_nodes.swapaxes(1, 2)[:, None] @ mixing).reshape(len(values), -1, mixing.shape[3])

        return Piece(
            omega=centres,
            values=values,
            outputs=self.outputs,
            inputs=self.inputs,
            terms=lambda poles: rows(self.kernel(nodes, poles)),
            smooth=rows(polynomials(nodes, low, high)).reshape(len(values), -1),
            loudness=lambda poles: squared(self.kernel(centres, poles))[None],
            force_power=power,
            setup=self.setup,
        )


def _binned(values: Array, per_bin: int) -> Array:
    return values[: len(values) // per_bin * per_bin].reshape(-1, per_bin, *values.shape[1:])


def _condensed(omega: Array, drives: Array, responses: Array) -> tuple[Array, Array, Array]:
    """Each bin's lines projected onto all that a cubic in ω times a force or a transient can be.

    That loses nothing of the model, and leaves the noise white. Returns the nodes (bins, nodes), the rows
    (bins, rows, nodes, drives) that act on the model's values there, and the responses (all rows, outputs).
    """
    points, inside = chebyshev.chebpts1(NODES), np.linspace(-1, 1, omega.shape[1])
    cardinal = chebyshev.chebvander(inside, NODES - 1) @ np.linalg.inv(
        chebyshev.chebvander(points, NODES - 1)
    )
    basis, rows = np.linalg.qr((cardinal[:, :, None] * drives[:, :, None]).reshape(*omega.shape, -1))
    nodes = omega[:, :1] + (omega[:, -1:] - omega[:, :1]) * (points + 1) / 2
    values = (adjoint(basis) @ responses).reshape(-1, responses.shape[2])
    return nodes, rows.reshape(*rows.shape[:2], NODES, -1), values


@dataclass(frozen=True, eq=False)
class _Hits(_Spectrum):
    """Single hits from rest, summed in proportion to their force: `force` is √Σ|U|².

    A pulse is as flat as a transient, so the two cannot be told apart. But the transient is known: it is
    the ringing that the block cuts off. pulses: (samples, hits). shares: (lines, hits), Ū / √Σ|U|².
    """

    pulses: Array
    shares: Array
    samples: int

    def piece(self, low: float, high: float, width: float) -> Piece:
        lines = self.lines(low, high)
        omega, U = self.omega[lines], self.force[lines]
        left = (self.samples - np.arange(len(self.pulses))) * self.step

        # What the block cuts off of the far modes does not have the pulse's delay.
        flat = self.shares[lines] @ self.pulses.sum(axis=0)[:, None]

        def terms(poles: Array) -> Array:
            cut_off = self.shares[lines] @ (self.pulses.T @ np.exp(np.outer(left, poles)))
            return (self.kernel(omega, poles) * (U - cut_off))[:, :, None]

        return Piece(
            omega=omega,
            values=self.response[lines],
            outputs=self.outputs,
            inputs=self.inputs,
            terms=terms,
            smooth=np.hstack([polynomials(omega, low, high) * each for each in (U, flat)]),
            loudness=lambda poles: squared(self.kernel(omega, poles) * U)[None],
            setup=self.setup,
        )


class Recorded:
    """The spectra of all used takes within the band. They take half the memory of the records, or less."""

    def __init__(self, prepared: Prepared, setups: tuple[Setup, ...]) -> None:
        frf = prepared.frf
        self.shape = (frf.H.shape[1], frf.H.shape[2])
        self.swapped, self.shift = prepared.transposed, frf.window_decay
        self.band = (2 * np.pi * prepared.band[0], 2 * np.pi * prepared.band[1])
        self.line = max(2 * np.pi * setup.sample_rate / setup.block_size for setup in setups)
        self._measured = prepared.measured.T if self.swapped else prepared.measured
        self._scales = (prepared.row_scale, prepared.column_scale)[:: -1 if self.swapped else 1]
        self._spectra = [each for n, setup in enumerate(setups) for each in self._spectra_of(setup, n)]
        # Of records that differ in length, the longest sets the band; a short one may have nothing to add.
        finest = [
            min(s.omega[1] - s.omega[0] for s in same)
            for _, same in groupby(self._spectra, lambda s: s.setup)
        ]
        used_up = (SMOOTH_DEGREE + 1) * (max(len(setup.inputs) for setup in setups) + 1)
        self.least_reach = max((SPARE_LINES + used_up) * max(finest, default=0), SMEARED_LINES * self.line)

    @staticmethod
    def can_fit(setups: tuple[Setup, ...]) -> bool:
        """Whether forces and transients can be told apart: hits must have been found as such, one by one."""
        return all(
            len(setup.inputs) == 1
            if setup.excitation == "hammer"
            else not is_impulsive(setup.used[0].force.sum(axis=1))
            for setup in setups
        )

    def pieces(self, low: float, high: float, width: float) -> list[Piece]:
        """As `Source.pieces`: one for each unbroken record, and one for the single hits of a set-up."""
        return [s.piece(low, high, width) for s in self._spectra if len(s.omega[s.lines(low, high)]) > NODES]

    def apart(self, pieces: list[Piece]) -> list[list[Piece]]:
        """As `Source.apart`: by set-up."""
        return [list(same) for _, same in groupby(pieces, lambda piece: piece.setup)]

    def _spectra_of(self, setup: Setup, number: int) -> Iterator[_Spectrum]:
        """Responses go together if the same of their FRFs are fitted."""
        rows = np.array(setup.outputs)
        fitted = self._measured[rows][:, list(setup.inputs)] & (rows >= 0)[:, None]
        for forces in np.unique(fitted[fitted.any(axis=1)], axis=0):
            yield from self._spectra_of_some(
                setup, number, np.flatnonzero((fitted == forces).all(axis=1)), forces
            )

    def _spectra_of_some(self, setup: Setup, number: int, live: Array, forces: Array) -> Iterator[_Spectrum]:
        """live: which responses. forces: (inputs,) False where their FRF is excluded."""
        rows, order = np.array(setup.outputs), np.argsort(~forces, kind="stable")
        inputs, scales = np.array(setup.inputs)[forces], self._scales[1][np.array(setup.inputs)[order]]

        def transformed(force: Array, response: Array, periods: int = 1) -> _Spectrum:
            omega = 2 * np.pi * np.fft.rfftfreq(len(force), 1 / setup.sample_rate)
            first, stop = np.searchsorted(omega[::periods], self.band)
            lines = slice(max(first - 1, 1) * periods, (stop + 1) * periods, periods)
            # Channel by channel and in single precision, so that a long record is not held twice.
            precision = np.complex64 if len(force) > LONG_RECORD else complex
            Y = np.empty((len(omega[lines]), len(live)), precision)
            for n, channel in enumerate(live):
                Y[:, n] = rfft(response[:, channel])[lines] / self._scales[0][rows[channel]]
            U = rfft(force, axis=0)[lines][:, order] * scales
            return _Spectrum(omega[lines], U, Y, rows[live], inputs, 1 / setup.sample_rate, number)

        if setup.excitation != "hammer":
            for take in setup.used:
                # Between the lines of a periodic force there is only noise.
                periods = _periods(take, setup.block_size) if setup.excitation == "periodic" else 1
                kept = slice(-periods * setup.block_size if periods > 1 else -_fast_length(len(take)), None)
                yield transformed(take.force[kept], take.response[kept], periods)
            return
        runs = [list(run) for (_, used), run in groupby(setup.takes, lambda t: (t.record, t.used)) if used]
        if any(len(run) > 1 for run in runs):
            # Several hits in one piece of record tell the force's part from the ringing of earlier hits.
            for run in runs:
                force, response = np.vstack([*map(_pulse, run)]), np.vstack([take.response for take in run])
                yield transformed(force[: _fast_length(len(force))], response[: _fast_length(len(force))])
            return
        size = _fast_length(min(len(take) - take.onset for take in setup.used))
        blocks = [(_pulse(t)[t.onset :][:size], t.response[t.onset :][:size]) for t in setup.used]
        hits = [transformed(*block) for block in blocks]
        total = np.sqrt(sum(squared(hit.force) for hit in hits))
        shares = np.hstack([hit.force.conj() for hit in hits]) / np.where(total > 0, total, 1)
        summed = sum(share[:, None] * hit.response for share, hit in zip(shares.T, hits, strict=True))
        pulses = np.hstack([force for force, _ in blocks]) * scales
        pulses = pulses[: np.flatnonzero(pulses.any(axis=1))[-1] + 1]
        place = (rows[live], inputs, hits[0].step, number)
        yield _Hits(hits[0].omega, total, np.asarray(summed), *place, pulses, shares, size)


def _periods(take: Take, size: int) -> int:
    """How often the force repeats itself at the take's end; 1 if blocks of this size are no periods."""
    count = len(take) // size
    blocks = take.force[len(take) - count * size :].reshape(count, size, -1)
    return count if blocks.mean(axis=0).var(axis=0).sum() > REPEATED * take.force.var(axis=0).sum() else 1


def _pulse(take: Take) -> Array:
    """A hit's force, without the noise of the time when the hammer is in the air."""
    return (take.force - np.median(take.force, axis=0)) * take.force_window()[:, None]


def _fast_length(samples: int) -> int:
    while samples > LONG_RECORD and next_fast_len(samples) != samples:
        samples -= 1
    return samples
