"""The scatter that the noise leaves in the modes of a local fit."""

import numpy as np
from scipy.special import ndtri, stdtrit

from ..common.arrays import Array, adjoint, squared
from .local import Bounds, LocalFit, Part
from .pieces import span
from .weights import MOST_LEVERAGE, TINY, Weighting, spared_shares

# Standard errors beyond which a rise or a correlation of the residual is not chance.
BEYOND_CHANCE = 2.5
MOST_CORRELATION = 0.95
# Of a misfit that is as smooth as a peak, the fit takes about this share out of the residual.
ABSORBED = 0.5


def pole_deviation(weighting: Weighting, bounds: Bounds, mode: int) -> complex:
    """The standard deviations of a pole's real and imaginary part, widened so that ±1.96 of them hold 95 %.

    The noise that counts is that along the pole's influence. Its level is pooled over the band, unless the
    rows that decide the pole have clearly more; and a residual that is smooth counts as fewer, louder rows.
    """
    fit = weighting.fit
    sizes, powers, scores, spared = [], [], [], spared_shares(fit)
    lagged, related, leaked = 0j, 0.0, np.zeros(2)
    for part, a, residual, own in zip(
        fit.parts, _influences(fit, bounds, mode), fit.residuals, spared, strict=True
    ):
        direction = np.linalg.svd(a, full_matrices=False)[2][0].conj()
        if part.data.piece.leakage:
            share, variances = _leakage(weighting, part, mode, a, own)
            a, leaked = a * np.sqrt(1 - share)[:, None], leaked + variances
        along = residual @ direction
        sizes.append(squared(a).sum(axis=1))
        powers.append(squared(along))
        scores.append(np.sum(a.conj() * residual, axis=1))
        lagged += np.vdot(along[:-1], along[1:])
        for lag, correlation in enumerate(part.data.piece.correlation, 1):
            related += 2 * correlation * np.vdot(a[:-lag], a[lag:]).real
    size, power, kept = np.concatenate(sizes), np.concatenate(powers), np.concatenate(spared)
    if not (size.sum() > 0 and power.sum() > 0):
        return 0j if size.sum() > 0 else complex(np.inf, np.inf)
    # Where noise is shared by neighbouring rows, there are fewer of them, and the fit takes more of it.
    known = fit.data[0].piece.correlation
    kept = (1 - (1 + 2 * sum(known)) * (1 - kept)).clip(min=1 - MOST_LEVERAGE)
    level, freedom = power.sum() / kept.sum(), kept.sum() / (1 + 2 * np.sum(np.square(known)))
    deciding = (size @ kept) ** 2 / np.sum((size * kept) ** 2)
    if (louder := size @ power / (size @ kept)) > level * (1 + BEYOND_CHANCE / np.sqrt(deciding)):
        level, freedom = louder, deciding
    smoothness = lagged.real / power.sum() - (known[0] if known else 0)
    smoothness = np.clip(smoothness - BEYOND_CHANCE / np.sqrt(2 * len(power)), 0, MOST_CORRELATION)
    variance = level * (size.sum() + related) * (1 + smoothness) / (1 - smoothness)
    misfit, stretches = _misfit(fit, mode, np.concatenate(scores), size)
    if misfit > (variance + leaked.sum()) * (1 + BEYOND_CHANCE / np.sqrt(stretches)):
        variance, freedom = misfit / (1 - ABSORBED), stretches
    return complex(*np.sqrt(variance / 2 * student(2 * freedom) ** 2 + leaked))


def _misfit(fit: LocalFit, mode: int, scores: Array, sizes: Array) -> tuple[float, float]:
    """The pole's variance if each stretch of one half-width errs as a whole, and how many stretches count.

    A model that is not quite right misses all records in the same way, but times a random force that looks
    like noise. Each row's pull on the pole, its score, shows it.
    """
    pole, omega = fit.modes.poles[mode], np.concatenate([data.piece.omega for data in fit.data])
    stretch = np.unique(np.round((omega - pole.imag) / pole.real), return_inverse=True)[1]
    pulls = np.bincount(stretch, scores.real) ** 2 + np.bincount(stretch, scores.imag) ** 2
    shares = np.bincount(stretch, sizes)
    return float(pulls.sum()), float(shares.sum() ** 2 / np.sum(shares**2))


def student(freedom: float) -> float:
    """How much wider a 95 % interval is for a variance that is itself known from so few values."""
    return float(stdtrit(freedom, 0.975) / ndtri(0.975))


def _influences(fit: LocalFit, bounds: Bounds, mode: int) -> list[Array]:
    linear = fit.linearised
    return linear.influence(linear.covariance(bounds.free)[:, linear.places[mode, 0]])


def _leakage(
    weighting: Weighting, part: Part, mode: int, influence: Array, spared: Array
) -> tuple[Array, Array]:
    """The share of each row's noise that is this mode's own leakage, and the two variances that it causes.

    That noise looks much like the mode itself, so the fit absorbs more of it than of any other.
    """
    modes, piece, by_row = weighting.fit.modes, part.data.piece, part.data.by_row
    assert piece.leakage
    residue = part.shapes(modes.shapes)[mode] * part.participation[mode, 0]
    loud = piece.loudness(modes.poles)[-1, :, mode] * by_row**2
    share = (weighting.growth[-1] * squared(residue).sum() * loud).clip(max=1)
    covariance, relation = (
        each * by_row * by_row[:, None] for each in piece.leakage(complex(modes.poles[mode]))
    )
    fitted = span(np.column_stack([part.data.smooth, part.modal[:, mode], part.slopes[:, mode, 0]]))
    outside = np.eye(len(loud)) - fitted @ adjoint(fitted)
    left = np.diag(outside @ covariance @ outside).real
    blocks = (share @ (left / spared) + TINY) / (share @ loud + TINY) / (weighting.growth[-1] + TINY)
    a = influence.conj() @ residue
    total, excess = (a @ covariance @ a.conj()).real, (a @ relation @ a).real
    return share, np.array([total + excess, total - excess]).clip(min=0) / 2 / blocks


def force_noise_shift(weighting: Weighting, bounds: Bounds, mode: int) -> complex:
    """How far a pole is off if the noise that passes through the modes lies on the measured force.

    Such noise shrinks the FRF by the share that it has of the force. That moves no pole where the force is
    flat, but a shaker's force dips at a resonance.
    """
    fit, shift = weighting.fit, 0j
    for part, a in zip(fit.parts, _influences(fit, bounds, mode), strict=True):
        piece = part.data.piece
        if piece.force_power is not None:
            share = (weighting.growth[0] / (piece.force_power + TINY)).clip(max=1)
            terms = piece.terms(fit.modes.poles)[:, :, : len(piece.inputs)]
            forced = np.einsum("kri,ri->kr", terms, part.participation) @ part.shapes(fit.modes.shapes)
            shift -= np.vdot(a, (part.data.by_row * share)[:, None] * forced)
    return complex(shift)


def vector_deviations(fit: LocalFit, mode: int) -> tuple[Array, Array]:
    """The standard deviation of each entry of a mode's shape and of its participation, over their norms."""
    alone = fit.linearised.alone[mode, 1:]
    of_participation = np.divide(1, alone, where=alone > 0, out=np.zeros(len(alone)))
    level = fit.level * (1 + 2 * sum(fit.data[0].piece.correlation))
    of_shape = abs(fit.inverse[:, mode, mode]) / (squared(fit.modes.shapes[mode]).sum() + TINY)
    return np.sqrt(level * of_shape), np.sqrt(level * of_participation)
