"""A second look at the modes that were chosen from a smeared FRF: which did leakage make, and which hide?"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import fdtri

from ..common.arrays import Array, adjoint, squared
from ..model.correlation import mac
from ..model.modeset import ModeSet, joined
from .bands import Band, fit_band, groups, is_clear
from .local import LocalFit, Weighed
from .pieces import Source, span
from .weights import TINY

# A window smears a peak over this many lines to each side; a broader mode looks as it is.
SMEAR = 3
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
# Modes added around one group, and the frequencies tried for each of these shares of its half-width.
MOST_ADDED, MOST_TRIED, WIDTHS = 3, 64, (0.3, 1)
STEPS = 10


@dataclass(frozen=True, eq=False)
class Review:
    """The modes as the source shows them, followed by any new ones.

    real: False for a pole that leakage made. reported: False for one that stands for the background.
    """

    modes: ModeSet
    real: Array
    reported: Array

    def band(self, source: Source, group: Array) -> Band | None:
        """The fit of a group among the real modes, with its members numbered as all are."""
        kept = np.flatnonzero(self.real)
        band = fit_band(source, self.modes[kept], np.searchsorted(kept, group), self.reported[kept])
        return band and replace(band, members=kept[band.members])

    def without(self, mode: int) -> "Review":
        return replace(self, real=self.real & (np.arange(len(self.real)) != mode))

    def narrow_groups(self, source: Source) -> list[Array]:
        """The groups that hold a peak which a window smears."""
        poles = self.modes.poles
        runs = groups(source, poles, self.reported & self.real)
        return [run for run in runs if -poles.real[run].max() < SMEAR * source.line]


def review(source: Source, modes: ModeSet, reported: Array, real: Array, search: bool = True) -> Review:
    """Drop each reported mode that the source does not need, and add those that it shows near narrow ones.

    real: False for rejected candidates, which are given a second chance in their order.
    """
    state = Review(modes, real, reported)
    runs = state.narrow_groups(source)
    # The randomness of leakage is also fitted by faint, broad poles on a peak's flanks.
    faint = np.flatnonzero(reported & real & _faint(modes, real))
    for mode in sorted(set(faint.tolist()).difference(*runs)):
        band = state.band(source, np.array([mode]))
        if band and not (is_clear(band, mode) and _support(band, np.array([mode]), mode) >= STRICT):
            state = state.without(mode)
    bands = {}
    # Poles from the two sides of one peak may only meet once they have been fitted.
    for _ in range(2):
        for run in state.narrow_groups(source):
            if frozenset(run.tolist()) not in bands:
                state, group, band = _pruned(source, state, run)
                bands[frozenset(group.tolist())] = band
    for run in state.narrow_groups(source) if search else ():
        if band := bands.get(frozenset(run.tolist())):
            state = _completed(source, state, run, band)
    for mode in np.flatnonzero(~real).tolist():
        if abs(state.modes.poles[state.real] - modes.poles[mode]).min(initial=np.inf) > SMEAR * source.line:
            more = replace(state, real=state.real | (np.arange(len(state.real)) == mode))
            if band := _tried(source, more, np.array([mode])):
                state = replace(more, modes=band.into(more.modes, np.array([mode])))
    return state


def _pruned(source: Source, state: Review, group: Array) -> tuple[Review, Array, Band | None]:
    """Drop the least supported mode of a group until all are needed. Also gives what is left, and its fit."""
    while group.size and (band := state.band(source, group)):
        state = replace(state, modes=band.into(state.modes, group))
        support = [_support(band, group, mode) / _strictness(source, band, mode) for mode in group]
        if min(support) >= 1:
            return state, group, band
        state = state.without(group[np.argmin(support)])
        group = group[state.real[group]]
    return state, group, None


def _completed(source: Source, state: Review, group: Array, band: Band) -> Review:
    """Add modes to a group for as long as its residual shows one."""
    for _ in range(MOST_ADDED):
        group = np.append(group, len(state.modes))
        modes = joined([state.modes, _proposal(source, band, group[:-1])])
        more = Review(modes, np.append(state.real, True), np.append(state.reported, True))
        if (trial := _tried(source, more, group)) is None:
            break
        state, band = replace(more, modes=trial.into(modes, group)), trial
    return state


def _tried(source: Source, state: Review, group: Array) -> Band | None:
    """The fit of a group whose last mode is on trial, if that is a mode and the others are still needed."""
    band = state.band(source, group)
    if band is None or not _stands_out(source, band, group[-1]):
        return None
    for mode in group[::-1]:
        support = _support(band, group, mode)
        if support < max(STRICT, _strictness(source, band, mode)):
            return None
        if mode == group[-1] and not _is_news(source, band, mode, support * _bar(band.fit)):
            return None
    return band


def _is_news(source: Source, band: Band, mode: int, gain: float) -> bool:
    """Whether a new mode gains more than the highest noise of the whole band, and than a test's small
    errors."""
    fit = band.fit
    count, spread = _parameters(fit), _spread(fit)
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


def _faint(modes: ModeSet, real: Array) -> Array:
    """Which modes have less power at their own peak than all the other real ones have there."""
    overlaps = (modes.shapes.conj() @ modes.shapes.T) * (modes.participation.conj() @ modes.participation.T)
    others = (1 - np.eye(len(modes))) * real / (1j * modes.poles.imag[:, None] - modes.poles)
    return modes.contribution**2 < np.einsum("pr,rs,ps->p", others.conj(), overlaps, others).real


def echoes(modes: ModeSet, line: float) -> Array:
    """Which modes have the residue of others within a window's smear, as leakage and its noise have."""
    residues = modes.residues.reshape(len(modes), modes.shapes.shape[1] * modes.participation.shape[1]).T
    found = np.zeros(len(modes), bool)
    for mode, pole in enumerate(modes.poles):
        near = (abs(modes.poles - pole) < SMEAR * line) & (np.arange(len(modes)) != mode)
        inside = adjoint(span(residues[:, near])) @ residues[:, mode]
        found[mode] = squared(inside).sum() > TWIN_MAC * squared(residues[:, mode]).sum()
    return found


def _strictness(source: Source, band: Band, mode: int) -> float:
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


def _support(band: Band, group: Array, mode: int) -> float:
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


def _proposal(source: Source, band: Band, group: Array) -> ModeSet:
    """The pole near the group that would explain most of the residual, with its participation."""
    # The weights have made allowance for the misfit that is looked for, so they are left out.
    fit = band.fit.under([Weighed(d.piece, np.ones(len(d.by_row)), d.by_output) for d in band.fit.data])
    poles = fit.modes.poles[[band.place(mode) for mode in group]]
    reach, width = (SMEAR + 1) * source.line - 2 * poles.real.min(), -poles.real.max()
    low, high = max(poles.imag.min() - reach, band.low), min(poles.imag.max() + reach, band.high)
    tried = np.linspace(low, high, MOST_TRIED)
    grid = np.concatenate([1j * tried - max(share * width, (tried[1] - tried[0]) / 2) for share in WIDTHS])
    scores = np.zeros((len(grid), *source.shape), complex)
    for part, residual in zip(fit.parts, fit.residuals, strict=True):
        piece = part.data.piece
        terms = part.outside(part.data.projected(piece.terms(grid)[:, :, : len(piece.inputs)]))
        flat, known = terms.reshape(len(terms), -1), span(part.modal)
        flat = flat - known @ (adjoint(known) @ flat)
        products = adjoint(flat) @ residual / np.linalg.norm(flat, axis=0).clip(min=TINY)[:, None]
        scores[:, piece.outputs[:, None], piece.inputs] += products.reshape(
            len(grid), len(piece.inputs), -1
        ).swapaxes(1, 2)
    best = int(squared(scores).sum(axis=(1, 2)).argmax())
    participation = np.linalg.svd(scores[best], full_matrices=False)[2][:1]
    return ModeSet(grid[[best]], np.ones((1, source.shape[0]), complex), participation)


def _stands_out(source: Source, band: Band, mode: int) -> bool:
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
