"""Files as analysers and their users saved them, with their known results."""

import numpy as np
import pytest
import pyuff
from numpy.testing import assert_allclose

from automodal import InputError, identify
from automodal.data import AmbiguousInput, read, read_geometry, read_modes
from automodal.data.options import ReadSettings
from automodal.data.readers.uff.reader import read_uff


@pytest.fixture(scope="module")
def files(shared):
    return shared / "files"


def assert_as_measured(frf, shared, name):
    with np.load(shared / "measured" / f"{name}.npz") as known:
        assert_allclose(frf.freq_hz, known["freq_hz"], rtol=1e-9)
        assert_allclose(frf.H, known["H"], rtol=1e-6)
        assert frf.kind == known["kind"]


def said(frf):
    return " ".join(frf.notices)


def test_dam_with_geometry_in_a_second_file(shared, files):
    frf = read(files / "dam_1993")
    assert_as_measured(frf, shared, "dam_1993")
    assert [channel.node for channel in frf.outputs] == frf.geometry.nodes.tolist()
    assert len(frf.geometry.lines) == 12 + 12 + 13


def test_beam_whose_files_claim_one_point(shared, files):
    frf = read(files / "gva_beam")
    assert_as_measured(frf, shared, "gva_beam")
    assert "numbered by file" in said(frf)


def test_beam_with_uneven_abscissa_and_local_axes(shared, files):
    frf = read(files / "openmodal_beam")
    assert_as_measured(frf, shared, "openmodal_beam")
    assert_allclose(frf.geometry.axes[0, 0], [-0.44807362, 0, 0.89399666], atol=1e-8)


@pytest.mark.parametrize("case", range(1, 9))
def test_text_and_binary_layouts_agree(files, case):
    paths = [files / "uff_layouts" / f"dataset58_case{case}_{form}.unv" for form in ("ascii", "binary")]
    if case in (1, 2, 5, 6):
        for path in paths:
            with pytest.raises(InputError, match="FRFs without phase"):
                read(path)
        # Relabelled as coherence, the real values come through and can be compared.
        relabelled = [path.read_bytes().replace(b"\n    4    ", b"\n    6    ", 1) for path in paths]
        text, binary = (read_uff(content, "", ReadSettings()).coherences[0] for content in relabelled)
        assert_allclose([text.frequencies, text.values], [binary.frequencies, binary.values], rtol=1e-5)
        return
    text, binary = map(read, paths)
    assert_allclose(text.freq_hz, binary.freq_hz, rtol=1e-5)
    assert_allclose(text.H, binary.H, rtol=1e-5)
    assert_allclose(text.H[:, 0, 0], pyuff.UFF(str(paths[0])).read_sets()["data"], rtol=1e-12)


HOLDS = {
    "Unit": "units",
    "dataset15.": "nodes",
    "dataset151_164": (10, 1, 1),
    "dataset151": "a header",
    "dataset164": "units",
    "dataset18.": "coordinate systems",
    "dataset1858": "dataset 1858",
    "dataset2411": r"nodes of a geometry \(289\)",
    "dataset2412": "lines",
    "dataset55": "mode shapes",
    "dataset58_FRF": (1600, 1, 1),
    "dataset58_coh": "coherence",
    "dataset58_nospacing": "66 samples",
    "dataset58_spectrum": "spectra",
    "dataset58_time": "4,096 samples at 2048 Hz",
    "dataset58_ufb": (801, 2, 1),
    "dataset82": "lines",
    "unsupported": "dataset 1859",
    "LICENSE": "text",
    "Artemis": r"nodes of a geometry \(74\)",
    "BK_4": "4 channels of 288,768 samples",
    "NX": r"mode shapes \(176\)",
    "Sample_UFF58b": "79,292 samples",
    "TestLab": r"nodes of a geometry \(36\)",
    "UFF58B": (1601, 1, 1),
    "binary8byte": "250 samples at 100 Hz",
    "dataset_milestone": "42 samples",
    "mesh_Oros": r"geometry \(96\)",
    "non_ascii": (6, 1, 1),
    "sample_dataset58_psd": "power spectral",
    "time-history": "13 samples",
    "uff55": "mode shapes",
}


def test_each_uff_is_read_for_what_it_holds(files):
    paths = [path for path in files.glob("uff_*/*") if "_case" not in path.name]
    assert len(paths) > 40
    for path in paths:
        expected = next(value for start, value in HOLDS.items() if path.name.startswith(start))
        if isinstance(expected, tuple):
            assert read(path).H.shape == expected, path
        else:
            with pytest.raises(InputError, match=expected):
                read(path)


def test_vendors_geometry_modes_and_latin_1(files):
    vendors = files / "uff_vendors"
    assert read(vendors / "non_ascii_header.uff").units == "(1/N)*(m/s²)"
    testlab = read_geometry(next(vendors.glob("TestLab*")))
    assert_allclose(testlab.axes[0], np.diag([-1, 1, -1]), atol=1e-6)
    assert [mode.frequency_hz for mode in read_modes(vendors / "uff55_translation.uff")] == [10, 12, 13]
    path = files / "uff_layouts" / "dataset55.unv"
    (mode,), theirs = read_modes(path), pyuff.UFF(str(path)).read_sets()
    assert_allclose(mode.shape[1::3], theirs["r2"])
    assert mode.frequency_hz == pytest.approx(abs(theirs["eig"]) / (2 * np.pi))


def test_matlab_frf_among_many_variables(shared, files):
    first, second = (read(files / "matlab" / f"case{n}.mat") for n in (1, 2))
    assert_as_measured(first, shared, "wright_case")
    band = (second.freq_hz > 150) & (second.freq_hz < 250)
    assert second.freq_hz[band][abs(second.H[band]).argmax()] == pytest.approx(192.6, abs=0.4)
    for frf in (first, second):
        assert "Hf_chan_2 was picked as the FRF by its name" in said(frf)
        assert np.isfinite(frf.coherence).mean() > 0.99


def test_cambridge_logger_without_frequencies(shared, files):
    path = files / "matlab" / "transfer_function_grid.mat"
    assert_as_measured(read(path), shared, "cued_grid")
    assert_as_measured(read(path, frequency_step=3000.3000300030003 / 9000), shared, "cued_grid")


def test_testlab_struct(files):
    frf = read(files / "matlab" / "testlab_FRF.mat")
    assert (frf.H.shape, frf.freq_hz[0], frf.freq_hz[-1]) == ((991, 1, 1), 10, 1000)
    assert "dimensionless" in said(frf)


def test_periodic_multisine(shared, files):
    frf = read(list(files.glob("time_records/?_100mV_train.npy")), sample_rate=6400, kind="receptance")
    with np.load(shared / "measured" / "cubespec_mirror.npz") as known:
        assert_allclose(frf.freq_hz, known["freq_hz"])
        assert np.linalg.norm(frf.H - known["H"]) < 0.01 * np.linalg.norm(known["H"])


def test_five_hits(files):
    paths = list(files.glob("time_records/hammer_*.npy"))
    frf = read(paths)
    _, X, Y = np.fft.rfft([np.load(path) for path in paths]).swapaxes(0, 1)
    plain = (Y * X.conj()).sum(axis=0) / (abs(X) ** 2).sum(axis=0)
    band = slice(20, 3000)
    assert frf.H.shape[1:] == (1, 1)
    assert np.linalg.norm(frf.H[band, 0, 0] - plain[band]) < 0.02 * np.linalg.norm(plain[band])
    assert np.median(frf.coherence[band]) > 0.95
    assert "Double" not in said(frf)


def test_logger(files):
    with pytest.raises(AmbiguousInput, match="5 channels of 9,028 samples at 50 Hz") as caught:
        read(files / "time_records" / "logger.CSV")
    assert caught.value.candidates == ("CH2", "CH3", "CH5", "CH6", "CH8")


def test_building_table(files):
    frf = read(files / "tables" / "building.csv")
    assert frf.H.shape == (401, 3, 1)
    found = np.array([mode.frequency_hz for mode in identify(frf, resamples=20).modes])
    assert all(abs(found - known).min() < 0.3 for known in (21.6, 50.1, 68.3))


def test_geometry_workbook(files):
    geometry = read_geometry(files / "tables" / "geometry.xlsx")
    assert (len(geometry.nodes), len(geometry.lines), geometry.coordinates[-1].tolist()) == (
        40,
        69,
        [19, 10, 9],
    )
    assert len(read_geometry(files / "tables" / "geometry.xlsx", variable="sensors coordinates").nodes) == 24


def test_the_file_with_the_frfs_names_the_test(shared):
    assert read(sorted((shared / "files/dam_1993").glob("*.unv"))).name == "dam0"
