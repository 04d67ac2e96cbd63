"""Time records with their windows, and the spectra by which a measurement is judged."""

from collections.abc import Sequence
from itertools import cycle

import holoviews as hv
import numpy as np
from numpy.typing import NDArray

from automodal import FRF
from automodal.model.records import Setup, Take

from ..content.curves import thinned
from . import style
from .frequency import level_limits
from .style import BLUE, FREQUENCY, GREEN, GREY, ORANGE, PURPLE, SLATE, Span, curve, framed

# More signals, hits or blocks than these would only blacken a plot.
MOST_TRACES, MOST_TAKES, MOST_BLOCKS = 16, 20, 32
# A look at a pulse is this many times as long as its contact.
PULSE_ROOM = 2
_COLORS = (BLUE, GREEN, PURPLE, SLATE)
_TIME = "Time (s)"


def forces(setup: Setup, take: Take, names: tuple[str, ...], whole: bool) -> hv.Overlay:
    """A take's forces under their window: all of it, or else a hit's pulse or a shaker's first block."""
    close = PULSE_ROOM * take.contact if setup.excitation == "hammer" else setup.block_size
    return _windowed(setup, take, take.force[: None if whole else close], 0, names, "Force")


def responses(
    setup: Setup, take: Take, columns: tuple[int, ...], names: tuple[str, ...], whole: bool
) -> hv.Overlay:
    """Some of a take's responses under their window: all of it, or else the first block."""
    values = take.response[: None if whole else setup.block_size, list(columns[:MOST_TRACES])]
    return _windowed(setup, take, values, 1, names, "Response")


def unassigned(signals: Sequence[tuple[str, NDArray, float | None]]) -> hv.Overlay:
    """Signals (name, samples, rate in Hz) above each other, each scaled to its own peak."""
    timed = all(rate for _, _, rate in signals)
    traces = [
        (np.arange(len(samples)) / (rate if timed and rate else 1), samples.reshape(len(samples), -1)[:, 0])
        for _, samples, rate in signals
    ]
    return _stacked(traces, [name for name, _, _ in signals], [], _TIME if timed else "Sample", "Signal")


def force_spectrum(frf: FRF, setup: Setup, take: Take) -> hv.Overlay:
    """The level of one take's windowed force over the others'. Lines that the FRF lacks are shaded."""
    hz, span = np.fft.rfftfreq(setup.block_size, 1 / setup.sample_rate), (0.0, setup.sample_rate / 2)

    def level(each: Take) -> tuple[NDArray, NDArray]:
        window = setup.windows(each)[0][:, None]
        blocks = [each.force[start : start + len(window)] for start in _starts(setup, each)]
        blocks = [(block - np.median(block, axis=0)) * window for block in blocks]
        power = np.mean(abs(np.fft.rfft(blocks, setup.block_size, axis=1)) ** 2, axis=0).sum(axis=1)
        return thinned(hz[1:], style.decibels(np.sqrt(power[1:])), span)

    own, others = level(take), [level(each) for each in setup.used[:MOST_TAKES] if each is not take]
    veil = hv.VSpans(([0, frf.freq_hz[-1]], [frf.freq_hz[0], span[1]])).opts(
        color=GREY, alpha=0.16, line_alpha=0
    )
    layers = [veil, curve(*own, BLUE, "Selected", line_width=1.8)]
    if others:
        layers.insert(1, curve(*style.broken(others), GREY, "Others in use", line_width=1, alpha=0.7))
    ylim = level_limits([own, *others], span)
    return framed(layers, FREQUENCY, "Level (dB)", span, ylim, along_x=True, legend=True)


def coherences(frf: FRF, rows: tuple[int, ...], input: int) -> hv.Overlay:
    """The coherence of some outputs; an empty frame if nothing was averaged."""
    span: Span = (frf.freq_hz[0], frf.freq_hz[-1])
    values = np.full((len(frf.freq_hz), 1), np.nan)
    if frf.coherence is not None and rows:
        values = frf.coherence[:, list(rows[:MOST_TRACES]), input]
    layers = [
        curve(*thinned(frf.freq_hz, column, span), color, line_width=1)
        for column, color in zip(values.T, cycle(_COLORS))
    ]
    return framed(layers, FREQUENCY, "Coherence", span, (-0.05, 1.05), along_x=True, yticks=[0, 0.5, 1])


def _starts(setup: Setup, take: Take) -> range:
    """Where the first blocks begin."""
    size = setup.block_size
    if setup.excitation == "hammer" or len(take) < size:
        return range(1)
    hop = max(1, round(size * (1 - setup.overlap))) if setup.excitation == "random" else size
    return range(0, len(take) - size + 1, hop)[:MOST_BLOCKS]


def _windowed(
    setup: Setup, take: Take, values: NDArray, side: int, names: Sequence[str], label: str
) -> hv.Overlay:
    time, window = np.arange(len(values)) / setup.sample_rate, np.r_[0, setup.windows(take)[side], 0]
    windows = []
    for start in _starts(setup, take):
        if start < len(values):
            at = (start + np.r_[0, np.arange(len(window) - 2), len(window) - 3]) / setup.sample_rate
            step = max(len(window) // 200, 1) if setup.excitation != "hammer" else 1
            kept = np.unique(np.r_[0, 1, np.arange(0, len(at), step), len(at) - 2, len(at) - 1])
            windows.append(thinned(at[kept], window[kept], (0, time[-1])))
    if values.shape[1] > 1:
        return _stacked([(time, column) for column in values.T], names, windows, _TIME, label)
    column, span = values[:, 0], (0.0, time[-1])
    rest = np.median(column)
    peak = column[abs(column - rest).argmax()] - rest
    height = 1.05 * (peak if side == 0 and setup.excitation == "hammer" else abs(peak))
    layers = [
        curve(*thinned(time, column, span), BLUE, style.plain(names[0]), line_width=1.1),
        curve(
            *style.broken([(x, rest + height * y) for x, y in windows]), ORANGE, "Window", line_dash="dashed"
        ),
    ]
    ylim = style.limits([column.min(), column.max(), rest + height])
    return framed(
        layers, _TIME, label, span, ylim, along_x=True, legend=True, xformatter=style.plain_numbers()
    )


def _stacked(
    traces: Sequence[tuple[NDArray, NDArray]],
    names: Sequence[str],
    windows: Sequence[tuple[NDArray, NDArray]],
    x_label: str,
    label: str,
) -> hv.Overlay:
    span, layers = (0.0, float(max(x[-1] for x, _ in traces))), []
    for n, ((x, y), color) in enumerate(zip(traces, cycle(_COLORS))):
        y = np.nan_to_num(y) - np.median(np.nan_to_num(y))
        layers.append(curve(*thinned(x, 0.48 * y / (abs(y).max() or 1) - n, span), color, line_width=1))
    if windows:
        tall = [(x, len(traces) * (y - 1) + 0.5) for x, y in windows]
        layers.append(curve(*style.broken(tall), ORANGE, "Window", line_dash="dashed"))
    ticks = [(-n, style.plain(name)) for n, name in zip(range(len(traces)), names, strict=False)]
    ylim = (0.4 - len(traces), 0.6)
    return framed(layers, x_label, label, span, ylim, along_x=True, yticks=ticks, legend=bool(windows))
