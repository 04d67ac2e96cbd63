"""Channels among the responses that show no sign of the force: an idle input, a microphone, a dead sensor."""

import numpy as np
from scipy.special import betainc

from automodal import FRF
from automodal.common.arrays import Array
from automodal.model.records import Setup

# A peak holds its coherence over so many lines. Chance does not, though a window ties neighbours together.
RUN = 16
# The mean of −ln(chance) over such a run is 1 for noise, and reaches this less than once in 10¹².
BEYOND_CHANCE = 4
# With fewer blocks than this beyond one for each force, even a sound response seldom gets there.
SPARE_BLOCKS = 2
# What is struck is this much louder just after the hit than just before it, judged on at least so many
# samples; or this much louder in the first third of its ringing than in the last.
JUMP, FEWEST_SAMPLES, DYING = 3, 8, 1.3


def unrelated(frf: FRF) -> list[int]:
    """The outputs of one estimate that do not follow its forces, as far as its records can show that."""
    if frf.records is None:
        return []
    (setup,) = frf.records.setups
    related, spare = np.zeros(frf.H.shape[1], bool), _separate_blocks(setup) - len(setup.inputs)
    if setup.excitation == "hammer":
        related = _is_struck(setup)
    if frf.coherence is not None and spare > 0:
        related |= _is_coherent(frf.coherence[:, :, 0], len(setup.inputs), spare)
    # From one hit, an undamped structure may show no sign either; another channel must show that it can.
    telling = spare >= SPARE_BLOCKS or (setup.excitation == "hammer" and related.any())
    return np.flatnonzero(~related).tolist() if telling else []


def _separate_blocks(setup: Setup) -> int:
    """No more than were averaged: a first period may have been left out as it settled."""
    if setup.excitation == "hammer":
        return len(setup.used)
    counts = [len(take) // setup.block_size for take in setup.used]
    return sum(count - (count > 2) for count in counts)


def _is_coherent(coherence: Array, inputs: int, spare: int) -> Array:
    """For each output of (lines, outputs). The coherence of noise is distributed as Beta(inputs, spare)."""
    known = coherence[np.isfinite(coherence).any(axis=1)]
    chance = betainc(spare, inputs, 1 - np.nan_to_num(known).clip(0, 1))
    surprise = -np.log(np.maximum(chance, np.finfo(float).tiny))
    runs = np.lib.stride_tricks.sliding_window_view(surprise, min(RUN, len(known)), axis=0)
    return runs.mean(axis=-1).max(axis=0) > BEYOND_CHANCE


def _is_struck(setup: Setup) -> Array:
    """For each response, whether it starts with the hits or dies away after them."""
    before, after, first, last = np.zeros((4, len(setup.outputs)))
    for take in setup.used:
        ringing = take.response[take.onset :]
        third = max(len(ringing) // 3, 1)
        first, last = first + ringing[:third].var(axis=0), last + ringing[-third:].var(axis=0)
        # Stretches of one length, or a slow wander would seem to grow.
        if (count := min(take.onset, third)) >= FEWEST_SAMPLES:
            before += take.response[take.onset - count : take.onset].var(axis=0)
            after += ringing[:count].var(axis=0)
    return (after > JUMP**2 * before) | (first > DYING**2 * last)
