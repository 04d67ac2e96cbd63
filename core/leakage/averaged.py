"""An averaged FRF as a source, with the window that it was averaged through."""

from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np

from ..common.arrays import Array, squared
from ..preparation.prepared import Prepared
from .pieces import Piece, polynomials
from .tapers import kernel, leakage_covariance, leaked_power, noise_correlation

# A band has at least this many lines to each side, for each line over which the window spreads its noise.
LEAST_LINES = 10
# Drift between the FRFs is looked for in this many of the strongest rows.
MOST_APART = 12


@dataclass(frozen=True, eq=False)
class Averaged:
    """The prepared FRF as seen through `window`, which is `seconds` long, or through none.

    reduced: take the principal directions of `Prepared.data` in place of all channels.
    leakage_growth: as in `Piece`.
    """

    prepared: Prepared
    window: str | None
    seconds: float
    reduced: bool = False
    leakage_growth: float | None = None
    swapped = False
    shift = 0.0

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = self.prepared.data.shape[1:] if self.reduced else self.prepared.measured.shape
        return rows, columns

    @property
    def band(self) -> tuple[float, float]:
        return float(self._omega[0]), float(self._omega[-1])

    @property
    def line(self) -> float:
        return 2 * np.pi / self.seconds

    @property
    def least_reach(self) -> float:
        return LEAST_LINES * max(1 + 2 * sum(noise_correlation(self.window)), 2) * self.line

    @cached_property
    def _omega(self) -> Array:
        return self.prepared.omega

    @cached_property
    def _blocks(self) -> list[tuple[Array, int]]:
        measured = np.ones(self.shape, bool) if self.reduced else self.prepared.measured
        return [(np.flatnonzero(rows), column) for column, rows in enumerate(measured.T) if rows.any()]

    def pieces(self, low: float, high: float, width: float) -> list[Piece]:
        """As `Source.pieces`: one for each column."""
        lines = slice(np.searchsorted(self._omega, low), np.searchsorted(self._omega, high, "right"))
        omega = self._omega[lines]
        values = self.prepared.data[lines] if self.reduced else self.prepared.scaled(lines)
        values = values / (1j * omega[:, None, None]) ** self.prepared.derivatives
        leakage = self.window and lru_cache(partial(leakage_covariance, self.window, self.seconds, omega))
        last: dict[bytes, Array] = {}

        def seen(poles: Array) -> Array:
            # All columns ask for the same poles in turn.
            if (key := poles.tobytes()) not in last:
                last.clear()
                last[key] = kernel(self.window, self.seconds, omega, poles)
            return last[key]

        def loudness(poles: Array) -> Array:
            K = seen(poles)
            return np.array([squared(K), leaked_power(K, poles)] if self.window else [squared(K)])

        return [
            Piece(
                omega=omega,
                values=values[:, rows, column],
                outputs=rows,
                inputs=np.array([column]),
                terms=lambda poles: seen(poles)[:, :, None],
                smooth=polynomials(omega, low, high),
                loudness=loudness,
                correlation=noise_correlation(self.window),
                leakage=leakage or None,
                leakage_growth=self.leakage_growth,
            )
            for rows, column in self._blocks
        ]

    def apart(self, pieces: list[Piece]) -> list[list[Piece]]:
        """As `Source.apart`: the strongest rows, each of which may be a position of a roving sensor."""
        power = np.zeros(self.shape[0])
        for piece in pieces:
            power[piece.outputs] += piece.values.var(axis=0)
        rows = np.argsort(-power, kind="stable")[: min(MOST_APART, np.count_nonzero(power))]
        return [[p.output(int(n)) for p in pieces for n in np.flatnonzero(p.outputs == row)] for row in rows]
