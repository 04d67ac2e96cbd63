"""The evidence for each pole, as the numbers that the network sees.

They are free of units, and do not depend on the order of the FRFs. The curves are what an engineer looks
at: the peak, its phase and its shape, and what the fit leaves. The scalars are what the fit and steps I to V
know. The network has learned these very numbers, so any change here needs `make train`.
"""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array, squared
from ..local.channels import TINY
from ..local.window import overlap
from ..method.classification import Classification
from ..preparation.noise import mains_hum
from ..preparation.screening import complete_block
from .bands import Bands
from .local_fits import LocalFits
from .pole_fit import PoleFit
from .rank import rank_evidence
from .regression import Regression, unit

# The simulated tests have up to this many FRFs. A larger test is judged as one of this size.
MOST_FRFS = 64
# Each pole is compared with so many of its neighbours in frequency, to each side.
AROUND = 3
# A tone is sought among so many harmonics.
HARMONICS = 9


@dataclass(frozen=True, eq=False)
class Candidates:
    """The clusters of steps I to V: their poles in rad/s, and two of `Classification.features`."""

    poles: Array
    recurrence: Array
    steadiness: Array

    @staticmethod
    def of(classification: Classification) -> "Candidates":
        """Those of step V."""
        return Candidates(classification.statistics.means.poles, *classification.features.T[:2])


@dataclass(frozen=True, eq=False)
class Evidence:
    """features: (poles, features) for the network.

    partner: (poles,) the pole that overlaps each one most. around: (poles, 2 · AROUND) those next to it.
    prominence: (poles,) from 0 to 1, its weight in the picture of the whole test.
    height: (poles,) the power that it adds to its peak in all FRFs together, over that of the rest there.
    size: (poles,) its own term's share of the power on its peak, as the mean of the FRFs.
    best_height: the same in the FRF that shows it best. alone: no other FRF shows it.
    hum: it is undamped, and lies on a harmonic of the mains.
    """

    fitted: LocalFits
    features: Array
    partner: Array
    around: Array
    prominence: Array
    height: Array
    size: Array
    best_height: Array
    alone: Array
    hum: Array


def gather(fit: PoleFit, fitted: LocalFits, candidates: Candidates) -> Evidence:
    """The evidence for every pole of a fit, which must have at least one."""
    bands, channels, poles = fitted.bands, fit.channels, fitted.poles
    found = Regression(fitted)
    own, rest = (
        bands.on_peak(squared(found.own)),
        bands.on_peak(squared(bands.values - found.own) + found.scatter),
    )
    rest += TINY**0.5
    ripple, noise = (_typical(squared(each)) + found.fits.white for each in (found.stable, found.unstable))
    # The FRFs by how clearly they show the pole.
    ranked = np.argsort(-squared(found.amplitude) / (ripple + 1), axis=1, kind="stable")
    ranked = ranked[:, np.minimum([0, 1, ranked.shape[1] // 2], ranked.shape[1] - 1)]
    scaled = np.square(bands.scale) / channels.usual
    height = (own * scaled).sum(axis=1) / (rest * scaled).sum(axis=1)
    ratios = [
        _ratios(np.array(_each_frf(bands, found, own, rest, ripple, noise)), ranked),
        height[:, None],
        _shared_errors(found, ripple),
        _levels(own, rest, scaled, ranked[:, 0]),
        _neighbourhood(bands, found, poles),
        rank_evidence(channels.measured, found.amplitude * bands.scale, ripple * bands.scale**2),
        rank_evidence(channels.measured, found.steady * bands.scale, found.fits.white * bands.scale**2),
        _whole_test(fit, fitted, bands, ranked[:, 0]),
    ]
    significance = (squared(found.amplitude) / ripple).mean(axis=1)
    prominence = significance / (significance + 100) * height / (height + 1) + 1e-6
    hum = mains_hum(poles, bands.spacing, channels.prepared.frf.window_decay)
    features = [
        np.log(np.hstack(ratios).clip(1e-5, 1e7)),
        _likeness(found, poles),
        _clusters(candidates, poles, bands.spacing),
        _among_peaks(poles, bands.spacing, prominence),
        hum[:, None],
        *_curves(bands, found, ranked[:, 0]),
    ]
    order = np.argsort(poles.imag, kind="stable")
    places = np.argsort(order)[:, None] + np.r_[-AROUND:0, 1 : AROUND + 1]
    each = np.take_along_axis(own / rest * found.shares[:, :1], ranked, 1)
    return Evidence(
        fitted,
        np.nan_to_num(np.hstack(features)).astype(np.float32),
        found.fits.neighbours[:, 0],
        order[places.clip(0, len(poles) - 1)],
        prominence.astype(np.float32),
        height * found.shares[:, 0].clip(max=1),
        (own / (own + rest)).mean(axis=1),
        each[:, 0],
        (own.shape[1] > 2) & (each[:, 1] < each[:, 0] / 20),
        hum,
    )


def _typical(powers: Array) -> Array:
    """The mean of exponentially distributed powers along axis 1, from their median."""
    ordered, half = np.sort(powers, axis=1), powers.shape[1] // 2
    return (ordered[:, half] + ordered[:, half - 1]) / (2 * np.log(2))


def _each_frf(
    bands: Bands, found: Regression, own: Array, rest: Array, ripple: Array, noise: Array
) -> list[tuple[Array, Array]]:
    """Numerators and denominators, each (poles, FRFs)."""
    gain, shift, left = squared(found.amplitude), squared(found.shift), squared(found.left)
    lines = (bands.counts > 0).sum(axis=1, keepdims=True).clip(min=1)
    white = (bands.weights[..., None] * bands.noise * (bands.counts > 0)[..., None]).sum(axis=1) / lines
    wide = (bands.power * (bands.counts > 0)[..., None]).sum(axis=1) / lines
    return [
        (own, rest),
        (own, wide),
        (own, bands.on_peak(bands.power)),
        (gain, found.fits.white),
        (gain, ripple),
        (gain, noise),
        (gain, squared(found.unstable).max(axis=1) + found.fits.white),
        (gain, squared(found.stable).max(axis=1) + found.fits.white),
        (squared(found.beyond_drift), ripple),
        (squared(found.steady), gain),
        (shift, ripple),
        (shift, gain),
        (left.sum(axis=1) / lines, white),
        (bands.on_peak(left), found.fits.white),
        (bands.on_peak(found.misfit), bands.on_peak(bands.noise)),
        (bands.on_peak(found.misfit), own),
        (found.unexplained, found.pair),
        (found.unexplained, left.sum(axis=1) + white),
        (gain, found.pair),
    ]


def _ratios(pairs: Array, ranked: Array) -> Array:
    """For each pair, four ratios: of all FRFs together, of the best, of the second best and of the median."""
    some = np.concatenate(
        [pairs.sum(axis=3, keepdims=True), pairs[:, :, np.arange(len(ranked))[:, None], ranked]], 3
    )
    return np.hstack(some[:, 0] / (some[:, 1] + TINY**0.5))


def _shared_errors(found: Regression, ripple: Array) -> Array:
    """Errors that the FRFs share lie along one direction, and add up in a spurious pole."""
    direction = (found.amplitude.conj() / ripple)[..., None]
    gain = (squared(found.amplitude) / ripple).sum(axis=1, keepdims=True) + TINY**0.5
    along = np.hstack([_typical(squared(each @ direction)) for each in (found.stable, found.unstable)]) / gain
    return np.hstack([along, gain / (along + 1), gain / ripple.shape[1]])


def _levels(own: Array, rest: Array, scaled: Array, best: Array) -> Array:
    """The pole and its surroundings against the FRFs' usual power, and the best FRF against the others."""
    own, rest, rows = own * scaled, rest * scaled, np.arange(len(own))
    mean_own, mean_rest = own.mean(axis=1) + TINY**0.5, rest.mean(axis=1)
    highest = (own / (rest + mean_rest[:, None] / 10)).max(axis=1)
    spread = np.square(mean_own) / (np.square(own).mean(axis=1) + TINY)
    return np.column_stack(
        [mean_own, mean_rest, own[rows, best] / mean_own, rest[rows, best] / mean_rest, highest, spread]
    )


def _neighbourhood(bands: Bands, found: Regression, poles: Array) -> Array:
    others, blur = poles[found.fits.neighbours], bands.spacing[:, None] / 2
    apart, width = abs(others[:, :1].imag - poles.imag[:, None]), blur - poles.real[:, None]
    sizes = [
        squared(x).sum(axis=1, keepdims=True) + TINY**0.5 for x in (found.fits.partner, found.fits.residues)
    ]
    wider = (blur - others.real) / width
    return np.hstack(
        [
            found.shares,
            found.fits.overlaps,
            1 - found.fits.overlaps[:, :1],
            wider,
            apart / width,
            (apart / blur).clip(max=100),
            apart / poles.imag[:, None],
            sizes[0] / sizes[1] / wider[:, :1],
        ]
    )


def _whole_test(fit: PoleFit, fitted: LocalFits, bands: Bands, best: Array) -> Array:
    """The pole's size and place on the lines, the size of the test, and the noise peaks nearby."""
    channels, poles = fit.channels, fitted.poles
    (low, high), width = channels.band, bands.spacing / 2 - poles.real
    false_peaks = np.array([channels.false_peaks.around(omega) for omega in poles.imag])
    block = sorted(map(len, complete_block(channels.measured)))
    sizes = [min(channels.values.shape[1], MOST_FRFS), min(block[0], 4), min(block[1], MOST_FRFS)]
    return np.column_stack(
        [
            (-poles.real / bands.spacing).clip(max=100),
            -poles.real / abs(poles),
            width / (high - low),
            *((distance / width).clip(0.1, 30) for distance in (poles.imag - low, high - poles.imag)),
            (poles.imag / high).clip(0.003, 1),
            fitted.gains.mean(axis=1),
            fitted.gains.max(axis=1),
            abs(fitted.steps) / width + 0.01,
            false_peaks[:, 0] + 0.3,
            false_peaks[np.arange(len(poles)), 1 + best] + 0.3,
            false_peaks.max(axis=1) + 0.3,
            np.tile(sizes, (len(poles), 1)),
        ]
    )


def _likeness(found: Regression, poles: Array) -> Array:
    """How real the shape is, and how like that of the first neighbour. Two poles of one peak often cancel."""
    shape, other = unit(found.fits.residues), unit(found.fits.partner)
    side = np.sign(poles[found.fits.neighbours[:, 0]].imag - poles.imag)
    square, product = (shape * shape).sum(axis=1), np.vecdot(shape, other)
    shift = np.vecdot(unit(found.amplitude), unit(found.shift))
    return np.column_stack(
        [
            *(part for z in (square, product, shift) for part in (abs(z), z.real, z.imag)),
            *(np.log(1.001 - squared(z).clip(max=1)) for z in (square, product)),
            side,
            side * product.imag,
            np.vecdot(abs(shape), abs(other)),
        ]
    )


def _among_peaks(poles: Array, spacing: Array, prominence: Array) -> Array:
    """The pole's width against those of the prominent peaks, and how many poles are its fellow harmonics.

    Tones are the narrowest peaks of a test, and all have the same width, which is that of the window.
    """
    width = spacing / 4 - poles.real
    logs = np.log([width, width / abs(poles)]).T
    narrowest = np.average(width**-4, weights=prominence) ** -0.25
    ratios = poles.imag / poles.imag[:, None]
    alike = (
        np.exp(-np.square(5 * (logs[:, :1] - logs[:, 0]))) * np.sqrt(prominence) * (1 - np.eye(len(poles)))
    )
    harmonics = []
    for harmonic in range(1, HARMONICS + 1):
        others = np.rint(ratios * harmonic)
        off = abs(ratios - others / harmonic) * poles.imag[:, None] / ((1 + ratios) * spacing)
        harmonics.append(np.vecdot((off < 0.1) & (others <= HARMONICS) & (others != harmonic), alike))
    usual = np.average(logs, axis=0, weights=prominence)
    return np.column_stack(
        [logs - usual, np.log(width / narrowest), np.max(harmonics, axis=0), np.log1p(alike.sum(axis=1))]
    )


def _clusters(candidates: Candidates, poles: Array, spacing: Array) -> Array:
    """What steps I to V say of the cluster that is most like each pole."""
    if not len(candidates.poles):
        return np.zeros((len(poles), 4))
    alike = overlap((poles - spacing / 2)[:, None], candidates.poles - spacing[:, None] / 2)
    best = (alike**4 * candidates.recurrence).argmax(axis=1)
    nearness = alike[np.arange(len(poles)), best]
    return np.column_stack(
        [
            nearness,
            nearness * candidates.recurrence[best],
            nearness * candidates.steadiness[best],
            np.log1p(alike**2 @ candidates.recurrence),
        ]
    )


def _curves(bands: Bands, found: Regression, best: Array) -> list[Array]:
    """Each is (poles, bins). A complex curve is divided by the pole's own peak, in size and in phase."""
    present, rows = bands.counts > 0, np.arange(len(best))
    shape, peak = (
        unit(found.fits.residues).conj()[..., None],
        (squared(found.own) * present[..., None]).max(axis=1),
    )
    size, best_size = peak.sum(axis=1, keepdims=True) + TINY**0.5, peak[rows, best, None] + TINY**0.5
    root = bands.root[..., None]
    detrended = (found.without_trend @ (bands.values * root)) / (root + ~present[..., None])
    turn = unit(found.fits.residues[rows, best, None]).conj()
    along = (detrended @ shape)[..., 0]
    complex_curves = [
        (bands.values @ shape)[..., 0] / np.sqrt(size),
        (found.residual @ shape)[..., 0] * 10 / np.sqrt(size),
        (found.residual + found.own)[rows, :, best] * turn * 2 / np.sqrt(best_size),
    ]
    power, best_power = bands.power.sum(axis=2), bands.power[rows, :, best]
    ratios = [
        power / ((power * bands.peak).sum(axis=1, keepdims=True) + TINY**0.5),
        best_power / ((best_power * bands.peak).sum(axis=1, keepdims=True) + TINY**0.5),
        found.misfit.sum(axis=2) / size,
        bands.counts * squared(found.residual).sum(axis=2) / bands.noise.sum(axis=2) + 0.3,
        1.003 - squared(along) / (squared(detrended).sum(axis=2) + TINY**0.5),
    ]
    curves = [np.arcsinh(part) for curve in complex_curves for part in (curve.real, curve.imag)]
    return [curve * present for curve in (*curves, *(np.log(ratio.clip(1e-5, 1e5)) for ratio in ratios))]
