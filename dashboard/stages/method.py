"""One stage for each step of the method: its settings, its output, and the values that it chose."""

from typing import Any, ClassVar

import param

from automodal import FRF, Settings, steps
from automodal.ambient.half_spectra import reaching
from automodal.common.running import Progress
from automodal.method.exhaustive import HIGHEST_ORDER
from automodal.model.settings import DEFAULTS, FEWEST_RESAMPLES, METHODS, MOST_RESAMPLES

from ..content.curves import indicators

_FRACTION: dict[str, Any] = {"bounds": (0, 1), "inclusive_bounds": (True, False)}
# Segments add up, so the bootstrap's order may exceed that of any one model.
_HIGHEST_BOOTSTRAP_ORDER = 2 * HIGHEST_ORDER


class Stage(param.Parameterized):
    """A step of the method. Its settings bear the names of `automodal.Settings`; None means automatic."""

    title: ClassVar[str]
    settings: ClassVar[tuple[str, ...]]

    output = param.Parameter(doc="The step's result; None while it is out of date.")
    runs = param.Integer(0, doc="How often the step has been started.")

    @property
    def chosen(self) -> dict[str, Any]:
        """The value in use of each setting that can be automatic; empty while the stage is out of date."""
        return {} if self.output is None else self._chosen(self.output)

    def _chosen(self, output: Any) -> dict[str, Any]:
        return {}

    def _compute(self, frf: FRF, earlier: list[Any], settings: Settings, progress: Progress) -> Any:
        """Runs on another thread, so it reads nothing but its arguments."""
        raise NotImplementedError


class DataStage(Stage):
    """The lines to analyse, and the method that weighs them."""

    title = "Data and band"
    settings = ("method", "band", "exclude")

    method: Any = param.Selector(
        objects=list(METHODS),
        doc="The default, which needs no tuning, or steps I to V as the paper prints them.",
    )
    band = param.NumericTuple(None, length=2, doc="The band to analyse, (low, high) in Hz.")
    exclude = param.ClassSelector(class_=tuple, default=(), doc="Channels or single FRFs to leave out.")

    def _chosen(self, output: steps.Prepared) -> dict[str, Any]:
        return {"band": output.band}

    def _compute(self, frf: FRF, earlier: list[Any], settings: Settings, progress: Progress) -> Any:
        indicators(frf)  # cached here, off the event loop, for the plots
        return steps.prepare(
            reaching(frf, settings.band), band=settings.band, method=settings.method, exclude=settings.exclude
        )


class ExhaustiveStage(Stage):
    """Step I: a model of far too high an order."""

    title = "Exhaustive model"
    settings = ("exhaustive_order",)

    exhaustive_order = param.Integer(
        None, bounds=(2, HIGHEST_ORDER), step=2, label="Order", doc="States of the model, two for each mode."
    )

    def _chosen(self, output: steps.Exhaustive) -> dict[str, Any]:
        return {"exhaustive_order": output.order}

    def _compute(self, frf: FRF, earlier: list[Any], settings: Settings, progress: Progress) -> Any:
        return steps.fit_exhaustive(earlier[0], order=settings.exhaustive_order, progress=progress)


class BootstrapStage(Stage):
    """Step II: the same fit on lines drawn again and again."""

    title = "Bootstrap"
    settings = ("bootstrap_order", "resamples", "seed")

    bootstrap_order = param.Integer(
        None,
        bounds=(2, _HIGHEST_BOOTSTRAP_ORDER),
        step=2,
        label="Order",
        doc="States of each resample's model; automatically from the singular value criterion.",
    )
    resamples = param.Integer(
        DEFAULTS.resamples, bounds=(FEWEST_RESAMPLES, MOST_RESAMPLES), doc="How often the lines are drawn."
    )
    seed = param.Integer(DEFAULTS.seed, bounds=(0, None), doc="The same seed gives the same result.")

    def _chosen(self, output: steps.Bootstrap) -> dict[str, Any]:
        return {"bootstrap_order": output.order}

    def _compute(self, frf: FRF, earlier: list[Any], settings: Settings, progress: Progress) -> Any:
        prepared, exhaustive = earlier
        return steps.run_bootstrap(
            prepared,
            exhaustive,
            order=settings.bootstrap_order,
            resamples=settings.resamples,
            seed=settings.seed,
            progress=progress,
        )


class ClusteringStage(Stage):
    """Step III: each resampled mode joins a centroid or the Trashbox."""

    title = "Clustering"
    settings = ("fix_coalescent",)

    fix_coalescent = param.Boolean(
        DEFAULTS.fix_coalescent,
        label="QR step for double modes",
        doc="Give the two modes of a double pole one fixed basis, so that they do not mix.",
    )

    def _compute(self, frf: FRF, earlier: list[Any], settings: Settings, progress: Progress) -> Any:
        _, exhaustive, bootstrap = earlier
        return steps.cluster(exhaustive, bootstrap, fix_coalescent=settings.fix_coalescent)


class TrimmingStage(Stage):
    """Step IV: strays leave their clusters."""

    title = "Trimming"
    settings = ("trim_correlation",)

    trim_correlation = param.Number(
        DEFAULTS.trim_correlation,
        **_FRACTION,
        label="Least correlation",
        doc="The bMOC with its cluster's dominant direction that a member must exceed.",
    )

    def _compute(self, frf: FRF, earlier: list[Any], settings: Settings, progress: Progress) -> Any:
        return steps.trim(earlier[-1], correlation=settings.trim_correlation)


class ClassificationStage(Stage):
    """Step V: each cluster gets its degree of physicalness."""

    title = "Classification"
    settings = ("max_damping",)

    max_damping = param.Number(
        DEFAULTS.max_damping,
        bounds=(0, 1),
        inclusive_bounds=(False, False),
        label="Highest damping ratio",
        doc="The default method reports no mode that is damped more heavily.",
    )

    def _compute(self, frf: FRF, earlier: list[Any], settings: Settings, progress: Progress) -> Any:
        prepared, _, _, clustering, trimming = earlier
        return steps.classify(prepared, clustering, trimming, max_damping=settings.max_damping)


class RefinementStage(Stage):
    """Step VI: the modes are fitted together, with the user's own verdicts."""

    title = "Refinement"
    settings = ("min_share", "accept", "drop", "add")

    min_share = param.Number(
        None,
        **_FRACTION,
        label="Least share of a peak",
        doc="The share of the response at its own peak that a mode must explain.",
    )
    accept = param.ClassSelector(class_=tuple, default=(), doc="Candidates to report in any case.")
    drop = param.ClassSelector(class_=tuple, default=(), doc="Candidates to leave out in any case.")
    add = param.ClassSelector(class_=tuple, default=(), doc="Frequencies in Hz near which to fit a mode.")

    def _chosen(self, output: steps.Refinement) -> dict[str, Any]:
        return {"min_share": output.min_share}

    def _compute(self, frf: FRF, earlier: list[Any], settings: Settings, progress: Progress) -> Any:
        prepared, _, _, clustering, trimming, classification, previous = earlier
        return steps.refine(
            prepared, clustering, trimming, classification, settings, previous=previous, progress=progress
        )
