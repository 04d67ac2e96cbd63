"""Plots against frequency: FRFs, indicator functions, and the modes as stems over them."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.models import BasicTicker, LinearAxis, PrintfTickFormatter, Range1d
from numpy.typing import NDArray

from automodal import FRF, Mode, Result, steps

from ..curves import indicators, thinned
from . import style
from .style import BLUE, FREQUENCY, GREEN, GREY, PURPLE, SLATE, Span, curve, dots, framed

# Further singular values lie in the noise, and further inputs only crowd the plot.
MOST_CURVES = 4
# A deep notch or a dead line must not flatten the rest of the curve.
DYNAMIC_RANGE_DB = 100
# The top of the physicalness axis, which leaves room for the modes' numbers above a full stem.
STEM_TOP = 1.16
NUMBER_HEIGHT = 1.065
# The curve's highest peak reaches this physicalness, so that it stays clear of the stems' heads.
CURVE_TOP = 0.9
# Numbers nearer than this fraction of the axis would overlap.
NUMBER_SPACING = 0.018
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
    """The complex mode indicator function. A result adds a stem as high as each mode's physicalness."""
    values = indicators(_frf(test)).cmif
    labels = [f"CMIF {n + 1}" for n in range(values.shape[1])]
    return _with_stems(test, values, labels, "CMIF", selected, span, rejected)


def summed_frf(
    test: FRF | Result, *, selected: Mode | None = None, span: Span | None = None, rejected: bool = False
) -> hv.Overlay:
    """Σ |H| over the outputs for each input, with a result's modes as stems (Fig. 11)."""
    frf = _frf(test)
    values, labels = indicators(frf).summed, [f"Input {n + 1}" for n in range(frf.H.shape[2])]
    if len(labels) > MOST_CURVES:
        values, labels = values.sum(axis=1, keepdims=True), ["All inputs"]
    return _with_stems(test, values, labels, "Σ |H|", selected, span, rejected)


def mmif(test: FRF | Result, *, selected: Mode | None = None, span: Span | None = None) -> hv.Overlay:
    """The multivariate mode indicator function, which dips at each real normal mode."""
    frf, span = _frf(test), span or default_span(test)
    layers = [
        curve(*thinned(frf.freq_hz, column, span), color, f"MMIF {n + 1}")
        for n, (column, color) in enumerate(zip(indicators(frf).mmif.T, _COLORS, strict=False))
    ]
    return _against_frequency(test, layers, "MMIF", span, (-0.03, 1.05), selected, legend=True)


def magnitude(
    test: FRF | Result,
    output: int = 0,
    input: int = 0,
    *,
    synthesized: FRF | None = None,
    selected: Mode | None = None,
    span: Span | None = None,
) -> hv.Overlay:
    """The magnitude of one FRF, counted from 0, with that of `result.synthesize()` if it is given."""
    span = span or default_span(test)
    parts = [
        thinned(frf.freq_hz, style.decibels(frf.H[:, output, input]), span)
        for frf in _both(test, synthesized)
    ]
    label = _in_decibels("|H|", _frf(test))
    layers, ylim = _measured_and_synthesized(parts), _level_limits(parts, span)
    return _against_frequency(test, layers, label, span, ylim, selected, legend=synthesized is not None)


def phase(
    test: FRF | Result,
    output: int = 0,
    input: int = 0,
    *,
    synthesized: FRF | None = None,
    selected: Mode | None = None,
    span: Span | None = None,
) -> hv.Overlay:
    """The phase of one FRF in degrees."""
    span, parts = span or default_span(test), []
    for frf in _both(test, synthesized):
        # Away from resonance the phase is near 0° or 180°; wrapping at 270° keeps both from flickering.
        lowest = -180 if frf.kind == "mobility" else -90
        degrees = (np.angle(frf.H[:, output, input], deg=True) - lowest) % 360 + lowest
        parts.append(thinned(frf.freq_hz, degrees, span))
    ylim, ticks = (lowest - 15, lowest + 375), list(range(lowest, lowest + 361, 90))
    layers = _measured_and_synthesized(parts)
    return _against_frequency(test, layers, "Phase (°)", span, ylim, selected, yticks=ticks)


def coherence(
    test: FRF | Result,
    output: int = 0,
    input: int = 0,
    *,
    selected: Mode | None = None,
    span: Span | None = None,
) -> hv.Overlay:
    """The coherence of one FRF; an empty frame if the test has none."""
    frf, span = _frf(test), span or default_span(test)
    values = np.full(len(frf.freq_hz), np.nan) if frf.coherence is None else frf.coherence[:, output, input]
    layers = [curve(*thinned(frf.freq_hz, values, span), SLATE)]
    return _against_frequency(test, layers, "Coherence", span, (-0.05, 1.05), selected, yticks=[0, 0.5, 1])


def nyquist(
    test: FRF | Result,
    output: int = 0,
    input: int = 0,
    *,
    synthesized: FRF | None = None,
    selected: Mode | None = None,
    span: Span | None = None,
) -> hv.Overlay:
    """One FRF in the complex plane over `span`. Each well separated mode draws a circle."""
    frf, (low, high), parts = _frf(test), span or default_span(test), []
    for source in _both(test, synthesized):
        inside = (source.freq_hz >= low) & (source.freq_hz <= high) & (source.freq_hz > 0)
        hz, H = source.freq_hz[inside], source.H[inside, output, input]
        extremes = [thinned(hz, part, (low, high))[0] for part in (H.real, H.imag)]
        H = H[np.isin(hz, np.concatenate(extremes))]
        parts.append((H.real, H.imag))

    def at_resonance(modes: list[Mode]) -> tuple[NDArray, NDArray]:
        H = frf.H[[abs(frf.freq_hz - mode.frequency_hz).argmin() for mode in modes], output, input]
        return H.real, H.imag

    unit = f" ({frf.units})" if frf.units else ""
    xlim, ylim = (style.limits(np.concatenate([part[axis] for part in parts])) for axis in (0, 1))
    half = max(xlim[1] - xlim[0], ylim[1] - ylim[0]) / 2
    xlim, ylim = ((sum(edges) / 2 - half, sum(edges) / 2 + half) for edges in (xlim, ylim))
    layers = _measured_and_synthesized(parts)
    short = {f"{axis}formatter": PrintfTickFormatter(format="%.2g") for axis in "xy"}
    options = {**short, "xticks": 4, "marks": style.Marks(selected, ring=at_resonance), **style.square(250)}
    return framed(layers, f"Real{unit}", f"Imaginary{unit}", xlim, ylim, **options)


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
    parts = _level_curves(result.frf, indicators(result.frf).cmif[:, :2], span)
    low, high = _level_limits(parts, span)
    background = style.broken([(hz, (level - low) / (high - low) * top) for hz, level in parts])
    ylim = (0.0, top * STEM_TOP / CURVE_TOP)
    stems, marks = _stems(result, ylim, span, selected, False, 0.3)
    layers = [curve(*background, GREY, "CMIF", alpha=0.65), *stems]
    for stability, (label, marker, color) in enumerate(_STABILITY):
        which = diagram.stability == stability
        layers.append(dots(diagram.frequency_hz[which], diagram.order[which], color, label, **marker))
    label = "Model order" if len(result.exhaustive.models) == 1 else "Model order of each segment"
    options: dict[str, Any] = {"along_x": True, "legend": True, "hooks": [_physicalness_axis], "marks": marks}
    return framed(layers, FREQUENCY, label, span, ylim, **options)


def default_span(test: FRF | Result) -> Span:
    """A result's band, or all lines of an FRF."""
    return test.prepared.band if isinstance(test, Result) else (test.freq_hz[0], test.freq_hz[-1])


def _frf(test: FRF | Result) -> FRF:
    return test.frf if isinstance(test, Result) else test


def _both(test: FRF | Result, synthesized: FRF | None) -> list[FRF]:
    return [_frf(test)] if synthesized is None else [_frf(test), synthesized]


def _measured_and_synthesized(parts: Sequence[tuple[NDArray, NDArray]]) -> list[hv.Curve]:
    if len(parts) == 1:
        return [curve(*parts[0], BLUE)]
    return [curve(*parts[0], GREY, "Measured"), curve(*parts[1], BLUE, "Synthesized", line_width=1.8)]


def _in_decibels(name: str, frf: FRF) -> str:
    return f"{name} (dB re 1 {frf.units})" if frf.units else f"{name} (dB)"


def _level_curves(frf: FRF, values: NDArray, span: Span) -> list[tuple[NDArray, NDArray]]:
    parts = (thinned(frf.freq_hz, column, span) for column in values.T[:MOST_CURVES])
    return [(hz, style.decibels(size)) for hz, size in parts]


def _level_limits(parts: Sequence[tuple[NDArray, NDArray]], span: Span) -> Span:
    levels = np.concatenate([level[(hz >= span[0]) & (hz <= span[1]) & (hz > 0)] for hz, level in parts])
    levels = levels[np.isfinite(levels)]
    if not levels.size:
        return style.limits(np.concatenate([level for _, level in parts]))
    return style.limits([max(np.quantile(levels, 0.003), levels.max() - DYNAMIC_RANGE_DB), levels.max()])


def _with_stems(
    test: FRF | Result,
    values: NDArray,
    labels: list[str],
    name: str,
    selected: Mode | None,
    span: Span | None,
    rejected: bool,
) -> hv.Overlay:
    frf, span = _frf(test), span or default_span(test)
    parts = _level_curves(frf, values, span)
    low, high = _level_limits(parts, span)
    layers = [
        curve(
            *part, color, label, alpha=1 if color == SLATE else 0.7, line_width=1.3 if color == SLATE else 1
        )
        for part, color, label in zip(parts, _COLORS, labels, strict=False)
    ]
    options: dict[str, Any] = {"along_x": True, "legend": True}
    if isinstance(test, Result):
        high = low + (high - low) * STEM_TOP / CURVE_TOP
        stems, marks = _stems(test, (low, high), span, selected, rejected)
        layers = [_outside(test), *layers, *stems]
        options |= {"hooks": [_physicalness_axis], "marks": marks}
    label = _in_decibels(name, frf)
    return framed(layers, FREQUENCY, label, span, (low, high), **options)


def _stems(
    result: Result, ylim: Span, span: Span, selected: Mode | None, rejected: bool, alpha: float = 0.6
) -> tuple[list[Any], style.Marks]:
    def heads(modes: Sequence[Mode]) -> tuple[NDArray, NDArray]:
        degrees = np.array([mode.physicalness for mode in modes])
        return np.array([mode.frequency_hz for mode in modes]), height(degrees)

    def height(degree: Any) -> Any:
        return ylim[0] + degree * (ylim[1] - ylim[0]) / STEM_TOP

    def stalks(modes: Sequence[Mode]) -> tuple[NDArray, NDArray]:
        return style.broken([([hz, hz], [ylim[0], top]) for hz, top in zip(*heads(modes), strict=True)])

    modes = result.modes
    at, numbers = _numbers(modes, span)
    layers = [
        curve(*stalks(modes), BLUE, alpha=alpha),
        style.candidates(modes, *heads(modes), style.numbered(modes), "Mode").opts(color=BLUE, size=7),
        hv.Labels((at, height(np.full(len(at), NUMBER_HEIGHT)), numbers), vdims="text").opts(
            text_color=BLUE, text_font_size="11px", text_baseline="alphabetic"
        ),
    ]
    if rejected:
        crosses = style.candidates(result.rejected, *heads(result.rejected), (), "Rejected")
        layers.append(crosses.opts(color=GREY, marker="x", size=7, line_width=1.5))
    return layers, style.Marks(selected, stalks, heads)


def _numbers(modes: Sequence[Mode], span: Span) -> tuple[NDArray, NDArray]:
    """Where to write which numbers. Modes too near to have a label each share one, as in "2–3"."""
    at = np.array([mode.frequency_hz for mode in modes])
    gap = NUMBER_SPACING * (span[1] - span[0])
    groups = [[n] for n in np.flatnonzero((at >= span[0]) & (at <= span[1]))]

    def text(group: list[Any]) -> str:
        return f"{group[0] + 1}" if len(group) == 1 else f"{group[0] + 1}–{group[-1] + 1}"

    n = 0
    while n < len(groups) - 1:
        left, right = groups[n : n + 2]
        # The spacing is that of two numbers of two digits each.
        if at[right].mean() - at[left].mean() < gap * (len(text(left)) + len(text(right)) + 1) / 5:
            groups[n : n + 2] = [left + right]
            n = max(n - 1, 0)
        else:
            n += 1
    return np.array([at[group].mean() for group in groups]), np.array(list(map(text, groups)), object)


def _outside(test: FRF | Result) -> hv.VSpans:
    """A veil over the lines that were not analysed."""
    whole, band = default_span(_frf(test)), default_span(test)
    edges = ([whole[0], band[1]], [band[0], whole[1]])
    return hv.VSpans(edges).opts(color=GREY, alpha=0.16, line_alpha=0)


def _against_frequency(
    test: FRF | Result,
    layers: list[Any],
    label: str,
    span: Span,
    ylim: Span,
    selected: Mode | None,
    **options: Any,
) -> hv.Overlay:
    """A frame in which a result's modes are thin lines."""

    def lines(modes: Sequence[Mode]) -> tuple[NDArray, NDArray]:
        return style.broken([([mode.frequency_hz] * 2, ylim) for mode in modes])

    if isinstance(test, Result):
        modes = curve(*lines(test.modes), GREY, line_width=1, alpha=0.55, line_dash="dotted")
        layers, options["marks"] = [_outside(test), modes, *layers], style.Marks(selected, lines)
    return framed(layers, FREQUENCY, label, span, ylim, along_x=True, **options)


def _physicalness_axis(plot: Any, _: Any) -> None:
    figure = plot.state
    if "physicalness" not in figure.extra_y_ranges:
        figure.extra_y_ranges = {"physicalness": Range1d(start=0, end=STEM_TOP)}
        axis = LinearAxis(
            y_range_name="physicalness",
            axis_label="Physicalness",
            axis_label_text_font_style="normal",
            ticker=BasicTicker(min_interval=0.5, max_interval=0.5, num_minor_ticks=0),
        )
        figure.add_layout(axis, "right")
