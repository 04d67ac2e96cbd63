"""Whole shapes and participation vectors, over every measured channel, for poles that are known."""

import numpy as np

from ..common.arrays import PASS_SIZE, Array, blocks
from ..model.modeset import ModeSet
from ..preparation.prepared import Prepared
from .lines import Lines, Weighted
from .pairing import Pairing, real_products, solve_positive, stacked, unstacked

# Sweeps between rows and columns where pairs are missing or the columns were reduced; they start close.
SWEEPS = 8


def recover(prepared: Prepared, lines: Lines, modes: ModeSet) -> ModeSet:
    """The same poles with shapes over all the scaled rows, and participation to match."""
    count, measured = len(modes), prepared.measured
    projections = _projections(prepared, lines, modes.poles)
    gram = Weighted(lines, prepared.data[:, :1, :1]).products(modes.poles)[0][:count, :count]

    participation = modes.participation @ prepared.column_basis.T
    shapes = _solve(gram, projections, participation, measured)
    if measured.all() and prepared.column_basis.shape[1] == measured.shape[1]:
        return ModeSet(modes.poles, shapes, participation)
    # A column that shares no row with the fitted block needs a start that is not zero.
    unseen = measured.any(axis=0) & ~prepared.column_basis.any(axis=1)
    for sweep in range(SWEEPS):
        participation = _solve(gram, projections.swapaxes(1, 2), shapes, measured.T)
        if not sweep:
            participation[:, unseen & ~participation.any(axis=0)] = 1
        shapes = _solve(gram, projections, participation, measured)
    return ModeSet(modes.poles, shapes, participation)


def _projections(prepared: Prepared, lines: Lines, poles: Array) -> Array:
    """The whitened kernels' products with every scaled FRF, (modes, rows, columns), in one pass over H."""
    weighted, smooth = lines.background * lines.root[:, None], lines.smooth_parts(np.r_[poles, poles.conj()])
    sums = np.zeros((2 * len(poles), prepared.measured.size))
    for part in blocks(len(lines.omega), PASS_SIZE // max(sums.shape)):
        g = lines.kernels(poles, part) * lines.weights[part, None] - weighted[part] @ smooth.T
        values = prepared.scaled(part).reshape(len(g), -1)
        parts = np.stack([values.real, values.imag], axis=1).reshape(2 * len(g), -1)
        sums += real_products(*np.split(g, 2, axis=1)).reshape(len(parts), -1).T @ parts
    return unstacked(sums).reshape(len(poles), *prepared.measured.shape)


def _solve(gram: Pairing, projections: Array, known: Array, measured: Array) -> Array:
    """One factor (modes, rows) of the residues, given the other (modes, columns), from the measured pairs."""
    right = np.einsum("rab,rb->ra", projections, known.conj())
    solved = np.zeros_like(right)
    patterns, kind = np.unique(measured, axis=0, return_inverse=True)
    for number, pattern in enumerate(patterns):
        seen, rows = known[:, pattern], kind.ravel() == number
        if seen.any():
            solved[:, rows] = unstacked(
                solve_positive(gram.along(seen, seen).real(), stacked(right[:, rows]))
            )
    return solved


def recover_each(prepared: Prepared, common: Lines, weights: Array, modes: ModeSet) -> tuple[ModeSet, Array]:
    """`modes`, over the scaled rows and columns, refitted with `weights` (lines, rows, columns) for each FRF;
    and the residual terms (terms, rows, columns). It serves FRFs that differ by decades within one row."""
    values, count = prepared.scaled(slice(None)), len(modes)
    pairs = [(int(a), int(b)) for a, b in np.argwhere(prepared.measured)]
    lines = {(a, b): common.under(weights[:, a, b]) for a, b in pairs}
    products = {
        (a, b): Weighted(lines[a, b], values[:, a, b, None, None]).products(modes.poles) for a, b in pairs
    }
    factors = [modes.shapes.copy(), modes.participation.copy()]
    for side in (0, 1) * SWEEPS:
        for channel in {pair[side] for pair in pairs}:
            normal, right = np.zeros((2 * count, 2 * count)), np.zeros((count, 1), complex)
            for pair in (pair for pair in pairs if pair[side] == channel):
                (gram, onto_kernels), known = products[pair], factors[1 - side][:, pair[1 - side], None]
                normal += gram[:count, :count].along(known, known).real()
                right += onto_kernels[:count, 0] * known.conj()
            factors[side][:, channel] = unstacked(solve_positive(normal, stacked(right)))[:, 0]
    modes = ModeSet(modes.poles, *factors)
    left = values - common.synthesis(modes)
    background = np.zeros((len(lines[pairs[0]].to_terms), *prepared.measured.shape), complex)
    for (a, b), own in lines.items():
        background[:, a, b] = own.to_terms @ ((own.background.T * own.root) @ left[:, a, b])
    return modes, background
