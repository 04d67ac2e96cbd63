"""The labels are right, a few steps of training learn, and NumPy and PyTorch give the same verdicts."""

import numpy as np
import pytest

from automodal import steps
from automodal.data.laboratory import experiment
from automodal.data.training.examples import Example, examples
from automodal.data.training.labels import Truth
from automodal.data.training.stages import Stage, trained
from automodal.judge.features import Candidates, gather
from automodal.judge.local_fits import LocalFits
from automodal.judge.network import judge, shipped_weights
from automodal.judge.pole_fit import PoleFit
from automodal.local.channels import Channels


@pytest.fixture(scope="module")
def torch():
    module = pytest.importorskip("torch", reason="Training needs the extra `train`.")
    module.set_num_threads(1)
    return module


@pytest.fixture(scope="module")
def known():
    """A test's truth, and the evidence for its true poles and for a last one that is none."""
    test = experiment(0, errors=())
    channels = Channels(steps.prepare(test.frf))
    truth, fit = Truth(test, channels), PoleFit(channels)
    places = np.sort(truth.poles.imag)
    gap = np.argmax(np.diff(places))
    poles = np.append(truth.poles, 1j * places[gap : gap + 2].mean() - channels.spacing(1j * places[gap]))
    return truth, gather(fit, LocalFits(fit, poles), Candidates(poles, *np.ones((2, len(poles)))))


def test_true_poles_are_labelled_real_and_a_pole_between_them_is_not(known):
    truth, evidence = known
    labels = truth.verdicts(evidence.fitted)
    clear = truth.channels.prepared.in_band(abs(truth.poles) / (2 * np.pi)) & (truth.height > 1)
    assert clear.sum() >= 3
    assert labels.real[:-1][clear].all() and labels.clear[:-1][clear].all()
    assert labels.real[-1] == 0


def test_numpy_and_pytorch_agree_on_the_shipped_weights(torch, known):
    from automodal.data.training.model import Batch, Model

    evidence, weights = known[1], shipped_weights()
    example = Example(
        evidence.features, evidence.partner, evidence.around, evidence.prominence, evidence.height
    )
    # Twice over, because the tests of one batch must not see each other.
    batch, logits = Batch.of([example._replace(features=0 * example.features), example]), []
    for member in range(len(weights["mean"])):
        model = Model(batch.features)
        model.load_state_dict({name: torch.tensor(value[member]) for name, value in weights.items()})
        logits.append(model(batch).detach()[len(evidence.fitted) :])
    theirs = torch.sigmoid(torch.stack(logits).mean(dim=0)).numpy()
    assert np.column_stack(judge(evidence)) == pytest.approx(theirs, abs=1e-4)
    assert theirs[:, 0].max() > 0.9 > 0.1 > theirs[:, 0].min()


def test_a_few_steps_of_training_lower_the_loss_and_can_be_repeated(torch):
    from automodal.data.training.learning import learned, loss
    from automodal.data.training.model import Batch, Model

    found = [example for seed in range(4) for example in examples(seed, None)]
    batch, (first, second) = Batch.of(found), (learned(found, 30, seed=0) for _ in range(2))
    assert loss(first, batch) < loss(Model(batch.features), batch) / 2
    assert all(np.array_equal(value, second.weights()[name]) for name, value in first.weights().items())


@pytest.mark.slow
def test_the_stages_give_weights_like_the_shipped_ones(torch):
    weights = trained([Stage(range(3), 15), Stage(range(3, 5), 15, focused=True)])
    assert {name: x.shape for name, x in weights.items()} == {
        name: x.shape for name, x in shipped_weights().items()
    }
    assert all(np.isfinite(x).all() for x in weights.values())
    assert sum(x.nbytes for x in weights.values()) < 10**6
