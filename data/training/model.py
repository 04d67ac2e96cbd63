"""The network of `automodal.judge.network` in PyTorch, for many tests at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import silu

from automodal.common.arrays import Array
from automodal.judge.network import LIMIT, Verdicts

from .examples import Example

# The widths of the layers that describe a pole, of what it tells the others, and of those that decide.
OWN, TOLD, HIDDEN = 160, 32, 128


class Batch(NamedTuple):
    """The poles of several examples, one after the other. example: (poles,) which one each belongs to."""

    features: Tensor
    partner: Tensor
    around: Tensor
    prominence: Tensor
    labels: Tensor
    example: Tensor

    @staticmethod
    def of(examples: Sequence[Example]) -> "Batch":
        """The examples' arrays joined; the prominences of each add up to 1."""
        sizes = np.array([len(each.features) for each in examples])
        features, partner, around, prominence, labels = map(np.concatenate, zip(*examples, strict=True))
        example, first = np.repeat(np.arange(len(sizes)), sizes), np.repeat(np.cumsum(sizes) - sizes, sizes)
        prominence = prominence / np.bincount(example, prominence)[example]
        return Batch(
            torch.from_numpy(features).float(),
            torch.from_numpy(partner + first),
            torch.from_numpy(around + first[:, None]),
            torch.from_numpy(prominence).float(),
            torch.from_numpy(labels).float(),
            torch.from_numpy(example),
        )


class Model(nn.Module):
    """sample: (poles, features), which sets the mean and the deviation of each feature."""

    mean: Tensor
    deviation: Tensor

    def __init__(self, sample: Tensor) -> None:
        super().__init__()
        self.register_buffer("mean", sample.mean(dim=0))
        self.register_buffer("deviation", sample.std(dim=0) + 0.1)
        self.first, self.second = nn.Linear(sample.shape[1], OWN), nn.Linear(OWN, OWN)
        self.summary = nn.Linear(OWN, TOLD)
        self.third, self.fourth = nn.Linear(OWN + 3 * TOLD, HIDDEN), nn.Linear(HIDDEN, HIDDEN)
        self.last = nn.Linear(HIDDEN, len(Verdicts._fields))

    def forward(self, batch: Batch) -> Tensor:
        """The logits of the verdicts, (poles, verdicts)."""
        inputs = ((batch.features - self.mean) / self.deviation).clamp(-LIMIT, LIMIT)
        own = silu(self.first(inputs))
        own = own + silu(self.second(own))
        told = silu(self.summary(own))
        whole = told.new_zeros(int(batch.example[-1]) + 1, TOLD)
        whole = whole.index_add(0, batch.example, told * batch.prominence[:, None])
        around = told.index_select(0, batch.around.ravel()).view(len(told), -1, TOLD).mean(dim=1)
        context = torch.hstack(
            [own, told.index_select(0, batch.partner), around, whole.index_select(0, batch.example)]
        )
        hidden = silu(self.third(context))
        return self.last(hidden + silu(self.fourth(hidden)))

    def weights(self) -> dict[str, Array]:
        """In the half precision in which they are shipped."""
        return {name: value.half().numpy() for name, value in self.state_dict().items()}
