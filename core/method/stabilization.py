"""The stabilization diagram: which poles stay put as the model order rises."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array, Frozen
from ..common.running import Progress, one_blas_thread, silent
from ..model.correlation import mac
from ..model.modeset import ModeSet, joined
from ..preparation.prepared import Prepared
from .exhaustive import Exhaustive

# The customary limits on the change from one order to the next.
FREQUENCY_CHANGE = 0.01
DAMPING_CHANGE = 0.05
SHAPE_MAC = 0.98
# Rows of the diagram; more cannot be told apart on a screen.
MOST_ORDERS = 50


@dataclass(frozen=True, eq=False)
class Stabilization(Frozen):
    """One entry for each pole in the band at each order (of its own segment).

    stability: 0 for a new pole; 1 if the order before had its frequency; 2 if its shape too;
    3 if its damping as well.
    """

    order: Array
    frequency_hz: Array
    damping_ratio: Array
    stability: Array


@one_blas_thread()
def stabilization_diagram(
    prepared: Prepared, exhaustive: Exhaustive, *, progress: Progress = silent
) -> Stabilization:
    """Fit every order up to the exhaustive one from one factorisation, and compare each with the last."""
    orders, found, stability = [], [], []
    for done, model in enumerate(exhaustive.models):
        segment = model.segment
        fit = segment.circle_fit(prepared, model.order)
        weights = prepared.weights[None, segment.start : segment.stop]
        vectors = fit.directions(weights)[1]
        before = model.modes[:0]
        for order in range(model.order, 0, -2 * -(-model.order // (2 * MOST_ORDERS)))[::-1]:
            progress("Stabilization diagram", (done + order / model.order) / len(exhaustive.models))
            modes = segment.own(fit.modes(weights, vectors[:, :, : segment.states(prepared, order)])[0])
            modes = modes[prepared.in_band(modes.frequency_hz)]
            orders.append(np.full(len(modes), order))
            found.append(modes)
            stability.append(_stability(modes, before))
            before = modes
    modes = joined(found)
    return Stabilization(
        np.concatenate(orders), modes.frequency_hz, modes.damping_ratio, np.concatenate(stability)
    )


def _stability(modes: ModeSet, before: ModeSet) -> Array:
    frequency = abs(modes.frequency_hz[:, None] / before.frequency_hz - 1) < FREQUENCY_CHANGE
    shape = frequency & (mac(modes.shapes.T, before.shapes.T) > SHAPE_MAC)
    damping = shape & (abs(modes.damping_ratio[:, None] / before.damping_ratio - 1) < DAMPING_CHANGE)
    return (frequency.astype(int) + shape + damping).max(axis=1, initial=0)
