"""Training examples: the poles that the method meets in a simulated test, with their right verdicts."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from automodal import steps
from automodal.common.arrays import Array
from automodal.common.running import one_blas_thread
from automodal.judge.choice import choose
from automodal.judge.features import Candidates, Evidence
from automodal.judge.network import Verdicts, judge
from automodal.judge.pole_fit import PoleFit
from automodal.local.channels import Channels
from automodal.preparation.prepared import Prepared

from ..laboratory import experiment
from .labels import Truth

# Random tests seldom show these on their own: weak modes of a clean test, and peaks that a window has shaped.
FOCUS = (
    ("scatter",),
    ("scatter",),
    ("scatter", "low-frequency noise"),
    ("window",),
    ("window", "zero padding", "drift"),
)


class Example(NamedTuple):
    """One round of one test: the arrays of its `Evidence`, and labels (poles, verdicts)."""

    features: Array
    partner: Array
    around: Array
    prominence: Array
    labels: Array


@one_blas_thread()
def examples(seed: int, weights: Mapping[str, Array] | None, *, focused: bool = False) -> list[Example]:
    """Every round of the choice in the test with this `seed`.

    The rounds follow the judge with these `weights`, so that the next one learns from its mistakes. Before
    there is a judge, they follow the truth, and take the spurious poles in a random order.
    focused: the test has only the errors of one of `FOCUS`.
    """
    test = experiment(seed, FOCUS[seed % len(FOCUS)] if focused else None)
    rng, found = np.random.default_rng(seed), []
    channels = Channels(steps.prepare(test.frf, workers=1))
    truth = Truth(test, channels)

    def recorded(evidence: Evidence) -> Verdicts:
        right = truth.verdicts(evidence.fitted)
        arrays = evidence.features.astype(np.float16), evidence.partner, evidence.around, evidence.prominence
        found.append(Example(*arrays, np.column_stack(right).astype(np.float16)))
        if weights:
            return judge(evidence, weights)
        return right._replace(real=np.maximum(right.real, 0.4 * rng.random(len(right.real)) ** 8))

    # The number of resamples is the user's choice. Few are quicker, and serve training as well.
    resamples = 100 if seed % 40 == 0 else (10, 20)[seed % 2]
    choose(PoleFit(channels), candidates(channels.prepared, resamples), recorded, lambda _: None)
    return found


def candidates(prepared: Prepared, resamples: int) -> Candidates:
    """The clusters that steps I to V give."""
    exhaustive = steps.fit_exhaustive(prepared, workers=1)
    clustering = steps.cluster(
        exhaustive, steps.run_bootstrap(prepared, exhaustive, resamples=resamples, workers=1)
    )
    return Candidates.of(steps.classify(prepared, clustering, steps.trim(clustering)))
