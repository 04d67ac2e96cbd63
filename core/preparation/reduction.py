"""Many channels reduced to a few principal directions."""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce

import numpy as np

from ..common.arrays import Array
from ..common.running import pass_map
from .prepared import Prepared
from .screening import complete_block

# Principal directions kept of the longer and of the shorter axis of H. Poles need far fewer than a
# scanning laser measures; the whole shapes are recovered at the end.
MOST_OUTPUTS = 32
MOST_INPUTS = 6
# Up to this many channels their covariance is cheap to form; beyond it, subspace iteration is cheaper.
DIRECT_CHANNELS = 256
# A principal direction with less than this fraction of the power is rounding error.
EMPTY_DIRECTION = 1e-12


def with_directions(prepared: Prepared, workers: int | None) -> Prepared:
    """Find the principal directions of the rows and of the columns that the poles are estimated from."""
    rows, columns = complete_block(prepared.measured)

    def snapshots(part: slice, axis: int) -> Array:
        values = prepared.scaled(part)
        values = values if prepared.measured.all() else values[:, rows][:, :, columns]
        values *= np.sqrt(prepared.weights[part])[:, None, None]
        return np.ascontiguousarray(np.moveaxis(values, axis, 0)).view(float).reshape(values.shape[axis], -1)

    def summed(term: Callable[[Array, int], Array], axis: int) -> Array:
        """Over the blocks of lines, each given as its snapshots and its first line."""
        terms = pass_map(
            lambda part: term(snapshots(part, axis), part.start), prepared.line_blocks(), workers
        )
        return reduce(np.add, terms)

    def directions(axis: int, channels: int, most: int) -> tuple[Array, Array]:
        """Their powers and vectors, the weakest first."""
        if channels <= DIRECT_CHANNELS:
            return np.linalg.eigh(summed(lambda x, _: x @ x.T, axis))
        # Random mixtures of the lines start the iteration, so the channels' order is of no account.
        start = summed(
            lambda x, line: x @ np.random.default_rng(line).standard_normal((x.shape[1], 2 * most)), axis
        )
        first = np.linalg.qr(start)[0]
        trial = np.linalg.qr(summed(lambda x, _: x @ (x.T @ first), axis))[0]
        values, vectors = np.linalg.eigh(summed(lambda x, _: (y := trial.T @ x) @ y.T, axis))
        return values, trial @ vectors

    bases = []
    for axis, chosen, most in ((1, rows, MOST_OUTPUTS), (2, columns, MOST_INPUTS)):
        values, vectors = directions(axis, len(chosen), most)
        independent = int((values > EMPTY_DIRECTION * values[-1]).sum())
        basis = np.zeros((prepared.measured.shape[axis - 1], min(most, independent)))
        basis[chosen] = vectors[:, ::-1][:, : basis.shape[1]]
        bases.append(basis)
    return replace(prepared, row_basis=bases[0], column_basis=bases[1])


def projected(prepared: Prepared, workers: int | None) -> Prepared:
    """Fill in `data`. Without principal directions, it is the largest block of H that has no gaps."""
    if not prepared.row_basis.size:
        rows, columns = complete_block(prepared.measured)
        outputs, inputs = prepared.measured.shape
        prepared = replace(
            prepared, row_basis=np.eye(outputs)[:, rows], column_basis=np.eye(inputs)[:, columns]
        )
    left, right = prepared.row_basis.T, prepared.column_basis

    def block(part: slice) -> Array:
        return (left @ prepared.scaled(part).view(float)).view(complex) @ right

    return replace(prepared, data=np.concatenate([*pass_map(block, prepared.line_blocks(), workers)]))
