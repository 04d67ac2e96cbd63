"""The settings and results of each step, without widgets.

`analysis` keeps the stages of the `method` up to date, `opening` reads files for it, and `history` holds what
it can go back to. `amending` changes the data of an open test. Long work is done in `jobs`.
"""

from .analysis import Analysis
from .method import Stage

__all__ = ["Analysis", "Stage"]
