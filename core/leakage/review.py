"""A second look at the modes that were chosen from a smeared FRF: which did leakage make, and which hide?"""

from dataclasses import dataclass, replace

import numpy as np

from ..common.arrays import Array, adjoint, squared
from ..model.modeset import ModeSet, joined
from ..model.windows import SMEAR
from .bands import Band, fit_band, groups, is_clear
from .evidence import STRICT, is_news, stands_out, strictness, support_of
from .local import Weighed
from .pieces import Source, span
from .weights import TINY

# Modes added around one group, and the frequencies tried for each of these shares of its half-width.
MOST_ADDED, MOST_TRIED, WIDTHS = 3, 64, (0.3, 1)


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
        if band and not (is_clear(band, mode) and support_of(band, np.array([mode]), mode) >= STRICT):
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
        support = [support_of(band, group, mode) / strictness(source, band, mode) for mode in group]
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
    if band is None or not stands_out(source, band, group[-1]):
        return None
    for mode in group[::-1]:
        support = support_of(band, group, mode)
        if support < max(STRICT, strictness(source, band, mode)):
            return None
        if mode == group[-1] and not is_news(source, band, mode, support):
            return None
    return band


def _faint(modes: ModeSet, real: Array) -> Array:
    """Which modes have less power at their own peak than all the other real ones have there."""
    overlaps = (modes.shapes.conj() @ modes.shapes.T) * (modes.participation.conj() @ modes.participation.T)
    others = (1 - np.eye(len(modes))) * real / (1j * modes.poles.imag[:, None] - modes.poles)
    return modes.contribution**2 < np.einsum("pr,rs,ps->p", others.conj(), overlaps, others).real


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
