"""The settings and results of each step, without widgets. `Analysis` keeps them up to date."""

from .analysis import Analysis
from .method import (
    BootstrapStage,
    ClassificationStage,
    ClusteringStage,
    DataStage,
    ExhaustiveStage,
    RefinementStage,
    Stage,
    TrimmingStage,
)

__all__ = [
    "Analysis",
    "BootstrapStage",
    "ClassificationStage",
    "ClusteringStage",
    "DataStage",
    "ExhaustiveStage",
    "RefinementStage",
    "Stage",
    "TrimmingStage",
]
