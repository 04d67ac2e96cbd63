"""From the judge's verdicts and the user's limits to a physicalness and a reason for each pole."""

from dataclasses import dataclass, replace

import numpy as np

from ..common.arrays import Array
from ..local.channels import Channels
from ..method.classification import PHYSICAL, membership, too_damped
from ..model.settings import Settings
from .choice import Round, rivals
from .features import Evidence
from .network import Verdicts
from .reasons import OUTSIDE, in_words, part_of, second_mode

# From this physicalness on, a rejected candidate is doubtful.
DOUBTFUL = 0.05
# A mode that adds this share to the power at its peak raises it by 1 dB. The judge is trained to give such a
# mode an even chance of being clear, unless the test is fitted down to its noise.
HEIGHT = 0.25


@dataclass(frozen=True, eq=False)
class Rating:
    """pole: in rad/s. residues: (1, rows, columns) over `Channels`. reason: "" for a reported mode."""

    pole: complex
    residues: Array
    physicalness: float
    reason: str


def rate(
    channels: Channels, evidence: Evidence, verdicts: Verdicts, row: int, settings: Settings
) -> list[Rating]:
    """The modes that one pole may hold: the first, and any further one that is at least doubtful."""
    pole, prepared = evidence.fitted.poles[row], channels.prepared
    hz, damping = abs(pole) / (2 * np.pi), -(pole.real + prepared.frf.window_decay) / abs(pole)
    clear = verdicts.clear[row]
    if settings.min_share is not None:
        ratio = evidence.height[row] * (1 - settings.min_share) / settings.min_share
        clear = 1 if ratio >= 1 else membership(ratio)
    physicalness, reason = float(verdicts.real[row] * clear), ""
    if not prepared.in_band(hz):
        physicalness, reason = 0, OUTSIDE
    elif damping > settings.max_damping:
        physicalness, reason = 0, too_damped(damping)
    elif physicalness < PHYSICAL:
        reason = in_words(evidence, verdicts, row, settings.min_share)
    left, values, right = np.linalg.svd(
        channels.as_matrix(evidence.fitted.residues[row] * evidence.fitted.bands.scale[row])[0],
        full_matrices=False,
    )
    parts = (left * values).T[:, None, :, None] * right[:, None, None]
    ratings = [Rating(pole, parts[0], physicalness, reason)]
    further = verdicts.second[row], verdicts.third[row]
    for part, chance in zip(parts[1 : min(prepared.data.shape[1:])], further, strict=False):
        physicalness = min(physicalness, ratings[0].physicalness * float(chance))
        if ratings[-1].reason or physicalness < DOUBTFUL:
            break
        ratings.append(Rating(pole, part, physicalness, second_mode(hz) if physicalness < PHYSICAL else ""))
    return ratings


def rate_removed(channels: Channels, done: Round, settings: Settings) -> list[Rating]:
    """The poles that a round removed.

    Two poles of one mode share its probability. So a pole that yields to a rival keeps only what the two have
    together beyond one mode.
    """
    poles, real, ratings = done.evidence.fitted.poles, done.verdicts.real, []
    others = rivals(channels, poles) * real
    for row in np.flatnonzero(done.removed).tolist():
        rating, rival = rate(channels, done.evidence, done.verdicts, row, settings)[0], others[row].argmax()
        if others[row, rival] > real[row]:
            share = max(real[row] + real[rival] - 1, 0) / max(real[row], np.finfo(float).tiny)
            rating = replace(rating, physicalness=rating.physicalness * share)
            if rating.physicalness >= DOUBTFUL:
                rating = replace(rating, reason=part_of(abs(poles[rival]) / (2 * np.pi)))
        ratings.append(rating)
    return ratings
