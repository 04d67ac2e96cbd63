"""Which mode of a test continues which track: an optimal assignment by shape and pole."""

from collections import deque
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..common.arrays import Array, Frozen, squared
from ..model.geometry import Channel
from ..model.mode import shape_is_over_inputs

# A pair whose cost is above 1 is no pair. With equal poles, that is a MAC below this.
LEAST_MAC = 0.4
# The scale of a pole's move, for one FRF and for very many: with equal shapes, a cost of 1 is a move of
# 12 % and of 25 %. The more channels agree on a shape, the less likely it is another mode's.
POLE_SCALES = (0.2, 0.4)
# Among coincident modes, the weight of a mode's own MAC against that of their common span. It is small
# enough that no rotation of a double mode breaks a pair, and still outweighs the poles at a crossing.
OWN_SHAPE_WEIGHT = 0.25
# The usual MAC from which two shapes count as the same.
SAME_SHAPE = 0.9
# The cost of a track that is seldom seen, as much as a move of 1 %: enough that the stray twin of a
# split peak does not take the mode from its own track.
ABSENCE_COST = 0.03
# A track found this often, lately or all in all, counts in full as one of a double mode.
REGULAR = 0.4
# The weight of the newest test in a track's running means, which so remember about four tests.
NEWEST_WEIGHT = 0.25
# A pole is expected to go on moving once it has moved the same way this many times.
TREND_STEPS = 3
# Two modes can come out as one until their half-power bands part, at twice the distance of coincidence.
MERGING = 2
# A track is given up after this many tests without it for each sighting, so that strays do not pile up.
PATIENCE = 50
# Directions of a span below this fraction of the largest are rounding error.
SPAN_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Sighting(Frozen):
    """All that tracking needs of one test.

    poles: (modes,) in rad/s. frequency_intervals (Hz), damping_intervals: (modes, 2).
    shapes: (modes, outputs). participation: (modes, inputs). outputs, inputs: their labels, or empty.
    """

    name: str
    poles: Array
    frequency_intervals: Array
    damping_intervals: Array
    shapes: Array
    participation: Array
    outputs: tuple[Channel, ...] = ()
    inputs: tuple[Channel, ...] = ()

    def sides(self) -> list[tuple[Array, tuple[Channel, ...]]]:
        """The vectors and their channels: first the structure's shapes, then those at the references."""
        sides = [(self.shapes, self.outputs), (self.participation, self.inputs)]
        return (
            sides[::-1] if shape_is_over_inputs(self.shapes.shape[1], self.participation.shape[1]) else sides
        )


class _Side:
    """The tracks' running mean shapes on one of `Sighting.sides`, over every channel met so far."""

    def __init__(self) -> None:
        self.means = np.zeros((0, 0), complex)
        self.known = np.zeros((0, 0), bool)
        self._columns: dict[Hashable, int] = {}
        self._layouts: dict[int, tuple[list[Hashable], Array]] = {}

    def placed(self, vectors: Array, channels: Sequence[Channel]) -> tuple[Array, Array]:
        """A test's unit vectors in our columns (modes, channels), and which of those it measured."""
        keys, signs = self._layout(vectors.shape[1], channels)
        columns = [self._columns.setdefault(key, len(self._columns)) for key in keys]
        if more := len(self._columns) - self.means.shape[1]:
            self.means, self.known = (np.pad(x, ((0, 0), (0, more))) for x in (self.means, self.known))
        placed = np.zeros((len(vectors), len(self._columns)), complex)
        placed[:, columns] = _unit(np.nan_to_num(vectors) * signs)
        return placed, np.asarray(placed.any(axis=0))

    def _layout(self, count: int, channels: Sequence[Channel]) -> tuple[list[Hashable], Array]:
        """Channels go by node and axis. Where labels are lacking, they go by position among as many."""
        keys: list[Hashable] = [(channel.node, channel.axis) for channel in channels]
        by_position: list[Hashable] = [(count, n, None) for n in range(count)]
        if len(set(keys)) < count:
            return self._layouts.setdefault(count, (by_position, np.ones(count)))
        own = keys, np.array([channel.sign for channel in channels], float)
        first = self._layouts.setdefault(count, own)
        return first if first[0] == by_position else own

    def compared(
        self, vectors: Array, measured: Array, close_tracks: Array, close_modes: Array
    ) -> tuple[Array, Array, Array]:
        """The MAC (tracks, modes), that with spans of coincident modes, and each track's shared channels."""
        means, shared = _unit(self.means * measured), (self.known & measured).sum(axis=1)
        sizes = self.known @ squared(vectors).T
        own = np.minimum(squared(means.conj() @ vectors.T) / np.where(sizes > 0, sizes, 1), 1)
        own[shared == 0] = 1
        spanned = own.copy()
        for row in np.flatnonzero(close_tracks.sum(axis=1) > 1):
            spanned[row] = np.maximum(spanned[row], _share_within(vectors, means[close_tracks[row]]))
        for column in np.flatnonzero(close_modes.sum(axis=1) > 1):
            within = _share_within(means, vectors[close_modes[column]])
            spanned[:, column] = np.maximum(spanned[:, column], within)
        return own, spanned, shared

    def learn(self, rows: Array, vectors: Array, measured: Array) -> None:
        """Move the means of these tracks towards their new shapes, scaled to fit on the shared channels."""
        means, known = self.means[rows], self.known[rows]
        overlap = (vectors.conj() * means).sum(axis=1, keepdims=True)
        ours, theirs = (np.linalg.norm(x, axis=1, keepdims=True) for x in (means * measured, vectors * known))
        scale = np.divide(ours, theirs, out=np.ones_like(ours), where=ours * theirs > 0)
        weight = np.where(known, NEWEST_WEIGHT, 1) * measured
        self.means[rows] = _unit(means + weight * (vectors * scale * np.exp(1j * np.angle(overlap)) - means))
        self.known[rows] |= measured

    def renew(self, kept: Array, vectors: Array, measured: Array) -> None:
        """Keep some tracks, and add one for each of the vectors."""
        self.means = np.vstack([self.means[kept], vectors])
        self.known = np.vstack([self.known[kept], np.broadcast_to(measured, vectors.shape)])


class _Trail:
    """What is remembered of one track's poles, and of how reliable it has been."""

    def __init__(self, number: int, test: int, log_pole: complex) -> None:
        self.number, self.log_pole = number, log_pole
        self.last_test = self.pole_test = test
        self.steps_one_way = 0
        self.steps: deque[float] = deque(maxlen=TREND_STEPS)
        self.sightings = 1
        self.presence = NEWEST_WEIGHT
        # How much of its MAC with its span was its own: low for a double mode that turns from test to test.
        self.steadiness = 1.0
        self.seen_alone = False

    def expected(self, test: int) -> complex:
        """ln λ at this test. A trend goes on for as long as it has lasted; the median ignores one jump."""
        trend = median(self.steps) if self.steps_one_way >= TREND_STEPS else 0
        return self.log_pole + trend * min(test - self.pole_test, self.steps_one_way)

    def move(self, test: int, log_pole: complex) -> None:
        step = (log_pole - self.log_pole).real / (test - self.pole_test)
        self.steps_one_way = 1 + (self.steps_one_way if self.steps and step * self.steps[-1] > 0 else 0)
        self.steps.append(step)
        self.pole_test, self.log_pole = test, log_pole

    def awaited(self, test: int) -> bool:
        """Whether it is a mode in its own right, and has been found for longer than it has been missing."""
        return self.seen_alone and test - self.last_test < self.sightings

    def extend(self, test: int, steadiness: float, alone: bool) -> None:
        self.last_test = test
        self.sightings += 1
        self.presence += NEWEST_WEIGHT
        self.steadiness += (steadiness - self.steadiness) / self.sightings
        self.seen_alone |= alone


class Match(NamedTuple):
    """One test's modes among the tracks.

    numbers: (modes,) each one's track, from 0. macs: (modes,) with its track; NaN for a new one.
    merged: (modes,) a neighbour's track has no mode, so this one may stand for both.
    foreign: the test shares no point of its shapes with the tracks.
    """

    numbers: Array
    macs: Array
    merged: Array
    foreign: bool


class Matcher:
    """Takes tests one at a time, and keeps only the present state of each track.

    A pair costs (1 − MAC) / (1 − `LEAST_MAC`) + d + d², where d is |ln(λ / λ_expected)| over its scale and
    the MAC is that of the shapes times that of the participation. The square keeps modes in their order
    when all move together. The Hungarian method finds the cheapest set of pairs, with 1 for each left out.
    """

    def __init__(self) -> None:
        self._trails: list[_Trail] = []
        self._sides = _Side(), _Side()
        self._tests = self._tracks = 0

    def add(self, test: Sighting) -> Match:
        """Pair the modes of the next test with the tracks, and start a track for each that is left."""
        now, trails, log_poles = self._tests, self._trails, np.log(test.poles)
        self._tests += 1
        placed = [side.placed(*given) for side, given in zip(self._sides, test.sides(), strict=True)]
        expected = np.array([trail.expected(now) for trail in trails], complex)
        close_tracks, close_modes = (_coincident(poles, poles) for poles in (np.exp(expected), test.poles))
        on_structure, at_references = (
            side.compared(*new, close_tracks, close_modes)
            for side, new in zip(self._sides, placed, strict=True)
        )
        own, spanned = on_structure[0] * at_references[0], on_structure[1] * at_references[1]
        channels = np.maximum(on_structure[2], 1) + np.maximum(at_references[2], 1) - 1
        excess = np.minimum(self._costs(own, spanned, abs(log_poles - expected[:, None]), channels) - 1, 0)
        rows, columns = linear_sum_assignment(excess)
        paired = excess[rows, columns] < 0
        rows, columns = rows[paired], columns[paired]

        numbers, macs = np.full(len(log_poles), -1), np.full(len(log_poles), np.nan)
        numbers[columns], macs[columns] = [trails[row].number for row in rows], own[rows, columns]
        alone = (close_tracks.sum(axis=1)[rows] == 1) & (close_modes.sum(axis=1)[columns] == 1)
        merged = np.zeros(len(log_poles), bool)
        merged[columns] = self._merged(now, rows, np.exp(expected), test.poles[columns])
        for trail in trails:
            trail.presence *= 1 - NEWEST_WEIGHT
        for row, column, apart in zip(rows, columns, alone, strict=True):
            trails[row].extend(now, own[row, column] / spanned[row, column], apart)
            if not merged[column]:
                trails[row].move(now, log_poles[column])
        # Coincident modes come out mixed. A track keeps the shape it had before, to be known by afterwards.
        pure = (alone & ~merged[columns]) | (macs[columns] >= SAME_SHAPE)
        new = np.flatnonzero(numbers < 0)
        kept = np.flatnonzero([now - trail.last_test < PATIENCE * trail.sightings for trail in trails])
        for side, (vectors, measured) in zip(self._sides, placed, strict=True):
            side.learn(rows[pure], vectors[columns[pure]], measured)
            side.renew(kept, vectors[new], measured)
        numbers[new] = self._tracks + np.arange(len(new))
        self._tracks += len(new)
        self._trails = [trails[row] for row in kept] + [_Trail(numbers[n], now, log_poles[n]) for n in new]
        foreign = test.sides()[0][0].shape[1] > 1 and bool(trails) and not on_structure[2].any()
        return Match(numbers, macs, merged, foreign)

    def _merged(self, now: int, rows: Array, expected: Array, found: Array) -> Array:
        """For each pair, whether a missing track is near both the pair's expected and its found pole."""
        missing = np.array([trail.awaited(now) for trail in self._trails], bool)
        missing[rows] = False
        near = [_coincident(poles, expected[missing], MERGING) for poles in (expected[rows], found)]
        return np.asarray((near[0] & near[1]).any(axis=1))

    def _costs(self, own: Array, spanned: Array, moves: Array, channels: Array) -> Array:
        trusted = np.array([trail.seen_alone or trail.steadiness >= SAME_SHAPE for trail in self._trails])
        presence = np.array([trail.presence for trail in self._trails])
        sightings = np.array([trail.sightings for trail in self._trails])
        # A stray beside a mode shares its span, and must not claim the mode by that.
        standing = np.maximum(presence, sightings / sightings.max(initial=1)) / REGULAR
        credit = standing.clip(max=1) * (1 - OWN_SHAPE_WEIGHT * trusted)
        likeness, absence = own + credit[:, None] * (spanned - own), 1 - presence
        one, many = POLE_SCALES
        distance = moves / (many - (many - one) / channels[:, None])
        return (1 - likeness) / (1 - LEAST_MAC) + distance + distance**2 + ABSENCE_COST * absence[:, None]


def _coincident(poles: Array, others: Array, widths: float = 1) -> Array:
    """Which poles lie within each other's half-power band, where a test may mix their shapes."""
    return (
        abs(others.imag - poles.imag[:, None]) <= widths * (abs(others.real) + abs(poles.real[:, None])) / 2
    )


def _share_within(vectors: Array, span: Array) -> Array:
    """The squared length of each unit row of `vectors` within the span of the rows of `span`."""
    _, sizes, basis = np.linalg.svd(span, full_matrices=False)
    return squared(vectors @ basis[sizes > SPAN_TOLERANCE * sizes[0]].conj().T).sum(axis=1).clip(max=1)


def _unit(vectors: Array) -> Array:
    sizes = np.linalg.norm(vectors, axis=1, keepdims=True)
    return vectors / np.where(sizes > 0, sizes, 1)
