"""One FRF in its usual forms, measured and synthesized."""

from collections.abc import Sequence
from itertools import cycle

import holoviews as hv
import numpy as np
from bokeh.models import PrintfTickFormatter
from numpy.typing import NDArray

from automodal import FRF, Mode, Result
from automodal.model.settings import whole

from ..content.curves import thinned
from . import style
from .frequency import against_frequency, default_span, frf_of, in_decibels, level_limits
from .style import BLUE, GREEN, GREY, OCHRE, PURPLE, SLATE, Span, curve, framed

# Of further FRFs in one plot.
OTHERS = ((GREEN, "solid"), (PURPLE, "solid"), (OCHRE, "solid"), (GREEN, "dashed"), (PURPLE, "dashed"))


def magnitude(
    test: FRF | Result,
    output: int = 0,
    input: int = 0,
    *,
    synthesized: FRF | None = None,
    selected: Mode | None = None,
    span: Span | None = None,
    others: Sequence[tuple[int, int]] = (),
) -> hv.Overlay:
    """The magnitude of one FRF, counted from 0, with that of `result.synthesize()` if it is given.

    others: more FRFs to lay over it, each (output, input).
    """
    span, pair = span or default_span(test), _pair(test, synthesized, output, input, others)
    parts = [thinned(hz, style.decibels(H), span) for hz, H in pair]
    label = in_decibels("|H|", frf_of(test))
    layers, ylim = _named(frf_of(test), parts, [(output, input), *others]), level_limits(parts, span)
    return against_frequency(test, layers, label, span, ylim, selected, legend=len(parts) > 1)


def phase(
    test: FRF | Result,
    output: int = 0,
    input: int = 0,
    *,
    synthesized: FRF | None = None,
    selected: Mode | None = None,
    span: Span | None = None,
    others: Sequence[tuple[int, int]] = (),
) -> hv.Overlay:
    """The phase of one FRF in degrees, and of `others`."""
    span, pair = span or default_span(test), _pair(test, synthesized, output, input, others)
    # Centred on a driving point's phase at resonance, so that neither it nor the level stretches wrap.
    lowest = {"receptance": -270, "mobility": -180}.get(frf_of(test).kind, -90)
    parts = [thinned(hz, (np.angle(H, deg=True) - lowest) % 360 + lowest, span) for hz, H in pair]
    ylim, ticks = (lowest - 15, lowest + 375), list(range(lowest, lowest + 361, 90))
    layers = _named(frf_of(test), parts, [(output, input), *others])
    return against_frequency(test, layers, "Phase (°)", span, ylim, selected, yticks=ticks)


def coherence(
    test: FRF | Result,
    output: int = 0,
    input: int = 0,
    *,
    selected: Mode | None = None,
    span: Span | None = None,
) -> hv.Overlay:
    """The coherence of one FRF; an empty frame if the test has none."""
    frf, span = frf_of(test), span or default_span(test)
    channel = _channel(frf, output, input)
    values = np.full(len(frf.freq_hz), np.nan) if frf.coherence is None else frf.coherence[channel]
    layers = [curve(*thinned(frf.freq_hz, values, span), SLATE)]
    return against_frequency(test, layers, "Coherence", span, (-0.05, 1.05), selected, yticks=[0, 0.5, 1])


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
    frf, (low, high), parts = frf_of(test), span or default_span(test), []
    for hz, H in _pair(test, synthesized, output, input):
        inside = (hz >= low) & (hz <= high) & (hz > 0)
        hz, H = hz[inside], H[inside]
        extremes = [thinned(hz, part, (low, high))[0] for part in (H.real, H.imag)]
        H = H[np.isin(hz, np.concatenate(extremes))]
        parts.append((H.real, H.imag))

    def at_resonance(modes: list[Mode]) -> tuple[NDArray, NDArray]:
        H = frf.H[[abs(frf.freq_hz - mode.frequency_hz).argmin() for mode in modes], output, input]
        return H.real, H.imag

    unit = f" ({frf.units})" if frf.units and not frf.ambient else ""
    xlim, ylim = (style.limits(np.concatenate([part[axis] for part in parts])) for axis in (0, 1))
    half = max(xlim[1] - xlim[0], ylim[1] - ylim[0]) / 2
    xlim, ylim = ((sum(edges) / 2 - half, sum(edges) / 2 + half) for edges in (xlim, ylim))
    layers = _measured_and_synthesized(parts)
    short = {f"{axis}formatter": PrintfTickFormatter(format="%.2g") for axis in "xy"}
    options = {**short, "xticks": 4, "marks": style.Marks(selected, ring=at_resonance), **style.square(250)}
    return framed(layers, f"Real{unit}", f"Imaginary{unit}", xlim, ylim, **options)


def overlaid(
    result: Result,
    other: FRF,
    output: int,
    input: int,
    *,
    selected: Mode | None = None,
    span: Span | None = None,
) -> hv.Overlay:
    """One FRF of this test and of another that has the same channels, as `Reference.frf` does."""
    span = span or default_span(result)
    parts = [
        thinned(frf.freq_hz, style.decibels(frf.H[:, output, input]), span) for frf in (result.frf, other)
    ]
    layers = [curve(*parts[0], BLUE, "This test"), curve(*parts[1], PURPLE, "Reference", alpha=0.85)]
    label, ylim = in_decibels("|H|", result.frf), level_limits(parts, span)
    return against_frequency(result, layers, label, span, ylim, selected, legend=True)


def _channel(frf: FRF, output: int, input: int) -> tuple[slice, int, int]:
    """The index of one FRF in H."""
    _, outputs, inputs = frf.H.shape
    return slice(None), whole(output, "output", 0, outputs - 1), whole(input, "input", 0, inputs - 1)


def _pair(
    test: FRF | Result,
    synthesized: FRF | None,
    output: int,
    input: int,
    others: Sequence[tuple[int, int]] = (),
) -> list[tuple[NDArray, NDArray]]:
    """The frequencies and values of one measured FRF, then of the synthesized one, then of the others."""
    frfs = [frf_of(test)] if synthesized is None else [frf_of(test), synthesized]
    wanted = [(frf, (output, input)) for frf in frfs] + [(frfs[0], other) for other in others]
    return [(frf.freq_hz, frf.H[_channel(frf, *which)]) for frf, which in wanted]


def _named(frf: FRF, parts: list[tuple[NDArray, NDArray]], pairs: list[tuple[int, int]]) -> list[hv.Curve]:
    """The curves of `_pair`; with others, under the names of their channels."""
    own = len(parts) - len(pairs) + 1
    layers = _measured_and_synthesized(parts[:own])
    if len(pairs) == 1:
        return layers
    first, *names = (style.plain(f"{frf.output_labels[o]} / {frf.input_labels[i]}") for o, i in pairs)
    others = [
        curve(*part, color, name, line_dash=dash)
        for part, name, (color, dash) in zip(parts[own:], names, cycle(OTHERS))
    ]
    return [curve(*parts[0], BLUE if own == 1 else GREY, first), *layers[1:], *others]


def _measured_and_synthesized(parts: Sequence[tuple[NDArray, NDArray]]) -> list[hv.Curve]:
    if len(parts) == 1:
        return [curve(*parts[0], BLUE)]
    return [curve(*parts[0], GREY, "Measured"), curve(*parts[1], BLUE, "Synthesized", line_width=1.8)]
