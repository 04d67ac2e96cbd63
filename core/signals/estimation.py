"""From time records of forces and responses to FRFs."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError
from ..common.notices import Caution
from ..model.frf import FRF
from ..model.records import EXCITATIONS, Records, Setup, seal_of
from ..model.windows import NO_LEAKAGE
from . import impact
from .faults import weak_stretches
from .periods import LEAST_BLOCK, LONGEST_BLOCK, find_period, is_settling
from .spectra import ESTIMATORS, Spectra, estimate, summed_spectra
from .takes import chosen, compared, hammer_takes, shaker_takes, verdicts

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
    hits: Iterable[int] | str | None = None,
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
    hits: the hits to average, numbered from 1, or "all"; for a shaker, the records. By default those that
        are clipped, double or at odds with the others are left out, as long as a good one remains.

    The FRF ends where the force has fallen by 40 dB. Its `notices` say what was chosen and found amiss.
    It keeps a copy of the `records`, to which `identify` fits the modes without leakage.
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
    period, inputs = None, forces[0].shape[1]
    if excitation is None and all(impact.is_impulsive(record.sum(axis=1)) for record in forces[:3]):
        excitation = "hammer"
    if excitation in (None, "periodic"):
        period = find_period(forces, responses)
        excitation = excitation or ("periodic" if period else "random")
    if excitation == "hammer":
        takes, size = hammer_takes(forces, responses, sample_rate, block_size)
    elif excitation == "periodic":
        takes, size = shaker_takes(forces, responses, period), block_size or period or min(lengths)
    else:
        takes, size = shaker_takes(forces, responses, None), block_size or _random_block(lengths, inputs)
    setup = Setup(
        takes=takes,
        outputs=tuple(range(responses[0].shape[1])),
        inputs=tuple(range(inputs)),
        sample_rate=float(sample_rate),
        excitation=str(excitation),
        estimator=estimator,
        block_size=int(size),
        overlap=float(overlap),
    )
    if excitation == "hammer":
        setup = chosen(compared(_with_window(setup, exponential_window)), hits)
        setup = _with_window(setup, exponential_window)
    else:
        setup = chosen(setup, hits)
    frf, setup = averaged(setup)
    return sealed(replace(frf, kind=kind), [setup])


def averaged(setup: Setup, freq_hz: Array | None = None) -> tuple[FRF, Setup]:
    """The FRF of the takes in use, on the excited lines or else on these; and `setup` with its notices."""
    spectra = summed_spectra(_blocks(setup))
    how = {
        "hammer": "hit{s}",
        "periodic": "block{s} without a window",
        "random": f"Hann block{{s}} with {100 * setup.overlap:.0f} % overlap",
    }[setup.excitation].format(s="s" * (spectra.blocks > 1))
    notices = [
        f"{setup.estimator} was estimated from {spectra.blocks} {how}; block_size is {setup.block_size}.",
        *verdicts(setup),
    ]
    if setup.window_decay:
        notices.append(
            f"An exponential window that ends at {setup.end_value:.3g} adds {setup.window_decay:.4g} 1/s to "
            "every decay rate. The identified damping is corrected for it."
        )
    frf = _frf(spectra, setup, freq_hz, notices)
    return frf, replace(setup, notices=frf.notices)


def sealed(frf: FRF, setups: Sequence[Setup]) -> FRF:
    """`frf` with the set-ups that its values were estimated from."""
    return replace(frf, records=Records(tuple(setups), seal_of(frf.freq_hz, frf.H, frf.window_decay)))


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


def _records(values: Any, name: str) -> list[Array]:
    """A list of (samples, channels) arrays. They are copies, so the caller may go on to change its own."""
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
        records += list(np.array(np.moveaxis(stacked, 2, 0), float, order="C"))
    if len(counts := {record.shape[1] for record in records}) > 1:
        raise InputError(f"The records of the {name} have {sorted(counts)} channels. All must have the same.")
    return records


def _with_window(setup: Setup, end_value: float | None) -> Setup:
    return replace(setup, end_value=float(end_value or impact.needed_window(setup.used, setup.block_size)))


def _random_block(lengths: list[int], inputs: int) -> int:
    longest = min(sum(lengths) / (BLOCKS_PER_INPUT * inputs), LONGEST_BLOCK)
    return min(max(2 ** int(np.log2(max(longest, 1))), LEAST_BLOCK), max(lengths))


def _blocks(setup: Setup) -> Iterator[tuple[Array, Array]]:
    size, tapered = setup.block_size, setup.excitation == "random"
    hop = max(1, round(size * (1 - setup.overlap))) if tapered else size
    for take in setup.used:
        if setup.excitation == "hammer":
            yield impact.hit_block(setup, take)
            continue
        force, response, window = take.force, take.response, setup.windows(take)[0][:, None]
        starts = range(0, len(force) - size + 1, hop)
        if not tapered and len(starts) > 2 and is_settling(response, size):
            starts = starts[1:]
        offsets = (force.mean(axis=0), response.mean(axis=0)) if tapered else (0, 0)
        for start in starts:
            block = slice(start, start + size)
            yield (force[block] - offsets[0]) * window, (response[block] - offsets[1]) * window


def _frf(spectra: Spectra, setup: Setup, wanted_hz: Array | None, notices: list[str]) -> FRF:
    freq_hz = np.fft.rfftfreq(setup.block_size, 1 / setup.sample_rate)
    inputs = spectra.forces.shape[1]
    if spectra.blocks < inputs:
        raise InputError(
            f"{inputs} forces need at least {inputs} blocks, and there are {spectra.blocks}. "
            "Give more records or a smaller block_size."
        )
    H, coherence = estimate(spectra, setup.estimator)
    power = np.einsum("lii->li", spectra.forces).real
    weak = (power < UNEXCITED * np.quantile(power[1:], 0.98, axis=0)).all(axis=1)
    if np.isnan(H[~weak, 0, 0]).mean() > 0.5:
        raise InputError(
            f"The {inputs} forces move together, so their effects cannot be told apart. Drive the shakers "
            "with independent signals, or with different phases in each record."
        )
    repeated = spectra.blocks > inputs
    if setup.excitation == "periodic":
        # A multisine skips lines. A force also drops at a resonance, but there the response follows it.
        beside_excited = np.convolve(~weak, [1, 0, 1], "same") > 0
        H[weak & (np.median(coherence, axis=1) < 0.5 if repeated else beside_excited)] = np.nan
    excited = np.flatnonzero(~weak)
    lines = slice(excited[0], max(excited[-1] + 1, excited[0] + 2))
    if excited[0] > 1 or excited[-1] < len(freq_hz) - 2:
        low, high = freq_hz[excited[[0, -1]]]
        notices.append(
            f"The force is 40 dB down outside {low:.4g} to {high:.4g} Hz; those lines were left out."
        )
    measured = np.arange(len(H))[lines][np.isfinite(H[lines, 0, 0])]
    notices += _weak_forces(freq_hz[measured], power[measured], coherence[measured] if repeated else None)
    if not repeated:
        notices.append("Nothing was averaged, so there is no coherence.")
    kept = lines if wanted_hz is None else np.rint(wanted_hz / freq_hz[1]).astype(int)
    return FRF(
        freq_hz[kept],
        H[kept],
        coherence=coherence[kept] if repeated else None,
        window_decay=setup.window_decay,
        window="hann" if setup.excitation == "random" else NO_LEAKAGE,
        notices=tuple(notices),
    )


def _weak_forces(freq_hz: Array, power: Array, coherence: Array | None) -> Iterator[str]:
    """Every force fades towards the ends of its band, which is worth a note. A gap inside is a warning."""
    for n, column in enumerate(power.T, 1):
        for first, last in weak_stretches(column, coherence):
            force = f"Force {n}" if power.shape[1] > 1 else "The force"
            band = f"from {freq_hz[first]:.5g} to {freq_hz[last]:.5g} Hz"
            notice = f"{force} is too weak {band}, where the FRF is noisy and modes may be missed."
            yield Caution(notice) if first > 0 and last < len(freq_hz) - 1 else notice
