"""Records without a force, against time."""

import holoviews as hv
import numpy as np
from bokeh.palettes import Viridis256

from automodal import FRF

from ..content import spectral
from . import signals, style
from .style import FREQUENCY, ORANGE, curve, framed

# The colours span the levels above this quantile, so that the noise floor is one colour.
FLOOR = 0.1


def spectrogram(frf: FRF, setup: int) -> hv.Overlay:
    """The level of all channels of one set-up by time and frequency. Tones, taken out, are dashed lines."""
    assert frf.ambient is not None
    times, hz, size = spectral.spectrogram(frf.ambient.recordings[setup], frf.freq_hz[-1])
    level = style.decibels(size)
    clim = float(np.nanquantile(level, FLOOR)), float(np.nanmax(level))
    image = hv.Image((times, hz, level), ["Time", "Frequency"], "Level", rtol=0.01)
    xlim, ylim = image.range(0), image.range(1)
    layers = [image.opts(cmap=list(Viridis256), clim=clim, colorbar=True, clabel="dB", backend="bokeh")]
    if frf.ambient.tones:
        lines = style.broken([(xlim, [tone] * 2) for tone in frf.ambient.tones])
        layers.append(curve(*lines, ORANGE, "Tone, taken out", line_dash="dashed"))
    return framed(layers, "Time (s)", FREQUENCY, xlim, ylim, legend=len(layers) > 1, show_grid=False)


def records(frf: FRF, setup: int) -> hv.Overlay:
    """The first channels of one set-up as they are fitted, each scaled to its own peak."""
    assert frf.ambient is not None
    recording = frf.ambient.recordings[setup]
    shown = zip(recording.outputs[: signals.MOST_TRACES], recording.samples.T, strict=False)
    return signals.unassigned([(frf.output_labels[row], each, recording.sample_rate) for row, each in shown])
