"""All FRFs together: the indicator functions and the stabilization diagram, under the modes."""

from collections.abc import Callable, Sequence
from typing import Any

import holoviews as hv
from numpy.typing import NDArray

from automodal import FRF, Mode, Result, steps

from ..content.curves import indicators, thinned
from ..content.provisional import Estimate
from ..content.spectral import singular_values
from . import style
from .frequency import against_frequency, default_span, frf_of, in_decibels, level_limits, outside_band
from .stems import STEM_TOP, stem_scales, stems_of
from .style import BLUE, FREQUENCY, GREEN, GREY, OCHRE, ORANGE, PURPLE, SLATE, Span, curve, dots, framed

# Further singular values lie in the noise, and further inputs only crowd the plot.
MOST_CURVES = 4
# The curve's highest peak reaches this physicalness, so that it stays clear of the stems' heads.
CURVE_TOP = 0.9
_COLORS = (SLATE, GREEN, PURPLE, GREY)
_STABILITY = (
    ("New pole", {"marker": "dot", "size": 10}, GREY),
    ("Stable frequency", {"marker": "cross", "size": 6}, PURPLE),
    ("and shape", {"marker": "triangle", "size": 5, "fill_alpha": 0}, GREEN),
    ("and damping", {"marker": "square", "size": 4}, BLUE),
)


def cmif(
    test: FRF | Result, *, selected: Mode | None = None, span: Span | None = None, rejected: bool = False
) -> hv.Overlay:
    """The complex mode indicator function. A result adds a stem as high as each mode's physicalness.

    Without a force, the singular values of the spectral matrix take its place.
    """
    if frf_of(test).ambient:
        hz, values = singular_values(frf_of(test))
        labels = [f"Singular value {n + 1}" for n in range(values.shape[1])]
        return _with_stems(test, values, labels, "Singular values", selected, span, rejected, hz=hz)
    values = indicators(frf_of(test)).cmif
    labels = [f"CMIF {n + 1}" for n in range(values.shape[1])]
    return _with_stems(test, values, labels, "CMIF", selected, span, rejected)


def summed_frf(
    test: FRF | Result, *, selected: Mode | None = None, span: Span | None = None, rejected: bool = False
) -> hv.Overlay:
    """Σ |H| over the outputs for each input, with a result's modes as stems (Fig. 11)."""
    frf = frf_of(test)
    values, labels = indicators(frf).summed, [f"Input {n + 1}" for n in range(frf.H.shape[2])]
    if len(labels) > MOST_CURVES:
        values, labels = values.sum(axis=1, keepdims=True), ["All inputs"]
    return _with_stems(test, values, labels, "Σ |H|", selected, span, rejected)


def lone_fit(
    result: Result, synthesized: FRF, *, selected: Mode | None, span: Span | None, rejected: bool
) -> hv.Overlay:
    """For a test with one FRF: its magnitude and the synthesized one, under the stems."""
    values = abs(result.frf.H[:, 0])
    return _with_stems(result, values, ["Measured"], "|H|", selected, span, rejected, synthesized)


def provisional(
    curves: Callable[..., hv.Overlay], frf: FRF, estimates: Sequence[Estimate], *, span: Span | None = None
) -> hv.Overlay:
    """`curves(frf)` with a hollow pointer at each estimate, unlike any mode's stem. It cannot be saved."""
    data = curves(frf, span=span)
    frame = data.opts.get("plot", backend="bokeh").kwargs
    low, high = frame["ylim"]
    top = low + (high - low) / CURVE_TOP
    hz, height = [each.frequency_hz for each in estimates], (high + top) / 2
    layers = [
        curve(*style.broken([([at, at], [low, height]) for at in hz]), OCHRE, line_dash="dotted"),
        dots(hz, [height] * len(hz), OCHRE, "Provisional", marker="inverted_triangle", size=11, fill_alpha=0),
    ]
    options: dict[str, Any] = {"along_x": True, "legend": True, "hooks": [style.without_saving]}
    return framed([*data, *layers], FREQUENCY, frame["ylabel"], frame["xlim"], (low, top), **options)


def mmif(test: FRF | Result, *, selected: Mode | None = None, span: Span | None = None) -> hv.Overlay:
    """The multivariate mode indicator function, which dips at each real normal mode."""
    frf, span = frf_of(test), span or default_span(test)
    layers = [
        curve(*thinned(frf.freq_hz, column, span), color, f"MMIF {n + 1}")
        for n, (column, color) in enumerate(zip(indicators(frf).mmif.T, _COLORS, strict=False))
    ]
    return against_frequency(test, layers, "MMIF", span, (-0.03, 1.05), selected, legend=True)


def cursor(result: Result, hz: float, *, span: Span | None = None) -> hv.Overlay:
    """The first CMIF, with a line at the frequency whose deflection shape is on show."""
    frf, span = result.frf, span or default_span(result)
    part = thinned(frf.freq_hz, style.decibels(indicators(frf).cmif[:, 0]), span)
    ylim = level_limits([part], span)
    layers = [curve(*part, BLUE), curve([hz, hz], ylim, ORANGE, line_width=2)]
    return against_frequency(result, layers, "CMIF (dB)", span, ylim, None)


def stabilization(
    result: Result,
    diagram: steps.Stabilization | None = None,
    *,
    selected: Mode | None = None,
    span: Span | None = None,
) -> hv.Overlay:
    """The poles of each model order over the CMIF, with the modes' stems (Fig. 10).

    diagram: from `steps.stabilization_diagram`, which is run if it is not given.
    """
    if diagram is None:
        diagram = steps.stabilization_diagram(result.prepared, result.exhaustive)
    span, top = span or default_span(result), float(max(model.order for model in result.exhaustive.models))
    frf = result.frf
    hz, values = singular_values(frf) if frf.ambient else (frf.freq_hz, indicators(frf).cmif)
    parts = _level_curves(hz, values[:, :2], span)
    low, high = level_limits(parts, span)
    background = style.broken([(hz, (level - low) / (high - low) * top) for hz, level in parts])
    ylim = (0.0, top * STEM_TOP / CURVE_TOP)
    stems, marks = stems_of(result, ylim, span, selected, False, 0.3)
    layers = [curve(*background, GREY, "Singular values" if frf.ambient else "CMIF", alpha=0.65), *stems]
    for stability, (label, marker, color) in enumerate(_STABILITY):
        which = diagram.stability == stability
        layers.append(dots(diagram.frequency_hz[which], diagram.order[which], color, label, **marker))
    label = "Model order" if len(result.exhaustive.models) == 1 else "Model order of each segment"
    options: dict[str, Any] = {"along_x": True, "legend": True, "hooks": [stem_scales], "marks": marks}
    return framed(layers, FREQUENCY, label, span, ylim, **options)


def _level_curves(freq_hz: NDArray, values: NDArray, span: Span) -> list[tuple[NDArray, NDArray]]:
    parts = (thinned(freq_hz, column, span) for column in values.T[:MOST_CURVES])
    return [(hz, style.decibels(size)) for hz, size in parts]


def _with_stems(
    test: FRF | Result,
    values: NDArray,
    labels: list[str],
    name: str,
    selected: Mode | None,
    span: Span | None,
    rejected: bool,
    synthesized: FRF | None = None,
    hz: NDArray | None = None,
) -> hv.Overlay:
    frf, span = frf_of(test), span or default_span(test)
    parts = _level_curves(frf.freq_hz if hz is None else hz, values, span)
    low, high = level_limits(parts, span)
    layers = [
        curve(
            *part, color, label, alpha=1 if color == SLATE else 0.7, line_width=1.3 if color == SLATE else 1
        )
        for part, color, label in zip(parts, _COLORS, labels, strict=False)
    ]
    if synthesized:
        (fit,) = _level_curves(synthesized.freq_hz, abs(synthesized.H[:, 0]), span)
        layers.append(curve(*fit, GREEN, "Synthesized", line_width=1.8))
    options: dict[str, Any] = {"along_x": True, "legend": True}
    if isinstance(test, Result):
        high = low + (high - low) * STEM_TOP / CURVE_TOP
        stems, marks = stems_of(test, (low, high), span, selected, rejected)
        layers = [outside_band(test), *layers, *stems]
        options |= {"hooks": [stem_scales], "marks": marks}
    label = in_decibels(name, frf)
    return framed(layers, FREQUENCY, label, span, (low, high), **options)
