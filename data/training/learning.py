"""Fitting the model to examples, by cross-entropy. That loss is least for calibrated probabilities."""

from collections.abc import Mapping, Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy, binary_cross_entropy_with_logits

from automodal.common.arrays import Array

from .examples import Example
from .model import Batch, Model

EXAMPLES_PER_STEP = 24
LEARNING_RATE = 4e-3
WEIGHT_DECAY = 0.15
# Against learning the examples by heart, the features get noise of this many standard deviations.
JITTER = 0.2


def loss(model: Model, batch: Batch) -> Tensor:
    """The mean cross-entropy of the verdicts, and of the physicalness that the first two give."""
    logits, labels = model(batch), batch.labels
    each = binary_cross_entropy_with_logits(logits, labels, reduction="none")
    physicalness = torch.sigmoid(logits[:, 0]) * torch.sigmoid(logits[:, 1])
    product = binary_cross_entropy(physicalness, labels[:, 0] * labels[:, 1], reduction="none")
    # The other verdicts are conditional on the first.
    return (each[:, 0] + product + labels[:, 0] * each[:, 1:].sum(dim=1)).mean()


def learned(
    examples: Sequence[Example], epochs: int, seed: int, start: Mapping[str, Array] | None = None
) -> Model:
    """The model after so many passes over the examples, from random weights or from those of `start`."""
    torch.manual_seed(seed)
    rng = np.random.default_rng(seed)
    model = Model(Batch.of(examples[:: len(examples) // 2000 + 1]).features)
    if start:
        model.load_state_dict({name: torch.tensor(value) for name, value in start.items()})
    steps = -(-len(examples) // EXAMPLES_PER_STEP)
    optimizer = torch.optim.AdamW(model.parameters(), weight_decay=WEIGHT_DECAY, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimizer, LEARNING_RATE / (4 if start else 1), epochs * steps, pct_start=0.1
    )
    # Drawing new noise for every step would take as long as the step.
    noise = JITTER * model.deviation * torch.randn(2**15, len(model.mean))
    for _ in range(epochs):
        for some in np.array_split(rng.permutation(len(examples)), steps):
            batch = Batch.of([examples[n] for n in some])
            first = rng.integers(len(noise) - len(batch.features))
            batch.features.add_(noise[first : first + len(batch.features)])
            optimizer.zero_grad()
            loss(model, batch).backward()
            torch.nn.utils.clip_grad_norm_(model.parameters(), 1)
            optimizer.step()
            schedule.step()
    return model
