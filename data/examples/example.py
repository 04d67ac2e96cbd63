"""A simulated test together with the modes that went into it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from automodal import FRF, Channel, Geometry
from automodal.common.arrays import Array, Frozen

from .simulation import Seed, simulate

# A sensor on a nodal line reads round-off, about 1e-12 of the other modes; the weakest real mode reads 1e-2.
UNSEEN = 1e-6


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Example(Frozen):
    """A simulated test and its true modes: those in the band that a sensor sees, by rising frequency.

    title, description: what the structure is and what it shows, in words.
    frf: accelerance with labels and geometry. Modes outside the band are in it too, as in a real test.
    frequency_hz: (modes,) undamped; a double mode stands twice. damping_ratio: (modes,) a fraction.
    shapes: (outputs, modes). participation: (inputs, modes). Both real, at unit modal mass, in 1/√kg.
        Any rotation of the two shapes of an exactly double mode is as true as the pair given.
    """

    title: str
    description: str
    frf: FRF
    frequency_hz: Array
    damping_ratio: Array
    shapes: Array
    participation: Array

    def __repr__(self) -> str:
        return f"Example({self.title}, {len(self.frequency_hz)} modes, {self.frf})"


def measure(
    *,
    title: str,
    description: str,
    freq_hz: Array,
    frequency_hz: Array,
    damping_ratio: Array | float,
    shapes: Array,
    direction: str,
    driven_nodes: Sequence[int],
    geometry: Geometry,
    noise: float,
    rng: Seed,
) -> Example:
    """Test a structure whose rows of `shapes` are sensors at nodes 1, 2, …, with forces at some of them."""
    participation = shapes[np.array(driven_nodes) - 1]
    damping = np.broadcast_to(damping_ratio, frequency_hz.shape)
    frf = replace(
        simulate(freq_hz, frequency_hz, damping, shapes, participation, noise=noise, rng=rng),
        name=title,
        units="m/s²/N",
        outputs=tuple(Channel(row + 1, direction) for row in range(len(shapes))),
        inputs=tuple(Channel(node, direction) for node in driven_nodes),
        geometry=geometry,
    )
    size = np.linalg.norm(shapes, axis=0)
    true = (freq_hz[0] <= frequency_hz) & (frequency_hz <= freq_hz[-1]) & (size > UNSEEN * size.max())
    return Example(
        title=title,
        description=description,
        frf=frf,
        frequency_hz=frequency_hz[true],
        damping_ratio=damping[true],
        shapes=shapes[:, true],
        participation=participation[:, true],
    )
