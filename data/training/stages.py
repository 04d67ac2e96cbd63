"""The whole training. Each stage simulates more tests under the last judge, and trains on all so far."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from loky import ProcessPoolExecutor
from tqdm import tqdm

from automodal.common.arrays import Array

from .examples import Example, examples

# The networks whose mean is the judge. Each trains in a process of its own, on one thread.
MEMBERS = 2
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


class Stage(NamedTuple):
    """seeds: of the laboratory's tests. epochs: passes over the examples of all stages so far.

    focused: its tests have the errors of `FOCUS`, and the last judge is trained further instead of a new one.
    """

    seeds: range
    epochs: int
    focused: bool = False


# Seeds from one million on are kept for scoring.
STAGES = Stage(range(1000), 8), Stage(range(1000, 6000), 10), Stage(range(6000, 8000), 3, focused=True)


def trained(stages: Sequence[Stage]) -> dict[str, Array]:
    """The weights after these stages, in half precision. They do not depend on the number of cores."""
    found: list[Example] = []
    weights: dict[str, Array] = {}
    for stage in stages:
        single = {name: values.astype(np.float32) for name, values in weights.items()}
        simulate = partial(examples, weights=single, focused=stage.focused)
        with ProcessPoolExecutor(env=ONE_THREAD) as pool:
            tests = pool.map(simulate, stage.seeds, chunksize=20)
            for some in tqdm(tests, "Simulated tests", len(stage.seeds), disable=None):
                found += some
        with ProcessPoolExecutor(MEMBERS, env=ONE_THREAD) as pool:
            train = partial(_member, found, stage.epochs, single if stage.focused else {})
            members = list(pool.map(train, range(MEMBERS)))
        weights = {name: np.stack([member[name] for member in members]) for name in members[0]}
    return weights


def _member(found: list[Example], epochs: int, start: dict[str, Array], seed: int) -> dict[str, Array]:
    from .learning import learned  # PyTorch takes seconds to load, and only these processes need it.

    return learned(found, epochs, seed, {name: values[seed] for name, values in start.items()}).weights()
