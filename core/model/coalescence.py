"""One fixed basis for the modes of a double pole (section 2.1.1 of the paper)."""

import numpy as np

from ..common.arrays import Array
from .modeset import ModeSet

# The paper leaves "coalescent" open. Poles closer than this many half-power half-widths |Re λ| make one
# peak, and noise turns their eigenvectors freely within the plane that they span.
COALESCENT_DISTANCE = 0.3


def fix_coalescent(modes: ModeSet, model: Array | None = None) -> ModeSet:
    """Turn the eigenvectors of each group of coalescent modes of one model to a basis fixed by the inputs.

    With the group's rows of the input matrix factored as B = Q R (Eq. 9), C becomes C Q and B becomes R.
    The group's summed residue C B is unchanged, and its second mode is the one that the first input
    does not excite, whichever basis the eigenvalue solver happened to return.
    model: (modes,) rising numbers of the models that the modes come from; by default there is one.
    """
    shapes, participation = modes.shapes.copy(), modes.participation.copy()
    largest = min(shapes.shape[1], participation.shape[1])
    groups = coalescent_groups(modes.poles, largest, model=model)
    for size in {len(group) for group in groups}:
        rows = np.array([group for group in groups if len(group) == size])
        # Eq. 8 projects in state space, where the shapes serve as the metric.
        basis, triangle = np.linalg.qr(shapes[rows].swapaxes(1, 2))
        turn, fixed = np.linalg.qr(triangle @ participation[rows])
        excited = np.abs(fixed).max(axis=2).min(axis=1) > 0
        shapes[rows[excited]] = (basis @ turn).swapaxes(1, 2)[excited]
        participation[rows[excited]] = fixed[excited]
    return ModeSet(modes.poles, shapes, participation).balanced()


def coalescent_groups(
    poles: Array, largest: int, distance: float = COALESCENT_DISTANCE, model: Array | None = None
) -> list[list[int]]:
    """Indices of the poles of one `model` that coincide, closest pairs first, in groups of at most
    `largest`."""
    if largest < 2:
        return []
    model = np.zeros(len(poles), int) if model is None else model
    rising = np.lexsort((poles.imag, model))
    pairs: list[tuple[float, int, int]] = []
    for gap in range(1, len(poles)):
        first, second = rising[:-gap], rising[gap:]
        in_reach = (poles[second] - poles[first]).imag < -distance * poles.real[first]
        if not (in_reach := in_reach & (model[first] == model[second])).any():
            break
        first, second = first[in_reach], second[in_reach]
        apart = abs(poles[first] - poles[second]) / -np.maximum(poles.real[first], poles.real[second])
        pairs += zip(*(each[apart < distance].tolist() for each in (apart, first, second)), strict=True)
    group_of: dict[int, list[int]] = {}
    for _, *pair in sorted(pairs):
        a, b = (group_of.get(n, [n]) for n in pair)
        if a is not b and len(a) + len(b) <= largest:
            group_of.update(dict.fromkeys(a + b, sorted(a + b)))
    return [group for member, group in group_of.items() if member == group[0]]
