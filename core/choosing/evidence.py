"""What the lines around one pole say for it: how high it stands, and how far above the errors there.

The errors of a real test are smooth, so they are measured by *probes*: trial resonances of the pole's own
width, tried on the residual beside it. Stable probes also answer to modes that are not in the model, so
their median counts. No structure has unstable poles, so whatever those probes find is error.
"""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array, adjoint, squared
from ..model.correlation import mac
from .channels import TINY
from .drift import LEAKAGE_LINES, partner, pole_for_each
from .scanning import SAFETY, chance_gain
from .small import RIDGE, inverted, median, orthonormal
from .window import REACH, Window

# Probes two half-widths apart take nearly independent samples of the residual.
PROBES = np.arange(-REACH, REACH + 1, 2)
# Even exact data is fitted to no better than this, in units of the expected error: 0.1 % of |H|.
EXACT = 1e-3
# At an antiresonance any trifle stands high. An FRF counts as no lower than this share of its usual level.
VALLEY = 0.02
# The noise on a peak counts up to this many times that around it. More is the peak's own wrong shape.
MOST_EXCESS = 4
# A value is taken to keep at least this share of its error after a fit.
LEAST_FREE = 0.2
# Two poles that leave this many times less than one drifting pole does are a pair beyond doubt. Beyond
# that the weaker one gets back, up to this factor, the height that it loses to the stronger.
RESOLVED = 50
MOST_CREDIT = 5


@dataclass(frozen=True)
class Evidence:
    """Each array has an entry for all FRFs together, and then one for each FRF.

    height: the power that the pole adds in its half-power band, over that of the rest there.
    over_noise, over_ripple: its gain over the most that chance gives, from noise and from the stable probes.
    misfit: what is left beside the peak, on it, and of its drift, over what white noise would leave.
    level: (FRFs,) the weighted error that a resonance of this width sees. deviation: of the pole, in rad/s.
    disagreement: the deviation that the FRFs' own poles imply by their scatter, beyond that of white noise.
    own: (FRFs,) the weighted response that only this pole can explain, with errors of that level.
    scale: (FRFs,) of those weights. shifts: the pole differs between the FRFs beyond such errors.
    drift: the share of its gain that a stronger neighbour could explain by shifting from FRF to FRF.
    distinct: one minus its MAC with that neighbour; 0 if there is none.
    """

    height: Array
    over_noise: Array
    over_ripple: Array
    misfit: float
    level: Array
    own: Array
    scale: Array
    shifts: bool
    deviation: float
    disagreement: float
    drift: float
    distinct: float


def heights(window: Window) -> Array:
    """`Evidence.height`, counting only what the neighbours could not explain in the pole's place."""
    pole, gram, trend = window.poles[0], window.gram, slice(len(window.poles), len(window.inverse))
    alone = gram[0, 0] - gram[0, trend] @ inverted(gram[trend, trend]) @ gram[trend, 0]
    distance = (window.omega - pole.imag) / max(-pole.real, window.spacing[0] / 2)
    band = window.counts / (1 + distance**2) ** 2
    band /= band.sum()
    mode = window.kernels(window.poles[:1]) * window.residues[0]
    own, rest = band @ squared(mode) / abs(window.inverse[0, 0] * alone), band @ squared(window.values - mode)
    floor = VALLEY * window.channels.usual * median(rest / window.channels.usual)
    # What one FRF shows alone is judged in that FRF.
    together = own.clip(max=4 * np.sort(own)[-2]) if len(own) > 2 else own
    return np.concatenate([[together.sum() / (rest.sum() + TINY**0.5)], own / (rest + floor + TINY**0.5)])


def roughly_over_noise(window: Window) -> float:
    """`Evidence.over_noise` at its best, from the white noise alone."""
    return float(over_chance(window.gains() / _white(window), 1, len(window.channels.omega)).max())


def roughly_over_ripple(window: Window) -> float:
    """`Evidence.over_ripple` at its best, for a pole that is not yet fitted and with no regard to drift."""
    columns, poles = window.columns[:, : len(window.inverse)], _probe_poles(window)
    probes = window.kernels(poles) ** 2 * window.root[:, None]
    stable = (
        adjoint(_outside(probes, columns @ (window.inverse @ (adjoint(columns) @ probes)))) @ window.target
    )
    level, own = np.maximum(_white(window), _typical(squared(stable))), window.coefficients[0]
    ratios, aligned = window.gains() / level, _aligned(own, level, stable)
    return float(over_chance(ratios, aligned, len(window.channels.omega)).max())


def _white(window: Window) -> Array:
    """(FRFs,) the mean random variance of the window's weighted values."""
    return window.root**2 @ window.noise / (len(window.root) * window.scale**2) + EXACT


def _aligned(own: Array, level: Array, probed: Array) -> float:
    """Errors that the FRFs share give a false pole this many times more, all along one direction."""
    direction = own.conj() / level
    return max(float(_typical(squared(probed @ direction)) / ((direction @ own).real + TINY)), 1)


def weigh(window: Window) -> Evidence:
    """The evidence for the window's own pole, whose neighbours may all shift a little from FRF to FRF."""
    n, terms = len(window.poles), len(window.inverse)
    basis = orthonormal(window.columns[:, [*range(1, terms), *range(terms + 1, terms + n), 0, terms]])
    against = adjoint(basis)
    coefficients = against @ window.target
    residual = window.target - basis @ coefficients
    own, where, error = coefficients[-2], squared(basis[:, -2]), squared(residual)

    poles = _probe_poles(window)
    probes = window.kernels(np.concatenate([poles, -poles.conj()])) ** 2 * window.root[:, None]
    probes, count = _outside(probes, basis @ (against @ probes)), len(poles)
    probed = adjoint(probes) @ residual
    stable, unstable = probed[:count], probed[count:]
    variance = window.weighted_noise() + EXACT
    on_peak = (where / np.maximum(1 - np.vecdot(basis, basis).real, LEAST_FREE)) @ error
    white, shifting = where @ variance, squared(basis[:, -1]) @ variance
    noise = np.maximum(white, _typical(squared(unstable)))
    noise = np.minimum(np.maximum(on_peak, noise), MOST_EXCESS * noise)
    level = np.maximum(noise, _typical(squared(stable)))

    # One loud line is no resonance.
    flanks = max(1 - (where / window.counts).max(), 0.02)
    gain, height, drift = squared(own), heights(window) * min(1.5 * flanks, 1), 0.0
    distinct = 0.0
    if (other := partner(window)) is not None:
        distinct = float(1 - mac(window.residues[0], window.residues[other])[0, 0])
        gain, kept, drift = _beside_partner(window, other, distinct, gain, error.sum(axis=0), level)
        height *= kept

    def over(level: Array, probed: Array) -> tuple[Array, float]:
        aligned = _aligned(own, level, probed)
        return over_chance(flanks * gain / level, aligned, len(window.channels.omega)), aligned

    over_ripple, aligned = over(level, stable)
    beside = median((squared(stable) / (squared(probes[:, :count]).T @ variance + TINY)).mean(axis=1))
    # The aligned level rests on a dozen samples, so it counts for half in the deviation.
    power, pole_variance = squared(window.coefficients[0]) + TINY, window.pole_variance()
    return Evidence(
        height=height,
        over_noise=over(noise, unstable)[0],
        over_ripple=over_ripple,
        misfit=float(2 * beside + (on_peak / white).mean() + (squared(coefficients[-1]) / shifting).mean())
        / 4,
        level=level,
        own=own,
        scale=window.scale,
        shifts=_beyond_chance(squared(coefficients[-1]) / level),
        deviation=float(np.sqrt(pole_variance * (1 + aligned) / 2 * (power @ level) / power.sum())),
        disagreement=float(
            np.sqrt(pole_variance * _scatter(window.coefficients[0], coefficients[-1], shifting))
        ),
        drift=drift,
        distinct=distinct,
    )


def _beyond_chance(gains: Array) -> bool:
    """Whether the FRFs gain more by shifts of their own than errors of level 1 would let them."""
    return len(gains) > 1 and bool(gains.sum() >= SAFETY * chance_gain(len(gains) - 1, 1))


def _scatter(residues: Array, shifts: Array, white: Array) -> float:
    """The error level of a common pole, beyond `white`, from what each FRF would gain by a shift of its own.

    Errors as smooth as the peak leave no residual, since they only move it. But they move it differently in
    each FRF. All arguments are (FRFs,) and weighted.
    """
    power = squared(residues) + TINY
    votes = power / power.sum()
    apart = shifts - residues * np.vdot(residues, shifts) / power.sum()
    excess = float(votes @ (squared(apart) / np.maximum(1 - votes, LEAST_FREE) - white))
    # It counts from two standard deviations of chance on, and soon in full.
    chance = 2 * float(np.linalg.norm(votes * white))
    return excess - chance**2 / excess if excess > chance else 0


def _beside_partner(
    window: Window, other: int, distinct: float, gain: Array, error: Array, level: Array
) -> tuple[Array, Array, float]:
    """The own pole against one resonance that drifts: its gain, a factor on its height, and its drift.

    gain, error: (FRFs,) what the pole explains, and what is left, when every pole may shift between FRFs.
    """
    unexplained, whole = pole_for_each(window, [other, 0]).unexplained, window.gains() + TINY
    loss = (unexplained - error).clip(min=0)
    kept = np.concatenate([[loss.sum() / whole.sum()], loss / whole]).clip(max=1)
    factor = np.maximum(kept, min(loss.sum() / (RESOLVED * error.sum() + TINY), MOST_CREDIT))
    if leaked := abs(window.poles[0] - window.poles[other]) < LEAKAGE_LINES * window.spacing[0]:
        factor = kept * distinct
    # Two common poles cost no more parameters than one for each FRF. If they fit better, all their gain
    # counts.
    terms = len(window.inverse)
    columns = [n for n in range(1, len(window.gram)) if n not in (terms, terms + other)]
    common = squared(adjoint(orthonormal(window.columns[:, [*columns, 0]])) @ window.target)
    advantage = (unexplained - squared(window.target).sum(axis=0) + common.sum(axis=0)) / level
    gain = np.minimum(gain, loss) * (distinct if leaked else 1)
    if advantage.sum() > SAFETY * chance_gain(2, 1) and distinct * common[-1].sum() > gain.sum():
        gain = distinct * common[-1]
    return gain, factor, 1 - kept[0]


def over_chance(ratios: Array, aligned: float, lines: int) -> Array:
    """Gains (FRFs,) in units of their error, over those of chance: all together, and each."""
    count = len(ratios)
    together = ratios.sum() / (count + aligned * (chance_gain(count, lines) - count))
    return np.concatenate([[together], ratios / chance_gain(1, lines * count)]) / SAFETY


def _outside(whole: Array, explained: Array) -> Array:
    """Probes (bins, probes) less what the fit explains of them, at unit length.

    The one on the pole itself may leave only rounding error, and stays 0.
    """
    probes = whole - explained
    return probes / np.sqrt(np.vecdot(probes.T, probes.T).real + RIDGE * np.vecdot(whole.T, whole.T).real)


def _probe_poles(window: Window) -> Array:
    """Those of the stable probes."""
    pole, omega = complex(window.poles[0]), window.omega
    step = min(max(-pole.real, LEAKAGE_LINES * window.spacing[0]), (omega[-1] - omega[0]) / REACH)
    width = min(max(-pole.real, 0.7 * window.spacing[0]), step)
    centres = min(max(pole.imag, omega[0]), omega[-1]) + step * PROBES
    return 1j * centres[(centres >= omega[0]) & (centres <= omega[-1])] - width


def _typical(powers: Array) -> Array:
    """The mean of exponentially distributed powers along axis 0, from their median."""
    return median(powers) / np.log(2)
