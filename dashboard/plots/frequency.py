"""What plots against frequency share: the span, levels in dB, and the band and modes behind the curves."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np
from numpy.typing import NDArray

from automodal import FRF, InputError, Mode, Result

from . import style
from .style import FREQUENCY, GREY, Span, curve, framed

# A deep notch or a dead line must not flatten the rest of the curve.
DYNAMIC_RANGE_DB = 100


def default_span(test: FRF | Result) -> Span:
    """A result's band, or all lines of an FRF."""
    freq_hz = frf_of(test).freq_hz
    return test.prepared.band if isinstance(test, Result) else (freq_hz[0], freq_hz[-1])


def frf_of(test: FRF | Result) -> FRF:
    """The data of either."""
    if not isinstance(test, FRF | Result):
        raise InputError(f"test is of type {type(test).__name__}. Pass an FRF, or what identify returns.")
    return test.frf if isinstance(test, Result) else test


def in_decibels(name: str, frf: FRF) -> str:
    """The label of an axis of levels."""
    if frf.ambient and name.endswith("|H|"):
        return f"{name.replace('|H|', 'Half spectrum')} (dB)"
    if frf.ambient:
        return f"{name} (dB re 1 {frf.units}/√Hz)" if frf.units else f"{name} (dB)"
    return f"{name} (dB re 1 {frf.units})" if frf.units else f"{name} (dB)"


def level_limits(parts: Sequence[tuple[NDArray, NDArray]], span: Span) -> Span:
    """The range in dB that shows these curves (Hz, dB) within `span`."""
    levels = np.concatenate([level[(hz >= span[0]) & (hz <= span[1]) & (hz > 0)] for hz, level in parts])
    levels = levels[np.isfinite(levels)]
    if not levels.size:
        return style.limits(np.concatenate([level for _, level in parts]))
    return style.limits([max(np.quantile(levels, 0.003), levels.max() - DYNAMIC_RANGE_DB), levels.max()])


def outside_band(test: FRF | Result) -> hv.VSpans:
    """A veil over the lines that were not analysed."""
    whole, band = default_span(frf_of(test)), default_span(test)
    # 0 Hz has no place on a logarithmic axis.
    first = whole[0] or min(frf_of(test).freq_hz[1] / 1000, band[0])
    edges = ([first, band[1]], [band[0], whole[1]])
    return hv.VSpans(edges).opts(color=GREY, alpha=0.16, line_alpha=0)


def against_frequency(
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
        layers, options["marks"] = [outside_band(test), modes, *layers], style.Marks(selected, lines)
    return framed(layers, FREQUENCY, label, span, ylim, along_x=True, **options)
