"""First estimates for the wait: the clearest peaks, from the steps that have finished.

On a real test those steps hold hundreds of poles, most of them noise. Only one that makes a peak of the data
by itself is worth a look before step VI has judged it.
"""

from dataclasses import dataclass, replace

import numpy as np

from automodal import steps
from automodal.common.peaks import prominent_peaks
from automodal.method.classification import PHYSICAL
from automodal.model.modeset import ModeSet

# As many as can be read during a wait.
MOST_ESTIMATES = 12
# A clear peak stands twice as high as the valleys beside it.
PROMINENCE_DB = 6
# A pole makes a peak if its own response there is the data's to within this factor. Much larger poles only
# cancel each other.
OWN_PEAK = 2
# Within its half-power width a resonance stays above 0.7 of its top. A spike on a hump of noise does not.
FULLNESS = 0.6
# Noise seldom reaches this multiple of its own power, even in one FRF.
ABOVE_NOISE = 20
# A pole narrower than this fraction of a line is a tone, such as the mains, or has no damping to read yet.
NARROWEST = 0.2


@dataclass(frozen=True, order=True)
class Estimate:
    """The pole of a peak. It has no shape, interval or number, so nothing can take it for a `Mode`."""

    frequency_hz: float
    damping_ratio: float


def first_estimates(
    prepared: steps.Prepared, step: steps.Exhaustive | steps.Classification, max_damping: float
) -> tuple[Estimate, ...]:
    """One pole of step I, or one physical cluster of step V, for each of the clearest peaks; rising."""
    if isinstance(step, steps.Classification):
        fitted = step.statistics.means[step.physicalness >= PHYSICAL]
    else:
        fitted = step.modes
    unwindowed = replace(fitted, poles=fitted.poles + prepared.frf.window_decay)
    plausible = (unwindowed.damping_ratio > 0) & (unwindowed.damping_ratio <= max_damping)
    chosen = unwindowed[plausible][_at_clearest_peaks(prepared, fitted[plausible])]
    return tuple(sorted(map(Estimate, chosen.frequency_hz.tolist(), chosen.damping_ratio.tolist())))


def _at_clearest_peaks(prepared: steps.Prepared, modes: ModeSet) -> list[int]:
    omega, size = prepared.omega, np.linalg.norm(prepared.data, axis=(1, 2))
    peaks, prominences = prominent_peaks(20 * np.log10(size + np.finfo(float).tiny), PROMINENCE_DB)
    loud = size[peaks] ** 2 > ABOVE_NOISE * prepared.noise[peaks] * prepared.data[0].size
    spacing, width = np.gradient(omega), -modes.poles.real
    residue = modes.contribution * width
    chosen: list[int] = []
    for line in peaks[loud][np.argsort(-prominences[loud])]:
        share = residue / abs(1j * omega[line] - modes.poles) / size[line]
        inside = abs(modes.poles.imag - omega[line]) <= width + spacing[line]
        resolved = width > NARROWEST * spacing[line]
        makers = np.flatnonzero(inside & resolved & (share > 1 / OWN_PEAK) & (share < OWN_PEAK))
        if not makers.size or np.isin(makers, chosen).any():
            continue
        best = int(makers[abs(np.log(share[makers])).argmin()])
        if np.median(size[abs(omega - omega[line]) <= width[best]]) > FULLNESS * size[line]:
            chosen.append(best)
        if len(chosen) == MOST_ESTIMATES:
            break
    return chosen
