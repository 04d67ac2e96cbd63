"""Tracking on modes that are drawn directly, so that hundreds of campaigns take seconds."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from automodal import FRF, InputError, Mode, identify, track
from automodal.data import examples, read

DAMPING = 0.01


def mode(hz, shape, *, damping=DAMPING, participation=(1,), deviation=1e-4, identity=0):
    """`candidate` carries the true identity, which tracking never looks at."""
    spread = 1.96 * deviation * np.array([-1, 1])
    return Mode(
        candidate=identity,
        pole=2 * np.pi * hz * complex(-damping, np.sqrt(1 - damping**2)),
        frequency_interval=tuple(hz * (1 + spread)),
        damping_interval=tuple(damping + spread),
        physicalness=1,
        shape=np.asarray(shape, complex),
        participation=np.asarray(participation, complex),
        unit_modal_mass=False,
        shape_deviation=np.zeros(len(shape)),
        pole_samples=np.zeros(0),
    )


def measured(hz, shapes, rng, *, scatter=1e-4, deviation=1e-4, shape_noise=0.03):
    """hz: (tests, modes), NaN where not found. shapes: (modes, outputs), or one such for each test."""
    tests = []
    for row, rows in zip(hz, np.broadcast_to(shapes, (*hz.shape, shapes.shape[-1])), strict=True):
        noisy = rows + shape_noise * np.linalg.norm(rows, axis=1, keepdims=True) * rng.normal(size=rows.shape)
        modes = [
            mode(
                value * (1 + scatter * rng.normal()),
                shape * np.exp(rng.normal() + 6j * rng.random()),
                damping=DAMPING + min(scatter, 1e-3) * rng.normal(),
                deviation=deviation,
                identity=identity,
            )
            for identity, (value, shape) in enumerate(zip(row, noisy, strict=True))
            if np.isfinite(value)
        ]
        tests.append(sorted(modes, key=lambda each: each.frequency_hz))
    return tests


def identities(tracking, tests):
    """The true modes in each track."""
    return [
        sorted({tests[test][index].candidate for test, index in zip(each.tests, each.modes, strict=True)})
        for each in tracking.tracks
    ]


def orthogonal(rng, modes, outputs=6):
    return np.linalg.qr(rng.normal(size=(outputs, outputs)))[0][:modes]


def steady(tests, *hz):
    return np.tile(np.array(hz, float), (tests, 1))


@pytest.mark.parametrize("seed", range(5))
def test_a_crossing_is_followed_although_the_shapes_mix_at_it(seed):
    rng = np.random.default_rng(seed)
    hz = np.column_stack([np.linspace(97, 103, 41), np.full(41, 100.0)])
    shapes = np.tile(orthogonal(rng, 2), (41, 1, 1))
    mixed = abs(hz[:, 0] - 100) < 0.7
    shapes[mixed] = [orthogonal(rng, 2, 2) @ pair for pair in shapes[mixed]]
    tests = measured(hz, shapes, rng)
    tracking = track(tests)
    assert [len(each.tests) for each in tracking.tracks] == [41, 41]
    for identity, each in enumerate(tracking.tracks):
        assert each.frequency.values[~mixed] == pytest.approx(hz[~mixed, identity], rel=1e-3)


def test_a_crossing_is_followed_where_the_two_merge_into_one():
    rng = np.random.default_rng(0)
    hz = np.column_stack([np.linspace(96, 104, 41), np.full(41, 100.0)])
    shapes = np.tile(orthogonal(rng, 2), (41, 1, 1))
    merged = abs(hz[:, 0] - 100) < 0.9
    shapes[merged, 1] += shapes[merged, 0]
    hz[merged, 0] = np.nan
    rising, level = track(measured(hz, shapes, rng)).tracks
    assert rising.frequency.values[[0, -1]] == pytest.approx([96, 104], rel=1e-3)
    assert level.frequency.values == pytest.approx(100, rel=1e-3)


def test_with_one_sensor_a_blend_of_two_modes_is_neither_followed_nor_flagged():
    tests = []
    for hz in np.linspace(94, 104, 31):
        both = [mode(hz, [1], damping=0.02, identity=0), mode(100, [1], damping=0.012, identity=1)]
        tests.append(both if abs(hz - 100) > 1.9 else [mode(99.9, [1], damping=0.015, identity=1)])
    tracking = track(tests)
    assert identities(tracking, tests) == [[0], [1]]
    assert tracking.tracks[1].merged.tolist() == [len(test) == 1 for test in tests]
    assert not tracking.flags


def test_with_one_sensor_a_crossing_is_followed_by_its_trend():
    hz = np.column_stack([np.linspace(90, 110, 20), np.linspace(105, 96, 20)])
    tests = measured(hz, np.ones((2, 1)), np.random.default_rng(0))
    assert identities(track(tests), tests) == [[0], [1]]


def test_a_roving_hammer_tells_modes_apart_by_their_participation():
    first = [mode(100, [1], participation=[1, 1]), mode(103, [1], participation=[1, -1])]
    second = [mode(100, [1], participation=[1, -1]), mode(103, [1], participation=[1, 1])]
    assert [each.modes.tolist() for each in track([first, second]).tracks] == [[0, 1], [1, 0]]


@pytest.mark.parametrize("split", [0, 0.003])
def test_a_double_mode_stays_two_tracks_however_its_shapes_turn(split):
    rng = np.random.default_rng(1)
    pair = rng.normal(size=(2, 6))
    shapes = np.array([orthogonal(rng, 2, 2) @ pair for _ in range(50)])
    tracking = track(measured(steady(50, 100, 100 * (1 + split)), shapes, rng))
    assert [len(each.tests) for each in tracking.tracks] == [50, 50]
    assert not tracking.flags
    assert all(np.ptp(each.frequency.values[10:]) < 0.1 for each in tracking.tracks)


def test_a_mode_that_vanishes_returns_to_its_track_and_no_stranger_takes_it():
    rng = np.random.default_rng(2)
    hz = steady(60, 50, 100, 100.5) * np.linspace(1, 0.95, 60)[:, None]
    hz[12:45, 1] = hz[:20, 2] = hz[35:, 2] = np.nan
    tests = measured(hz, orthogonal(rng, 3), rng)
    tracking = track(tests)
    assert identities(tracking, tests) == [[0], [1], [2]]
    assert "Track 3" in tracking.notices[0] and "first found in test 20" in tracking.notices[0]


def test_a_lost_mode_is_noticed():
    rng = np.random.default_rng(3)
    hz = steady(30, 50, 100)
    hz[22:, 1] = np.nan
    (notice,) = track(measured(hz, orthogonal(rng, 2), rng)).notices
    assert "Track 2" in notice and "from test 22 on" in notice


def test_the_twin_of_a_split_peak_does_not_steal_the_mode():
    rng = np.random.default_rng(4)
    hz = steady(60, 100, 100.1)
    hz[np.arange(60) != 8, 1] = np.nan
    tracking = track(measured(hz, np.tile(orthogonal(rng, 1), (2, 1)), rng, scatter=1e-3))
    assert [len(each.tests) for each in tracking.tracks] == [60, 1]


def test_strays_on_either_side_do_not_trade_places_with_a_mode():
    tests = [[mode(100, [1, 1, 1])] for _ in range(40)]
    tests[15].append(mode(100.9, [1, -1, 0], identity=1))
    tests[30].insert(0, mode(99.1, [1, 1, -2], identity=2))
    assert identities(track(tests), tests) == [[0], [1], [2]]


def test_modes_that_all_move_by_more_than_their_spacing_keep_their_order_with_one_sensor():
    hz = steady(2, 100, 104, 108) * [[1], [0.95]]
    tests = measured(hz, np.ones((3, 1)), np.random.default_rng(0))
    assert identities(track(tests), tests) == [[0], [1], [2]]


@settings(max_examples=30)
@given(seed=st.integers(0, 2**32), modes=st.integers(1, 6), missing=st.floats(0, 0.5), unit=st.floats(-2, 4))
def test_distinct_modes_are_followed_whatever_their_order_scale_and_gaps(seed, modes, missing, unit):
    rng = np.random.default_rng(seed)
    hz = 10**unit * rng.uniform(1, 1.3, modes) * np.exp(0.01 * rng.normal(size=(15, modes)).cumsum(axis=0))
    hz[1:][rng.random((14, modes)) < missing] = np.nan
    tests = [list(rng.permutation(test)) for test in measured(hz, orthogonal(rng, modes), rng)]
    tracking = track(iter(tests))
    assert sorted(identities(tracking, tests)) == [[n] for n in range(modes)]
    assert sum(len(each.tests) for each in tracking.tracks) == np.isfinite(hz).sum()


@settings(max_examples=30)
@given(seed=st.integers(0, 2**32), outputs=st.integers(1, 4))
def test_any_modes_land_in_one_track_each_and_later_tests_change_no_earlier_pair(seed, outputs):
    rng = np.random.default_rng(seed)
    tests = [
        [mode(rng.uniform(90, 110), rng.normal(size=outputs)) for _ in range(rng.integers(5))]
        for _ in range(12)
    ]

    def numbers(tracking):
        return sorted(
            (t, m, k.number) for k in tracking.tracks for t, m in zip(k.tests, k.modes, strict=True)
        )

    whole, start = track(tests), numbers(track(tests[:6]))
    assert [row[:2] for row in numbers(whole)] == [(t, m) for t in range(12) for m in range(len(tests[t]))]
    assert all((np.diff(each.tests) > 0).all() for each in whole.tracks)
    assert numbers(whole)[: len(start)] == start


@pytest.mark.parametrize("scatter", [1e-4, 3e-3], ids=["as the intervals say", "far beyond the intervals"])
def test_false_flags_are_no_more_frequent_than_asked(scatter):
    rng = np.random.default_rng(5)
    campaigns = [measured(steady(30, 50, 80), orthogonal(rng, 2), rng, scatter=scatter) for _ in range(60)]
    trackings = [track(tests) for tests in campaigns]
    assert sum(bool(each.flags) for each in trackings) <= 1
    rate = (
        np.mean([len({f.test for f in t.with_baseline(10, false_alarm=0.1).flags}) for t in trackings]) / 20
    )
    assert 0.005 < rate < 0.1


@pytest.mark.parametrize(
    ("scatter", "deviation", "flagged"), [(1e-4, 1e-4, True), (5e-3, 1e-4, False), (1e-4, 5e-3, False)]
)
def test_a_change_must_exceed_both_the_intervals_and_the_scatter(scatter, deviation, flagged):
    rng = np.random.default_rng(6)
    hz = steady(30, 50, 80)
    hz[20:, 1] *= 0.99
    tracking = track(measured(hz, orthogonal(rng, 2), rng, scatter=scatter, deviation=deviation))
    expected = [(20, 2, "frequency", "step")] + [(n, 2, "frequency", "shift") for n in range(21, 30)]
    assert [(f.test, f.track, f.quantity, f.kind) for f in tracking.flags] == expected * flagged
    assert [flag.change for flag in tracking.onsets] == pytest.approx([-0.01] * flagged, abs=5e-4)


def test_a_step_shows_on_top_of_a_drift_that_is_flagged_already():
    rng = np.random.default_rng(7)
    hz = 100 * np.linspace(1, 0.95, 80)[:, None]
    hz[60:] *= 0.99
    drift, step = track(measured(hz, np.ones((1, 3)), rng)).onsets
    assert (drift.kind, step.kind, step.test) == ("shift", "step", 60)


def test_a_baseline_that_covers_the_seasons_takes_them_in():
    rng = np.random.default_rng(8)
    hz = 100 + np.sin(np.arange(120) * np.pi / 20)[:, None] * (np.arange(120) > 19)[:, None]
    tracking = track(measured(hz, np.ones((1, 3)), rng))
    assert tracking.flags
    assert not tracking.with_baseline(range(20, 60)).flags


def test_one_odd_test_is_one_flag_and_damping_is_watched_too():
    tests = measured(steady(30, 100), np.ones((1, 3)), np.random.default_rng(9))
    tests[20] = [mode(100, [1, 1, 1], damping=2 * DAMPING)]
    tests[3] = None
    tracking = track(tests)
    assert [(flag.test, flag.quantity) for flag in tracking.flags] == [(20, "damping")]
    assert tracking.baseline == (0, 1, 2, *range(4, 11))


def test_copies_of_one_test_and_unknown_intervals_raise_no_flag():
    copy = replace(mode(100, [1, 2]), frequency_interval=(np.nan, np.nan), damping_interval=(np.nan, np.nan))
    assert not track([[copy]] * 30).flags
    assert track([[copy]] * 29 + [[mode(101, [1, 2])]]).flags[0].test == 29


def test_too_short_a_baseline_says_so():
    assert "Nothing can be flagged" in track([[mode(100, [1])], [mode(105, [1])]]).notices[0]
    assert track([]).tracks == ()


def test_channels_are_matched_by_label_and_foreign_ones_are_noticed():
    first, last = (examples.campaign(2, loss=0)[n].frf for n in (0, 1))
    rows = [5, 0, 3, 2]
    turned = [replace(last.outputs[n], direction="-" * (n == 3) + last.outputs[n].axis) for n in rows]
    fewer = replace(last, H=last.H[:, rows] * [[1], [1], [-1], [1]], outputs=turned)
    results = [
        identify(frf, resamples=10, workers=1) for frf in (first, fewer, FRF(last.freq_hz, fewer.H[:, 1:]))
    ]
    tracking = track(results[:2])
    assert [each.modes[1] for each in tracking.tracks] == [0, 1, 3, 2, 4, 5]
    assert min(each.mac[1] for each in tracking.tracks) > 0.99
    assert "test 2 shares no output" in track(results).notices[0]


@pytest.mark.parametrize(
    ("tests", "options", "message"),
    [
        (3, {}, "a list of results"),
        (["a.uff"], {}, "test 0 is a str"),
        ([[mode(1, [1]), mode(2, [1, 1])]], {}, "differ in their channels"),
        ([[mode(np.nan, [1])]], {}, "not finite"),
        ([None] * 5, {"baseline": 2}, "at least 3"),
        ([None] * 5, {"baseline": [0, 1, 7]}, "from 0 to 4"),
        ([], {"false_alarm": 5}, "below 1"),
    ],
)
def test_bad_input_is_named(tests, options, message):
    with pytest.raises(InputError, match=message):
        track(tests, **options)


def test_the_mirror_pairs_mode_for_mode_at_two_levels(shared):
    labels = json.loads((shared / "measured/labels.json").read_text())["cubespec_mirror"]
    names = "cubespec_mirror", "cubespec_mirror_300mV"
    tracking = track(identify(read(shared / f"measured/{name}.npz"), band=labels["band"]) for name in names)
    for hz in labels["clear"]:
        low, high = min(tracking.tracks, key=lambda each: abs(each.frequency.values[0] - hz)).frequency.values
        assert low == pytest.approx(hz, rel=0.005)
        assert 0.985 < high / low < 1
