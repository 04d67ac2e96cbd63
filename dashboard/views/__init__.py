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
from .reading import ReadingView
from .shapes import ShapesView
from .signals import SignalsView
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
    "ReadingView",
    "ShapesView",
    "SignalsView",
    "StabilizationView",
    "TrimmingView",
    "UncertaintyView",
    "ValidationView",
    "View",
]
