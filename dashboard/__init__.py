"""What a person touches: `Dashboard(frf)` in a notebook, or `automodal serve`.

`Analysis` holds the stages, `plots` has a function for each figure, and `views` joins the two.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import plots, stages, views
    from .batch_layout import BatchDashboard
    from .layout import Dashboard
    from .reporting import report
    from .stages import Analysis

# Names load on first use, so that the command line runs without any plotting library.
_MODULES = {
    "Analysis": "stages",
    "BatchDashboard": "batch_layout",
    "Dashboard": "layout",
    "report": "reporting",
}

__all__ = ["Analysis", "BatchDashboard", "Dashboard", "plots", "report", "stages", "views"]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = import_module(f".{_MODULES.get(name, name)}", __name__)
        return getattr(module, name) if name in _MODULES else module


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
