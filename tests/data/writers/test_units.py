"""Modal mass in SI, and the units of Universal Files."""

import json
from dataclasses import replace

import numpy as np
import openpyxl
import pytest
import pyuff
from numpy.testing import assert_allclose

from automodal import FRF, Channel, identify
from automodal.data import export, read, read_modes, write

# The shapes of `truth`, which have unit modal mass in SI; and one g/lbf in SI.
SHAPES, G_PER_LBF = np.sin(np.outer(np.arange(1, 5) * 0.55, [1, 2, 3])), 2.2046226


@pytest.fixture(scope="module")
def result(truth):
    noise = np.random.default_rng(0).normal(scale=1e-3, size=(200, 4, 1))
    points = {"outputs": [(node, "Z") for node in range(1, 5)], "inputs": [(1, "Z")]}
    return identify(
        FRF(truth.f, (truth.H[:, :, :1] + noise) / G_PER_LBF, units="g/lbf", **points), resamples=10
    )


def test_modal_mass_is_in_kilograms(result, tmp_path):
    true = 1 / abs(SHAPES).max(axis=0) ** 2
    assert_allclose([mode.modal_mass(result.frf) for mode in result.modes], true, rtol=0.01)
    assert_allclose(
        [mode["modal_mass_kg"] for mode in json.loads(export(result, "json"))["modes"]], true, rtol=0.01
    )
    write(result, tmp_path / "a.xlsx")
    rows = list(openpyxl.load_workbook(tmp_path / "a.xlsx")["Modal masses"].values)
    assert_allclose([mass for _, mass in rows[1:]], true, rtol=0.01)


def test_no_modal_mass_without_units_or_a_stated_driving_point(result):
    mode, frf = result.modes[0], result.frf
    counted = {
        "outputs": [Channel(n, "", f"acc {n}") for n in range(1, 5)],
        "inputs": [Channel(1, "", "hit 1")],
    }
    assert np.isnan(
        [mode.modal_mass(replace(frf, units="V/N")), mode.modal_mass(replace(frf, **counted))]
    ).all()
    assert np.isnan(replace(mode, unit_modal_mass=False).modal_mass(frf))


def test_uff_55_is_in_si(result, tmp_path):
    write(result, tmp_path / "a.uff")
    (units,) = (each for each in pyuff.UFF(str(tmp_path / "a.uff")).read_sets() if each["type"] == 164)
    assert (units["units_code"], units["length"], units["force"]) == (1, 1, 1)
    assert_allclose(read_modes(tmp_path / "a.uff")[0].shape_at(result.frf.outputs), SHAPES[:, 0], atol=0.005)


def test_uff_58_keeps_its_numbers_and_says_how_to_convert_them(result, truth, tmp_path):
    write(result.frf, tmp_path / "a.uff")
    _, units, first, *_ = pyuff.UFF(str(tmp_path / "a.uff")).read_sets()
    # The standard divides each quantity by its factor to reach SI.
    assert_allclose(first["data"] * units["force"] / units["length"], truth.h, atol=0.005)
    again = read(tmp_path / "a.uff")
    assert_allclose(again.H, result.frf.H)
    assert again.units == "g/lbf"
    assert b"\n   164\n" not in export(replace(result.frf, units="V/N"), "uff58")
