"""A monitoring campaign: one mast, tested daily, that drifts, has two modes cross, and is damaged."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from automodal import Channel, Geometry, InputError
from automodal.common.arrays import Array, Frozen
from automodal.model.settings import whole

from .example import Example
from .simulation import Seed, simulate

MASS = 50.0  # kg, of each of the three platforms
# N/m of each storey from the ground up, along the frame and along the bracing. The two planes do not
# couple, so their modes truly cross. The second modes start 2 % apart, and the others far from each other.
STIFFNESS = np.array([[2.0e6, 2.0e6, 2.0e6], [3.6e6, 2.75e6, 1.55e6]])
DAMPING = np.array([0.012, 0.008, 0.010, 0.009, 0.011, 0.007])
# The share of its stiffness that each plane loses over the whole campaign, as the weather warms.
SOFTENING = np.array([0.01, 0.10])
# The sensors' axes are turned against the planes, so that each sees every mode.
SENSOR_ANGLE = np.radians(30)
STOREY = 1.0  # m, for the drawing only
GROUND_NODE = 4
FIRST_DAY = date(2025, 3, 1)
FREQ_HZ = np.arange(401) / 5


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Campaign(Frozen):
    """Simulated tests of one structure. `campaign[n]` is the `Example` of test n, made when asked for.

    frequency_hz: (tests, modes) the truth. A column is one mode throughout, in the order of the first test.
    loss_test: the index of the first test after the loss of stiffness, or None.
    """

    frequency_hz: Array
    loss_test: int | None
    _shapes: Array
    _damping_ratio: Array
    _noise: float
    _seed: int

    def __len__(self) -> int:
        return len(self.frequency_hz)

    def __iter__(self) -> Iterator[Example]:
        return (self[n] for n in range(len(self)))

    def __getitem__(self, index: int) -> Example:
        index = range(len(self))[index]
        order = np.argsort(self.frequency_hz[index])
        shapes = self._shapes[index][:, order]
        modes = self.frequency_hz[index, order], self._damping_ratio[order], shapes, shapes[-2:]
        channels = tuple(Channel(node, axis) for node in (1, 2, 3) for axis in "XY")
        frf = replace(
            simulate(FREQ_HZ, *modes, noise=self._noise, rng=np.random.default_rng([self._seed, index])),
            name=f"mast_{FIRST_DAY + timedelta(days=index)}",
            units="m/s²/N",
            outputs=channels,
            inputs=channels[-2:],
            geometry=Geometry(
                nodes=np.array([GROUND_NODE, 1, 2, 3]),
                coordinates=np.outer(np.arange(4), [0, 0, STOREY]),
                lines=np.array([(GROUND_NODE, 1), (1, 2), (2, 3)]),
            ),
        )
        return Example(
            title=frf.name,
            description="One day's test of a simulated mast with three platforms, driven at the top.",
            frf=frf,
            frequency_hz=modes[0],
            damping_ratio=modes[1],
            shapes=shapes,
            participation=modes[3],
        )

    def write(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write one UFF file for each test, named by its day, and return their paths."""
        from ..writing import write

        try:
            Path(folder).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{folder} cannot be made ({error.strerror}). Name another folder.") from None
        paths = []
        for example in self:
            paths.append(Path(folder, f"{example.title}.uff"))
            write(example.frf, paths[-1])
        return paths

    def __repr__(self) -> str:
        loss = "no loss" if self.loss_test is None else f"a loss of stiffness at test {self.loss_test}"
        return f"Campaign({len(self)} tests, {self.frequency_hz.shape[1]} modes, {loss})"


def campaign(
    tests: int = 40, *, drift: bool = True, loss: float = 0.08, noise: float = 0.02, rng: Seed = 0
) -> Campaign:
    """Daily tests of a mast with three platforms and six modes: 6 outputs, 2 inputs, 0 to 80 Hz.

    drift: the mast softens steadily, by 1 % along its frame and by 10 % along its bracing, so that the
        third and fourth modes cross.
    loss: the share of its stiffness that the frame's lowest storey loses after three quarters of the tests.
    With `drift=False, loss=0` only the noise differs. `noise` and `rng` are those of `simulate`.
    """
    tests = whole(tests, "tests", 1)
    if not isinstance(loss, int | float) or not 0 <= loss < 1:
        raise InputError(f"loss is {loss!r}. It must be a fraction from 0 to below 1, such as 0.08.")
    simulate([1, 2], 1, 0.1, [[1]], [[1]], noise=noise, rng=rng)  # It owns the rules for these two.
    stiffness = STIFFNESS * (1 - np.outer(np.linspace(0, bool(drift), tests), SOFTENING))[:, :, None]
    loss_test = 3 * tests // 4
    stiffness[loss_test:, 0, 0] *= 1 - loss
    stretch = np.eye(3) - np.eye(3, k=-1)
    eigenvalues, vectors = np.linalg.eigh(np.einsum("si,tps,sj->tpij", stretch, stiffness / MASS, stretch))
    cos, sin = np.cos(SENSOR_ANGLE), np.sin(SENSOR_ANGLE)
    vectors = vectors * np.sign(vectors[:, :, :1]) / np.sqrt(MASS)
    shapes = np.einsum("tpnr,pa->tnapr", vectors, [[cos, sin], [-sin, cos]]).reshape(tests, 6, 6)
    frequency_hz = np.sqrt(eigenvalues).reshape(tests, 6) / (2 * np.pi)
    order = np.argsort(frequency_hz[0])
    return Campaign(
        frequency_hz=frequency_hz[:, order],
        loss_test=loss_test if loss else None,
        _shapes=shapes[:, :, order],
        _damping_ratio=DAMPING[order],
        _noise=noise,
        _seed=int(np.random.default_rng(rng).integers(2**31)),
    )
