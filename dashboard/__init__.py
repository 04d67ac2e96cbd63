"""What a person touches: `Dashboard(frf)` in a notebook, or `automodal serve`.

`Analysis` holds the stages, `plots` has a function for each figure, and `views` joins the two.
"""

from typing import TYPE_CHECKING

from automodal._lazy import on_first_use

if TYPE_CHECKING:
    from . import plots, views
    from .batch_layout import BatchDashboard
    from .layout import Dashboard
    from .reporting import report
    from .stages import Analysis

_MODULES = {
    "Analysis": "stages",
    "BatchDashboard": "batch_layout",
    "Dashboard": "layout",
    "plots": "plots",
    "report": "reporting",
    "views": "views",
}

__all__ = ["Analysis", "BatchDashboard", "Dashboard", "plots", "report", "views"]

if not TYPE_CHECKING:
    __getattr__, __dir__ = on_first_use(__name__, _MODULES)
