"""Many poles at once, in one linear fit over the whole band."""

import numpy as np

from ..common.arrays import Array, squared
from ..fitting.lines import Weighted
from ..fitting.pairing import solve_positive, stacked, unstacked
from ..model.windows import SMEAR, TAPERS
from .channels import TINY, Channels
from .window import Poles, has_mirror

# More poles always fit better: on measured tests, by up to this power of their number plus a few.
ORDINARY, FEW = 4, 5
# Modes that were missed make it this many times better still.
BETTER = 2


def with_residues(channels: Channels, poles: Array) -> Poles:
    """The poles with the residues that a linear fit over the whole band gives each FRF."""
    if not len(poles):
        return Poles(poles, channels.values[:0], np.zeros(0, int))
    residues = unstacked(_solved(Weighted(channels.lines, channels.values[:, :, None]), poles)[0])
    # A window gives such a pole no mirror image. It gets its residues there, and until then explains nothing.
    return Poles(poles, residues * has_mirror(poles, channels)[:, None], np.arange(len(poles)))


def misfit(channels: Channels, poles: Array) -> float:
    """What these poles leave of the data, over what its random noise would."""
    data, noise = channels.prepared.data, channels.prepared.noise
    weighted = Weighted(channels.lines, data.reshape(len(data), -1, 1))
    left = squared(weighted.data).sum()
    if len(poles):
        residues, projections = _solved(weighted, poles)
        left -= (residues * projections).sum()
    return float(left / (data[0].size * noise @ channels.lines.weights + TINY))


def fit_far_better(channels: Channels, candidates: Array, chosen: Array) -> bool:
    """Whether the `candidates` leave far less of the data than the `chosen` poles, for their number."""
    more = max((len(candidates) + FEW) / (len(chosen) + FEW), 1)
    smear = candidates[_fit_smear(channels, candidates, chosen)]
    enough = misfit(channels, np.r_[chosen, smear]) / (BETTER * more**ORDINARY)
    # No fit leaves much less than the noise.
    return len(candidates) > 1 and enough > 0.5 and misfit(channels, candidates) < enough


def _fit_smear(channels: Channels, candidates: Array, chosen: Array) -> Array:
    """Which candidates lie on a chosen peak that a stated window has smeared, and so fit its shape."""
    if channels.prepared.frf.window not in TAPERS:
        return np.zeros(len(candidates), bool)
    reach = SMEAR * channels.spacing(chosen)
    return np.count_nonzero((abs(candidates[:, None] - chosen) < reach) & (-chosen.real < reach), axis=1) > 0


def _solved(weighted: Weighted, poles: Array) -> tuple[Array, Array]:
    """The best residues, and the data's products with the kernels; both stacked as real numbers."""
    count, (gram, projections) = len(poles), weighted.products(poles)
    projections = stacked(projections[:count, :, 0])
    return solve_positive(gram[:count, :count].real(), projections, 1e-7), projections
