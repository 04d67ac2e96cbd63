"""What speaks for a pole of a local fit: what it gains over the noise, and whether leakage could make it."""

import numpy as np
from scipy.special import fdtri

from ..common.arrays import Array, adjoint, squared
from ..model.correlation import mac
from ..model.modeset import ModeSet
from ..model.windows import SMEAR
from .bands import Band, is_clear
from .local import LocalFit
from .pieces import Source, span
from .weights import TINY

# Noise gains n ± √n from n more parameters, and a mode must gain more than the upper end of that.
DEVIATIONS = 3
# It must gain this many times as much where it could have been in many places, or have been leakage.
STRICT = 3
# The chance that noise anywhere in a test's band passes for a new mode.
FALSE_ALARM = 1e-4
# Even on exact data, a band's smooth terms miss the far modes by up to this share of its size.
MODEL_ERROR = 1e-3
# A new mode is seen if it has this share of the power at its own peak.
SEEN = 0.15
# A window leaves no trace of a half-width below this share of a line.
UNDAMPED = 0.01
# Two poles within this many half-widths, with shapes this alike, are one resonance that is not quite steady.
TWIN_DISTANCE, TWIN_MAC = 2, 0.9
# Steps in which a group makes up for a mode that is taken out.
STEPS = 10


def is_news(source: Source, band: Band, mode: int, support: float) -> bool:
    """Whether a new mode gains more than the highest noise of the whole band, and than a test's small
    errors."""
    fit = band.fit
    gain, count, spread = support * _bar(fit), _parameters(fit), _spread(fit)
    places = (source.band[1] - source.band[0]) / source.line
    # Snedecor's F, since the level of the noise comes from the same few lines.
    chance = fit.level * spread * count * fdtri(2 * count, 2 * fit.freedom / spread, 1 - FALSE_ALARM / places)
    # The errors of a real test are significant too, so a faint mode must be most of what was missing.
    return bool(gain > chance and (gain >= fit.cost or _height(band, mode) >= SEEN))


def _height(band: Band, mode: int) -> float:
    """A mode's power on the rows of its peak, over that of the data there."""
    fit, own = band.fit, band.place(mode)
    pole, ours, theirs = fit.modes.poles[own], 0.0, TINY
    for part in fit.parts:
        piece = part.data.piece
        distance = abs(piece.omega - pole.imag)
        rows = distance <= distance.min() - pole.real
        terms = piece.terms(np.array([pole]))[rows, 0, : len(piece.inputs)] @ part.participation[own]
        ours += squared(terms).sum() * squared(part.shapes(fit.modes.shapes)[own]).sum()
        theirs += squared(piece.values[rows] * part.data.by_output).sum()
    return ours / theirs


def echoes(modes: ModeSet, line: float) -> Array:
    """Which modes have the residue of others within a window's smear, as leakage and its noise have."""
    residues = modes.residues.reshape(len(modes), modes.shapes.shape[1] * modes.participation.shape[1]).T
    found = np.zeros(len(modes), bool)
    for mode, pole in enumerate(modes.poles):
        near = (abs(modes.poles - pole) < SMEAR * line) & (np.arange(len(modes)) != mode)
        inside = adjoint(span(residues[:, near])) @ residues[:, mode]
        found[mode] = squared(inside).sum() > TWIN_MAC * squared(residues[:, mode]).sum()
    return found


def strictness(source: Source, band: Band, mode: int) -> float:
    """Records show a true mode far better than their FRF did. An FRF has only its shape to plead for it."""
    modes, own = band.fit.modes, band.place(mode)
    if band.fit.data[0].piece.leakage:
        split = echoes(modes, source.line)
        # Poles that fit the randomness of leakage end without damping.
        undamped = split & (-modes.poles.real < UNDAMPED * source.line) & band.bounds.free
        return STRICT ** (2 if undamped.any() else 1) if split[own] else 1
    # Noise on the force rises on the few lines of a peak, where a second pole can fit it.
    return STRICT**2 if _overlapping(modes, own).any() else STRICT


def _overlapping(modes: ModeSet, mode: int) -> Array:
    """Which other modes share this one's peak."""
    pole = modes.poles[mode]
    near = abs(modes.poles.imag - pole.imag) < -TWIN_DISTANCE * (modes.poles + pole).real
    return near & (np.arange(len(modes)) != mode)


def _bar(fit: LocalFit) -> float:
    """What one more mode must gain in weighed squared error."""
    count, energy = _parameters(fit), sum(squared(data.values).sum() for data in fit.data)
    return max(fit.level * _spread(fit) * (count + DEVIATIONS * np.sqrt(count)), MODEL_ERROR**2 * energy)


def _parameters(fit: LocalFit) -> int:
    """The complex parameters of one mode: its pole, its residue and its transients."""
    pieces = [data.piece for data in fit.data]
    outputs, inputs = np.concatenate([p.outputs for p in pieces]), np.concatenate([p.inputs for p in pieces])
    transients = sum(part.values.shape[1] * part.transients.shape[1] for part in fit.parts) // len(fit.modes)
    return len(np.unique(outputs)) + len(np.unique(inputs)) + transients


def _spread(fit: LocalFit) -> float:
    """Over how many rows a window spreads the noise."""
    return 1 + 2 * sum(fit.data[0].piece.correlation)


def support_of(band: Band, group: Array, mode: int) -> float:
    """How much worse the fit is without a mode, once its group has made up for it, over the bar."""
    fit, others = band.fit, np.flatnonzero(band.members != mode)
    if others.size:
        bounds = band.bounds.only(np.isin(band.members, group), fit.modes.poles)[others]
        without = (
            fit.refit(fit.modes.poles[others], fit.modes.participation[others]).improved(bounds, STEPS).cost
        )
    else:
        without = sum(squared(data.values).sum() for data in fit.data)
    return float((without - fit.cost) / (_bar(fit) + TINY))


def stands_out(source: Source, band: Band, mode: int) -> bool:
    """Whether a new pole could be a mode: narrow, driven by the force, and no other's twin."""
    fit, modes, own = band.fit, band.fit.modes, band.place(mode)
    pole = modes.poles[own]
    if not (is_clear(band, mode) and band.low < pole.imag < band.high and -pole.real < SMEAR * source.line):
        return False
    # Only the records themselves can tell a neighbour from the randomness of leakage by frequency alone.
    if fit.data[0].piece.leakage and (echoes(modes, source.line)[own] or -pole.real < UNDAMPED * source.line):
        return False
    # A tone is all transient: it has nothing to do with the force.
    driven = sum(
        squared(p.modal[:, own]).sum() * squared(p.shapes(modes.shapes)[own]).sum() for p in fit.parts
    )
    twin = _overlapping(modes, own) & (mac(modes.residues.reshape(len(modes), -1).T)[own] > TWIN_MAC)
    return bool(driven > STRICT * _bar(fit) and not twin.any())
