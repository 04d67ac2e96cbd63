"""Whether the peaks of an FRF have the shape that a window gives them, or that of a plain resonance."""

from dataclasses import replace

import numpy as np

from ..common.arrays import Array, squared
from ..model.modeset import ModeSet
from ..preparation.prepared import Prepared
from .averaged import Averaged
from .bands import Band, fit_band, groups
from .evidence import echoes
from .local import LocalFit, Weighed
from .scatter import student
from .tapers import block_seconds, kernel, leaked_power
from .weights import TINY, weighed_fit

# A Hann window widens a peak by 5 % or more if its half-width is below this many lines.
FEW_LINES = 1.6
# All peaks have the same window, so a few of the clearest decide.
WITNESSES = 6
# A shape is ruled out once the other is this much likelier, as a logarithm.
DECISIVE = 12
# Several plain poles of one shape can mimic a smeared peak with its noise, but never to this share.
EXACT = 1e-7
# The coherence rules leakage out if its dips are shallower than this share of those that a window makes.
SHALLOW = 0.25
# The leakage of one peak shows its size about as well as this many real values would.
VALUES_PER_PEAK = 4
STEPS = 12


def few_lines_wide(poles: Array, seconds: float) -> Array:
    """Which peaks a window of this length would have widened."""
    return -poles.real * seconds < 2 * np.pi * FEW_LINES


def _witnesses(source: Averaged, modes: ModeSet, wanted: Array) -> list[Array]:
    """The groups of `wanted` modes whose peaks show most of a window."""
    noise = np.interp(modes.poles.imag, source.prepared.omega, source.prepared.noise)
    # The narrower a peak, the more of its shape is the window's.
    clarity = (
        modes.contribution / np.sqrt(noise + TINY) / np.maximum(-modes.poles.real / source.line, 0.5) ** 2
    )
    return sorted(groups(source, modes.poles, wanted), key=lambda run: -clarity[run].max())[:WITNESSES]


def calibrated(source: Averaged, modes: ModeSet, wanted: Array) -> Averaged:
    """`source` with the size of its leakage's randomness, which falls with the unstated count of averages.

    modes: in the channels of `Prepared.data`.
    """
    # Poles that split a peak would fit its leakage, so the faintest of them go until one is left.
    energy = modes.contribution**2 * modes.poles.real**2 / (source.line - modes.poles.real)
    while (split := echoes(modes, source.line) & wanted).any():
        kept = np.delete(np.arange(len(modes)), np.where(split, energy, np.inf).argmin())
        modes, wanted, energy = modes[kept], wanted[kept], energy[kept]
    small = replace(source, reduced=True)
    bands = [
        band for group in _witnesses(small, modes, wanted) if (band := fit_band(small, modes, group, wanted))
    ]
    if not bands:
        return source
    # A mode that is missing adds to its neighbour's.
    growths = np.array([band.weighting.growth[-1] for band in bands])
    usual = np.minimum(growths, np.quantile(growths, 0.75)).mean()
    return replace(source, leakage_growth=float(usual * student(VALUES_PER_PEAK * len(bands)) ** 2))


def suspected(prepared: Prepared, modes: ModeSet, reported: Array) -> Array:
    """Which modes may have been widened by a window that nobody has stated."""
    frf, seconds = prepared.frf, block_seconds(prepared.frf)
    # An exponential window is for hits, and uneven lines are not those of a DFT.
    if frf.window is not None or frf.window_decay or not seconds:
        return np.zeros(len(modes), bool)
    narrow = reported & few_lines_wide(modes.poles, seconds)
    cleared = (
        not narrow.any()
        or coherent_peaks(prepared, seconds, modes.poles[narrow])
        or rules_out(prepared, seconds, modes, narrow, None, "hann")
    )
    return narrow & (not cleared)


def rules_out(
    prepared: Prepared, seconds: float, modes: ModeSet, narrow: Array, held: str | None, other: str | None
) -> bool:
    """Whether the `narrow` peaks fit the window `held` decisively better than the `other`; one is None.

    modes: in the channels of `prepared.data`. Both are fitted under the weights of the one with a window,
    since only those allow for the randomness of leakage. The misfit of `held` counts as noise.
    """
    plain, windowed = (Averaged(prepared, window, seconds, reduced=True) for window in (None, held or other))
    evidence, rivals, split = [], [], echoes(modes, plain.line)
    for group in _witnesses(plain, modes, narrow & ~split) or _witnesses(plain, modes, narrow):
        if (band := fit_band(windowed, modes, group, narrow)) is None:
            continue
        pairs = zip(plain.pieces(band.low, band.high, 0), band.fit.data, strict=True)
        data = [Weighed(replace(p, smooth=d.piece.smooth), d.by_row, d.by_output) for p, d in pairs]
        start = modes[band.members]
        rival = LocalFit(data, plain.shape[0], start.poles, start.participation).improved(band.bounds, STEPS)
        ours, theirs = (band.fit, rival) if held else (rival, band.fit)
        exact = ours.cost < EXACT * sum(squared(each.values).sum() for each in data)
        if split[band.members[band.bounds.free]].any() and not exact:
            continue
        evidence.append((theirs.cost - ours.cost) / (ours.level + TINY))
        rivals.append((band, rival))
        if len(evidence) > 1 and min(evidence) > 2 * DECISIVE:
            break
    # A window that is not there has its misfit taken for the randomness of leakage, which hides the evidence.
    if held is None and DECISIVE / 2 < sum(evidence) <= DECISIVE:
        return sum(_excess_noise(*each) for each in rivals) > DECISIVE
    return bool(sum(evidence) > DECISIVE)


def _excess_noise(band: Band, plain: LocalFit) -> float:
    """Σ ln of the variance that each row needs in `band` over that in the `plain` fit, with equal floors."""
    pairs = zip(weighed_fit(plain, band.bounds).fit.data, band.fit.data, strict=True)
    ratios = [(a.by_row / a.by_row.max()) / (b.by_row / b.by_row.max()) for a, b in pairs]
    return float(2 * np.log(np.concatenate(ratios)).sum())


def coherent_peaks(prepared: Prepared, seconds: float, poles: Array) -> bool:
    """Whether the coherence at these peaks is too high for Hann blocks of a random force."""
    coherence = prepared.frf.coherence
    if coherence is None:
        return False
    lines = abs(prepared.omega[:, None] - poles.imag).argmin(axis=0)
    seen = kernel("hann", seconds, prepared.omega[lines], poles)
    expected = np.diag(leaked_power(seen, poles) / (leaked_power(seen, poles) + squared(seen)))
    at_peaks = coherence[prepared.lines[lines]]
    at_peaks = at_peaks.swapaxes(1, 2) if prepared.transposed else at_peaks
    weights = squared(prepared.scaled(lines)) * np.isfinite(at_peaks)
    if not weights.any(axis=(1, 2)).all():
        return False
    dips = np.average(1 - np.nan_to_num(at_peaks), axis=(1, 2), weights=weights)
    # A single block has a coherence of 1, whatever has leaked.
    return bool(
        0 < np.median(dips / expected.clip(min=np.finfo(float).eps)) < SHALLOW
        and dips.max() > np.finfo(np.float32).eps * 10
    )
