"""From time records of forces and responses to FRFs."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError
from ..model.frf import FRF
from . import impact
from .periods import LEAST_BLOCK, LONGEST_BLOCK, Records, find_period, is_settling
from .spectra import ESTIMATORS, Spectra, estimate, summed_spectra

EXCITATIONS = ("hammer", "random", "periodic")
# Squared Hann windows add up to a constant at this overlap, so every sample counts the same.
OVERLAP = 2 / 3
MOST_OVERLAP = 0.95
# Short blocks smear sharp peaks, which overstates damping; so blocks are as long as leaves this many
# separate ones for each input.
BLOCKS_PER_INPUT = 8
# A line whose force has under this share of the power of the strongest lines (−40 dB) is not excited.
UNEXCITED = 1e-4


def estimate_frf(
    force: Any,
    response: Any,
    sample_rate: float,
    *,
    kind: str = "accelerance",
    excitation: str | None = None,
    estimator: str = "H1",
    block_size: int | None = None,
    overlap: float = OVERLAP,
    exponential_window: float | None = None,
) -> FRF:
    """Estimate FRFs and their multiple coherence from forces and responses that were sampled together.

    force: (samples,), (samples, inputs) or (samples, inputs, records); or a list of such arrays, which
        may differ in length. response: the same, with outputs. sample_rate: in Hz.
    kind: what the responses measure, as the kind of FRF that they give.
    excitation: "hammer" cuts one block for each hit, with a force window and an exponential window;
        "random" averages overlapping Hann blocks; "periodic" averages whole periods, bursts or sweeps
        without a window. By default it is judged from the force.
    estimator: "H1" = G_yx G_xx⁻¹ for noise on the responses, "H2" for noise on the forces, "Hv" for both.
    block_size: samples in a block; the lines are sample_rate / block_size apart.
    overlap: the share by which random blocks overlap.
    exponential_window: the value at the block's end of the window exp(−βt) on a hit; 1 for none. By
        default there is one only if the responses have not died out. β becomes the FRF's `window_decay`,
        which `identify` takes off the damping.

    The FRF ends where the force has fallen by 40 dB. Its `notices` say what was chosen.
    """
    _check_settings(sample_rate, excitation, estimator, block_size, overlap, exponential_window)
    forces, responses = _records(force, "force"), _records(response, "response")
    lengths = [len(record) for record in forces]
    if lengths != [len(record) for record in responses]:
        raise InputError(
            f"The force has {len(forces)} records of {max(lengths):,} samples and the response "
            f"{len(responses)} of {max(map(len, responses)):,}. They must be sampled together, as "
            "(samples, channels, records)."
        )
    if block_size and block_size > max(lengths):
        raise InputError(
            f"block_size is {block_size:,}, but the longest record has {max(lengths):,} samples."
        )
    if not np.any([np.ptp(record, axis=0) for record in forces], axis=0).all():
        raise InputError("A force is constant. Check which channel is the force.")
    notices: list[str] = []
    period = None
    if excitation is None and all(impact.is_impulsive(record.sum(axis=1)) for record in forces[:3]):
        excitation = "hammer"
    if excitation in (None, "periodic"):
        period = find_period(forces, responses)
        excitation = excitation or ("periodic" if period else "random")
    decay = 0.0
    if excitation == "hammer":
        blocks, size, decay = _hits(forces, responses, sample_rate, block_size, exponential_window, notices)
        how = "hit{s}"
    elif excitation == "periodic":
        size = block_size or period or min(lengths)
        blocks, how = _blocks(forces, responses, size, size, tapered=False), "block{s} without a window"
    else:
        size = block_size or _random_block(lengths, forces[0].shape[1])
        blocks = _blocks(forces, responses, size, max(1, round(size * (1 - overlap))), tapered=True)
        how = f"Hann block{{s}} with {100 * overlap:.0f} % overlap"
    spectra = summed_spectra(blocks)
    how = how.format(s="s" * (spectra.blocks > 1))
    notices.insert(0, f"{estimator} was estimated from {spectra.blocks} {how}; block_size is {size}.")
    freq_hz = np.fft.rfftfreq(size, 1 / sample_rate)
    frf = _frf(spectra, freq_hz, estimator, excitation == "periodic", notices)
    return replace(frf, kind=kind, window_decay=decay)


def _check_settings(
    rate: Any, excitation: Any, estimator: Any, block: Any, overlap: Any, window: Any
) -> None:
    rules = {
        "sample_rate": (rate, isinstance(rate, Real) and 0 < float(rate) < np.inf, "a positive rate in Hz"),
        "excitation": (excitation, excitation in (None, *EXCITATIONS), "hammer, random or periodic"),
        "estimator": (estimator, estimator in ESTIMATORS, "H1, H2 or Hv"),
        "block_size": (
            block,
            block is None or (isinstance(block, Integral) and int(block) >= LEAST_BLOCK),
            f"a whole number of samples, at least {LEAST_BLOCK}",
        ),
        "overlap": (
            overlap,
            isinstance(overlap, Real) and 0 <= float(overlap) <= MOST_OVERLAP,
            f"a share from 0 to {MOST_OVERLAP}",
        ),
        "exponential_window": (
            window,
            window is None or (isinstance(window, Real) and 0 < float(window) <= 1),
            "the window's end value, above 0 and at most 1",
        ),
    }
    for name, (value, fine, rule) in rules.items():
        if not fine:
            raise InputError(f"{name} is {value!r}. It must be {rule}.")


def _records(values: Any, name: str) -> Records:
    """A list of (samples, channels) arrays."""
    several = isinstance(values, Sequence) and len(values) > 0 and isinstance(values[0], np.ndarray)
    records = []
    for item in values if several else [values]:
        array = np.asarray(item)
        if array.dtype.kind not in "iuf" or array.ndim == 0 or len(array) < LEAST_BLOCK or not array.size:
            raise InputError(
                f"The {name} has shape {array.shape} and type {array.dtype}. It must be real, (samples, "
                f"channels), with at least {LEAST_BLOCK} samples."
            )
        if not np.isfinite(array).all():
            sample = np.argwhere(~np.isfinite(array))[0, 0]
            raise InputError(f"Sample {sample + 1:,} of the {name} is not a number. Cut or mend the record.")
        stacked = array.reshape(len(array), array.shape[1] if array.ndim > 1 else 1, -1)
        records += list(np.moveaxis(stacked.astype(float, copy=False), 2, 0))
    if len(counts := {record.shape[1] for record in records}) > 1:
        raise InputError(f"The records of the {name} have {sorted(counts)} channels. All must have the same.")
    return records


def _hits(
    forces: Records,
    responses: Records,
    sample_rate: float,
    size: int | None,
    end_value: float | None,
    notices: list[str],
) -> tuple[Iterator[tuple[Array, Array]], int, float]:
    found = impact.find_hits([force.sum(axis=1) for force in forces], sample_rate)
    rooms = np.array([hit.room for hit in found])
    size = size or int(rooms[rooms >= np.median(rooms) / 2].min())
    hits = [hit for hit in found if hit.room >= size]
    if not hits or size < LEAST_BLOCK:
        raise InputError(
            f"No hit is followed by {max(size, LEAST_BLOCK):,} samples; the most is {rooms.max():,}. "
            "Set a smaller block_size, or record for longer."
        )
    if short := [str(n) for n, hit in enumerate(found, 1) if hit.room < size]:
        notices.append(f"Hit {', '.join(short)} was left out: too little time follows it.")
    if double := [str(n) for n, hit in enumerate(found, 1) if hit.double and hit.room >= size]:
        notices.append(
            f"Double hit: the hammer struck twice in hit {', '.join(double)} of {len(found)}. That leaves "
            "notches in the force's spectrum; repeat the hit if the coherence dips."
        )
    end_value = end_value or impact.needed_window(responses, hits, size)
    decay = -np.log(end_value) * sample_rate / size + 0.0
    if decay:
        notices.append(
            f"An exponential window that ends at {end_value:.3g} adds {decay:.4g} 1/s to every decay rate. "
            "The identified damping is corrected for it."
        )
    return impact.hit_blocks(forces, responses, hits, size, end_value), size, decay


def _random_block(lengths: list[int], inputs: int) -> int:
    longest = min(sum(lengths) / (BLOCKS_PER_INPUT * inputs), LONGEST_BLOCK)
    return min(max(2 ** int(np.log2(max(longest, 1))), LEAST_BLOCK), max(lengths))


def _blocks(
    forces: Records, responses: Records, size: int, hop: int, tapered: bool
) -> Iterator[tuple[Array, Array]]:
    window = np.hanning(size + 1)[:-1, None] if tapered else np.ones((size, 1))
    for force, response in zip(forces, responses, strict=True):
        starts = range(0, len(force) - size + 1, hop)
        if not tapered and len(starts) > 2 and is_settling(response, size):
            starts = starts[1:]
        offsets = (force.mean(axis=0), response.mean(axis=0)) if tapered else (0, 0)
        for start in starts:
            block = slice(start, start + size)
            yield (force[block] - offsets[0]) * window, (response[block] - offsets[1]) * window


def _frf(spectra: Spectra, freq_hz: Array, estimator: str, periodic: bool, notices: list[str]) -> FRF:
    inputs = spectra.forces.shape[1]
    if spectra.blocks < inputs:
        raise InputError(
            f"{inputs} forces need at least {inputs} blocks, and there are {spectra.blocks}. "
            "Give more records or a smaller block_size."
        )
    H, coherence = estimate(spectra, estimator)
    power = np.einsum("lii->li", spectra.forces).real
    weak = (power < UNEXCITED * np.quantile(power[1:], 0.98, axis=0)).all(axis=1)
    if np.isnan(H[~weak, 0, 0]).mean() > 0.5:
        raise InputError(
            f"The {inputs} forces move together, so their effects cannot be told apart. Drive the shakers "
            "with independent signals, or with different phases in each record."
        )
    averaged = spectra.blocks > inputs
    if periodic:
        # A multisine skips lines. A force also drops at a resonance, but there the response follows it.
        beside_excited = np.convolve(~weak, [1, 0, 1], "same") > 0
        H[weak & (np.median(coherence, axis=1) < 0.5 if averaged else beside_excited)] = np.nan
    excited = np.flatnonzero(~weak)
    lines = slice(excited[0], max(excited[-1] + 1, excited[0] + 2))
    if excited[0] > 1 or excited[-1] < len(freq_hz) - 2:
        low, high = freq_hz[excited[[0, -1]]]
        notices.append(
            f"The force is 40 dB down outside {low:.4g} to {high:.4g} Hz; those lines were left out."
        )
    if not averaged:
        notices.append("Nothing was averaged, so there is no coherence.")
    return FRF(
        freq_hz[lines], H[lines], coherence=coherence[lines] if averaged else None, notices=tuple(notices)
    )
