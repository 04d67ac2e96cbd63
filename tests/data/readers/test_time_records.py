import json
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from automodal import InputError
from automodal.data import AmbiguousInput, read

RATE, SAMPLES = 400, 1600
TIME = np.arange(SAMPLES) / RATE


def accelerance(truth, freq_hz, output, input):
    s, natural = 2j * np.pi * freq_hz[:, None], 2 * np.pi * truth.natural_hz
    shape = np.sin(np.outer([output, input], [0.55, 1.1, 1.65]))
    return s**2 / (s**2 + 2 * truth.damping * natural * s + natural**2) @ shape.prod(axis=0)


def hit(truth, input=1, height=1.0, outputs=(1, 2)):
    force = height * np.exp(-0.5 * ((np.arange(SAMPLES) - 12) / 1.1) ** 2)
    H = [accelerance(truth, np.fft.rfftfreq(SAMPLES, 1 / RATE), output, input) for output in outputs]
    return force, *np.fft.irfft(H * np.fft.rfft(force))


def check(frf, truth, outputs=(1, 2), inputs=(1,)):
    band = (frf.freq_hz > 10) & (frf.freq_hz < 100)
    true = np.array([[accelerance(truth, frf.freq_hz[band], o, i) for o in outputs] for i in inputs]).T
    assert frf.H.shape[1:] == true.shape[1:]
    assert np.linalg.norm(frf.H[band] - true) < 0.01 * np.linalg.norm(true)


def test_every_format_gives_the_same_frfs(make, truth):
    force, a, b = hit(truth)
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
        check(read((name, content)), truth)
    assert read(("csv", sources["csv"])).units == "g/N"


def test_a_file_for_each_channel(make, truth):
    files = [
        (name, make.wav(RATE, signal))
        for name, signal in zip(["ch0.wav", "ch1.wav", "ch2.wav"], hit(truth), strict=True)
    ]
    check(read(files), truth)
    check(read(files, force="ch0", responses=["ch2"]), truth, outputs=[2])


def test_hits_at_one_point_are_averaged_and_at_several_are_asked_about(make, truth):
    def files(points):
        return [
            (f"hit{n}.npy", make.npy(np.vstack([TIME, *hit(truth, p, n)]))) for n, p in enumerate(points, 1)
        ]

    averaged = read(files([1, 1, 1]))
    check(averaged, truth)
    assert np.nanmedian(averaged.coherence) > 0.99
    with pytest.raises(AmbiguousInput, match=r"had moved.*repeats"):
        read(files([1, 2, 3, 4]))
    check(read(files([1, 2, 3, 4]), repeats="roving-hammer"), truth, inputs=[1, 2, 3, 4])


def test_columns_of_hammer_forces_are_separate_hits(make, truth):
    force, a, _ = np.stack([hit(truth, 1, height) for height in (1, 2, 3)], axis=-1)
    frf = read(("a", make.mat({"fs": RATE, "hammer": force, "acc": a})))
    check(frf, truth, outputs=[1])
    assert "from 3 hits" in " ".join(frf.notices)


def test_roving_hammer_in_one_uff(make, truth):
    datasets = []
    for point in (3, 1, 2):
        force, a = hit(truth, point, outputs=[4])
        datasets.append(make.uff58(TIME, force, (point, 3), type=1, codes=(17, 13, 0)))
        datasets.append(make.uff58(TIME, a, (4, 3), type=1, codes=(17, 12, 0)))
    frf = read(("a", b"".join(datasets)))
    check(frf, truth, outputs=[4], inputs=[1, 2, 3])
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


def test_rounded_times_pass_and_missing_samples_do_not(make, truth):
    force, a, _ = hit(truth)
    frf = read(("a", make.table(["time", "force", "acc"], TIME.round(2), force, a).encode()))
    assert frf.freq_hz[1] == pytest.approx(RATE / SAMPLES, rel=2e-3)
    kept = np.delete(np.arange(SAMPLES), 700)
    with pytest.raises(InputError, match="not evenly spaced"):
        read(("a", make.table(["time", "force", "acc"], TIME[kept], force[kept], a[kept]).encode()))


def test_the_command_line_goes_from_time_records_to_modes(make, truth, tmp_path):
    force, *responses = hit(truth, outputs=(1, 2, 3))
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
