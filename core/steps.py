"""The method one step at a time, for teaching and for tools that keep the steps' results.

The functions and their arguments are public. Their results are for passing on and for plotting: the
fields follow the estimator, and only those in docs/python.md are promised.
"""

from .method.bootstrap import Bootstrap, run_bootstrap
from .method.classification import Classification, classify
from .method.cluster_statistics import ellipse
from .method.clustering import Clustering, cluster
from .method.exhaustive import Exhaustive, fit_exhaustive
from .method.stabilization import Stabilization, stabilization_diagram
from .method.trimming import Trimming, trim
from .preparation.prepared import Prepared
from .preparation.preparing import prepare
from .refinement.refine import Refinement, refine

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
