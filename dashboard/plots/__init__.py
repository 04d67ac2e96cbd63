"""Plain functions from an `FRF` or a `Result` to a HoloViews object.

`selected` marks one `Mode`. `span` is the range in Hz to show; long curves are thinned to suit it.
"""

import holoviews.plotting.bokeh  # noqa: F401  (registers the options, without loading a notebook's scripts)

from .batch import history
from .clusters import assignment, auto_moc, cluster_contributions, cluster_moc, membership
from .method import contributions, feature, physicalness, svc
from .quality import close_up, complexity, eigenvalues, fit_error, histogram, mac, moc, shape
from .spectra import cmif, coherence, magnitude, mmif, nyquist, phase, stabilization, summed_frf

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
