"""Our Universal Files, as other programs read them.

SDynPy is under the GPL, so it is no dependency. Install it elsewhere, and name that environment's Python in
AUTOMODAL_SDYNPY_PYTHON.
"""

import os
import subprocess
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
import pyuff
from numpy.testing import assert_allclose

from automodal import FRF, Geometry, identify
from automodal.data import read, write

WITH_SDYNPY = """
import numpy as np, sdynpy
shapes, frfs, fit = (sdynpy.uff.readuff(name + ".uff") for name in ("shapes", "frfs", "fit"))
modes, geometry = sdynpy.shape.from_unv(shapes), sdynpy.geometry.from_uff(shapes)
def by_type(file):
    found = sdynpy.data.from_uff(file, squeeze=False)
    return {each.function_type.value: each for each in found}
frfs, fit = by_type(frfs), by_type(fit)
points = sdynpy.coordinate_array([1, 2, 3, 4], "Z+")
pairs = sdynpy.coordinate.outer_product(points, points[[0, 3]])
np.savez(
    "read.npz", frequency=modes.frequency, damping=modes.damping, shapes=modes[points],
    H=frfs[4][pairs].ordinate, freq_hz=frfs[4].abscissa[0], fit=fit[4][pairs].ordinate,
    coherence=frfs[26].ordinate, coordinates=geometry.node.coordinate,
)
"""


@pytest.fixture(scope="module")
def result(truth):
    rng = np.random.default_rng(0)
    frf = FRF(
        truth.f,
        truth.H + rng.normal(scale=0.01, size=(200, 4, 4)).view(complex),
        coherence=rng.uniform(0.95, 1, (200, 4)),
        units="m/s²/N",
        outputs=[(node, "Z") for node in (1, 2, 3, 4)],
        inputs=[(1, "Z"), (4, "Z")],
        geometry=Geometry([1, 2, 3, 4], rng.normal(size=(4, 3)), [[1, 2], [2, 3]]),
    )
    return identify(frf, resamples=10)


def test_the_header_has_its_three_dates(result, tmp_path):
    write(result, tmp_path / "a.uff")
    lines = (tmp_path / "a.uff").read_text().splitlines()
    assert lines[1].strip() == "151"
    assert all(datetime.strptime(lines[row][:18], "%d-%b-%y %H:%M:%S") for row in (5, 6, 8))


@pytest.mark.parametrize("case", ["multiple", "a pair missing", "ordinary", "one input"])
def test_coherence_has_its_type_and_comes_back(result, tmp_path, case):
    frf, H, coherence = result.frf, result.frf.H.copy(), result.frf.coherence.copy()
    H[:, 1, 0] = coherence[:, 1, 0] = np.nan
    frf, types = {
        "multiple": (frf, [26] * 4),
        "a pair missing": (replace(frf, H=H, coherence=coherence), [26] * 4),
        "ordinary": (replace(frf, coherence=frf.coherence * [1, 0.9]), [6] * 8),
        "one input": (replace(frf, H=frf.H[..., 1:], coherence=coherence[..., 1:], inputs=()), [6] * 4),
    }[case]
    write(frf, path := tmp_path / "a.uff")
    sets = [each for each in pyuff.UFF(str(path)).read_sets() if each.get("func_type", 4) != 4]
    assert [each["func_type"] for each in sets] == types
    assert_allclose(sets[-1]["data"], frf.coherence[:, -1, -1], rtol=1e-11)
    assert_allclose(read(path).coherence, frf.coherence, rtol=1e-11)


def test_sdynpy_reads_shapes_frfs_and_geometry(result, tmp_path):
    if not (python := os.environ.get("AUTOMODAL_SDYNPY_PYTHON")):
        pytest.skip("AUTOMODAL_SDYNPY_PYTHON does not name a Python that has SDynPy")
    write(result, tmp_path / "shapes.uff")
    write(result, tmp_path / "fit.uff", format="uff58")
    write(result.frf, tmp_path / "frfs.uff")
    options = {"cwd": tmp_path, "env": os.environ | {"QT_QPA_PLATFORM": "offscreen"}}
    run = subprocess.run([python, "-c", WITH_SDYNPY], capture_output=True, text=True, **options)
    assert run.returncode == 0, run.stderr
    theirs, frf = np.load(tmp_path / "read.npz"), result.frf
    assert_allclose(theirs["frequency"], [mode.frequency_hz for mode in result.modes], rtol=1e-5)
    assert_allclose(theirs["damping"], [mode.damping_ratio for mode in result.modes], rtol=1e-5)
    assert_allclose(theirs["shapes"], result.shapes.T, rtol=1e-5)
    assert_allclose(theirs["coordinates"], frf.geometry.coordinates)
    assert_allclose(theirs["freq_hz"], frf.freq_hz)
    assert_allclose(theirs["H"], frf.H.transpose(1, 2, 0), rtol=1e-11)
    assert_allclose(theirs["fit"], result.synthesize().H.transpose(1, 2, 0), rtol=1e-11)
    assert_allclose(theirs["coherence"], frf.coherence[:, :, 0].T, rtol=1e-11)
