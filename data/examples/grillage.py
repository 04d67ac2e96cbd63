"""Finite elements for a flat ring of bars that moves out of its plane."""

from dataclasses import dataclass

import numpy as np

from automodal.common.arrays import Array

# At each node: the deflection w and its slopes ∂w/∂x and ∂w/∂y.
NODE_DOFS = 3


@dataclass(frozen=True)
class Bar:
    """A flat bar of solid rectangular section, wider than it is thick, in SI units."""

    width: float
    thickness: float
    youngs_modulus: float
    shear_modulus: float
    density: float


def ring_matrices(points: Array, bar: Bar) -> tuple[Array, Array]:
    """Stiffness and mass, each (3 nodes, 3 nodes), of bars that join points (nodes, 2) in a closed ring."""
    count = len(points)
    stiffness, mass = np.zeros((2, NODE_DOFS * count, NODE_DOFS * count))
    dofs = np.arange(NODE_DOFS * count).reshape(count, NODE_DOFS)
    for start in range(count):
        end = (start + 1) % count
        span = points[end] - points[start]
        length = float(np.hypot(*span))
        cos, sin = span / length
        # To the bar's own deflection, slope along it, and slope across it, which is its twist.
        turn = np.kron(np.eye(2), np.array([[1, 0, 0], [0, cos, sin], [0, -sin, cos]]))
        both = dofs[[start, end]].ravel()
        for total, element in zip((stiffness, mass), _element(length, bar), strict=True):
            total[np.ix_(both, both)] += turn.T @ element @ turn
    return stiffness, mass


def _element(length: float, bar: Bar) -> tuple[Array, Array]:
    """The cubic Euler–Bernoulli element with linear Saint-Venant torsion, and its consistent mass."""
    b, h = bar.width, bar.thickness
    area, second_moment, polar_moment = b * h, b * h**3 / 12, b * h * (b**2 + h**2) / 12
    torsion_constant = b * h**3 / 3 * (1 - 0.63 * h / b)  # Saint-Venant's, for a flat rectangle

    bend, twist = np.ix_([0, 1, 3, 4], [0, 1, 3, 4]), np.ix_([2, 5], [2, 5])
    lengths = np.outer([1, length, 1, length], [1, length, 1, length])
    cubic_stiffness = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
    cubic_mass = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]) / 420

    stiffness, mass = np.zeros((2, 6, 6))
    stiffness[bend] = bar.youngs_modulus * second_moment / length**3 * lengths * cubic_stiffness
    stiffness[twist] = bar.shear_modulus * torsion_constant / length * np.array([[1, -1], [-1, 1]])
    mass[bend] = bar.density * area * length * lengths * cubic_mass
    mass[twist] = bar.density * polar_moment * length * np.array([[2, 1], [1, 2]]) / 6
    return stiffness, mass
