"""The default method on laboratory tests that the judge was not trained on.

    python tests/benchmarks/laboratory.py [TESTS]

For each range of physicalness it prints how many candidates were modes of the structure, and how many were
clear ones. The second share should equal the mean physicalness.
"""

import sys
from itertools import pairwise

import numpy as np

from automodal import steps
from automodal.common.running import one_blas_thread
from automodal.data.laboratory import experiment
from automodal.data.training.examples import candidates
from automodal.data.training.labels import Truth
from automodal.judge.choice import choose
from automodal.judge.network import judge
from automodal.judge.pole_fit import PoleFit
from automodal.local.channels import Channels

FIRST_SEED = 1_000_000


@one_blas_thread()
def judged(seed):
    """Rows of physicalness, and the labels real and clear, for the poles in the band that stay to the end."""
    test = experiment(seed)
    channels = Channels(steps.prepare(test.frf))
    rounds = choose(PoleFit(channels), candidates(channels.prepared, 100), judge, lambda _: None)
    if not rounds:
        return np.zeros((0, 3))
    fitted, verdicts = rounds[-1].evidence.fitted, rounds[-1].verdicts
    labels = Truth(test, channels).verdicts(fitted)
    rows = np.column_stack([verdicts.real * verdicts.clear, labels.real, labels.real * labels.clear])
    return rows[channels.prepared.in_band(abs(fitted.poles) / (2 * np.pi))]


def main(tests):
    rows = np.vstack([judged(FIRST_SEED + n) for n in range(tests)])
    print(f"{'physicalness':14}{'poles':>7}{'mean':>7}{'real':>7}{'clear':>7}")
    for low, high in pairwise([0, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 1]):
        some = rows[(rows[:, 0] > low) & (rows[:, 0] <= high)]
        print(
            f"{f'{low} to {high}':14}{len(some):7}" + "".join(f"{share:7.3f}" for share in some.mean(axis=0))
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200)
