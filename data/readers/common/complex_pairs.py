"""Complex values from pairs of real columns, and which reading of an unnamed pair is the right one."""

import numpy as np

from automodal.common.arrays import Array

from ...options import AmbiguousInput
from . import words

READINGS = ("real-imag", "magnitude-deg", "magnitude-rad", "db-deg", "db-rad")
# On measured FRFs the right reading leaves under 3 % of the impulse response before time zero, or a
# third where noise is heavy; the wrong ones leave several times as much.
MOST_ACAUSAL, LEAD_FACTOR, LEAD_MARGIN = 0.4, 1.8, 0.02
# Fewer lines show no impulse response.
LEAST_LINES = 24
# A few pairs judge as well as a thousand.
PAIRS_TRIED = 12
# A resonance stands this many times above the median. Noise is more acausal than this, and a pulse's
# spectrum never rises by this share of its height from one line to the next.
PEAKED, NOISE, SMOOTH = 3, 0.7, 1e-3
DIVIDED = "The functions were taken as spectra, and divided by that of the force, {force}."


def over(numerator: Array | float, denominator: Array) -> Array:
    """The quotient; NaN where the denominator is 0."""
    return numerator / np.where(denominator == 0, np.nan, denominator)


def combined(first: Array, second: Array, reading: str) -> Array:
    """The complex values of two columns, by one of `READINGS`."""
    first, second = first.real.astype(float), second.real.astype(float)
    if reading == "real-imag":
        return np.stack([first, second], axis=-1).view(complex)[..., 0]
    scale, angle = reading.split("-")
    size = 10 ** (first / 20) if scale == "db" else first
    return size * np.exp(1j * (np.radians(second) if angle == "deg" else second))


def polar_readings(size: str, phase: str) -> tuple[str, ...]:
    """The readings that the names of a magnitude and a phase allow."""
    in_db = words.says(size.replace("dB", " db "), "db")
    scales = ["db"] if in_db else ["magnitude"] if words.units_of(size) else ["magnitude", "db"]
    in_degrees = "°" in phase or words.says(phase, r"deg\w*|grad\w*|graus")
    angles = ["deg"] if in_degrees else ["rad"] if words.says(phase, r"rad|radian\w*") else ["deg", "rad"]
    return tuple(f"{scale}-{angle}" for scale in scales for angle in angles)


def choose_reading(
    pairs: list[tuple[Array, Array]], readings: tuple[str, ...], place: str, notices: list[str]
) -> str:
    """How to read pairs of columns whose names allow these readings."""
    if len(readings) == 1:
        return readings[0]
    allowed = possible(pairs, readings)
    reading = likeliest(pairs, allowed)
    if reading is None and "real-imag" not in readings:
        # A magnitude that is never negative is linear, unless it is shown to be a level.
        linear = [each for each in allowed if each.startswith("magnitude")] or allowed
        reading = linear[0] if len(linear) == 1 else None
    if reading is None:
        raise AmbiguousInput(f"{place} does not say what its pairs of columns hold.", "values", readings)
    notices.append(f"By their numbers, the columns were read as {reading}; the option values overrides that.")
    return reading


def possible(pairs: list[tuple[Array, Array]], readings: tuple[str, ...]) -> tuple[str, ...]:
    """The readings that the range of the numbers allows, or all of them if it allows none."""
    first, second = (np.nan_to_num(np.real(side), posinf=0, neginf=0) for side in zip(*pairs, strict=True))
    turn = 2 * np.pi * 1.001
    ruled_out = {
        "magnitude": (first < 0).any(),
        "deg": np.abs(second).max() <= turn,
        "rad": np.abs(np.diff(second)).max(initial=0) > turn,
    }
    return tuple(r for r in readings if not any(ruled_out.get(part) for part in r.split("-"))) or readings


def likeliest(pairs: list[tuple[Array, Array]], readings: tuple[str, ...]) -> str | None:
    """The one reading under which the pairs are causal, as the FRF of a structure is; None if in doubt."""
    (best, reading), (second, _) = [*_ranked(pairs, readings), (1.0, "")][:2]
    return reading if best < MOST_ACAUSAL and second > LEAD_FACTOR * best + LEAD_MARGIN else None


def least_acausal(pairs: list[tuple[Array, Array]]) -> float:
    """How far from causal the pairs are under their best reading, from 0 to 1."""
    return _ranked(pairs, possible(pairs, READINGS))[0][0]


def strangers(functions: list[Array]) -> list[int]:
    """Those that do not behave like the FRFs among them: spectra of noise, or of a pulse without peaks."""
    if min(map(len, functions)) < LEAST_LINES:
        return []
    sizes = [np.nan_to_num(abs(function), posinf=0) for function in functions]
    peaked = [size.max() / (np.median(size) or np.inf) for size in sizes]
    acausal = [_acausal([function]) for function in functions]
    sound = [peak > PEAKED and share < MOST_ACAUSAL / 2 for peak, share in zip(peaked, acausal, strict=True)]
    smooth = [np.all(np.diff(size[1:]) <= SMOOTH * size.max()) for size in sizes]
    return [n for n in range(len(functions)) if any(sound) and (acausal[n] > NOISE or smooth[n])]


def _ranked(pairs: list[tuple[Array, Array]], readings: tuple[str, ...]) -> list[tuple[float, str]]:
    if len(pairs[0][0]) < LEAST_LINES:
        return [(1.0, reading) for reading in readings]
    tried = pairs[:: max(1, len(pairs) // PAIRS_TRIED)]
    return sorted((_acausal([combined(*pair, reading) for pair in tried]), reading) for reading in readings)


def _acausal(functions: list[Array]) -> float:
    """0 where the impulse responses lie all on one side of time zero, 1 where both sides hold as much."""
    H = np.nan_to_num(functions, posinf=0, neginf=0)
    H /= np.maximum(np.abs(H).max(axis=1, keepdims=True), np.finfo(float).tiny)
    energy = np.abs(np.fft.ifft(H * np.hanning(H.shape[1]))) ** 2
    # The window smears time zero over two samples, and late ringing wraps round to negative times.
    reach = H.shape[1] // 4
    after, before = energy[:, 2:reach].sum(axis=1), energy[:, 1 - reach : -1].sum(axis=1)
    return 1 - abs(float(np.mean((after - before) / np.maximum(after + before, np.finfo(float).tiny))))
