"""The settings and results of each step, without widgets. `Analysis` keeps them up to date."""

from .analysis import Analysis
from .method import Stage

__all__ = ["Analysis", "Stage"]
