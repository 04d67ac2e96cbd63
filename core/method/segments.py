"""Stretches of the band that each get a state-space model of their own."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array, Frozen, adjoint
from ..model.modeset import ModeSet
from ..preparation.prepared import Prepared
from .subspace import CircleFit

# A segment is also fitted on this fraction of its lines beyond each end, so that a mode at the seam is whole.
OVERLAP = 0.15
# The few modes of one segment span few directions. Fewer outputs buy more block rows, which reject noise.
SEGMENT_OUTPUTS = 6
# Rows of the stacked data matrix for each state. More rows average more noise out of the poles, which
# the paper's method needs more than the default, whose last step refines them.
ROWS_PER_STATE = {"paper": 4, "default": 3}
# The band's two ends stay this many of the q resolvable angles apart on the circle, and a quarter of
# it at most: enough that the jump between them takes no poles, too little to make U Uᴴ singular.
GAP_CELLS = 2.5
WIDEST_GAP = 0.25


@dataclass(frozen=True, eq=False)
class Segment(Frozen):
    """The fitted lines start to stop − 1, whose model answers for the poles from low_hz to high_hz.

    directions: (outputs, kept) the principal directions of `Prepared.data` on these lines.
    """

    start: int
    stop: int
    low_hz: float
    high_hz: float
    directions: Array

    def circle_fit(self, prepared: Prepared, order: int) -> CircleFit:
        """These lines on the unit circle, with enough block rows for a model of `order` / 2 modes."""
        omega = prepared.omega[self.start : self.stop]
        data = adjoint(self.directions) @ prepared.data[self.start : self.stop]
        real = prepared.method == "paper"
        rows = -(-ROWS_PER_STATE[prepared.method] * self.states(prepared, order) // data.shape[1]) + 1
        fewest = -(-self.states(prepared, order) // data.shape[1]) + 1
        rows = max(min(rows, len(omega) // (2 if real else 4)), fewest)
        if real:
            return CircleFit(omega, data, np.pi / omega[-1], 0, rows, real)
        arc = 2 * np.pi * (1 - min(GAP_CELLS / rows, WIDEST_GAP))
        return CircleFit(omega, data, arc / (omega[-1] - omega[0]), (omega[0] + omega[-1]) / 2, rows, real)

    def states(self, prepared: Prepared, order: int) -> int:
        """An order counts two states for each mode, but the default's complex models need only one."""
        return order if prepared.method == "paper" else order // 2

    def highest_order(self, prepared: Prepared) -> int:
        """The order beyond which the distinct lines of a resample could no longer determine a model."""
        lines, outputs, inputs = self.stop - self.start, self.directions.shape[1], prepared.data.shape[2]
        return 2 * max(int(lines * outputs * inputs / (3 * (outputs + inputs))), 1)

    def holds(self, modes: ModeSet) -> Array:
        """Which of its model's modes this segment answers for."""
        return (modes.frequency_hz >= self.low_hz) & (modes.frequency_hz < self.high_hz)

    def own(self, modes: ModeSet) -> ModeSet:
        """The modes that it `holds`, with their shapes in the outputs of `Prepared.data`."""
        modes = modes[self.holds(modes)]
        return ModeSet(modes.poles, modes.shapes @ self.directions.T, modes.participation)


def whole_band(prepared: Prepared) -> Segment:
    """One segment of all lines. The default keeps poles outside the band, whose flanks reach into it."""
    if prepared.method == "paper":
        return Segment(0, len(prepared.lines), *prepared.band, np.eye(prepared.data.shape[1]))
    return _segment(prepared, 0.0, 2 * prepared.band[1])


def halves(prepared: Prepared, segment: Segment) -> tuple[Segment, Segment]:
    """Split a segment near its middle line, in the deepest valley between the peaks there."""
    first, last = np.searchsorted(prepared.freq_hz, [segment.low_hz, segment.high_hz])
    middle = slice(first + 2 * (last - first) // 5, last - 2 * (last - first) // 5)
    power = np.linalg.norm(prepared.data[middle], axis=(1, 2))
    seam = float(prepared.freq_hz[middle][np.argmin(power)])
    return _segment(prepared, segment.low_hz, seam), _segment(prepared, seam, segment.high_hz)


def _segment(prepared: Prepared, low_hz: float, high_hz: float) -> Segment:
    first, last = np.searchsorted(prepared.freq_hz, [low_hz, high_hz])
    margin = round(OVERLAP * (last - first))
    start, stop = max(int(first) - margin, 0), min(int(last) + margin, len(prepared.lines))
    weighted = prepared.data[start:stop] * np.sqrt(prepared.weights[start:stop])[:, None, None]
    snapshots = weighted.swapaxes(0, 1).reshape(weighted.shape[1], -1)
    vectors = np.linalg.eigh(snapshots @ adjoint(snapshots))[1]
    return Segment(start, stop, low_hz, high_hz, vectors[:, ::-1][:, :SEGMENT_OUTPUTS])
