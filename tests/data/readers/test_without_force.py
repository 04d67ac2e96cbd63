"""Files that hold motions only: read, identified, saved and exported."""

import io
import json

import numpy as np
import pytest

from automodal import InputError, identify, track
from automodal.data import AmbiguousInput, examples, export, inspect, load, read, read_modes
from automodal.data.writers.formats import FORMATS

PHYPHOX = ",".join(
    ["Time (s)", *(f"Acceleration {axis} (m/s^2)" for axis in "xyz"), "Absolute acceleration (m/s^2)"]
)


@pytest.fixture(scope="module")
def bridge():
    return examples.footbridge(seconds=200)


def table(heading, *columns, name="record.csv"):
    np.savetxt(text := io.BytesIO(), np.column_stack(columns), "%.8g", ",", header=heading, comments="")
    return name, text.getvalue()


def as_a_phone_would(bridge):
    """Three channels at jittered times near 100 Hz, with gravity and a pause."""
    from scipy.signal import resample

    rng, fine = np.random.default_rng(0), resample(bridge.responses.samples[:, [0, 3, 6]], 200_000)
    ticks = np.cumsum(rng.integers(7, 14, 19_000))
    ticks = np.delete(ticks, np.s_[6000:6800])
    return ticks / 1000, fine[ticks] + [0, 0, 9.81] + 3e-4 * rng.standard_normal((len(ticks), 3))


@pytest.mark.parametrize("heading", [PHYPHOX, "t [s],acc x [g],acc y [g],acc z [g]"])
def test_a_phone_s_record_needs_no_question(bridge, heading):
    times, axes = as_a_phone_would(bridge)
    magnitude = [np.linalg.norm(axes, axis=1)] * (heading == PHYPHOX)
    result = identify(read(table(heading, times, axes, *magnitude)), resamples=10)
    assert [mode.frequency_hz for mode in result.modes] == pytest.approx(bridge.frequency_hz, rel=0.01)
    assert [(c.node, c.direction) for c in result.frf.outputs] == [(1, "+X"), (1, "+Y"), (1, "+Z")]
    assert all(any(words in notice for notice in result.notices) for words in ("uneven times", "1 gap"))


@pytest.mark.parametrize("channels", [1, 2])
def test_no_force_is_an_answer(bridge, channels):
    names = ",".join(["time [s]", "left", "right"][: channels + 1])
    file = table(names, np.arange(10_000) / 50, bridge.responses.samples[:, :channels])
    with pytest.raises(AmbiguousInput, match="no force") as asked:
        read(file)
    assert asked.value.option == "force"
    for answer in ("no force", "None"):
        account = inspect(file, force=answer)
        assert account.frf.ambient.seconds == pytest.approx(200)
        assert [entry.role for entry in account.entries] == ["time"] + ["response"] * channels
    with pytest.raises(InputError, match="block_size is for records with a force"):
        read(file, force="none", block_size=512)


def test_a_motion_may_still_be_named_as_the_force(bridge):
    file = table("time [s],base [g],top [g]", np.arange(10_000) / 50, bridge.responses.samples[:, :2])
    assert read(file).ambient is not None
    assert read(file, force="base").ambient is None


def test_files_that_share_a_sensor_are_setups(bridge):
    times, samples = np.arange(10_000) / 50, bridge.responses.samples
    files = [
        table(f"time [s],1Z [g],{n}Z [g]", times, samples[:, [0, n - 1]], name=f"{n}.csv") for n in (2, 4)
    ]
    frf = read(files)
    assert (frf.output_labels, frf.ambient.references) == (["1+Z", "2+Z", "4+Z"], [0])


def test_the_result_saves_exports_and_tracks(bridge):
    result = identify(bridge.frf, resamples=10)
    files = {name: export(result, name) for name in FORMATS}
    again = load(("a.automodal", files["automodal"]))
    assert export(again, "automodal") == files["automodal"]
    assert [m.pole for m in again.drop(again.modes[0]).modes] == [m.pole for m in result.modes[1:]]
    assert json.loads(files["json"])["kind"] == "output-only"
    assert len(read_modes(("a.uff", files["uff55"]))) == 5
    with pytest.raises(InputError, match="no complex FRF"):
        read(("a.uff", files["uff58"]))
    other = identify(examples.footbridge(seconds=200, rng=1).responses, resamples=10)
    assert [len(each.tests) for each in track([result, other]).tracks] == [2] * 5


def test_a_universal_file_of_accelerations_is_output_only(shared):
    assert read(shared / "files" / "troublesome" / "output_only.uff").ambient is not None


def test_six_setups_of_a_real_footbridge_give_whole_shapes(shared):
    frf = read([shared / "ambient" / f"eth_footbridge_{n}.npz" for n in range(1, 7)])
    first = identify(frf, resamples=10, band=(3, 20)).modes[0]
    assert first.frequency_hz == pytest.approx(4.69, rel=0.01)
    # One half-wave along the six stops.
    rovers = first.real_shape[1:]
    assert rovers.min() > 0
    assert np.sign(np.diff(rovers)).tolist() == [1, 1, -1, -1, -1]
