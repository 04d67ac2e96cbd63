"""Many poles at once, in one linear fit over the whole band."""

from ..common.arrays import Array
from ..fitting.lines import Weighted
from ..fitting.pairing import solve_positive, stacked, unstacked
from .channels import Channels
from .window import Poles, has_mirror


def with_residues(channels: Channels, poles: Array) -> Poles:
    """The poles with the residues that a linear fit over the whole band gives each FRF."""
    if not (count := len(poles)):
        return Poles(poles, channels.values[:0])
    gram, projections = Weighted(channels.lines, channels.values[:, :, None]).products(poles)
    residues = unstacked(
        solve_positive(gram[:count, :count].real(), stacked(projections[:count, :, 0]), 1e-7)
    )
    # A window gives such a pole no mirror image. It gets its residues there, and until then explains nothing.
    return Poles(poles, residues * has_mirror(poles, channels)[:, None])
