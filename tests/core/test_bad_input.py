"""Bad input gets an error that names the cause; a few useless lines get a notice."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from automodal import FRF, Channel, Geometry, InputError, identify

FREQ = np.arange(100.0)
H = np.ones((100, 2, 1)) * (1 + 1j)


def changed(array, index, value):
    array = array.copy()
    array[index] = value
    return array


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"H": H[:99]}, "H has 99 lines but freq_hz has 100"),
        ({"H": H[:, :, 0]}, r"must be \(lines, outputs, inputs\)"),
        ({"H": H[:, :0]}, r"shape \(100, 0, 1\)"),
        ({"H": "data"}, "must hold numbers"),
        ({"H": changed(H, 7, np.inf)}, "infinite at 7 Hz"),
        ({"H": H * np.nan}, "Every value of H is NaN"),
        ({"H": H * 0}, "all zeros"),
        ({"freq_hz": changed(FREQ, 5, np.nan)}, r"freq_hz\[5\] is nan"),
        ({"freq_hz": FREQ[::-1]}, "not sorted: 98 Hz follows 99 Hz"),
        ({"freq_hz": changed(FREQ, 5, 4)}, "4 Hz repeated"),
        ({"freq_hz": FREQ - 3}, "negative frequency"),
        ({"freq_hz": FREQ[:, None]}, "one-dimensional"),
        ({"freq_hz": H, "H": FREQ}, r"the order is FRF\(freq_hz, H\)"),
        ({"kind": "inertia"}, "kind is 'inertia'"),
        ({"coherence": np.full((100, 2), 80)}, "between 0 and 1"),
        ({"coherence": np.ones(3)}, "coherence has shape"),
        ({"outputs": [Channel(1)]}, "2 outputs but 1 are labelled"),
        ({"inputs": [(1, "up")]}, "direction 'up' is unknown"),
        ({"window_decay": -1}, "window_decay is -1"),
        ({"window_decay": "2"}, "window_decay is '2'"),
        ({"geometry": "nodes.csv"}, "geometry is a str"),
    ],
)
def test_frf_names_the_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        FRF(**{"freq_hz": FREQ, "H": H} | arguments)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"band": (200, 300)}, "is empty: the data runs from 0 to 99 Hz"),
        ({"band": (50, 20)}, "is empty"),
        ({"band": (10, 15)}, "too few lines to fit: 6"),
        ({"band": 5}, "two frequencies"),
        ({"method": "best"}, "method is 'best'"),
        ({"exhaustive_order": 400}, "allow at most"),
        ({"exhaustive_order": 7}, "must be even"),
        ({"exhaustive_order": 0}, "at least 2"),
        ({"exhaustive_order": 10, "bootstrap_order": 20}, "above the exhaustive order of 10"),
        ({"resamples": 1}, "resamples is 1"),
        ({"rng": -1}, "rng is -1"),
        ({"min_share": 20}, "must be a fraction"),
        ({"workers": 0}, "workers is 0"),
        ({"drop": 3}, "drop is 3. It must be a list"),
    ],
)
def test_identify_names_the_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        identify(FRF(FREQ, H), **options)


def test_geometry_names_the_cause():
    with pytest.raises(InputError, match="ends at node 3"):
        Geometry([1, 2], np.zeros((2, 3)), [[1, 3]])
    with pytest.raises(InputError, match="Node 1 stands twice"):
        Geometry([1, 1], np.zeros((2, 3)))


def test_many_nan_lines_are_refused():
    with pytest.raises(InputError, match="NaN on 50 of 99 lines"):
        identify(FRF(FREQ, changed(H, slice(50, None), np.nan)))


@pytest.mark.parametrize("method", ["default", "paper"])
def test_0_hz_and_a_few_nan_lines_are_left_out_with_a_notice(structure, method):
    truth = structure(0, freq_hz=np.arange(600) / 2)
    spoiled = changed(changed(truth.frf.H, 0, np.inf), ([100, 301], 1, 0), np.nan)
    result = identify(FRF(truth.frf.freq_hz, spoiled), method=method, exhaustive_order=60, bootstrap_order=30)
    found = np.array([mode.frequency_hz for mode in result.modes])
    assert abs(found[:, None] / truth.hz - 1).min(axis=0).max() < 0.003
    assert "0 Hz line" in result.notices[0]
    assert "NaN were left out of the fit: 50, 150.5 Hz" in result.notices[1]
    assert len(result.frf.freq_hz) == 600


def test_frf_keeps_its_own_copy():
    values = H.copy()
    frf = FRF(FREQ, values)
    values[:] = 0
    assert frf.H.all()


@settings(max_examples=60)
@given(
    seed=st.integers(0, 1000),
    shape=st.tuples(st.integers(16, 250), st.integers(1, 4), st.integers(1, 3)),
    content=st.sampled_from(["constant", "noise", "real", "one line", "steps", "undamped", "twins", "steep"]),
    method=st.sampled_from(["default", "paper"]),
)
@pytest.mark.filterwarnings("error")
def test_odd_data_gives_a_sound_result_or_our_own_error(seed, shape, content, method):
    rng = np.random.default_rng(seed)
    freq_hz = np.cumsum(rng.uniform(0.01, 1, shape[0]) ** rng.integers(3))
    f, noise = freq_hz[:, None, None], rng.normal(size=shape) + 1j * rng.normal(size=shape)
    values = {
        "constant": np.ones(shape),
        "noise": noise,
        "real": noise.real,
        "one line": noise * (f == freq_hz[5]),
        "steps": noise[:1] * np.floor(f / 5 + 1),
        "undamped": noise[:1] / (f**2 - freq_hz.mean() ** 2 - 0.01),
        "twins": np.ones(shape) / (f**2 - freq_hz.mean() ** 2 - 0.05j * f**2),
        "steep": noise * f**8,
    }[content]
    try:
        result = identify(FRF(freq_hz, values), method=method, resamples=10)
    except InputError:
        return
    assert np.isfinite(result.synthesize().H).all()
    for mode in result.modes:
        assert mode.frequency_interval[0] <= mode.frequency_hz <= mode.frequency_interval[1]
        assert np.isfinite(mode.shape).all()
        assert 0.5 <= mode.physicalness <= 1
