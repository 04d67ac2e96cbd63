"""A first look at all candidates at once, which spares a window for those that cannot be modes."""

import numpy as np

from ..common.arrays import squared
from ..model.modeset import ModeSet
from .channels import Channels
from .evidence import over_chance
from .rules import Rules, Verdict
from .scanning import TINY

# A candidate's own residue is rough, so it is spared only if that has less than these shares of the
# significance or of the height that a mode needs.
SURELY_NOISE = 0.4
SURELY_FAINT = 0.1
# A sharp resonance has nearly all its energy within this many lines.
SHARP_LINES = 8


def hopeless(channels: Channels, rules: Rules, candidates: ModeSet) -> dict[int, Verdict]:
    """The verdicts, by row, on those that are far within the noise or far too low."""
    modes, omega, poles = channels.prepared.expanded(candidates), channels.omega, candidates.poles
    sizes = squared(modes.shapes[:, channels.rows, None] * modes.participation[:, None])[:, channels.measured]
    line = np.searchsorted(omega, poles.imag).clip(max=len(omega) - 1)
    near = (line[:, None] + np.arange(-SHARP_LINES, SHARP_LINES + 1)).clip(0, len(omega) - 1)
    kernels, spacing = 1 / squared(1j * omega[near] - poles[:, None]), channels.spacing(poles)
    energy = np.where(-poles.real > spacing, np.pi / (-poles.real * spacing), kernels.sum(axis=1))
    peaks, power = sizes * kernels.max(axis=1)[:, None], squared(channels.values[line]) + TINY**0.5
    heights = np.column_stack([peaks.sum(axis=1) / power.sum(axis=1), peaks / power])
    verdicts = {}
    for row in np.flatnonzero(rules.reportable(poles)).tolist():
        verdict = rules.by_height(poles[row], heights[row])
        ratios = sizes[row] * energy[row] / (channels.noise[line[row]] + TINY**0.5)
        if (significance := float(over_chance(ratios, 1, len(omega)).max())) < SURELY_NOISE:
            verdicts[row] = Verdict(min(significance, verdict.margin), "white", verdict.height)
        elif verdict.margin < SURELY_FAINT and verdict.short_of in ("height", "share"):
            verdicts[row] = verdict
    return verdicts
