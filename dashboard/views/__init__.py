"""The screens. Each takes an `FRF`, an `Example`, a `Result`, or an `Analysis` to share with others."""

from .base import View
from .comparison import ComparisonView
from .data import DataView
from .export import ExportView
from .method import (
    ClassificationView,
    ClusteringView,
    DoubleModesView,
    OrderView,
    StabilizationView,
    TrimmingView,
)
from .modes import ModesView, UncertaintyView
from .shapes import ShapesView
from .validation import ValidationView

__all__ = [
    "ClassificationView",
    "ClusteringView",
    "ComparisonView",
    "DataView",
    "DoubleModesView",
    "ExportView",
    "ModesView",
    "OrderView",
    "ShapesView",
    "StabilizationView",
    "TrimmingView",
    "UncertaintyView",
    "ValidationView",
    "View",
]
