"""The scatter of the resampled poles (Fig. 12)."""

from collections.abc import Sequence
from typing import Literal

import holoviews as hv
import numpy as np
from numpy.typing import NDArray

from automodal import InputError, Mode, Result, steps

from . import style
from .style import BLUE, FREQUENCY, ORANGE, SLATE, Span, curve, dots, framed

# Of each mode's cloud; more points only overprint.
MOST_SAMPLES = 300
# Modes whose poles are within this many half-power half-widths of the selected one share its close-up.
CLOSE_UP = 0.5
_POLE_AXES = "Im λ / 2π (Hz)", "−Re λ / 2π (Hz)"


def eigenvalues(result: Result, *, selected: Mode | None = None, span: Span | None = None) -> hv.Overlay:
    """The bootstrap's poles with ellipses of one standard deviation (Fig. 12a), both axes in Hz."""
    modes, span = result.modes, span or result.prepared.band
    centres = style.candidates(modes, *_estimates(modes), style.numbered(modes))
    layers = [*_cloud(modes, BLUE, 2.5), centres.opts(color=BLUE, size=9, fill_alpha=0.15)]
    x, y = pole_place(np.r_[_samples(modes), [mode.pole for mode in modes]])
    ylim = style.limits(y[(x >= span[0]) & (x <= span[1])], 0.1)
    return framed(layers, *_POLE_AXES, span, ylim, along_x=True, marks=style.Marks(selected, ring=_estimates))


def close_up(result: Result, mode: Mode) -> hv.Overlay:
    """The poles and the ellipse of one mode, and of any that nearly coincides with it (Fig. 12b)."""
    near = CLOSE_UP * abs(mode.pole.real)
    others = [other for other in result.modes if other is not mode and abs(other.pole - mode.pole) < near]
    crosses = dots(*_estimates([mode, *others]), SLATE, marker="cross", size=16, line_width=2)
    x, y = pole_place(np.r_[_samples([mode, *others]), mode.pole])
    layers = [*_cloud(others, BLUE, 4), *_cloud([mode], ORANGE, 4), crosses]
    return framed(layers, *_POLE_AXES, style.limits(x, 0.12), style.limits(y, 0.12), xticks=4)


def pole_place(poles: NDArray) -> tuple[NDArray, NDArray]:
    """Where `eigenvalues` draws these poles."""
    return poles.imag / (2 * np.pi), -poles.real / (2 * np.pi)


def histogram(mode: Mode, of: Literal["frequency", "damping"] = "frequency") -> hv.Overlay:
    """The bootstrap's frequencies or damping ratios of one mode, with its estimate and 95 % interval."""
    poles = mode.pole_samples
    if of == "frequency":
        samples, label = abs(poles) / (2 * np.pi), FREQUENCY
        value, (low, high) = mode.frequency_hz, mode.frequency_interval
    elif of == "damping":
        samples, label = -100 * poles.real / abs(poles), "Damping ratio (%)"
        value, low, high = (100 * ratio for ratio in (mode.damping_ratio, *mode.damping_interval))
    else:
        raise InputError(f'of is {of!r}. It must be "frequency" or "damping".')
    low_edge, high_edge = style.limits([*samples, value, low, high])
    # Without noise the samples differ by rounding only, which leaves no room for bins.
    xlim = (low_edge - 1e-9 * abs(value), high_edge + 1e-9 * abs(value))
    counts, edges = np.histogram(samples, bins=int(np.clip(2 * np.sqrt(len(samples)), 5, 40)), range=xlim)
    top = 1.1 * max(counts.max(), 1)
    layers = [
        hv.Histogram((edges, counts)).opts(color=BLUE, alpha=0.7, line_alpha=0),
        curve([value] * 2, [0, top], ORANGE, line_width=2),
        curve(*style.broken([([edge] * 2, [0, top]) for edge in (low, high)]), ORANGE, line_dash="dashed"),
    ]
    return framed(layers, label, "Resamples", xlim, (0, top), xticks=4)


def _estimates(modes: Sequence[Mode]) -> tuple[NDArray, NDArray]:
    return pole_place(np.array([mode.pole for mode in modes], complex))


def _cloud(modes: Sequence[Mode], color: str, size: float) -> list[hv.Element]:
    outlines = [pole_place(steps.ellipse(mode.pole_samples)) for mode in modes]
    return [
        dots(*pole_place(_samples(modes)), color, size=size, alpha=0.45, line_alpha=0),
        curve(*style.broken(outlines), color, line_width=1.6),
    ]


def _samples(modes: Sequence[Mode]) -> NDArray:
    return np.concatenate([np.empty(0, complex), *(mode.pole_samples[:MOST_SAMPLES] for mode in modes)])
