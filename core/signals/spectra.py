"""FRFs and coherence from averaged spectra of forces and responses."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array, squared

ESTIMATORS = ("H1", "H2", "Hv")
# Forces whose correlation matrix has an eigenvalue below this move together, and cannot be told apart.
LEAST_INDEPENDENCE = 1e-8
# Keeps the correlation matrix of noise-free data invertible, far below any noise that is measured.
RIDGE = 1e-12


@dataclass(frozen=True)
class Spectra:
    """Sums over blocks, with X the forces' and Y the responses' transforms.

    forces: (lines, inputs, inputs), Σ X Xᴴ. cross: (lines, outputs, inputs), Σ Y Xᴴ.
    responses: (lines, outputs), Σ |Y|². blocks: how many were summed.
    """

    forces: Array
    cross: Array
    responses: Array
    blocks: int


def summed_spectra(blocks: Iterable[tuple[Array, Array]]) -> Spectra:
    """Sum the spectra of windowed blocks of forces (samples, inputs) and responses (samples, outputs)."""
    sums: list = [0, 0, 0]
    count = 0
    for force, response in blocks:
        X, Y = np.fft.rfft(force, axis=0), np.fft.rfft(response, axis=0)
        sums[0] += X[:, :, None] * X[:, None, :].conj()
        sums[1] += Y[:, :, None] * X[:, None, :].conj()
        sums[2] += squared(Y)
        count += 1
    return Spectra(sums[0], sums[1], sums[2], count)


def estimate(spectra: Spectra, estimator: str) -> tuple[Array, Array]:
    """H (lines, outputs, inputs) and the multiple coherence (lines, outputs); NaN where forces are lacking.

    H1 = G_yx G_xx⁻¹ is unbiased by noise on the responses, and γ² = H1 G_yxᴴ / G_yy. H2 and Hv are the
    total-least-squares fits of each response, with every signal scaled to unit power at each line: H2
    puts all noise on the forces, Hv the same share on every signal. For one input they are H1/γ² and H1/γ.
    """
    force_size = np.sqrt(np.einsum("lii->li", spectra.forces).real)
    response_size = np.sqrt(spectra.responses)
    force_scale = np.where(force_size > 0, force_size, 1)
    response_scale = np.where(response_size > 0, response_size, 1)
    forces = spectra.forces / (force_scale[:, :, None] * force_scale[:, None, :])
    cross = spectra.cross / (response_scale[:, :, None] * force_scale[:, None, :])
    lacking = np.linalg.eigvalsh(forces)[:, 0] < LEAST_INDEPENDENCE
    forces[lacking] = np.eye(forces.shape[1])
    cross[lacking] = 0
    H = cross @ np.linalg.inv(forces)
    coherence = np.einsum("loi,loi->lo", H, cross.conj()).real.clip(0, 1)
    if estimator != "H1":
        for output in range(H.shape[1]):
            H[:, output] = _total_least_squares(forces, cross[:, output], noisy_response=estimator == "Hv")
    H *= response_size[:, :, None] / force_scale[:, None, :]
    H[lacking], coherence[lacking] = np.nan, np.nan
    return H, coherence


def _total_least_squares(forces: Array, cross: Array, noisy_response: bool) -> Array:
    """The row h for which z = (h, −1)ᴴ minimises zᴴCz / zᴴNz; C is the correlation and N marks the noise."""
    lines, inputs = cross.shape
    correlation = np.ones((lines, inputs + 1, inputs + 1), complex)
    correlation[:, :-1, :-1], correlation[:, -1, :-1], correlation[:, :-1, -1] = forces, cross, cross.conj()
    noisy = inputs + noisy_response
    inverse = np.linalg.inv(correlation + RIDGE * np.eye(inputs + 1))
    leading = np.linalg.eigh(inverse[:, :noisy, :noisy])[1][:, :, -1:]
    z = (inverse[:, :, :noisy] @ leading)[:, :, 0].conj()
    return -z[:, :-1] / np.where(z[:, -1:] == 0, np.inf, z[:, -1:])
