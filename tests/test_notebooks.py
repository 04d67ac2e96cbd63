"""The course runs from top to bottom, and is committed without outputs."""

import ast
import shutil
import subprocess
from importlib import import_module
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
every_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def test_the_first_notebook_links_to_all_the_others():
    assert len(NOTEBOOKS) >= 8
    contents = nbformat.read(NOTEBOOKS[0], 4).cells[0].source
    assert [path.name for path in NOTEBOOKS[1:] if f"]({path.name})" not in contents] == []


def committed(path):
    """As staged in git, because JupyterLab saves the outputs of whoever works through the course."""
    if shutil.which("git"):
        shown = subprocess.run(["git", "show", f":./{path.name}"], cwd=path.parent, capture_output=True)
        if shown.returncode == 0:
            return shown.stdout.decode()
    return path.read_text(encoding="utf-8")


@every_notebook
def test_is_committed_without_outputs(path):
    notebook = nbformat.reads(committed(path), 4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    assert set(notebook.metadata) <= {"kernelspec", "language_info"}


@every_notebook
def test_imports_only_public_names(path):
    code = "\n".join(cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code")
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("automodal"):
            public = {*import_module(node.module).__all__, "examples", "steps"}
            assert {alias.name for alias in node.names} <= public


@every_notebook
def test_runs_without_errors_or_warnings(path, tmp_path, monkeypatch):
    # Keeps the developer's own kernels and start-up files out.
    for name in ("JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path / f".{name}"))
    notebook = nbformat.read(path, 4)
    resources = {"metadata": {"path": tmp_path}}
    NotebookClient(notebook, timeout=900, startup_timeout=300, resources=resources).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    assert any("application/vnd.holoviews_exec.v0+json" in output.get("data", {}) for output in outputs)
