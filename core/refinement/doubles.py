"""A real, orthogonal pair of shapes for a double mode whose two poles the data cannot tell apart.

Any two vectors in the plane of such a mode fit equally well, and the fit returns whichever the noise
favours: mostly complex ones, which would pass for damping that is not proportional.
"""

import numpy as np

from ..common.arrays import Array, squared
from ..model.coalescence import coalescent_groups
from ..model.frf import driving_points
from ..model.modeset import ModeSet
from ..preparation.prepared import Prepared

# Two poles are told apart once their distance exceeds this many of its standard deviations.
RESOLVED = 3


def unresolved_pairs(modes: ModeSet, pole_changes: Array) -> list[list[int]]:
    """Indices of the pairs whose poles differ by no more than their bootstrap (modes, resamples) scatters."""
    largest = min(modes.shapes.shape[1], modes.participation.shape[1], 2)
    return [
        [a, b]
        for a, b in coalescent_groups(modes.poles, largest)
        if abs(modes.poles[a] - modes.poles[b]) ** 2
        < RESOLVED**2 * squared(pole_changes[a] - pole_changes[b]).mean()
    ]


def real_basis(prepared: Prepared, pair: ModeSet) -> Array:
    """T (2, 2) that makes T · shapes and T⁻ᵀ · participation real, if their summed residue is.

    pair: over the scaled rows and columns. With two driving points the new shapes are also orthogonal
    through the mass matrix, so that each can be scaled to unit modal mass.
    """
    residue = pair.shapes.T @ pair.participation
    real = np.linalg.svd(np.hstack([residue.real, residue.imag]), full_matrices=False)[0][:, :2]
    change = np.linalg.lstsq(pair.shapes.T, real)[0].T
    points = np.array(driving_points(prepared.frf), int).reshape(-1, 3).T
    if points.shape[1] < 2:
        return change
    rows, columns = points[1::-1] if prepared.transposed else points[:2]
    shapes = (change @ pair.shapes * prepared.row_scale)[:, rows]
    participation = np.linalg.pinv(change).T @ pair.participation * prepared.column_scale
    participation = participation[:, columns] * points[2]
    # At the driving points participation = M⁻¹ · shapes, up to one complex factor.
    inverse_mass = participation @ np.linalg.pinv(shapes)
    inverse_mass = (inverse_mass * np.exp(-1j * np.angle(np.trace(inverse_mass)))).real
    return np.linalg.eigh(inverse_mass + inverse_mass.T)[1].T @ change
