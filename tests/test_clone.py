"""A clone named automodal must not hide the installed package from a script in the folder above."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import automodal


@pytest.fixture
def run_above(tmp_path):
    (tmp_path / "automodal").mkdir()
    shutil.copy(Path(__file__).parents[1] / "__init__.py", tmp_path / "automodal")
    (tmp_path / "script.py").write_text(
        "from automodal import identify\nimport automodal.data.examples\nprint(automodal.__file__)"
    )
    return lambda *how: subprocess.run([sys.executable, *how], cwd=tmp_path, capture_output=True, text=True)


@pytest.mark.parametrize("how", [["script.py"], ["-c", "import script"]])
def test_the_installed_package_is_imported(run_above, how):
    run = run_above(*how)
    assert run.stdout.strip() == automodal.__file__, run.stderr


def test_without_an_install_the_message_says_so(run_above):
    assert "automodal is not installed" in run_above("-S", "script.py").stderr
