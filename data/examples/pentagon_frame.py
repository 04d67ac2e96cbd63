"""A simulated stand-in for the paper's second case, whose measurements were not published with it."""

import numpy as np

from automodal import Geometry
from automodal.common.arrays import Array

from .example import Example, measure
from .grillage import NODE_DOFS, Bar, ring_matrices
from .simulation import Seed

# The paper gives no dimensions. These put some thirty modes in its band, the first twins near its 54 Hz.
SIDE = 1.1  # m
STEEL_BAR = Bar(width=0.06, thickness=0.012, youngs_modulus=210e9, shear_modulus=81e9, density=7850.0)
# About ten elements to a bending wave at 600 Hz, which is good to 0.03 %.
ELEMENTS_PER_SIDE = 25
FRAME_NODES = 5 * ELEMENTS_PER_SIDE

# Each substructure is a lower plate on three rubber pads, and an upper plate on three helical springs.
# They stand off the middles of two sides, so that no symmetry hides a mode.
MOUNT_NODES = (10, 60)
LOWER_MASS, UPPER_MASS = 0.12, 0.08  # kg
GYRATION_RADIUS = 0.04  # m, of either plate about any axis in its plane
PAD_STIFFNESS, SPRING_STIFFNESS = 60e3, 3.3e3  # N/m, each
# Where the pads, springs and sensors are: in m, along and across the side, from the mount.
SUPPORTS = np.array([(0.11, 0.0), (-0.055, 0.07), (-0.055, -0.07)])
UPPER_HEIGHT = 0.12  # m, for the drawing only
STEEL_DAMPING, RUBBER_DAMPING = 0.003, 0.07  # usual ratios for a welded frame and for filled rubber

# Sensors 1 to 5 are at the corners, 6 and 7 under the substructures, and 8 to 13 on the upper plates.
FRAME_SENSORS = (*range(0, FRAME_NODES, ELEMENTS_PER_SIDE), *MOUNT_NODES)
DRIVEN_NODES = (6, 7)
RIGID_BODY_MODES = 3
# Five times the band's end, as far as the mesh can be trusted.
HIGHEST_MODE_HZ = 3000.0


def pentagon(*, noise: float = 0.02, rng: Seed = 0) -> Example:
    """A simulated stand-in for the pentagon of the paper's section 4.2: 13 outputs, 2 inputs, 40 to 600 Hz.

    The grid is the paper's, 0.05 Hz up to 200 Hz and then 0.1 Hz; the structure and its modes are our own.
    Kφ = ω²Mφ for a free steel frame that carries two identical sprung substructures. Each mode's damping
    ratio is the mean of steel's and rubber's, weighted by its strain energy in each. `noise` and `rng` are
    those of `simulate`.
    """
    frequency_hz, damping_ratio, shapes = pentagon_modes()
    return measure(
        title="Pentagon frame (simulated)",
        description=(
            "A simulated stand-in for the second case of Yaghoubi, Vakilzadeh and Abrahamsson, not their "
            "measurement: a free steel pentagon with two identical substructures on springs and rubber pads. "
            "The twins give coalescent modes, the rubber damps some modes heavily, and some are barely "
            "excited. The hardest example: expect the weakest modes to be lost in the noise."
        ),
        freq_hz=np.r_[np.arange(800, 4000) / 20, np.arange(2000, 6001) / 10],
        frequency_hz=frequency_hz,
        damping_ratio=damping_ratio,
        shapes=shapes,
        direction="+Z",
        driven_nodes=DRIVEN_NODES,
        geometry=_wireframe(),
        noise=noise,
        rng=rng,
    )


def pentagon_modes() -> tuple[Array, Array, Array]:
    """Frequencies in Hz, damping ratios and unit-modal-mass shapes (13, modes), rigid-body modes first."""
    steel, rubber, mass, sensors = _assemble()
    whiten = np.linalg.inv(np.linalg.cholesky(mass))
    eigenvalues, vectors = np.linalg.eigh(whiten @ (steel + rubber) @ whiten.T)
    kept = eigenvalues < (2 * np.pi * HIGHEST_MODE_HZ) ** 2
    eigenvalues, vectors = eigenvalues[kept], whiten.T @ vectors[:, kept]
    eigenvalues[:RIGID_BODY_MODES] = 0  # round-off leaves them of either sign

    rubber_energy = np.sum(vectors * (rubber @ vectors), axis=0)
    share = np.divide(rubber_energy, eigenvalues, out=np.zeros_like(eigenvalues), where=eigenvalues > 0)
    damping_ratio = (1 - share) * STEEL_DAMPING + share * RUBBER_DAMPING
    return np.sqrt(eigenvalues) / (2 * np.pi), damping_ratio, sensors @ vectors


def _assemble() -> tuple[Array, Array, Array, Array]:
    """The stiffness of the steel, that of the rubber, the mass, and the rows that give the sensors."""
    # A rigid plate has the same three freedoms as a node of the frame, so each is one more node.
    plates = 2 * len(MOUNT_NODES)
    steel, mass = (np.pad(matrix, (0, NODE_DOFS * plates)) for matrix in ring_matrices(_ring(), STEEL_BAR))
    rubber = np.zeros_like(steel)
    motion = np.eye(len(mass)).reshape(-1, NODE_DOFS, len(mass))
    inertia = np.diag([1, GYRATION_RADIUS**2, GYRATION_RADIUS**2])
    sensors = [motion[list(FRAME_SENSORS), 0]]
    for twin, mount in enumerate(MOUNT_NODES):
        base, lower, upper = motion[[mount, FRAME_NODES + 2 * twin, FRAME_NODES + 2 * twin + 1]]
        at_supports = np.c_[np.ones(len(SUPPORTS)), _support_offsets(mount)]
        pads, springs = at_supports @ (lower - base), at_supports @ (upper - lower)
        rubber += PAD_STIFFNESS * pads.T @ pads
        steel += SPRING_STIFFNESS * springs.T @ springs
        mass += LOWER_MASS * lower.T @ inertia @ lower + UPPER_MASS * upper.T @ inertia @ upper
        sensors.append(at_supports @ upper)
    return steel, rubber, mass, np.vstack(sensors)


def _ring() -> Array:
    """The frame's nodes (nodes, 2) in m, anticlockwise from the top corner."""
    corners = 1j * SIDE / (2 * np.sin(np.pi / 5)) * np.exp(2j * np.pi * np.arange(6) / 5)
    points = np.interp(np.arange(FRAME_NODES) / ELEMENTS_PER_SIDE, np.arange(6), corners)
    return np.c_[points.real, points.imag]


def _support_offsets(mount: int) -> Array:
    """SUPPORTS, turned from the side of this mount into global x and y."""
    cos, sin = np.diff(_ring(), axis=0)[mount] * ELEMENTS_PER_SIDE / SIDE
    return SUPPORTS @ np.array([[cos, sin], [-sin, cos]])


def _wireframe() -> Geometry:
    """The frame through its seven sensors, and each upper plate as a triangle on three legs."""
    ring = _ring()
    coordinates = [np.c_[ring[list(FRAME_SENSORS)], np.zeros(len(FRAME_SENSORS))]]
    around = np.argsort(FRAME_SENSORS) + 1
    lines = [np.c_[around, np.roll(around, -1)]]
    for twin, mount in enumerate(MOUNT_NODES):
        coordinates.append(np.c_[ring[mount] + _support_offsets(mount), np.full(3, UPPER_HEIGHT)])
        top = len(FRAME_SENSORS) + 3 * twin + np.arange(1, 4)
        lines += [np.c_[top, np.roll(top, -1)], np.c_[top, np.full(3, FRAME_SENSORS.index(mount) + 1)]]
    points = np.vstack(coordinates)
    nodes = np.arange(len(points)) + 1
    return Geometry(nodes, points, np.vstack(lines), faces=nodes[len(FRAME_SENSORS) :].reshape(-1, 3))
