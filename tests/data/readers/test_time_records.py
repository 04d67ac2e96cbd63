import json
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from automodal import InputError
from automodal.common.notices import warnings_of
from automodal.data import AmbiguousInput, read

RATE, SAMPLES = 400, 1600
TIME = np.arange(SAMPLES) / RATE


def test_every_format_gives_the_same_frfs(make, hammer):
    force, a, b = hammer.hit()
    matrix = np.column_stack([force, a, b])
    sources = {
        "csv": make.table(
            ["Time [ms]", "Acc 1 [g]", "Acc 2 [g]", "Hammer [N]"], 1000 * TIME, a, b, force
        ).encode(),
        "bare csv": make.table([], TIME, a, force, b).encode(),
        "rate in the header": make.table(
            ["F", "a1", "a2"], force, a, b, before="Sample rate: 0.4 kHz\n"
        ).encode(),
        "xlsx": make.xlsx(Data=[["t", "force", "a", "b"], *np.column_stack([TIME, matrix]).tolist()]),
        "mat": make.mat({"Fs": RATE, "force": force, "acc": matrix[:, 1:].T}),
        "mat 7.3": make.mat73({"run": {"t": TIME, "u": force, "y": matrix[:, 1:]}}),
        "npz": make.npz(dt=1 / RATE, data=matrix),
        "npy": make.npy(np.vstack([TIME, force, a, b])),
        "wav": make.wav(RATE, (matrix * 2**29).astype(np.int32)),
        "uff": b"".join(
            make.uff58(TIME, signal, point, type=1, codes=(17, code, 0), binary="<")
            for signal, point, code in [(b, (2, 3), 12), (-force, (1, -3), 13), (a, (1, 3), 12)]
        ),
    }
    for name, content in sources.items():
        hammer.check(read((name, content)))
    assert read(("csv", sources["csv"])).units == "g/N"


def test_a_file_for_each_channel(make, hammer):
    files = [
        (name, make.wav(RATE, signal))
        for name, signal in zip(["ch0.wav", "ch1.wav", "ch2.wav"], hammer.hit(), strict=True)
    ]
    hammer.check(read(files))
    hammer.check(read(files, force="ch0", responses=["ch2"]), outputs=[2])


def test_hits_at_one_point_are_averaged_and_at_several_are_asked_about(make, hammer):
    def files(points):
        return [
            (f"hit{n}.npy", make.npy(np.vstack([TIME, *hammer.hit(p, n)]))) for n, p in enumerate(points, 1)
        ]

    averaged = read(files([1, 1, 1]))
    hammer.check(averaged)
    assert np.nanmedian(averaged.coherence) > 0.99
    with pytest.raises(AmbiguousInput, match=r"had moved.*repeats"):
        read(files([1, 2, 3, 4]))
    hammer.check(read(files([1, 2, 3, 4]), repeats="roving-hammer"), inputs=[1, 2, 3, 4])


def test_columns_of_hammer_forces_are_separate_hits(make, hammer):
    force, a, _ = np.stack([hammer.hit(1, height) for height in (1, 2, 3)], axis=-1)
    frf = read(("a", make.mat({"fs": RATE, "hammer": force, "acc": a})))
    hammer.check(frf, outputs=[1])
    assert "from 3 hits" in " ".join(frf.notices)


def test_roving_hammer_in_one_uff(make, hammer):
    datasets = []
    for point in (3, 1, 2):
        force, a = hammer.hit(point, outputs=[4])
        datasets.append(make.uff58(TIME, force, (point, 3), type=1, codes=(17, 13, 0)))
        datasets.append(make.uff58(TIME, a, (4, 3), type=1, codes=(17, 12, 0)))
    frf = read(("a", b"".join(datasets)))
    hammer.check(frf, outputs=[4], inputs=[1, 2, 3])
    assert frf.input_labels == ["1+Z", "2+Z", "3+Z"]


def test_an_unknown_force_and_rate_are_asked_for(make):
    noise = np.random.default_rng(0).normal(size=(SAMPLES, 2))
    source = ("a", make.npy(np.column_stack([noise @ [2, 3], noise])))
    with pytest.raises(AmbiguousInput, match="force to one of: channel 1, channel 2, channel 3"):
        read(source)
    with pytest.raises(AmbiguousInput, match="sample_rate"):
        read(source, force="2,3")
    with pytest.raises(AmbiguousInput, match="no channel 4"):
        read(source, force=[4])
    frf = read(source, force=[2, "channel 3"], sample_rate=100, block_size=50, estimator="hv", overlap=0)
    assert_allclose(frf.freq_hz, np.arange(26) * 2)
    assert_allclose(frf.H[5], [[2, 3]])


def test_rounded_times_pass_and_missing_samples_do_not(make, hammer):
    force, a, _ = hammer.hit()
    frf = read(("a", make.table(["time", "force", "acc"], TIME.round(2), force, a).encode()))
    assert frf.freq_hz[1] == pytest.approx(RATE / SAMPLES, rel=2e-3)
    kept = np.delete(np.arange(SAMPLES), 700)
    with pytest.raises(InputError, match="not evenly spaced"):
        read(("a", make.table(["time", "force", "acc"], TIME[kept], force[kept], a[kept]).encode()))


def test_the_command_line_goes_from_time_records_to_modes(make, truth, hammer, tmp_path):
    force, *responses = hammer.hit(outputs=(1, 2, 3))
    noisy = responses + np.random.default_rng(0).normal(scale=1e-4, size=(3, SAMPLES))
    (tmp_path / "test.csv").write_text(make.table(["t", "A", "B", "C", "D"], TIME, *noisy, force))
    main = "import sys; from automodal.dashboard.cli import main; sys.exit(main())"
    flags = ["--force", "D", "--estimator", "H2", "--band", "5", "110", "--resamples", "20", "--json"]
    run = subprocess.run(
        [sys.executable, "-c", main, "identify", tmp_path, *flags], capture_output=True, check=True
    )
    modes = json.loads(run.stdout)["modes"]
    assert_allclose([mode["frequency_hz"] for mode in modes], truth.natural_hz, rtol=1e-3)
    assert_allclose([mode["damping_ratio"] for mode in modes], truth.damping, rtol=0.02)


def hits(make, hammer, names_and_points, change=lambda n, signals: signals):
    return [
        (f"{name}.npy", make.npy(np.vstack([TIME, *change(n, hammer.hit(point, 1 + n / 10))])))
        for n, (name, point) in enumerate(names_and_points)
    ]


@pytest.mark.parametrize(
    "pattern", ["P{point}_hit{repeat}", "run{repeat}_point{point}", "point{point}/{repeat}"]
)
def test_hits_named_by_point_and_repeat_are_averaged_by_point(make, hammer, pattern):
    named = [(pattern.format(point=point, repeat=repeat), point) for point in (1, 2, 3) for repeat in (1, 2)]
    frf = read(hits(make, hammer, named))
    hammer.check(frf, inputs=[1, 2, 3])
    assert [len(setup.takes) for setup in frf.records.setups] == [2, 2, 2]
    assert read(hits(make, hammer, named), repeats="roving-sensor").H.shape[1:] == (6, 1)
    hammer.check(read(hits(make, hammer, [(name, 1) for name, _ in named])))


def test_a_faulty_hit_is_left_out_and_not_asked_about(make, hammer):
    def spoilt(n, signals):
        return (-signals[0] if n == 2 else signals[0], *signals[1:])

    files = hits(make, hammer, [(f"hit{n}", 1) for n in range(5)], spoilt)
    frf = read(files)
    hammer.check(frf)
    assert [take.used for take in frf.records.setups[0].takes] == [True, True, False, True, True]
    assert [take.used for take in read(files, hits="1,4").records.setups[0].takes] == [1, 0, 0, 1, 0]
    assert all(take.used for take in read(files, hits="all").records.setups[0].takes)


def test_labelled_records_are_averaged_only_if_they_agree(make, hammer):
    def setup(output):
        force, a = hammer.hit(outputs=[output])
        signals = [(force, (9, 3), 13), (a, (1, 3), 12)]
        return f"{output}.uff", b"".join(
            make.uff58(TIME, x, at, type=1, codes=(17, code, 0)) for x, at, code in signals
        )

    with pytest.raises(AmbiguousInput, match="had moved"):
        read([setup(1), setup(4)])
    hammer.check(read([setup(1), setup(4)], repeats="roving-sensor"), outputs=[1, 4])


def test_signals_in_other_units_are_converted_and_their_records_kept(make, hammer):
    force, a, b = hammer.hit()
    first = make.table(["t", "F [N]", "a [m/s2]", "b [g]"], TIME, force, a, b / 9.80665)
    second = make.table(
        ["t", "F [lbf]", "a [mm/s2]", "b [g]"], TIME, force / 4.44822162, 1e3 * a, b / 9.80665
    )
    frf = read([("1.csv", first.encode()), ("2.csv", second.encode())])
    hammer.check(frf)
    assert frf.units == "m/s²/N"
    for take in frf.records.setups[0].takes:
        assert_allclose(abs(take.response).max(axis=0), [abs(a).max(), abs(b).max()], rtol=1e-6)


@pytest.mark.parametrize(
    "stamp",
    [
        lambda t: f"2025-03-01T23:59:{58 + t:07.4f}" if t < 2 else f"2025-03-02T00:00:{t - 2:07.4f}Z",
        lambda t: f"01/02/2025 12:59:{58 + t:07.4f} PM" if t < 2 else f"01/02/2025 1:00:{t - 2:07.4f} PM",
        lambda t: f"1 March 2025 09:00:{t:07.4f}",
        lambda t: f"{1_740_000_000_000_000 + round(1e6 * t)}",
    ],
)
def test_clock_times_give_the_rate(hammer, stamp):
    rows = (f"{stamp(t)},{force:.8f},{a:.8f}\n" for t, force, a, _ in zip(TIME, *hammer.hit(), strict=True))
    hammer.check(read(("a.csv", ("Timestamp,Force,Accel\n" + "".join(rows)).encode())), outputs=[1])


def test_a_trigger_is_no_hammer(make, hammer):
    force = np.random.default_rng(0).normal(size=SAMPLES)
    for width in (1, 20):
        trigger = 5.0 * (abs(np.arange(SAMPLES) - 30) < width)
        source = ("a.npy", make.npy(np.vstack([TIME, force, *hammer.responses(force), trigger])))
        with pytest.raises(AmbiguousInput, match="Which is the force"):
            read(source)
        hammer.check(read(source, force="1", excitation="periodic"))


def test_a_hit_too_clipped_to_look_like_one_is_found_by_the_others(make, hammer):
    def spoilt(n, signals):
        return (1.0 * (signals[0] > 0.01) if n == 0 else signals[0], *signals[1:])

    hammer.check(read(hits(make, hammer, [(f"hit{n}", 1) for n in range(4)], spoilt)))


def test_a_pulse_of_one_sample_is_a_hammer_if_the_rest_ring(make, hammer):
    force = 1.0 * (np.arange(SAMPLES) == 12)
    noise = np.random.default_rng(0).normal(scale=1e-4, size=(2, SAMPLES))
    hammer.check(
        read(("a", make.npy(np.vstack([TIME, force, hammer.responses(force) + noise])))), within=0.03
    )


STRANGERS = {
    "noise": lambda rng, time: rng.normal(size=time.shape),
    "hum": lambda rng, time: (
        np.sin(2 * np.pi * 49.97 * time + rng.uniform(0, 7)) + rng.normal(0, 0.1, time.shape)
    ),
}


@pytest.mark.parametrize("stranger", STRANGERS)
@pytest.mark.parametrize("test", ["one hit", "five hits", "shaker"])
def test_an_unnamed_channel_that_does_not_follow_the_force_is_warned_of(make, hammer, test, stranger):
    rng = np.random.default_rng(0)
    force = rng.normal(size=8192) if test == "shaker" else np.tile(hammer.hit()[0], 1 if "one" in test else 5)
    sound = hammer.responses(force)
    sound += rng.normal(0, 0.2 * sound.std(), sound.shape)
    odd = sound.std() * STRANGERS[stranger](rng, np.arange(len(force)) / RATE)
    source = ("a.npz", make.npz(fs=RATE, force=force, data=np.column_stack([sound[0], odd, sound[1]])))
    frf = read(source)
    (warning,) = (each for each in warnings_of(frf.notices) if "follow the force" in each)
    assert frf.H.shape[1] == 3 and ": data 2. " in warning
    assert "follow the force" not in " ".join(read(source, responses=["data 1", "data 3"]).notices)


def test_a_force_that_nothing_follows_is_warned_of(make, hammer):
    force, other = np.random.default_rng(0).normal(size=(2, 8192))
    frf = read(("a.npz", make.npz(fs=RATE, force=other, data=hammer.responses(force))))
    assert "Check which channel is the force" in " ".join(warnings_of(frf.notices))
