"""Three masses in a row: the smallest example, and one that can be solved by hand."""

import numpy as np

from automodal import Geometry

from .example import Example, measure
from .simulation import Seed

MASS = 2.0  # kg
STIFFNESS = 80e3  # N/m, which makes √(k/m) a round 200 rad/s
DASHPOT = 12.0  # N·s/m, which gives 0.7 to 2.7 % damping
SPACING = 0.1  # m, for the drawing only
WALL_NODE = 4


def chain(*, noise: float = 0.02, rng: Seed = 0) -> Example:
    """Three equal masses on equal springs and dashpots, from a wall: 3 outputs, 1 input, 0 to 80 Hz.

    ωᵣ = 2√(k/m) sin((2r − 1)π/14) and ζᵣ = cωᵣ/2k, with m = 2 kg, k = 80 kN/m and c = 12 N·s/m. The force
    acts on the mass next to the wall. `noise` and `rng` are those of `simulate`.
    """
    # Each row is one spring's stretch: a mass's motion less that of its neighbour towards the wall.
    stretch = np.eye(3) - np.eye(3, k=-1)
    eigenvalues, vectors = np.linalg.eigh(STIFFNESS / MASS * stretch.T @ stretch)
    omega = np.sqrt(eigenvalues)
    return measure(
        title="Three-mass chain",
        description=(
            "Three simulated 2 kg masses in a row, joined to each other and to a wall by equal springs and "
            "dashpots, and driven at the first. Three well separated modes: the place to start."
        ),
        freq_hz=np.arange(801) / 10,
        frequency_hz=omega / (2 * np.pi),
        damping_ratio=DASHPOT * omega / (2 * STIFFNESS),
        shapes=vectors * np.sign(vectors[0]) / np.sqrt(MASS),
        direction="+X",
        driven_nodes=[1],
        geometry=Geometry(
            nodes=np.array([WALL_NODE, 1, 2, 3]),
            coordinates=np.outer(np.arange(4), [SPACING, 0, 0]),
            lines=np.array([(WALL_NODE, 1), (1, 2), (2, 3)]),
        ),
        noise=noise,
        rng=rng,
    )
