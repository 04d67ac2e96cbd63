"""The judge: a small neural network that turns the evidence for the poles of a test into probabilities.

Two layers describe each pole on its own. Two more see it beside the pole that overlaps it most, beside its
neighbours in frequency, and beside the test's prominent peaks. Two such networks, trained from different
starts, are averaged; each weight has them along its first axis. `make train` rebuilds the weights.
"""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ..common.arrays import Array
from .features import Evidence

WEIGHTS = "weights.npz"
# A feature counts up to this many standard deviations from its mean in training.
LIMIT = 5


class Verdicts(NamedTuple):
    """Probabilities, each (poles,).

    real: the pole is a mode of the structure, and the only pole of that mode.
    clear: if it is real, the test shows it clearly.
    second, third: if it is real, it also holds a second or a third mode that the test shows clearly.
    merged: if it is real, its peak holds a further mode that cannot be told apart from it.
    """

    real: Array
    clear: Array
    second: Array
    third: Array
    merged: Array


def judge(evidence: Evidence, weights: Mapping[str, Array] | None = None) -> Verdicts:
    """The verdicts on the poles of one fit, by the shipped weights or by others."""
    weights = weights or shipped_weights()

    def layer(name: str, values: Array) -> Array:
        return values @ weights[f"{name}.weight"].swapaxes(1, 2) + weights[f"{name}.bias"][:, None]

    def active(name: str, values: Array) -> Array:
        return (total := layer(name, values)) * expit(total)

    inputs = (evidence.features - weights["mean"][:, None]) / weights["deviation"][:, None]
    own = active("first", inputs.clip(-LIMIT, LIMIT))
    own = own + active("second", own)
    told = active("summary", own)
    whole = np.broadcast_to(np.average(told, 1, evidence.prominence, keepdims=True), told.shape)
    others = told[:, evidence.partner], told[:, evidence.around].mean(axis=2), whole
    hidden = active("third", np.concatenate([own, *others], axis=2))
    logits = layer("last", hidden + active("fourth", hidden))
    return Verdicts(*expit(logits.mean(axis=0), dtype=float).T)


@cache
def shipped_weights() -> dict[str, Array]:
    """The weights that come with the package."""
    with (files(__package__) / WEIGHTS).open("rb") as file, np.load(file) as stored:
        return {name: stored[name].astype(np.float32) for name in stored.files}
