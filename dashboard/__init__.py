"""What a person touches: `Dashboard(frf)` in a notebook, or `automodal serve`.

`Analysis` holds the stages, `plots` has a function for each figure, and `views` joins the two.
"""

from typing import TYPE_CHECKING

from automodal.common.lazy import on_first_use

if TYPE_CHECKING:
    from . import plots, views
    from .pages.batch import BatchDashboard
    from .pages.single_test import Dashboard
    from .reporting.document import report
    from .stages import Analysis

_MODULES = {
    "Analysis": "stages",
    "BatchDashboard": "pages.batch",
    "Dashboard": "pages.single_test",
    "plots": "plots",
    "report": "reporting.document",
    "views": "views",
}

__all__ = ["Analysis", "BatchDashboard", "Dashboard", "plots", "report", "views"]

if not TYPE_CHECKING:
    __getattr__, __dir__ = on_first_use(__name__, _MODULES)
