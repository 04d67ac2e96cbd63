"""The noise of a local fit, and the weights that it calls for.

Each sensor has a floor of its own. Noise on the force, forces that were not measured, a structure that is
not quite linear and the randomness of leakage all pass through the modes instead: they grow at a resonance,
and are the same in every output. Rows are weighed by the variance of both along the mode's shape; the
full covariance of leakage would lower a damping's scatter by only a tenth.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.optimize import nnls

from ..common.arrays import Array, squared
from .local import Bounds, LocalFit, Weighed
from .pieces import Piece, span

# Rounds of weighing and fitting, and of the likelihood's own iteration within each.
ROUNDS, SCORINGS = 2, 4
# A fit that only serves to set the weights ends after this many steps, or at a gain of so many variances.
ROUGH_STEPS, ROUGH_GAIN = 12, 2
# Noise is taken to have at least this share of the data's power, which keeps exact data solvable.
QUIETEST = 1e-16
# A row that the fit has absorbed more than this has too little residual left to scale back up.
MOST_LEVERAGE = 0.9
# A few rows with this many times their expected power hold a tone or a knock, and count for less.
OUTLYING, OUTLIER_ROWS = 6, 3
# One peak shows the randomness of leakage on a few lines only, so it may seem this many times the usual.
UNUSUAL = 3
TINY = np.finfo(float).tiny


def unweighed(pieces: list[Piece]) -> list[Weighed]:
    """The pieces before their noise is known: all rows alike, and every output by its own size."""
    return [
        Weighed(piece, np.ones(len(piece.values)), 1 / np.sqrt(squared(piece.values).mean(axis=0) + TINY))
        for piece in pieces
    ]


@dataclass(frozen=True, eq=False)
class Weighting:
    """A fit under the weights of its own noise.

    growth: the variance of each kind of noise that passes through the modes, over that of the floor.
    """

    fit: LocalFit
    growth: Array


def weighed_fit(fit: LocalFit, bounds: Bounds) -> Weighting:
    """Fit and weigh in turn."""
    for _ in range(ROUNDS):
        fit = fit.improved(bounds, ROUGH_STEPS, ROUGH_GAIN)
        data, growth = _reweighed(fit)
        fit = fit.under(data)
    return Weighting(fit.improved(bounds), growth)


def spared_shares(fit: LocalFit) -> list[Array]:
    """The share of each row's noise along the modes' shapes that the fit leaves in the residual."""
    kept = []
    for part in fit.parts:
        inputs = part.participation.shape[1]
        slopes = part.outside(np.einsum("kri,ri->kr", part.slopes[:, :, :inputs], part.participation))
        modal = squared(span(part.modal)).sum(axis=1)
        own = squared(np.hstack([part.data.smooth, part.basis])).sum(axis=1) + modal
        # The poles are shared, so each piece bears only its part of them.
        shared = squared(span(np.hstack([part.modal, slopes]))).sum(axis=1) - modal
        kept.append(1 - (own + shared / len(fit.parts)).clip(0, MOST_LEVERAGE))
    return kept


def _reweighed(fit: LocalFit) -> tuple[list[Weighed], Array]:
    """Weights from the likeliest variance  floor + Σ growth · loudness  of the residual's rows."""
    scales, powers, designs = [], [], []
    for part, residual, spared in zip(fit.parts, fit.residuals, spared_shares(fit), strict=True):
        data, piece = part.data, part.data.piece
        power = squared(residual / data.by_row[:, None] / data.by_output) / spared[:, None]
        # The median of an exponential distribution is ln 2 times its mean.
        floor = np.median(power, axis=0) / np.log(2) + QUIETEST * squared(piece.values).mean(axis=0) + TINY
        sizes = squared(fit.modes.shapes[:, piece.outputs]) @ (1 / floor)
        loud = piece.loudness(fit.modes.poles) @ (sizes * squared(part.participation).sum(axis=1))
        scales.append(1 / np.sqrt(floor))
        powers.append(power @ (1 / floor))
        designs.append(np.column_stack([np.full(len(power), len(floor)), loud.T]))
    power, design = np.concatenate(powers), np.vstack(designs)
    expected = design[:, 0].copy()
    for _ in range(SCORINGS):
        norms = np.linalg.norm(design / expected[:, None], axis=0) + TINY
        shares = nnls(design / expected[:, None] / norms, power / expected)[0] / norms
        # The floor is about 1 by the choice of scales, unless the other kinds fill the whole band.
        shares[0] = max(shares[0], 1e-3)
        expected = design @ shares
    usual = fit.data[0].piece.leakage_growth
    if usual is not None and shares[-1] < UNUSUAL * usual:
        shares[-1] = usual
    weighed = []
    for part, scale, power, design in zip(fit.parts, scales, powers, designs, strict=True):
        excess = uniform_filter1d(power / (design @ shares), OUTLIER_ROWS) / OUTLYING
        variance = shares[0] + design[:, 1:] @ shares[1:]
        variance = np.where(excess > 1, np.maximum(variance, excess * (design @ shares)), variance)
        weighed.append(Weighed(part.data.piece, 1 / np.sqrt(variance), scale))
    return weighed, shares[1:]
