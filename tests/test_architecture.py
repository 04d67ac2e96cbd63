"""Imports run one way, dashboard → data → core, and the public names are those that were promised."""

import ast
import re
import subprocess
import sys
import tomllib
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = {"core": "automodal", "data": "automodal.data", "dashboard": "automodal.dashboard"}
CORE_LIBRARIES = {"numpy", "scipy", "threadpoolctl"}
PLOTTING = {"bokeh", "holoviews", "matplotlib", "panel", "panel_material_ui", "param"}
PICKLES = {"pickle", "_pickle", "cloudpickle", "dill", "marshal", "shelve"}
MOST_MODULES = 15
# Within a folder, each subpackage or module may import only from those before it.
ROOMS = {
    "core": """common model signals preparation method fitting choosing leakage ambient refinement result
        pipeline steps tracking""",
    "data": """options placing doubts files saved readers reading meshes writers writing examples batch
        laboratory""",
    "data/readers": "common uff tables arrays programs assembly formats gathering",
    "dashboard": "content stages components plots widgets reporting views pages commands cli app",
}

# A name may be added here and to docs/python.md. None may ever be taken away.
PUBLIC = {
    "automodal": """FRF Cancelled Channel Geometry InputError Mode Responses Result Settings Tracking cmif
        estimate_frf identify mac mmif summed_frf track with_hits""",
    "automodal.steps": """Bootstrap Classification Clustering Exhaustive Prepared Refinement Stabilization
        Trimming classify cluster ellipse fit_exhaustive prepare refine run_bootstrap stabilization_diagram
        trim""",
    "automodal.data": """Account AmbiguousInput Batch ReferenceMode export inspect load load_batch read
        read_geometry read_modes run_batch save write""",
    "automodal.data.examples": """EXAMPLES Campaign Example beam campaign chain footbridge hammer_test
        pentagon plate shaker_test simulate untidy""",
    "automodal.dashboard": "Analysis BatchDashboard Dashboard plots report views",
    "automodal.dashboard.plots": """assignment auto_moc close_up cluster_contributions cluster_moc cmif
        coherence complexity contributions eigenvalues feature fit_error histogram history mac magnitude
        membership mmif moc nyquist phase physicalness shape stabilization summed_frf svc""",
    "automodal.dashboard.views": """ClassificationView ClusteringView ComparisonView DataView DoubleModesView
        ExportView ModesView OrderView ReadingView ShapesView SignalsView StabilizationView TrimmingView
        UncertaintyView
        ValidationView View""",
}


def imports_of(folder):
    """(file, absolute dotted name) of every import in a source folder, those inside functions too."""
    found = []
    for path in sorted((ROOT / folder).rglob("*.py")):
        package = ".".join([PACKAGES[folder], *path.relative_to(ROOT / folder).parts[:-1]])
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = ""
                if isinstance(node, ast.ImportFrom):
                    prefix = resolve_name("." * node.level + (node.module or ""), package) + "."
                found += [(path.relative_to(ROOT).as_posix(), prefix + alias.name) for alias in node.names]
    assert found
    return found


def within(name, packages):
    return any(f"{name}.".startswith(f"{package}.") for package in packages)


@pytest.mark.parametrize(
    ("folder", "above"),
    [("core", {"automodal.data", "automodal.dashboard"}), ("data", {"automodal.dashboard", *PLOTTING})],
)
def test_no_layer_imports_one_above_it(folder, above):
    assert [(file, name) for file, name in imports_of(folder) if within(name, above)] == []


def test_core_imports_only_numerical_libraries():
    allowed = {"automodal", *CORE_LIBRARIES, *sys.stdlib_module_names}
    assert [(file, name) for file, name in imports_of("core") if not within(name, allowed)] == []


@pytest.mark.parametrize("folder", PACKAGES)
def test_nothing_imports_a_folder_by_its_own_name_or_unpickles(folder):
    assert [(file, name) for file, name in imports_of(folder) if within(name, {*PACKAGES, *PICKLES})] == []
    sources = (ROOT / folder).rglob("*.py")
    assert [path for path in sources if "allow_pickle=True" in path.read_text(encoding="utf-8")] == []


def test_identifying_loads_no_plotting_library(tmp_path):
    code = (
        "import sys, automodal; from automodal.data import examples;"
        "assert automodal.identify(examples.chain().frf, resamples=10).modes; print(*sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert [name for name in run.stdout.split() if within(name, {"automodal.dashboard", *PLOTTING})] == []


@pytest.mark.parametrize("package", PUBLIC)
def test_public_names_are_the_promised_and_documented_ones(package):
    module, names = import_module(package), PUBLIC[package].split()
    assert sorted(module.__all__) == sorted(names)
    assert [name for name in names if not hasattr(module, name)] == []
    documented = re.findall(r"`(\w+)", (ROOT / "docs" / "python.md").read_text(encoding="utf-8"))
    assert set(names) - set(documented) == set()


def room(name, package):
    """The subpackage or module of `package` that a dotted name lies in."""
    return name.removeprefix(f"{package}.").split(".")[0]


@pytest.mark.parametrize("folder", ROOMS)
def test_rooms_import_only_from_those_before_them(folder):
    top, *inner = folder.split("/")
    package, order = ".".join([PACKAGES[top], *inner]), ROOMS[folder].split()
    present = {path.stem for path in (ROOT / folder).glob("[!_]*") if path.suffix == ".py" or path.is_dir()}
    assert present == set(order)
    backwards = []
    for file, name in imports_of(top):
        own = room(file.replace("/", "."), folder.replace("/", "."))
        if own in order and within(name, [f"{package}.{later}" for later in order[order.index(own) + 1 :]]):
            backwards.append((file, name))
    assert backwards == []


@pytest.mark.parametrize("folder", ["data", "dashboard"])
def test_no_layer_imports_what_another_keeps_private(folder):
    foreign = [(file, name) for file, name in imports_of(folder) if not within(name, [PACKAGES[folder]])]
    assert [(file, name) for file, name in foreign if within(name, ["automodal"]) and "._" in name] == []


def test_every_subpackage_is_small_described_and_in_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["packages"]
    found = []
    for top, package in PACKAGES.items():
        for folder in {path.parent for path in (ROOT / top).rglob("*.py")}:
            found.append(".".join([package, *folder.relative_to(ROOT / top).parts]))
            assert len(list(folder.glob("[!_]*.py"))) <= MOST_MODULES, folder
            assert ast.get_docstring(ast.parse((folder / "__init__.py").read_text("utf-8"))), folder
    assert sorted(found) == sorted(listed)
