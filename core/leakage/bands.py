"""All modes of a test, fitted band by band: a few close modes at a time, among their neighbours."""

from dataclasses import dataclass, replace

import numpy as np

from ..common.arrays import Array, squared
from ..model.modeset import ModeSet
from .local import Bounds, LocalFit
from .pieces import Source
from .scatter import force_noise_shift, pole_deviation, vector_deviations
from .weights import ROUGH_GAIN, ROUGH_STEPS, Weighting, unweighed, weighed_fit

# A band reaches this many half-widths to each side, which hold nearly all that is known of a pole.
REACH = 12
# Where that is far more than the data needs, it reaches half as far, which spares time and neighbours.
AMPLE = 2
# It stays this share of the frequency away from 0 Hz, beyond which the mirror poles lie.
LOWEST_SHARE = 0.3
# Poles within this many half-lengths of a band are in its model, but no more than so many of them.
NEAR, MOST_NEIGHBOURS = 4, 8
# A mirror pole within this many lengths of a band is not smooth enough for a parabola.
NEAR_MIRROR = 2
# Modes are fitted as a group if they lie within this many half-widths and lines of the FRF.
CLOSE, LARGEST_GROUP = 2, 6
# A pole stays within this many half-widths and lines of where it began; beyond, it would be another mode.
WANDERING = 2
# A pole stays this share of the data's resolution left of the axis; no less damping can be seen.
NARROWEST = 1e-4
# A band is cut again, up to so many times, if a half-width has changed by this factor.
RECUT, MOST_CUTS = 1.5, 3
# The set-ups' frequencies drift if they scatter this many times more in variance than their noise
# explains, and by this share of the half-width.
DRIFT_RATIO, NOTABLE_DRIFT = 9, 0.05


@dataclass(frozen=True, eq=False)
class Band:
    """A local fit. members: (its modes,) their places among all modes. low, high: in rad/s."""

    weighting: Weighting
    bounds: Bounds
    members: Array
    low: float
    high: float

    @property
    def fit(self) -> LocalFit:
        return self.weighting.fit

    def place(self, mode: int) -> int:
        """Where one of all modes stands in the fit."""
        return int(np.flatnonzero(self.members == mode)[0])

    def into(self, modes: ModeSet, which: Array) -> ModeSet:
        """`modes` with this band's values for some of them."""
        return with_rows(modes, which, self.fit.modes[[self.place(mode) for mode in which]])


@dataclass(frozen=True, eq=False)
class Scatter:
    """A mode's standard deviations.

    pole: of its real and its imaginary part. shape, participation: of each entry, over the vector's norm.
    drift: of its frequency between set-ups, as a fraction; 0 unless it is significant.
    bias: how far the pole is off if the force's measurement is noisy.
    """

    pole: complex
    shape: Array
    participation: Array
    drift: float
    bias: complex


def with_rows(modes: ModeSet, rows: Array, new: ModeSet) -> ModeSet:
    """`modes` with these rows replaced."""
    poles, shapes, participation = (each + 0j for each in (modes.poles, modes.shapes, modes.participation))
    poles[rows], shapes[rows], participation[rows] = new.poles, new.shapes, new.participation
    return ModeSet(poles, shapes, participation)


def groups(source: Source, poles: Array, wanted: Array) -> list[Array]:
    """The `wanted` modes in runs that are too close to fit one by one, by rising frequency."""
    runs = [np.flatnonzero(wanted)[np.argsort(poles.imag[wanted], kind="stable")]]
    found = []
    while runs:
        if (run := runs.pop()).size < 2:
            found += [run] * run.size
            continue
        gaps = np.diff(poles.imag[run]) / (source.line - poles.real[run[1:]] - poles.real[run[:-1]])
        if gaps.max() < CLOSE and len(run) <= LARGEST_GROUP:
            found.append(run)
        else:
            runs += np.split(run, [gaps.argmax() + 1])[::-1]
    return found


def fit_band(source: Source, modes: ModeSet, group: Array, movable: Array) -> Band | None:
    """Fit the band of one group, or None if it holds no data. movable: (modes,) which poles may move."""
    first, band = modes.poles, None
    for _ in range(MOST_CUTS):
        poles = modes.poles
        if (start := unfitted_band(source, modes, group)) is None:
            break
        members, inside = _members(source, poles, group)
        # A neighbour moves too if the band holds its peak, since the group shares in its uncertainty.
        free = movable[members] & inside
        bounds = box(source, first[members]).only(free, poles[members])
        band = Band(weighed_fit(start, bounds), bounds, members, *_edges(source, poles[group]))
        modes = band.into(modes, members[free])
        if abs(np.log(modes.poles.real[group] / poles.real[group])).max() < np.log(RECUT):
            break
    return band


def unfitted_band(source: Source, modes: ModeSet, group: Array) -> LocalFit | None:
    """The band of one group with its poles where they are, or None if it holds no data."""
    (low, high), near = _edges(source, modes.poles[group]), modes[_members(source, modes.poles, group)[0]]
    beyond = (near.poles.imag - near.poles.imag.clip(low, high), near.poles.real)
    pieces = source.pieces(low, high, float(np.hypot(*beyond).min()))
    lowest = near.poles[[near.poles.imag.argmin()]]
    if low + lowest.imag < NEAR_MIRROR * (high - low):
        pieces = [replace(p, smooth=np.hstack([p.smooth, p.terms(lowest.conj())[:, 0]])) for p in pieces]
    return LocalFit(unweighed(pieces), source.shape[0], near.poles, near.participation) if pieces else None


def _members(source: Source, poles: Array, group: Array) -> tuple[Array, Array]:
    """The modes in the model of a group's band, and which of them have their peak in it."""
    low, high = _edges(source, poles[group])
    distance = abs(poles - 1j * (low + high) / 2) / ((high - low) / 2)
    distance[group] = -1
    members = np.argsort(distance, kind="stable")[: len(group) + MOST_NEIGHBOURS]
    members = members[distance[members] < NEAR]
    return members, distance[members] < 1


def _edges(source: Source, poles: Array) -> tuple[float, float]:
    full = -REACH * poles.real
    reach = np.maximum(full / 2, full.clip(source.least_reach, AMPLE * source.least_reach))
    low = max((poles.imag - reach).min(), LOWEST_SHARE * poles.imag.min(), source.band[0])
    # What a band lacks below, it gets above, and the other way round.
    high = min(max((poles.imag + reach).max(), low + 2 * source.least_reach), source.band[1])
    return max(min(low, high - 2 * source.least_reach), source.band[0]), high


def box(source: Source, poles: Array) -> Bounds:
    """The bounds of poles that begin here."""
    reach = WANDERING * (source.line - poles.real)
    lowest = poles.real - reach + 1j * np.maximum(poles.imag - reach, poles.imag / 2)
    return Bounds(lowest, -NARROWEST * source.line + 1j * (poles.imag + reach), source.line)


def fit_all(source: Source, modes: ModeSet, wanted: Array) -> tuple[ModeSet, dict[int, Scatter]]:
    """`modes` with the `wanted` ones fitted, and the scatter of each that stayed a clear resonance."""
    scatters = {}
    for group in groups(source, modes.poles, wanted):
        if (band := fit_band(source, modes, group, wanted)) is None:
            continue
        deviations = {
            mode: pole_deviation(band.weighting, band.bounds, band.place(mode)) for mode in group.tolist()
        }
        group = np.array([mode for mode in group if is_clear(band, mode, deviations[mode])], int)
        modes = band.into(modes, group)
        poles = modes.poles.copy()
        for mode in group.tolist():
            own, deviation = band.place(mode), deviations[mode]
            bias = force_noise_shift(band.weighting, band.bounds, own)
            scatters[mode] = Scatter(deviation, *vector_deviations(band.fit, own), 0.0, bias)
            if len(group) == 1 and (drifting := _drift(source, band, own)):
                poles[mode], spread = drifting
                wider = complex(np.hypot(deviation.real, spread.real), np.hypot(deviation.imag, spread.imag))
                scatters[mode] = replace(scatters[mode], pole=wider, drift=spread.imag / abs(poles[mode]))
        modes = replace(modes, poles=poles)
    return modes, scatters


def is_clear(band: Band, mode: int, deviation: complex = 0) -> bool:
    """Whether a pole has a place of its own, as opposed to drifting off to stand for the background."""
    own = band.place(mode)
    pole, lowest, highest = band.fit.modes.poles[own], band.bounds.lowest[own], band.bounds.highest[own]
    inside = lowest.real < pole.real and lowest.imag < pole.imag < highest.imag
    return bool(inside and deviation.imag < band.bounds.resolution - pole.real)


def _drift(source: Source, band: Band, mode: int) -> tuple[complex, complex] | None:
    """The mean and the spread of the set-ups' own poles, if they differ. A common pole would be too wide."""
    sets = source.apart([data.piece for data in band.fit.data])
    if len(sets) < 2:
        return None
    bounds = band.bounds.only(np.arange(len(band.members)) == mode, band.fit.modes.poles)
    width = -band.fit.modes.poles[mode].real
    # Most tests do not drift, and a rough fit shows that at a fifth of the cost.
    rough = [band.fit.under(unweighed(pieces)).improved(bounds, ROUGH_STEPS, ROUGH_GAIN) for pieces in sets]
    if np.ptp([fit.modes.poles[mode].imag for fit in rough]) < NOTABLE_DRIFT * width:
        return None
    fits = [weighed_fit(fit, bounds) for fit in rough]
    poles = np.array([own.fit.modes.poles[mode] for own in fits])
    deviations = np.array([pole_deviation(own, bounds, mode).imag for own in fits])
    # All set-ups that see the mode well have the same vote; one at a node has next to none.
    votes = 1 / (squared(deviations) + (NOTABLE_DRIFT * width) ** 2)
    if not votes.any():
        return None
    mean = np.average(poles, weights=votes)
    off = poles - mean
    spread = complex(*(np.sqrt(np.average(part**2, weights=votes)) for part in (off.real, off.imag)))
    beyond_noise = spread.imag**2 > DRIFT_RATIO * np.average(
        squared(deviations[votes > 0]), weights=votes[votes > 0]
    )
    return (complex(mean), spread) if beyond_noise and spread.imag > NOTABLE_DRIFT * width else None
