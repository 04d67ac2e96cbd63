"""The errors that a test can have, and the random draws that the laboratory is built from."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import fft

from automodal.common.arrays import Array, squared
from automodal.common.errors import InputError

# The share of the tests that are made with care, so that all their errors are harmless.
CAREFUL = 0.24


class Error(NamedTuple):
    """chance: about how often a test has it. harmless: the peaks keep their shape, and noise is white."""

    chance: float
    harmless: bool = False


ERRORS = {
    "drift": Error(0.5),
    "nonlinearity": Error(0.2),
    "window": Error(0.6),
    "zero padding": Error(0.25),
    "hits off their place": Error(0.45),
    "ripple": Error(0.55),
    "delay": Error(0.3),
    "double hit": Error(0.17),
    "weak force": Error(0.22),
    "long-tailed noise": Error(0.2),
    "noisy stretches": Error(0.2),
    "leakage noise": Error(0.15),
    "bad channel": Error(0.17),
    "tones": Error(0.25, harmless=True),
    "scatter": Error(0.3, harmless=True),
    "low-frequency noise": Error(0.45, harmless=True),
    "wrong kind": Error(0.15, harmless=True),
}


class Chance:
    """A seeded source of random values, with the `errors` of one test."""

    def __init__(self, seed: int, errors: Iterable[str] | None) -> None:
        self.rng = np.random.default_rng(seed)
        careful, luck = self.happens(CAREFUL), self.rng.uniform(0.15, 1.3)
        drawn = [
            n for n, e in ERRORS.items() if self.happens(e.chance * luck) and (e.harmless or not careful)
        ]
        if not careful:
            # One more, so that tests with a single error are common too.
            names, chances = zip(*((n, e.chance) for n, e in ERRORS.items() if not e.harmless), strict=True)
            drawn.append(names[self.rng.choice(len(names), p=np.divide(chances, sum(chances)))])
        self.errors = frozenset(drawn if errors is None else errors)
        if unknown := sorted(self.errors - set(ERRORS)):
            raise InputError(f"There is no error {unknown[0]!r}. Choose from: {', '.join(ERRORS)}.")

    def happens(self, chance: float) -> bool:
        """True with this probability."""
        return bool(self.rng.random() < chance)

    def between(self, low: float, high: float) -> float:
        """A value whose logarithm is uniform."""
        return float(self.several(low, high, ()))

    def several(self, low: float, high: float, shape: int | tuple[int, ...]) -> Array:
        """Values whose logarithms are uniform."""
        return low * (high / low) ** self.rng.random(shape)

    def factors(self, deviation: float, *shape: int) -> Array:
        """Positive values around 1, whose logarithms have this standard deviation."""
        return np.exp(deviation * self.rng.standard_normal(shape))

    def white(self, *shape: int) -> Array:
        """Complex Gaussian noise of unit power."""
        return self.rng.standard_normal((*shape, 2)).view(complex)[..., 0] * np.sqrt(0.5)

    def smooth(self, lines: float, *shape: int) -> Array:
        """Complex noise of unit power that is correlated over about so many `lines` of the last axis."""
        lags = np.exp(-np.minimum(np.square(2 * np.pi * lines * fft.fftfreq(shape[-1])) / 2, 50))
        return fft.fft(self.white(*shape) * lags) / np.sqrt(squared(lags).sum())
