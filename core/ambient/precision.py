"""From a resonance's covariance to a mode's intervals, and what the length of the record means for them."""

from collections.abc import Sequence
from numbers import Real

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError
from ..common.notices import Caution
from ..common.words import listed
from ..model.mode import Mode
from .coordinate import Resonance

# The two-sided 95 % point of the normal distribution.
COVERAGE_FACTOR = 1.96
# A peak no wider than the record's own blur is given this share of that as its own half-width.
LEAST_WIDTH = 0.1
# Beyond a factor of e⁵ an interval says only that nothing is known.
WIDEST = 5.0
# The precision in damping for which a notice gives the length.
WANTED = 0.2
# Gusts are mentioned from this factor on the variances.
GUSTY = 1.5
# A record shorter than so many of a mode's decay times cannot tell its damping, nor it from a tone.
FEWEST_DECAYS = 4


def as_pole(
    resonance: Resonance, blur: float, rng: np.random.Generator, count: int
) -> tuple[complex, tuple[float, float], tuple[float, float], Array]:
    """The pole, the 95 % intervals of frequency and damping, and `count` poles drawn from their distribution.

    The half-width is normal on a logarithmic scale, so damping and its interval are never negative.
    """
    hz, width = resonance.hz, resonance.half_width
    deviations = np.minimum(np.sqrt(abs(np.diag(resonance.covariance))), [hz / 4, WIDEST / COVERAGE_FACTOR])

    def damping(steps: Array) -> Array:
        own = np.maximum(width * np.exp(steps * deviations[1]) - blur, LEAST_WIDTH * blur)
        return np.minimum(own / hz, 0.99)

    steps = np.vstack([np.zeros(2), rng.standard_normal((count, 2))])
    ratios = damping(steps[:, 1])
    poles = 2 * np.pi * (hz + steps[:, 0] * deviations[0]) * (-ratios + 1j * np.sqrt(1 - ratios**2))
    low, high = damping(np.array([-COVERAGE_FACTOR, COVERAGE_FACTOR])).tolist()
    margin = COVERAGE_FACTOR * float(deviations[0])
    return complex(poles[0]), (hz - margin, hz + margin), (low, high), poles[1:]


def seconds_needed(modes: Sequence[Mode], seconds: float, precision: float) -> Array:
    """How long to record (modes,) for 95 % intervals of damping of ± `precision` times its value.

    The intervals of a record of `seconds` narrow as one over the root of its length.
    """
    if not isinstance(precision, Real) or not 0 < float(precision) < 1:
        raise InputError(f"precision is {precision!r}. It must be a fraction of the damping, such as 0.1.")
    spread = [
        (mode.damping_interval[1] - mode.damping_interval[0]) / 2 / mode.damping_ratio for mode in modes
    ]
    return seconds * (np.array(spread, float) / precision) ** 2


def length_notices(
    modes: Sequence[Mode], gustiness: Sequence[float], seconds: float, blur: float
) -> tuple[str, ...]:
    """What a user must know of modes that were found without a force."""
    if not modes:
        return ()
    notices: list[str] = [
        "No force was measured, so the curves that are fitted are half spectra, and the shapes are unscaled."
    ]
    short = [mode for mode in modes if mode.frequency_hz * mode.damping_ratio < FEWEST_DECAYS * blur]
    if short:
        notices.append(
            Caution(
                f"The record is too short for the sharp peaks at "
                f"{listed([f'{mode.frequency_hz:.4g}' for mode in short], 'Hz')}: their damping is hardly "
                "known, and they may be tones. Record for longer."
            )
        )
    if (factor := float(np.median(gustiness))) > GUSTY:
        notices.append(
            f"The forces came in gusts, which makes the intervals {np.sqrt(factor):.1f} times as wide."
        )
    needed = seconds_needed(modes, seconds, WANTED)
    if needed.max() > seconds:
        notices.append(
            f"To know the damping of every mode to ±{100 * WANTED:.0f} % of its value, record for about "
            f"{_in_words(needed.max())}; the mode at {modes[int(needed.argmax())].frequency_hz:.4g} Hz needs "
            f"longest. These records hold {_in_words(seconds)}."
        )
    return tuple(notices)


def _in_words(seconds: float) -> str:
    size, unit = (3600, "h") if seconds >= 7200 else (60, "min") if seconds >= 120 else (1, "s")
    return f"{float(f'{seconds / size:.2g}'):g} {unit}"
