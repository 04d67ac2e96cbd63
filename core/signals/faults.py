"""What a test engineer looks for in the signals: clipping, hits that stand apart, and a weak force."""

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from ..common.arrays import Array, squared
from ..common.words import listed
from ..model.records import Take

# Shares of a signal's peak: samples within the first are at the limit, and within the second near it.
AT_LIMIT, NEAR_LIMIT = 0.001, 0.05
# A smooth crest has a sixth as many samples at its peak as near it; a clipped one has this share or more.
PILED_UP = 0.5
# Fewer equal samples than this are chance.
FEWEST_CLIPPED = 3
# A hit stands apart if it misses the others' FRF by this share of the power (a fifth of the size), and by
# this many times what a typical hit does.
APART, TIMES_TYPICAL = 0.04, 6
# If the typical hit misses by this share of the power, no FRF describes them all.
DISCORD = 0.2
# A force is weak 20 dB below its best where the coherence is poor, or 30 dB below with none to tell by.
WEAK, WEAK_UNSEEN, POOR_COHERENCE = 1e-2, 1e-3, 0.8
# A weak stretch counts from this share of the lines; a force also dips at every resonance.
WEAK_SHARE, FEWEST_WEAK_LINES = 0.03, 9


def clipping(force: Array, response: Array) -> tuple[str, ...]:
    """The clipped channels of (samples, channels) records, as faults in words."""
    faults = []
    for name, signals in (("force", force), ("response", response)):
        if (channels := _clipped(signals)).size:
            which = f"{name} {listed(channels + 1)}" if signals.shape[1] > 1 else f"the {name}"
            faults.append(f"{which} is clipped")
    return tuple(faults)


def _clipped(signals: Array) -> Array:
    """The channels whose samples pile up at their highest or lowest value."""
    centre, highest, lowest = signals.mean(axis=0), signals.max(axis=0), signals.min(axis=0)
    found = np.zeros(signals.shape[1], bool)
    for limit, beyond in ((highest, np.greater_equal), (lowest, np.less_equal)):
        peak = limit - centre
        at, near = (beyond(signals, limit - share * peak).sum(axis=0) for share in (AT_LIMIT, NEAR_LIMIT))
        # The resting level of a hammer is its lowest value, and no limit.
        loud = abs(peak) > (highest - lowest) / 5
        for channel in np.flatnonzero(loud & (at >= FEWEST_CLIPPED) & (at > PILED_UP * (near - at))):
            # A binary signal, or one of a few steps of the converter, has no crests to lose.
            levels = np.unique(signals[:, channel])
            found[channel] |= len(levels) > 2 / NEAR_LIMIT
    return np.flatnonzero(found)


def disagreement(takes: list[Take], blocks: list[tuple[Array, Array]]) -> tuple[Array, bool]:
    """Which hits stand apart from the median FRF of all, (hits,); and whether they all disagree.

    blocks: each hit's windowed force (samples, 1) and responses (samples, outputs).
    """
    U, Y = (np.fft.rfft([block[side] for block in blocks], axis=1)[:, 1:] for side in (0, 1))
    power = np.median(squared(U[:, :, 0]), axis=0)
    lines = (power >= WEAK * power.max()) & U[:, :, 0].all(axis=0)
    U, Y = U[:, lines], Y[:, lines]
    H = Y / U
    expected = U * (np.median(H.real, axis=0) + 1j * np.median(H.imag, axis=0))
    size = squared(expected).sum(axis=1)
    live = (size > 0).all(axis=0)
    if not live.any():
        return np.zeros(len(takes), bool), False
    errors = squared(Y - expected).sum(axis=1)[:, live] / size[:, live]
    # Noise, and the ringing of an earlier hit, show before the pulse and are no fault of this one.
    excused = TIMES_TYPICAL * np.array([_unrest(take)[live] for take in takes])
    typical = np.median(errors, axis=0)
    apart = (errors > np.maximum(APART, TIMES_TYPICAL * typical) + excused).any(axis=1)
    return apart, bool(np.median(errors - excused) > DISCORD)


def _unrest(take: Take) -> Array:
    """Each response's power before the hit, as a share of its mean power after it."""
    if take.onset < 2:
        return np.zeros(take.response.shape[1])
    after = take.response[take.onset :].var(axis=0)
    return take.response[: take.onset].var(axis=0) / np.where(after > 0, after, 1)


def weak_stretches(power: Array, coherence: Array | None) -> list[tuple[int, int]]:
    """The first and last line of each stretch in which a force is too weak for a clean FRF.

    power: (lines,) of the force. coherence: (lines, outputs), or None.
    """
    length = max(round(WEAK_SHARE * len(power)), FEWEST_WEAK_LINES) | 1
    level = uniform_filter1d(power, length // 3, mode="nearest")
    weak = level < (WEAK_UNSEEN if coherence is None else WEAK) * np.quantile(level, 0.98)
    if coherence is not None:
        weak &= np.median(np.nan_to_num(coherence), axis=1) < POOR_COHERENCE
    weak = median_filter(weak.astype(np.int8), length, mode="nearest")
    edges = np.flatnonzero(np.diff(weak, prepend=0, append=0)).reshape(-1, 2)
    return [(int(first), int(stop) - 1) for first, stop in edges if stop - first >= length]
