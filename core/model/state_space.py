"""Modes as a real state-space model, for simulation and control."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..common.errors import InputError
from .frf import KINDS
from .mode import Mode

if TYPE_CHECKING:
    from scipy.signal import StateSpace

# A mode whose damping was too small to measure gets this ratio, far below any material's, to be stable.
LEAST_DAMPING = 1e-7


def state_space(modes: Sequence[Mode], measured: str, kind: str | None = None) -> "StateSpace":
    """ẋ = A x + B f, y = C x + D f, with two real states for each mode.

    Each mode adds r / (s − λ) and its conjugate to the receptance, r = shape · participationᵀ / (2iω_d).
    `kind`, by default the `measured` one, multiplies that by s or s². Of an accelerance this leaves out the
    term s · 2 Re r, which no state-space model can hold, and which is zero for a real mode.
    """
    from scipy.signal import StateSpace

    kind = measured if kind is None else kind
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError(f"kind is {kind!r}. It must be accelerance, mobility or receptance.")
    if not modes:
        raise InputError("There are no modes to make a model of. Accept a candidate, or choose another band.")
    power, size = KINDS[kind], 2 * len(modes)
    outputs, inputs = len(modes[0].shape), len(modes[0].participation)
    A, B = np.zeros((size, size)), np.zeros((size, inputs))
    C, D = np.zeros((outputs, size)), np.zeros((outputs, inputs))
    for n, mode in enumerate(modes):
        pole = complex(min(mode.pole.real, -LEAST_DAMPING * abs(mode.pole)), mode.pole.imag)
        c, b = 2 * mode.shape * pole**power, mode.participation / (2j * pole.imag)
        if power:
            D += np.outer(c / pole, b).real
        # Equal sizes keep the model well conditioned.
        balance = np.sqrt((np.linalg.norm(b) or 1) / (np.linalg.norm(c) or 1))
        c, b, states = c * balance, b / balance, slice(2 * n, 2 * n + 2)
        A[states, states] = [[pole.real, -pole.imag], [pole.imag, pole.real]]
        B[states], C[:, states] = [b.real, b.imag], np.column_stack([c.real, -c.imag])
    return StateSpace(A, B, C, D)
