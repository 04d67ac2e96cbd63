"""FRFs from given modes, with noise."""

from dataclasses import replace
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from automodal import FRF, InputError
from automodal.common.arrays import Array
from automodal.model.frf import KINDS

Seed = int | np.random.Generator | None


def simulate(
    freq_hz: ArrayLike,
    frequency_hz: ArrayLike,
    damping_ratio: ArrayLike,
    shapes: ArrayLike,
    participation: ArrayLike,
    *,
    kind: str = "accelerance",
    noise: float = 0.0,
    rng: Seed = 0,
) -> FRF:
    """The FRF of a structure with the given viscously damped modes.

    H(s) = sᵖ Σᵣ φᵣ lᵣᵀ / (s² + 2ζᵣωᵣs + ωᵣ²) at s = iω, with p = 0 for receptance, 1 for mobility and 2 for
    accelerance. A complex mode adds φ lᵀ / (2iω_d (s − λ)) and its mirror term, as a `Mode` does; for a real
    mode that is the same thing.

    freq_hz: (lines,) the grid in Hz. frequency_hz: (modes,) undamped, in Hz; 0 for a rigid-body mode.
    damping_ratio: (modes,) or one for all; a fraction, not per cent.
    shapes: φ, (outputs, modes). participation: l, (inputs, modes). Both at unit modal mass.
    noise: the RMS of the complex white Gaussian noise on each FRF, over that FRF's own RMS; 0.05 is 5 %.
    rng: a seed or a `numpy.random.Generator`; None gives new noise on every call.
    """
    # FRF owns the rules for a grid and a kind.
    grid = FRF(np.asarray(freq_hz), np.ones((np.size(freq_hz), 1, 1)), kind)
    natural_hz, zeta = _checked_poles(frequency_hz, damping_ratio)
    phi = _checked_vectors(shapes, "shapes", "outputs", len(natural_hz))
    ell = _checked_vectors(participation, "participation", "inputs", len(natural_hz))
    noise, generator = checked_amount(noise, "noise"), generator_of(rng)

    H = _superpose(grid.freq_hz, natural_hz, zeta, phi, ell, KINDS[kind])
    if noise:
        level = noise * np.sqrt(np.mean(abs(H) ** 2, axis=0))
        real, imaginary = generator.standard_normal((2, *H.shape))
        H += level * (real + 1j * imaginary) / np.sqrt(2)
    return replace(grid, H=H)


def checked_amount(value: float, name: str) -> float:
    """`value`, if it is a finite number from 0 up."""
    if not isinstance(value, Real) or not 0 <= value < np.inf:
        raise InputError(f"{name} is {value!r}. It must be 0 or a positive fraction, such as 0.05 for 5 %.")
    return float(value)


def generator_of(rng: Seed) -> np.random.Generator:
    """The generator that `rng` is or seeds."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(f"rng is {rng!r}. It must be a whole number from 0 up, or a Generator.") from None


def _superpose(freq_hz: Array, natural_hz: Array, zeta: Array, phi: Array, ell: Array, power: int) -> Array:
    s = 2j * np.pi * freq_hz[:, None]
    omega = 2 * np.pi * natural_hz
    denominator = s**2 + 2 * zeta * omega * s + omega**2
    if not denominator.all():
        at = freq_hz[(denominator == 0).any(axis=1)][0]
        raise InputError(
            f"A rigid-body or undamped mode lies exactly on the line at {at:g} Hz, where its response has no "
            "bound. Leave that line out of freq_hz."
        )
    residues = np.einsum("or,ir->roi", phi, ell).reshape(len(omega), -1)
    H = (s**power / denominator) @ residues.real
    if residues.imag.any():
        if residues.imag[omega == 0].any():
            raise InputError("A mode at 0 Hz has a complex shape. Give rigid-body modes real shapes.")
        damped = np.where(omega > 0, omega * np.sqrt(1 - zeta**2), 1)
        H += (s**power * (s + zeta * omega) / (damped * denominator)) @ residues.imag
    return H.reshape(len(freq_hz), len(phi), len(ell))


def _checked_poles(frequency_hz: ArrayLike, damping_ratio: ArrayLike) -> tuple[Array, Array]:
    natural_hz = np.atleast_1d(_finite(frequency_hz, "frequency_hz", real=True))
    zeta = _finite(damping_ratio, "damping_ratio", real=True)
    if natural_hz.ndim != 1 or not natural_hz.size:
        raise InputError(f"frequency_hz has shape {natural_hz.shape}. It must be (modes,), at least one.")
    if natural_hz.min() < 0:
        raise InputError(f"frequency_hz holds {natural_hz.min():g}. Give frequencies of 0 Hz or more.")
    if zeta.shape not in ((), natural_hz.shape):
        raise InputError(
            f"damping_ratio has shape {zeta.shape} for {len(natural_hz)} modes. Give one for each, or one "
            "number for all."
        )
    if (outside := (zeta < 0) | (zeta >= 1)).any():
        raise InputError(
            f"damping_ratio holds {zeta[outside][0]:g}. It must be a fraction from 0 to below 1, such as "
            "0.02 for 2 %."
        )
    return natural_hz, zeta


def _checked_vectors(values: ArrayLike, name: str, rows: str, modes: int) -> Array:
    vectors = _finite(values, name, real=False)
    if vectors.ndim != 2 or vectors.shape[1] != modes or not vectors.size:
        raise InputError(f"{name} has shape {vectors.shape}. It must be ({rows}, {modes}): a column a mode.")
    if not vectors.any():
        raise InputError(f"{name} is all zeros, which gives no response. Give at least one other value.")
    return vectors


def _finite(values: ArrayLike, name: str, *, real: bool) -> Array:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"The rows of {name} differ in length. It must be one array of numbers.") from None
    if array.dtype.kind not in ("iuf" if real else "iufc"):
        numbers = "real numbers" if real else "numbers"
        raise InputError(f"{name} holds values of type {array.dtype}. It must hold {numbers}.")
    if not (finite := np.isfinite(array)).all():
        raise InputError(f"{name} holds {array[~finite][0]}. Every value must be finite.")
    return array.astype(np.result_type(array, float))
