"""Array aliases, and the base that makes a result's arrays read-only."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
# Values in one temporary array of a pass over a large test.
PASS_SIZE = 2**17


class Frozen:
    """Base of frozen dataclasses whose arrays must not change either."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray) and value.flags.writeable:
                view = value.view()
                view.flags.writeable = False
                object.__setattr__(self, name, view)


def squared(values: Array) -> Array:
    """|values|², without the square root that `abs` takes."""
    return values.real**2 + values.imag**2


def deviation(samples: Array) -> Array:
    """The sample standard deviation along axis 0. `np.std` takes four times as long on a hundred values."""
    apart = (samples - samples.sum(axis=0) / len(samples)).T
    return np.sqrt(np.vecdot(apart, apart).real / (len(samples) - 1))


def adjoint(matrices: Array) -> Array:
    """The conjugate transpose of the last two axes."""
    return matrices.conj().swapaxes(-1, -2)


def halved(values: Array) -> Array:
    """The means of pairs of lines, along axis 0."""
    even = len(values) // 2 * 2
    return (values[:even:2] + values[1:even:2]) / 2


def blocks(count: int, size: int) -> list[slice]:
    """Slices that cover range(count), each of at most `size`."""
    size = max(size, 1)
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]
