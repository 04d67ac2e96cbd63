"""Check that a wheel is whole and does the main job. Run it with the Python that has the wheel installed."""

import json
import os
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from pathlib import Path

import numpy as np

import automodal
from automodal.data import examples

CHECKOUT = Path(__file__).resolve().parents[1]
DAM_HZ = (2.48, 2.95, 3.49, 4.14, 4.63)
# The dam's modes are 11 % or more apart, so no mode can stand in for its neighbour.
DAM_TOLERANCE = 0.02
# Several times the scatter that the chain's 2 % noise causes.
CHAIN_FREQUENCY_TOLERANCE, CHAIN_DAMPING_TOLERANCE = 0.002, 0.1


def check_contents(wheel: Path) -> None:
    """Every file that git tracks in the package folders must be in the wheel."""
    setup = tomllib.loads((CHECKOUT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
    expected = set()
    for package, folder in setup["package-dir"].items():
        tracked = subprocess.check_output(["git", "ls-files"], cwd=CHECKOUT / folder, text=True)
        expected |= {f"{package.replace('.', '/')}/{name}" for name in tracked.splitlines()}
    with zipfile.ZipFile(wheel) as archive:
        missing = sorted(expected - set(archive.namelist()))
    if missing:
        sys.exit(f"The wheel lacks {', '.join(missing)}. See packages and package-data in pyproject.toml.")
    print(f"The wheel holds all {len(expected)} files.")


def identify(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies in Hz and damping ratios, from the installed command."""
    command = [str(Path(sys.executable).with_name("automodal")), "identify", str(path), "--json"]
    modes = json.loads(subprocess.check_output(command))["modes"]
    frequency_hz, damping = (np.array([m[key] for m in modes]) for key in ("frequency_hz", "damping_ratio"))
    print(f"{path.name}: {frequency_hz.round(3)} Hz, damping {damping.round(4)}")
    return frequency_hz, damping


def check_chain() -> None:
    chain = examples.chain()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "chain.npz")
        np.savez(path, freq_hz=chain.frf.freq_hz, H=chain.frf.H, kind=chain.frf.kind)
        frequency_hz, damping = identify(path)
    np.testing.assert_allclose(frequency_hz, chain.frequency_hz, rtol=CHAIN_FREQUENCY_TOLERANCE)
    np.testing.assert_allclose(damping, chain.damping_ratio, rtol=CHAIN_DAMPING_TOLERANCE)


def check_dam() -> None:
    shared = os.environ.get("AUTOMODAL_SHARED")
    if not shared or not (path := Path(shared, "files/dam_1993/dam0.unv")).exists():
        print("Skipped the dam: AUTOMODAL_SHARED does not name a folder that holds it.")
        return
    frequency_hz, _ = identify(path)
    if missed := [hz for hz in DAM_HZ if not np.isclose(frequency_hz, hz, rtol=DAM_TOLERANCE).any()]:
        sys.exit(f"The dam's modes near {missed} Hz were not found.")


if __name__ == "__main__":
    if Path(automodal.__file__).resolve().is_relative_to(CHECKOUT):
        sys.exit(f"automodal was imported from {automodal.__file__}. Install the wheel outside the checkout.")
    check_contents(Path(sys.argv[1]))
    check_chain()
    check_dam()
