"""Both accuracy scores with each of the estimator's constants moved by a third, down and up.

    AUTOMODAL_SHARED=../shared python tests/benchmarks/constants.py [choosing.rules ...]

The package is imported anew for each change, with that one line of its source rewritten. To bound the
time, the scores use one seed for each synthetic family, 30 resamples, and the modes before the last fit.
"""

import importlib
import os
import re
import sys
from importlib.machinery import SourceFileLoader
from pathlib import Path

import numpy as np

sys.path[0] = str(Path(os.environ["AUTOMODAL_SHARED"], "yardstick"))
cases, measured, score = map(importlib.import_module, ("cases", "measured", "score"))

CORE = Path(__file__).parents[2] / "core"
RESAMPLES = 30
STEPS_I_TO_V = (
    *(f"preparation.{name}" for name in ("noise", "preparing", "reduction", "runs")),
    *(f"method.{name}" for name in ("segments", "exhaustive", "bootstrap", "subspace", "classification")),
    "model.coalescence",
)
STEP_VI = tuple(
    f"choosing.{name}"
    for name in (
        "rules",
        "choice",
        "growth",
        "trial",
        "search",
        "evidence",
        "drift",
        "window",
        "scanning",
        "multiplicity",
    )
)
# Sizes of batches, guards against rounding, and limits that change only a notice or the paper's method.
NO_BEARING = re.compile(
    "BATCH|BLOCK|RIDGE|FUZZY|^PHYSICAL|DIFFERENCE_GAIN|EMPTY_DIRECTION|HIGHEST_ORDER|DIRECT_CHANNELS|MOST_PLAIN|"
    "OTHER_UNITS|NOISE_ONLY|NOTABLE_DRIFT"
)
CONSTANT = re.compile(r"^([A-Z_]+) = ([\d_.e-]+)$", re.MULTILINE)


def load(module=None, name=None, value=None):
    """The package's steps and selection, with one constant changed."""

    def get_code(loader, fullname):
        if not fullname.startswith("automodal"):
            return plain(loader, fullname)
        source = Path(loader.path).read_text(encoding="utf-8")
        if fullname == f"automodal.{module}":
            source = re.sub(f"^{name} = .*$", f"{name} = {value!r}", source, flags=re.MULTILINE)
        return compile(source, loader.path, "exec")

    for loaded in [m for m in sys.modules if m.startswith("automodal")]:
        del sys.modules[loaded]
    plain, SourceFileLoader.get_code = SourceFileLoader.get_code, get_code
    try:
        modules = "model.frf", "steps", "refinement.selection", "model.settings"
        return [importlib.import_module(f"automodal.{m}") for m in modules]
    finally:
        SourceFileLoader.get_code = plain


def scores(package, candidates):
    """The sets' and the families' F1. `candidates` keeps the outcome of steps I to V for each test."""
    frf, steps, selection, settings = package

    def estimator(case):
        key = case.H.tobytes()
        if key not in candidates:
            prepared = steps.prepare(frf.FRF(case.freq_hz, case.H, case.kind))
            exhaustive = steps.fit_exhaustive(prepared, workers=1)
            found = steps.cluster(
                exhaustive, steps.run_bootstrap(prepared, exhaustive, resamples=RESAMPLES, workers=1)
            )
            candidates[key] = prepared, steps.classify(prepared, found, steps.trim(found))
        prepared, classification = candidates[key]
        chosen = selection.select(
            selection.Channels(prepared), classification, settings.Settings(), lambda *_: None
        )
        modes = chosen.modes[np.array([not chosen.reasons[n] for n in chosen.candidates], bool)]
        return np.column_stack([modes.frequency_hz, modes.damping_ratio, np.zeros((len(modes), 4))])

    real = [
        measured.tally(*measured.load(name), label, estimator).f1 for name, label in measured.LABELS.items()
    ]
    return real, [score.tally(make(0), estimator).f1 for make in cases.CASES.values()]


def report(label, real, synthetic):
    figures = np.mean(real), min(real), np.mean(synthetic), min(synthetic)
    print(f"{label:48}" + "".join(f"{figure:10.3f}" for figure in figures), flush=True)


def main(modules):
    print(f"{'':48}{'measured':>10}{'lowest':>10}{'synthetic':>10}{'lowest':>10}")
    unchanged = {}
    report("as it is", *scores(load(), unchanged))
    for module in modules:
        for name, text in CONSTANT.findall(
            (CORE / f"{module.replace('.', '/')}.py").read_text(encoding="utf-8")
        ):
            for factor in () if NO_BEARING.search(name) else (2 / 3, 4 / 3):
                value = round(int(text) * factor) if text.replace("_", "").isdigit() else float(text) * factor
                candidates = unchanged if module in STEP_VI else {}
                report(f"{module}.{name} = {value:.3g}", *scores(load(module, name, value), candidates))


if __name__ == "__main__":
    main(sys.argv[1:] or STEP_VI + STEPS_I_TO_V)
