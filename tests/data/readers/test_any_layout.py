"""One test in random layouts, among distractors: the right data or a question, and never other data."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from automodal.data import AmbiguousInput, read

SEEDS = st.integers(0, 2**32)


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def written(make, rng, columns, shuffled):
    """These named vectors as a table, a workbook or variables."""
    names = list(rng.permutation(list(columns))) if shuffled else list(columns)
    forms = ["npz", "mat", "mat73", "struct"] + ["csv", "csv"] * (
        not any(map(np.iscomplexobj, columns.values()))
    )
    form, variables = pick(rng, *forms), {str(name): columns[name] for name in names}
    if form == "csv":
        separator, decimal = pick(rng, ",.", ";,", "\t.")
        return "a", make.table(
            list(variables), *variables.values(), separator=separator, decimal=decimal
        ).encode()
    if form == "npz":
        return "a", make.npz(**variables)
    return "a", (make.mat73 if form == "mat73" else make.mat)(
        {"test": variables} if form == "struct" else variables
    )


def frf_layout(make, truth, rng):
    f, h = truth.f[1:], truth.h[1:]
    force = np.exp(-0.01 * f - 0.05j * f)
    if rng.random() < 0.25:
        # One matrix, whose columns have no names.
        coherence = [rng.uniform(0.8, 1, len(f))] * pick(rng, 0, 1)
        values = pick(rng, [h], [h.real, h.imag], [abs(h), np.angle(h, deg=True)])
        matrix = np.column_stack([f, *values, *coherence])
        return "a", make.npy(pick(rng, matrix, matrix.T))
    axis = pick(rng, {"f": f}, {"freq_hz": f}, {"omega": 2 * np.pi * f}, {"Frequency_kHz": f / 1e3})
    values = pick(
        rng,
        {"H": h},
        {"FRF": h},
        {"H_re": h.real, "H_im": h.imag},
        {"Real": h.real, "Imag": h.imag},
        {"FRF_mag": abs(h), "FRF_phase_deg": np.angle(h, deg=True)},
        {"FRF_dB": 20 * np.log10(abs(h)), "FRF_phase_rad": np.angle(h)},
    )
    distractors = {
        "coherence": rng.uniform(0.8, 1, len(f)),
        "index": np.arange(len(f)) + 1.0,
        "PSD_force": abs(force) ** 2,
        "Gxy": h * abs(force) ** 2,
        "acc_fft": h * force,
        "temperature": 20 + rng.normal(size=len(f)),
        "cross_real": (h * force).real,
    }
    kept = {name: values for name, values in distractors.items() if rng.random() < 0.35}
    return written(make, rng, {**axis, **values, **kept}, shuffled=rng.random() < 0.7)


@settings(max_examples=150)
@given(SEEDS)
def test_an_frf(make, truth, seed):
    try:
        frf = read(frf_layout(make, truth, np.random.default_rng(seed)))
    except AmbiguousInput:
        return
    assert frf.H.shape == (199, 1, 1)
    assert_allclose([frf.freq_hz, frf.H[:, 0, 0]], [truth.f[1:], truth.h[1:]], rtol=1e-6)


def record_layout(make, hammer, rng):
    time = hammer.time
    force = hammer.hit()[0] if rng.random() < 0.6 else np.tile(rng.normal(size=400), 4)
    names = pick(rng, ("force", "acc"), ("u", "y"), ("Hammer", "Sensor"), ("ch1", "ch2"))
    signals = dict(zip(names, [force, hammer.responses(force)[0]], strict=True))
    square = 5.0 * (abs(np.arange(len(time)) - 30) < pick(rng, 2, 20))
    distractors = {
        pick(rng, "trigger", "ch3"): square + pick(rng, 0, 0.01) * rng.normal(size=len(time)),
        "sample": np.arange(len(time), dtype=float),
        "t2": time + 5,
        "spare": np.zeros(len(time)),
        "tacho": np.sin(50 * time),
    }
    kept = {name: values for name, values in distractors.items() if rng.random() < 0.35}
    if rng.random() < 0.25:
        unnamed = [values for name, values in {**signals, **kept}.items() if name != "tacho"]
        return "a", make.npy(np.vstack([time, *rng.permutation(unnamed)]))
    axis = pick(rng, {"t": time}, {"time_ms": 1e3 * time})
    return written(make, rng, {**axis, **signals, **kept}, shuffled=rng.random() < 0.7)


@settings(max_examples=100)
@given(SEEDS)
def test_a_record(make, hammer, seed):
    try:
        frf = read(record_layout(make, hammer, np.random.default_rng(seed)))
    except AmbiguousInput:
        return
    hammer.check(frf, outputs=[1])


def test_most_layouts_need_no_question(make, truth, hammer):
    rng, asked = np.random.default_rng(0), 0
    for _ in range(25):
        for source in (frf_layout(make, truth, rng), record_layout(make, hammer, rng)):
            try:
                read(source)
            except AmbiguousInput:
                asked += 1
    assert asked <= 10
