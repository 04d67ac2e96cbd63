"""Tracking that learns what the weather does."""

import numpy as np
import pytest

from automodal import InputError, Mode, track

DAYS, BASELINE, LOSS_DAY = 365, 200, 300
SCATTER = 0.001


def year(seed, loss=0.0, freezing=0.0):
    """Each day's modes, and its temperature. The frequencies fall by 0.2 % for each degree."""
    rng, days = np.random.default_rng(seed), np.arange(DAYS)
    temperature = 10 - 13 * np.cos(2 * np.pi * days / DAYS) + 3 * rng.standard_normal(DAYS)
    factor = (1 - 0.002 * temperature - freezing * np.minimum(temperature, 0)) * (
        1 - loss * (days >= LOSS_DAY)
    )

    def mode(n, hz):
        hz, damping = hz * (1 + SCATTER * rng.standard_normal()), 0.01 * np.exp(0.1 * rng.standard_normal())
        return Mode(
            candidate=n,
            pole=2 * np.pi * hz * complex(-damping, np.sqrt(1 - damping**2)),
            frequency_interval=(hz * (1 - 2 * SCATTER), hz * (1 + 2 * SCATTER)),
            damping_interval=(0.8 * damping, 1.2 * damping),
            physicalness=1.0,
            shape=np.eye(3, dtype=complex)[n],
            participation=np.ones(1, complex),
            unit_modal_mass=False,
            shape_deviation=np.zeros(3),
            pole_samples=np.empty(0, complex),
        )

    return [[mode(n, hz * each) for n, hz in enumerate((2.1, 4.6, 7.9))] for each in factor], temperature


@pytest.mark.parametrize("freezing", [0, 0.004])
@pytest.mark.parametrize("seed", [0, 1])
def test_a_loss_that_the_weather_hides_is_flagged_and_the_weather_is_not(seed, freezing):
    sound, temperature = year(seed, freezing=freezing)
    options = {"baseline": BASELINE, "conditions": {"temperature": temperature}}
    assert track(sound, **options).flags == ()
    damaged, _ = year(seed, 0.01, freezing)
    assert track(damaged, baseline=BASELINE).flags == ()
    tracking = track(damaged, **options)
    assert {(flag.test, flag.track) for flag in tracking.flags} == {
        (day, number) for day in range(LOSS_DAY, DAYS) for number in (1, 2, 3)
    }
    assert np.median([flag.change for flag in tracking.flags]) == pytest.approx(-0.01, abs=0.001)
    assert tracking.with_baseline(BASELINE).flags == tracking.flags


def test_unknown_and_unseen_conditions_are_named():
    tests, temperature = year(0, 0.01)
    temperature[310] = np.nan
    tracking = track(tests, baseline=BASELINE, conditions={"temperature": temperature, "wind": np.ones(DAYS)})
    assert {309, 310, 311} & {flag.test for flag in tracking.flags} == {309, 311}
    assert tracking.notices == ("Without their conditions, these tests are not judged: test 310.",)
    winter = tracking.with_baseline(30)
    assert "shows temperature only from" in winter.notices[1]
    assert [flag for flag in winter.flags if flag.test < LOSS_DAY] == []


@pytest.mark.parametrize(
    ("conditions", "words"),
    [
        ([1, 2, 3], "by name"),
        ({"t": [1, 2]}, "2 values, but there are 3"),
        ({"t": "abc"}, "must hold numbers"),
    ],
)
def test_bad_conditions_are_named(conditions, words):
    with pytest.raises(InputError, match=words):
        track([None] * 3, conditions=conditions)
