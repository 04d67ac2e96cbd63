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
    models = np.split(np.arange(len(modes)), [] if model is None else np.flatnonzero(np.diff(model)) + 1)
    groups = [rows[group] for rows in models for group in coalescent_groups(modes.poles[rows], largest)]
    for size in {len(group) for group in groups}:
        rows = np.array([group for group in groups if len(group) == size])
        # Eq. 8 projects in state space, where the shapes serve as the metric.
        basis, triangle = np.linalg.qr(shapes[rows].swapaxes(1, 2))
        turn, fixed = np.linalg.qr(triangle @ participation[rows])
        excited = np.abs(fixed).max(axis=2).min(axis=1) > 0
        shapes[rows[excited]] = (basis @ turn).swapaxes(1, 2)[excited]
        participation[rows[excited]] = fixed[excited]
    return ModeSet(modes.poles, shapes, participation).balanced()


def coalescent_groups(poles: Array, largest: int, distance: float = COALESCENT_DISTANCE) -> list[list[int]]:
    """Indices of the poles that coincide, closest pairs first, in groups of at most `largest`."""
    apart = abs(poles[:, None] - poles) / np.minimum.outer(-poles.real, -poles.real)
    first, second = np.nonzero(np.triu(apart < distance, 1))
    group_of: dict[int, list[int]] = {}
    for pair in np.argsort(apart[first, second]):
        a, b = (group_of.get(int(n), [int(n)]) for n in (first[pair], second[pair]))
        if a is not b and len(a) + len(b) <= largest:
            group_of.update(dict.fromkeys(a + b, sorted(a + b)))
    return [group for member, group in group_of.items() if member == group[0]]
