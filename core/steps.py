"""The method one step at a time, for teaching and for tools that keep the steps' results.

The functions and their arguments are public. Their results are for passing on and for plotting: the
fields follow the estimator, and only those in docs/python.md are promised.
"""

from .bootstrap import Bootstrap, run_bootstrap
from .classification import Classification, classify
from .cluster_statistics import ellipse
from .clustering import Clustering, cluster
from .exhaustive import Exhaustive, fit_exhaustive
from .preparation import Prepared, prepare
from .refinement import Refinement, refine
from .stabilization import Stabilization, stabilization_diagram
from .trimming import Trimming, trim

__all__ = [
    "Bootstrap",
    "Classification",
    "Clustering",
    "Exhaustive",
    "Prepared",
    "Refinement",
    "Stabilization",
    "Trimming",
    "classify",
    "cluster",
    "ellipse",
    "fit_exhaustive",
    "prepare",
    "refine",
    "run_bootstrap",
    "stabilization_diagram",
    "trim",
]
