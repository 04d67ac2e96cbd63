"""How the order was chosen (Fig. 4) and how the clusters were classified (Fig. 9)."""

from collections.abc import Callable, Sequence

import holoviews as hv
import numpy as np

from automodal import Mode, Result
from automodal.method.classification import PHYSICAL
from automodal.method.exhaustive import SegmentModel
from automodal.model.settings import whole

from . import style
from .style import BLUE, FREQUENCY, GREY, ORANGE, SLATE, Span, curve, dots, framed

# The SVC's axis is this many times as high as the curve's rise after its least value.
VALLEY = 3


def svc(result: Result, segment: int = 0) -> hv.Overlay:
    """The singular value criterion against the order, for one segment of the band (Fig. 4a)."""
    criterion, used = _model(result, segment).svc, result.bootstrap.orders[segment]
    orders, ratios = criterion.orders, criterion.values / max(criterion.values.min(), np.finfo(float).tiny)
    # The first orders lie decades higher, and would flatten the valley that decides.
    rise = ratios[orders >= criterion.best].max() - 1
    ylim = style.limits([1, min(1 + VALLEY * rise, ratios.max()) if rise > 0 else np.median(ratios)])
    layers = [
        curve(orders, ratios.clip(max=1e3 * ylim[1]), SLATE, "SVC", line_width=1.8),
        dots([criterion.best], [1], BLUE, "Least", size=10),
        curve([used, used], ylim, BLUE, "Bootstrap order", line_dash="dashed"),
    ]
    return framed(layers, "Model order", "SVC over its least value", (0, orders[-1] + 2), ylim, legend=True)


def contributions(result: Result, segment: int = 0, *, selected: Mode | None = None) -> hv.Overlay:
    """The exhaustive model's modes by falling modal contribution (Fig. 4b)."""
    model = _model(result, segment)
    modes = model.modes[np.argsort(-model.modes.contribution)]
    levels = style.decibels(modes.contribution / modes.contribution.max(initial=np.finfo(float).tiny))
    ranks, ylim = np.arange(1, len(modes) + 1), style.limits(levels, 0.1)
    marked = []
    if selected and len(modes) and model.segment.low_hz <= selected.frequency_hz <= model.segment.high_hz:
        marked = [abs(modes.poles - selected.pole).argmin()]
    columns = {
        "left": ranks - 0.4,
        "bottom": np.full(len(modes), ylim[0]),
        "right": ranks + 0.4,
        "top": levels,
    }
    bars = hv.Rectangles({**columns, "hz": modes.frequency_hz}, list(columns), "hz").opts(
        color=BLUE, line_alpha=0, alpha=0.75, **style.hover(("Frequency", "@hz{0.000} Hz"))
    )
    layers = [
        bars,
        dots(
            ranks[marked], levels[marked] + 0.04 * np.ptp(ylim), ORANGE, size=12, marker="inverted_triangle"
        ),
    ]
    xlim = (0.3, len(modes) + 0.7)
    return framed(layers, "Mode of the exhaustive model, by rank", "Contribution (dB)", xlim, ylim)


def feature(
    result: Result, index: int, *, selected: Mode | None = None, span: Span | None = None
) -> hv.Overlay:
    """One of the three features of each candidate, from 0 (like noise) to 1 (like a mode); Fig. 9a to c."""
    name = result.classification.feature_names[whole(index, "index", 0, 2)]
    return _scores(result, lambda mode: feature_of(result, mode, index), name, selected, span, False)


def physicalness(result: Result, *, selected: Mode | None = None, span: Span | None = None) -> hv.Overlay:
    """The degree of physicalness of each candidate (Fig. 9d)."""
    return _scores(result, lambda mode: mode.physicalness, "Physicalness", selected, span, True)


def feature_of(result: Result, mode: Mode, index: int) -> float:
    """NaN for a mode that the refinement found, which has no cluster."""
    features = result.classification.features
    return float(features[mode.candidate, index]) if mode.candidate < len(features) else np.nan


def _model(result: Result, segment: int) -> SegmentModel:
    models = result.exhaustive.models
    return models[whole(segment, "segment", 0, len(models) - 1)]


def _scores(
    result: Result,
    score: Callable[[Mode], float],
    name: str,
    selected: Mode | None,
    span: Span | None,
    verdict: bool,
) -> hv.Overlay:
    def places(modes: Sequence[Mode]) -> tuple[list[float], list[float]]:
        return [mode.frequency_hz for mode in modes], [score(mode) for mode in modes]

    modes, rejected, band = result.modes, result.rejected, result.prepared.band
    layers = [
        style.candidates(rejected, *places(rejected), (), "Rejected").opts(
            color=GREY, marker="x", size=6, line_width=1.3
        ),
        style.candidates(modes, *places(modes), style.numbered(modes), "Mode").opts(color=BLUE, size=7),
    ]
    # The paper's features are scaled to the test at hand, so their middle is no limit.
    if verdict or result.settings.method != "paper":
        layers.insert(0, curve(band, [PHYSICAL] * 2, GREY, line_dash="dashed", line_width=1))
    marks, ylim = style.Marks(selected, ring=places), (-0.08, 1.1)
    return framed(layers, FREQUENCY, name, span or band, ylim, along_x=True, yticks=[0, 0.5, 1], marks=marks)
