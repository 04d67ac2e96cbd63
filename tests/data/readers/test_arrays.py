import io

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from automodal import InputError
from automodal.data import AmbiguousInput, read


@pytest.fixture(params=["v5", "v5 compressed", "v7.3"])
def saved(request, make):
    def save(variables, name="test"):
        if request.param == "v7.3":
            return name, make.mat73(variables)
        return name, make.mat(variables, do_compression="compressed" in request.param)

    return save


def test_npz_with_coherence(make, truth):
    coherence = np.random.default_rng(0).uniform(size=(200, 4))
    frf = read(("a", make.npz(freq_hz=truth.f, H=truth.H, kind="mobility", coherence=coherence)))
    assert_array_equal(frf.H, truth.H)
    assert_array_equal(frf.coherence[:, :, 1], coherence)
    assert (frf.kind, frf.notices, frf.outputs) == ("mobility", (), ())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: {"freq_hz": t.f[:-1]}, "has 199 lines"),
        (lambda t: {"freq_hz": np.roll(t.f, 1)}, "not sorted"),
        (lambda t: {"kind": "stiffness"}, "stiffness"),
        (lambda t: {"H": 0 * t.H}, "all zeros"),
        (lambda t: {"H": abs(t.H)}, "without phase"),
        (lambda t: {"H": np.array([{}], object)}, "never unpickled"),
    ],
)
def test_bad_npz(make, truth, change, message):
    with pytest.raises(InputError, match=message):
        read(("a", make.npz(**{"freq_hz": truth.f, "H": truth.H, "kind": "mobility", **change(truth)})))


def test_nested_struct_with_lines_last(saved, truth):
    test = {"w": 2 * np.pi * truth.f, "FRF": truth.H.transpose(1, 2, 0), "units": "mm/N", "gain": 2.0}
    frf = read(saved({"data": {"test": test}, "t": np.arange(200) / 9, "cross_spectrum": truth.h}))
    assert_allclose(frf.freq_hz, truth.f)
    assert_array_equal(frf.H, truth.H)
    assert (frf.kind, frf.units) == ("receptance", "mm/N")


def test_version_4_and_parts_in_two_variables(make, truth):
    H = truth.H[:, :, 0]
    for parts in ({"H_re": H.real, "H_im": H.imag}, {"mag": abs(H), "phase_deg": np.angle(H, deg=True)}):
        assert_allclose(read(("a", make.mat({"f": truth.f, **parts}, format="4"))).H[:, :, 0], H, atol=1e-12)


def test_cells_and_numbered_variables_are_outputs(make, truth):
    cells = np.empty(4, object)
    cells[:] = list(truth.H[:, :, 0].T)
    numbered = {f"frf_{node}": cells[n] for n, node in [(3, 10), (0, 1), (1, 2), (2, 3)]}
    for variables in ({"H": cells}, numbered):
        assert_array_equal(read(("a", make.mat({"freq": truth.f, **variables}))).H, truth.H[:, :, :1])


@pytest.mark.parametrize("names", [("before", "after"), ("H1", "H2")])
def test_rival_variables_ask(saved, truth, names):
    source = saved({"f": truth.f, names[0]: truth.h, names[1]: 2 * truth.h})
    with pytest.raises(AmbiguousInput) as caught:
        read(source)
    assert (caught.value.option, set(caught.value.candidates)) == ("variable", set(names))
    assert_array_equal(read(source, variable=names[1]).H[:, 0, 0], 2 * truth.h)
    assert read(source, variable=",".join(names)).H.shape == (200, 2, 1)


def test_rival_axes_ask(saved, truth):
    source = saved({"a": truth.f, "b": 3 * truth.f, "H": truth.h})
    with pytest.raises(AmbiguousInput, match="frequency to one of: a, b"):
        read(source)
    assert_array_equal(read(source, frequency="b").freq_hz, 3 * truth.f)


@pytest.mark.parametrize("columns", [lambda h: [h], lambda h: [h.real, h.imag]], ids=["complex", "real"])
def test_one_file_for_each_hit_with_a_variable_for_each_channel(saved, truth, columns):
    def hit(point):
        variables = {"G1_1": np.column_stack([truth.f, np.ones(200)])}
        for sensor in (1, 0):
            variables[f"H1_{sensor + 2}"] = np.column_stack([truth.f, *columns(truth.H[:, point, sensor])])
        for sensor in (0, 1):
            variables[f"C1_{sensor + 2}"] = np.column_stack([truth.f, np.full(200, 0.9 - sensor / 10)])
        return saved(variables, f"hit{point + 8}.mat")

    frf = read([hit(point) for point in range(4)])
    assert_allclose(frf.H, truth.H.swapaxes(1, 2))
    assert_allclose(frf.coherence[3, :, 2], [0.9, 0.8])
    assert read([hit(point) for point in range(4)], repeats="roving-sensor").H.shape == (200, 8, 1)


def test_sensors_that_moved_between_files_are_not_taken_for_a_roving_hammer(make, truth):
    H = truth.H[:, [0, 1, 3, 2], 0] * [1, 1, 1, -1]
    frf = read([(f"{n}", make.npz(f=truth.f, H=H[:, 2 * n : 2 * n + 2])) for n in range(2)])
    assert_array_equal(frf.H[:, :, 0], H)


def test_npy_with_frequencies_in_its_first_row(make, truth):
    assert_array_equal(read(("a", make.npy(np.vstack([truth.f, truth.H[:, :, 0].T])))).H, truth.H[:, :, :1])


def test_hdf5_never_reaches_other_files(make, truth, tmp_path):
    other, raw = tmp_path / "other.h5", tmp_path / "raw.bin"
    with h5py.File(other, "w") as file:
        file["H"] = truth.h
    truth.h.tofile(raw)

    def links(file):
        file["H1"] = h5py.ExternalLink(str(other), "H")
        file.create_dataset("H2", (200,), complex, external=[(str(raw), 0, 3200)])
        layout = h5py.VirtualLayout((200,), complex)
        layout[:] = h5py.VirtualSource(str(other), "H", (200,))
        file.create_virtual_dataset("H3", layout)

    with pytest.raises(InputError, match=r"no complex array \(f \(1, 200\)\)"):
        read(("a", make.mat73({"f": truth.f}, links)))


def test_channels_with_any_names_and_a_column_of_coherence(saved, truth):
    variables = {
        name: np.column_stack([truth.f, truth.H[:, n, 0], np.full(200, 0.9)])
        for n, name in enumerate(["left", "right"])
    }
    frf = read(saved(variables))
    assert_array_equal(frf.H, truth.H[:, :2, :1])
    assert (frf.output_labels, frf.coherence.min()) == (["left", "right"], 0.9)


def test_spectra_of_a_force_and_a_response(saved, truth):
    force = np.exp(-0.01j * truth.f)
    assert_allclose(read(saved({"f": truth.f, "hammer": force, "acc": truth.h * force})).H[:, 0, 0], truth.h)
    assert_allclose(
        read(saved({"f": truth.f, "A": force, "B": truth.h * force}), force="A").H[:, 0, 0], truth.h
    )


def test_hdf5_attributes_and_names_unless_their_heap_is_damaged(hammer):
    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file:
        file["run"] = np.transpose(hammer.hit())
        file["run"].attrs.update(fs=400, names=["F", "left", "right"], units=["N", "g", "g"])
    content = bytearray(buffer.getvalue())
    frf = read(("a", content))
    hammer.check(frf)
    assert (frf.output_labels, frf.units) == (["left", "right"], "g/N")
    # An object that ends in the free space makes the library walk through zeros for ever.
    content[content.index(b"GCOL") + 25] = 1
    assert read(("a", content)).units == ""


def test_numbered_variables_join_only_if_they_behave_alike(make, truth):
    noise = np.random.default_rng(0).normal(size=(200, 2)).view(complex)[:, 0]
    channels = [truth.H[:, 0, 0], np.exp(-(0.01 + 0.05j) * truth.f), truth.H[:, 1, 0], noise * truth.h]
    source = ("a", make.npz(f=truth.f, **{f"data{n}": values for n, values in enumerate(channels, 1)}))
    frf = read(source)
    assert_array_equal(frf.H, truth.H[:, :2, :1])
    assert "left out: data2, data4" in " ".join(frf.notices)
    assert read(source, variable="data1,data2,data3").H.shape == (200, 3, 1)
