"""Plain functions from an `FRF` or a `Result` to a HoloViews object.

`selected` marks one `Mode`. `span` is the range in Hz to show; long curves are thinned to suit it.
"""

import holoviews.plotting.bokeh  # noqa: F401  (registers the options, without loading a notebook's scripts)

from .batch import history
from .clusters import assignment, auto_moc, cluster_contributions, cluster_moc, membership
from .method import contributions, feature, physicalness, svc
from .one_frf import coherence, magnitude, nyquist, phase
from .quality import complexity, fit_error, mac, moc, shape
from .spectra import cmif, mmif, stabilization, summed_frf
from .uncertainty import close_up, eigenvalues, histogram

__all__ = [
    "assignment",
    "auto_moc",
    "close_up",
    "cluster_contributions",
    "cluster_moc",
    "cmif",
    "coherence",
    "complexity",
    "contributions",
    "eigenvalues",
    "feature",
    "fit_error",
    "histogram",
    "history",
    "mac",
    "magnitude",
    "membership",
    "mmif",
    "moc",
    "nyquist",
    "phase",
    "physicalness",
    "shape",
    "stabilization",
    "summed_frf",
    "svc",
]
