"""Whole shapes: every channel of every set-up, regressed on the motion that the references show."""

from collections.abc import Sequence

import numpy as np

from ..common.arrays import Array, squared
from ..model.responses import Ambient
from .coordinate import REACH, Resonance, to_tell_from
from .periodogram import Periodogram, lines_of

# The broadest peaks of a long record have far more lines than a shape needs. It takes about so many values.
ENOUGH_VALUES = 2**18


def whole_shapes(
    ambient: Ambient,
    lines: Periodogram,
    references: list[int],
    resonances: Sequence[Resonance],
    chosen: Sequence[Resonance],
    outputs: int,
) -> tuple[Array, Array]:
    """The shapes (resonances, outputs) in the units of the samples, and their standard deviations.

    Each set-up is scaled to the shape of the `references`, so the level of its forces is of no account.
    """
    shapes, counts = np.zeros((len(resonances), outputs), complex), np.zeros(outputs)
    variances = np.zeros(shapes.shape)
    for recording in ambient.recordings:
        own = list(recording.outputs)
        hz, values = lines_of(recording, own, np.inf)
        shared = [own.index(row) for row in references]
        for number, mode in enumerate(resonances):
            reach = REACH * max(mode.half_width, hz[0])
            first, last = np.searchsorted(hz, [mode.hz - reach, mode.hz + reach])
            part = slice(first, last, max((last - first) * len(own) // ENOUGH_VALUES, 1))
            weights = mode.power(hz[part])[:, None] / mode.height
            distinct = to_tell_from(mode, chosen)[: len(shared) - 1]
            motions = values[part][:, shared] / lines.scale @ np.array([mode.mixture, *distinct]).T.conj()
            solver = np.linalg.pinv(motions * np.sqrt(weights)) * np.sqrt(weights.T)
            fit = solver @ values[part]
            shapes[number, own] += fit[0]
            variances[number, own] += squared(solver[0]) @ squared(values[part] - motions @ fit)
        counts[own] += 1
    counts = counts.clip(min=1)
    return shapes / counts, np.sqrt(variances) / counts
