"""Mode indicator functions, which show the resonances without fitting anything."""

from collections.abc import Iterator

import numpy as np

from ..common.arrays import PASS_SIZE, Array, adjoint, blocks
from .frf import FRF

# Combinations of the forces that move the structure this little, in power, tell nothing of its phase.
SILENT = 1e-12


def cmif(frf: FRF) -> Array:
    """The complex mode indicator function: the singular values of H, (lines, min(outputs, inputs)).

    The first peaks at every mode, and the second with it at a double mode. Missing pairs count as 0;
    a line without data is NaN.
    """
    parts = [np.linalg.svd(H, compute_uv=False) for H in _tall_blocks(frf)]
    return _blanked(frf, np.concatenate(parts))


def mmif(frf: FRF) -> Array:
    """The multivariate mode indicator function, (lines, min(outputs, inputs)), from 0 to 1, lowest first.

    The eigenvalues μ of Hᵣᵀ Hᵣ f = μ (Hᵣᵀ Hᵣ + Hᵢᵀ Hᵢ) f, where Hᵣ is the part of the displacement that is
    in phase with the force. It dips towards 0 at a real normal mode.
    """
    parts = []
    for H in _tall_blocks(frf):
        in_phase = H.imag if frf.kind == "mobility" else H.real
        values, vectors = np.linalg.eigh((adjoint(H) @ H).real)
        moving = values > SILENT * values[:, -1:]
        whitened = in_phase @ (vectors * (moving / np.sqrt(np.where(moving, values, 1)))[:, None])
        ratio = adjoint(whitened) @ whitened + ~moving[:, None] * np.eye(values.shape[1])
        parts.append(np.linalg.eigvalsh(ratio).clip(0, 1))
    return _blanked(frf, np.concatenate(parts))


def summed_frf(frf: FRF) -> Array:
    """Σ |H| over the outputs, (lines, inputs), as in Fig. 11 of the paper."""
    return _blanked(frf, np.nansum(abs(frf.H), axis=1))


def _tall_blocks(frf: FRF) -> Iterator[Array]:
    H = frf.H if frf.H.shape[1] >= frf.H.shape[2] else frf.H.swapaxes(1, 2)
    for part in blocks(len(H), PASS_SIZE // H[0].size):
        yield np.where(np.isfinite(H[part]), H[part], 0)


def _blanked(frf: FRF, values: Array) -> Array:
    values[~np.isfinite(frf.H).any(axis=(1, 2))] = np.nan
    return values
