"""The settings and results of each step, without widgets.

`analysis` holds the state and leads from one to the next. For it, `running` keeps the stages of the `method`
up to date, `opening` reads files, `history` holds what it can go back to, and `comparing` its reference.
`amending` changes the data of an open test, and `editing` its modes. Long work is done in `jobs`.
"""

from .analysis import Analysis
from .method import Stage

__all__ = ["Analysis", "Stage"]
