"""What the lines around one pole say for it: how high it stands, and how far above the errors there.

The errors of a real test are smooth, so they are measured by *probes*: trial resonances of the pole's own
width, tried on the residual beside it. Stable probes also answer to modes that are not in the model, so
their median counts. No structure has unstable poles, so whatever those probes find is error.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array
from .channels import TINY
from .drift import LEAKAGE_LINES, partner, pole_for_each
from .scanning import SAFETY, chance_gain
from .small import RIDGE, along, energy, evenly, highest, likeness, median, orthonormal, power, products
from .window import REACH, Window

# Probes two half-widths apart take nearly independent samples of the residual.
PROBES = range(-REACH, REACH + 1, 2)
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
    level: (FRFs,) the weighted error that a resonance of this width sees.
    rise: the weighted residual's power on the peak, over that in the whole window.
    aligned: the factor on that level for errors that the FRFs share, along the pole's own residues.
    own: (FRFs,) the weighted response that only this pole can explain, with errors of that level.
    shift: the same for a shift of the pole in each FRF. shift_noise: its random variance.
    scale: (FRFs,) of those weights.
    partner: the number of a stronger neighbour that is near enough to drift over it, if there is one.
    drift: the share of its gain that the partner could explain by shifting from FRF to FRF.
    distinct: one minus its MAC with the partner; 0 if there is none.
    """

    height: Array
    over_noise: Array
    over_ripple: Array
    misfit: float
    level: Array
    rise: float
    aligned: float
    own: Array
    shift: Array
    shift_noise: Array
    scale: Array
    partner: int | None
    drift: float
    distinct: float

    @property
    def shifts(self) -> bool:
        """Whether the pole differs between the FRFs by more than errors of that level would make it."""
        others = len(self.shift) - 1
        return others > 0 and bool((power(self.shift) / self.level).sum() >= SAFETY * chance_gain(others, 1))


def heights(window: Window) -> Array:
    """`Evidence.height`, counting only what the neighbours could not explain in the pole's place."""
    pole, g, usual = window.poles.item(0), window.resonances[0], window.channels.usual
    distance = (window.omega - pole.imag) / max(-pole.real, window.spacing.item(0) / 2)
    band = window.counts / np.square(1 + distance * distance)
    residues = window.coefficients[0] * window.scale
    own = power(residues) * (power(g).dot(band) * window.own_share())
    rest = power(window.values - residues[:, None] * g).dot(band)
    height, sizes = np.empty(1 + len(own)), sorted(own.tolist())
    # What one FRF shows alone is judged in that FRF.
    together = sum(sizes[:-1]) + min(sizes[-1], 4 * sizes[-2]) if len(own) > 2 else sum(sizes)
    height[0] = together / (sum(rest.tolist()) + TINY**0.5)
    np.divide(own, rest + usual * (VALLEY * median(rest / usual)) + TINY**0.5, out=height[1:])
    return height


def roughly_over_white(window: Window) -> float:
    """`Evidence.over_noise` at its best, from the white noise alone."""
    return highest(over_chance(window.gains() / _white(window), 1, len(window.channels.omega)))


def roughly_over_probes(window: Window, *, stable: bool) -> float:
    """`Evidence.over_ripple` or else `over_noise` at its best, for a pole that is not yet fitted."""
    terms, poles = window.terms[: len(window.inverse)], _probe_poles(window)
    probes = np.square(window.kernels(poles if stable else -poles.conj())) * window.root
    probes = _outside(probes, window.inverse.dot(products(terms, probes)).T.dot(terms))
    probed = products(probes, window.target)
    level = np.maximum(_white(window), _typical(power(probed)))
    aligned = _aligned(window.coefficients[0], level, probed)
    return highest(over_chance(window.gains() / level, aligned, len(window.channels.omega)))


def _white(window: Window) -> Array:
    """(FRFs,) the mean random variance of the window's weighted values."""
    return window.white(evenly(len(window.omega))) + EXACT


def _aligned(own: Array, level: Array, probed: Array) -> float:
    """Errors that the FRFs share give a false pole this many times more, all along one direction."""
    direction = own.conj() / level
    return max(float(_typical(power(probed.dot(direction))) / (direction.dot(own).real + TINY)), 1)


def weigh(window: Window, height: Array | None = None) -> Evidence:
    """The evidence for the window's own pole, whose neighbours may all shift a little from FRF to FRF.

    height: its `heights`, if they are known.
    """
    linear, lines = len(window.inverse), len(window.channels.omega)
    order = [*range(1, linear), *range(linear + 1, len(window.terms)), 0, linear]
    basis = orthonormal(window.terms.take(order, axis=0))
    coefficients = products(basis, window.target)
    residual = window.target - coefficients.T.dot(basis)
    (own, shift), shares, error = coefficients[-2:], power(basis), power(residual)

    poles = _probe_poles(window)
    probes = np.square(window.kernels(np.concatenate((poles, -poles.conj())))) * window.root
    probes, count = _outside(probes, along(basis, probes)), len(poles)
    probed = products(probes, residual)
    found = power(probed)
    variances = window.white(np.concatenate((power(probes[:count]), shares[-2:]))) + EXACT
    where, (white, shift_noise) = shares[-2], variances[-2:]
    on_peak = error.dot(where / np.maximum(1 - shares.sum(axis=0), LEAST_FREE))
    noise = np.maximum(white, _typical(found[count:]))
    noise = np.minimum(np.maximum(on_peak, noise), MOST_EXCESS * noise)
    level = np.maximum(noise, _typical(found[:count]))

    # One loud line is no resonance.
    flanks = max(1 - highest(where / window.counts), 0.02)
    height = (heights(window) if height is None else height) * min(1.5 * flanks, 1)
    gain, votes, drift, distinct = power(own), power(window.coefficients[0]), 0.0, 0.0
    if (other := partner(window)) is not None:
        distinct = 1 - likeness(*window.residues[[0, other]])
        gain, kept, drift = _beside_partner(window, other, distinct, gain, error.sum(axis=1), level)
        height *= kept

    gain, aligned, mean = flanks * gain, _aligned(own, level, probed[:count]), evenly(len(own))
    beside = median((found[:count] / variances[:count]).dot(mean))
    return Evidence(
        height=height,
        over_noise=over_chance(gain / noise, _aligned(own, noise, probed[count:]), lines),
        over_ripple=over_chance(gain / level, aligned, lines),
        misfit=float(2 * beside + (on_peak / white + power(shift) / shift_noise).dot(mean)) / 4,
        level=level,
        rise=float(votes.dot(on_peak) / (votes.dot(error).dot(evenly(len(where))) + TINY)),
        aligned=aligned,
        own=own,
        shift=shift,
        shift_noise=shift_noise,
        scale=window.scale,
        partner=None if other is None else window.model.numbers.item(window.free[other]),
        drift=drift,
        distinct=distinct,
    )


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
    linear = len(window.inverse)
    rows = [n for n in range(1, len(window.terms)) if n not in (linear, linear + other)]
    common = power(products(orthonormal(window.terms[[*rows, 0]]), window.target))
    advantage = (unexplained - energy(window.target) + common.sum(axis=0)) / level
    gain = np.minimum(gain, loss) * (distinct if leaked else 1)
    if advantage.sum() > SAFETY * chance_gain(2, 1) and distinct * common[-1].sum() > gain.sum():
        gain = distinct * common[-1]
    return gain, factor, 1 - kept[0]


def over_chance(ratios: Array, aligned: float, lines: int) -> Array:
    """Gains (FRFs,) in units of their error, over those of chance: all together, and each."""
    count, over = len(ratios), np.empty(1 + len(ratios))
    over[0] = sum(ratios.tolist()) / (SAFETY * (count + aligned * (chance_gain(count, lines) - count)))
    np.divide(ratios, SAFETY * chance_gain(1, lines * count), out=over[1:])
    return over


def _outside(whole: Array, explained: Array) -> Array:
    """Probes (probes, bins) less what the fit explains of them, at unit length.

    The one on the pole itself may leave only rounding error, and stays 0.
    """
    probes = whole - explained
    probes.view(float)[:] *= ((energy(probes) + RIDGE * energy(whole)) ** -0.5)[:, None]
    return probes


def _probe_poles(window: Window) -> Array:
    """Those of the stable probes."""
    pole, spacing = window.poles.item(0), window.spacing.item(0)
    low, high = window.omega.item(0), window.omega.item(-1)
    step = min(max(-pole.real, LEAKAGE_LINES * spacing), (high - low) / REACH)
    width, middle = min(max(-pole.real, 0.7 * spacing), step), min(max(pole.imag, low), high)
    return np.array([complex(-width, place) for n in PROBES if low <= (place := middle + step * n) <= high])


def _typical(powers: Array) -> Array:
    """The mean of exponentially distributed powers along axis 0, from their median."""
    return median(powers) / math.log(2)
