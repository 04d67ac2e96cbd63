"""Not part of the package, whose top is core/.

From the folder above, Python takes a clone named automodal for the package itself, ahead of an editable
install. It then runs this file, which hands over to the installed package.
"""

import sys
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path


def _hand_over() -> None:
    clone = Path(__file__).resolve().parent
    elsewhere = [entry for entry in sys.path if Path(entry, __name__).resolve() != clone]
    for finder in sys.meta_path:
        spec = finder.find_spec(__name__, elsewhere if finder is PathFinder else None)
        if spec and spec.origin and spec.loader:
            sys.modules[__name__] = module = module_from_spec(spec)
            spec.loader.exec_module(module)
            return
    raise ModuleNotFoundError(
        f"{clone} is a clone, and automodal is not installed for {sys.executable}. Use the Python in the "
        "clone's .venv, or run pip install there.",
        name=__name__,
    )


if __name__ == "automodal":
    _hand_over()
