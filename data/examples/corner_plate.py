"""The paper's first case: a square Kirchhoff plate pinned at its corners, solved by Rayleigh–Ritz."""

from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre

from automodal import Geometry
from automodal.common.arrays import Array
from automodal.model.geometry import triangles

from .example import Example, measure
from .simulation import Seed

SIDE, THICKNESS = 0.5, 0.001  # m
# The paper says only "aluminum". These values, in Pa and kg/m³, give the frequencies of its Figure 3.
YOUNGS_MODULUS, DENSITY, POISSON_RATIO = 68e9, 2700.0, 0.3
DAMPING_RATIO = 0.01
# Polynomials along each side. Eight more change no frequency in the band in its seventh digit.
POLYNOMIALS = 24
# Five times the band's end: about 100 modes outside the band lean into it.
HIGHEST_MODE_HZ = 1000.0

# In half-sides from the centre. All lie on a midline or a diagonal, the nodal lines of modes 9 and 24.
# The places along those lines came from a search that made the weakest of the other modes as strong as it
# could, and kept the two shapes of every double mode well apart at both the sensors and the forces.
ON_MIDLINES = [(0.76, 0), (0, 1), (-0.56, 0), (0, -1)]
ON_DIAGONALS = [(0.76, 0.76), (-0.74, 0.74), (-0.54, -0.54), (0.54, -0.54)]
SENSORS = np.array(ON_MIDLINES + ON_DIAGONALS)
DRIVEN_NODES = (1, 6)
CORNERS = np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)], dtype=float)


def plate(*, noise: float = 0.05, rng: Seed = 0) -> Example:
    """The aluminium plate of the paper's section 4.1: 8 outputs, 2 inputs, 0 to 200 Hz in steps of 0.1 Hz.

    D∇⁴w = ρhω²w on a square of 0.5 m and 1 mm, with free edges and w = 0 at the corners; 1 % damping. Of the
    24 modes in the band the sensors see 22, six pairs of them double. The sensor and force positions are
    our own. `noise` and `rng` are those of `simulate`.
    """
    frequency_hz, shapes = plate_modes(SENSORS)
    return measure(
        title="Corner-supported plate",
        description=(
            "A simulated aluminium plate, 0.5 m square and 1 mm thick, pinned at its corners, as in the "
            "first case of Yaghoubi, Vakilzadeh and Abrahamsson. Of its 24 modes below 200 Hz, two have a "
            "nodal line through every sensor. The other 22 include six double modes."
        ),
        freq_hz=np.arange(2001) / 10,
        frequency_hz=frequency_hz,
        damping_ratio=DAMPING_RATIO,
        shapes=shapes,
        direction="+Z",
        driven_nodes=DRIVEN_NODES,
        geometry=_wireframe(),
        noise=noise,
        rng=rng,
    )


def plate_modes(points: Array) -> tuple[Array, Array]:
    """Rising frequencies in Hz (modes,), and unit-modal-mass shapes (points, modes) at (points, 2).

    Points are in half-sides from the centre. Each mode is even or odd along x and along y, so the four
    families are solved apart. That also fixes the two shapes of a double mode, whatever the LAPACK.
    """
    even, odd = np.arange(0, POLYNOMIALS, 2), np.arange(1, POLYNOMIALS, 2)
    families = [
        _family(even, even, points),
        _family(odd, odd, points),
        _family(odd, even, points),
        _family(odd, even, points[:, ::-1]),
    ]
    eigenvalues = np.concatenate([values for values, _ in families])
    shapes = np.hstack([vectors for _, vectors in families])

    half_side, mass_per_area = SIDE / 2, DENSITY * THICKNESS
    rigidity = YOUNGS_MODULUS * THICKNESS**3 / (12 * (1 - POISSON_RATIO**2))
    frequency_hz = np.sqrt(eigenvalues * rigidity / mass_per_area) / (2 * np.pi * half_side**2)
    kept = np.argsort(frequency_hz, kind="stable")[: np.count_nonzero(frequency_hz < HIGHEST_MODE_HZ)]
    return frequency_hz[kept], shapes[:, kept] / (half_side * np.sqrt(mass_per_area))


def _family(x_degrees: Array, y_degrees: Array, points: Array) -> tuple[Array, Array]:
    """Eigenvalues and shapes on [−1, 1]², from products of the polynomials of these degrees."""

    def curvature(along_x: int, along_y: int) -> Array:
        return np.kron(_derivative(x_degrees, along_x), _derivative(y_degrees, along_y))

    def values(at: Array) -> Array:
        products = _polynomials(at[:, 0])[:, x_degrees, None] * _polynomials(at[:, 1])[:, None, y_degrees]
        return products.reshape(len(at), -1)

    # The basis is orthonormal: the mass matrix is I, and an integral is a dot product of coefficients.
    xx, yy, xy = curvature(2, 0), curvature(0, 2), curvature(1, 1)
    nu = POISSON_RATIO
    stiffness = xx.T @ xx + yy.T @ yy + nu * (xx.T @ yy + yy.T @ xx) + 2 * (1 - nu) * xy.T @ xy
    # By symmetry, to pin one corner is to pin all four.
    pinned = np.linalg.qr(values(CORNERS[:1]).T, mode="complete").Q[:, 1:]
    eigenvalues, vectors = np.linalg.eigh(pinned.T @ stiffness @ pinned)
    return eigenvalues, values(points) @ pinned @ vectors


def _norms() -> Array:
    return np.sqrt(np.arange(POLYNOMIALS) + 0.5)


def _polynomials(x: Array) -> Array:
    """The orthonormal Legendre polynomials at x, (points, POLYNOMIALS)."""
    return legendre.legvander(x, POLYNOMIALS - 1) * _norms()


def _derivative(degrees: Array, order: int) -> Array:
    """A derivative of each polynomial of these degrees, as a column of coefficients in the same basis."""
    coefficients = legendre.legder(np.diag(_norms())[:, degrees], order)
    return np.pad(coefficients, ((0, order), (0, 0))) / _norms()[:, None]


def _wireframe() -> Geometry:
    """The square outline, filled with triangles through the sensors. Nodes 9 to 12 are the fixed corners."""
    zigzag = [1, 9, 5, 2, 6, 10, 3, 11, 7, 4, 8, 12, 1]
    outline, inner_ring = [9, 2, 10, 11, 4, 12, 9], [1, 5, 6, 3, 7, 8, 1]
    around = [zigzag[n : n + 3] for n in range(len(zigzag) - 2)]
    return Geometry(
        nodes=np.arange(1, 13),
        coordinates=np.pad(np.vstack([SENSORS, CORNERS]) * SIDE / 2, ((0, 0), (0, 1))),
        lines=np.array([*pairwise(outline), *pairwise(inner_ring), *pairwise(zigzag), (1, 3)]),
        faces=np.array([*around, (12, 1, 9), *triangles(inner_ring)]),
    )
