"""How far the modes can be trusted: their shapes, and the fit."""

from functools import partial
from typing import Any

import holoviews as hv
import numpy as np
from numpy.typing import NDArray

from automodal import Mode, Result
from automodal import mac as mac_of
from automodal.data.placing import roving_force, structure_labels
from automodal.fitting.synthesis import FitQuality
from automodal.model.modeset import ModeSet

from ..content import shapes
from . import style
from .style import BLUE, GREY, curve, dots, framed, framed_matrix

# More names than this do not fit under a plot.
MOST_NAMES = 32
# Names of more letters than this together are slanted to fit.
LETTERS_ACROSS = 40
# The two-sided 95 % point of the normal distribution.
NORMAL_95 = 1.96


def mac(result: Result, others: NDArray | None = None, *, selected: Mode | None = None) -> hv.Overlay:
    """The MAC among the modes' `structure_shape`s, or with the columns of `others`, (points, modes).

    The points are those of the structure's shapes, or else the outputs.
    """
    ours = result.structure_shapes
    if others is not None and len(others) != len(ours):
        ours = result.shapes
    values = mac_of(ours, others).T

    def column(modes: list[Mode]) -> tuple[NDArray, NDArray]:
        found = (n for n, mode in enumerate(result.modes) if mode in modes)
        return style.broken([style.outline(n + 0.5, 0.5, n + 1.5, len(values) + 0.5) for n in found])

    rows = "Mode" if others is None else "Reference mode"
    return framed_matrix(values, "MAC", "Mode", rows, marks=style.Marks(selected, column))


def moc(result: Result) -> hv.Overlay:
    """The bMOC (Eq. 4) among the modes: their MAC, times the likeness of their poles' free decays."""
    poles = np.array([mode.pole for mode in result.modes], complex)
    unit = np.ones((len(poles), 1))
    decays = result.exhaustive.observability.bmoc(ModeSet(poles, unit, unit))
    values = result.mac() * decays if result.modes else decays
    return framed_matrix(values, "MOC", "Mode", "Mode")


def complexity(result: Result, mode: Mode) -> hv.Overlay:
    """Each entry of a shape in the complex plane. Those of a real normal mode lie on one line."""
    entries, circle = shapes.entries(mode), np.exp(2j * np.pi * np.linspace(0, 1, 97))
    layers = [
        curve(*style.broken([(r * circle.real, r * circle.imag) for r in (0.5, 1)]), GREY, line_width=0.7),
        curve(*style.broken([([0, z.real], [0, z.imag]) for z in entries]), BLUE, alpha=0.6),
        dots(entries.real, entries.imag, BLUE, size=5),
    ]
    span, ticks = (-1.1, 1.1), [-1, 0, 1]
    return framed(layers, "Real", "Imaginary", span, span, xticks=ticks, yticks=ticks, **style.square(170))


def shape(result: Result, mode: Mode) -> hv.Overlay:
    """A shape against its channels, largest entry 1, with the 95 % interval of each entry."""
    entries, names = shapes.entries(mode), structure_labels(result.frf)
    numbers = np.arange(1, len(names) + 1)
    spread = NORMAL_95 * np.nan_to_num(mode.shape_deviation) / (abs(mode.shape).max() or 1)
    if roving_force(result.frf):
        spread = np.zeros(len(names))  # a mode has no deviation of its participation
    bars = [([n, n], [z - s, z + s]) for n, z, s in zip(numbers, entries.real, spread, strict=True)]
    real = hv.Scatter((numbers, entries.real, np.array(names, object)), "x", ["y", "channel"], label="Real")
    layers = [
        curve(numbers, entries.real, BLUE, alpha=0.35),
        curve(*style.broken(bars), BLUE, line_width=2),
        dots(numbers, entries.imag, GREY, "Imaginary", marker="diamond", size=7),
        real.opts(color=BLUE, size=7, **style.hover(("Channel", "@channel"), ("Real", "@y{0.000}"))),
    ]
    xlim = (0.5, len(names) + 0.5)
    return framed(layers, "Channel", "Amplitude", xlim, (-1.2, 1.2), legend=True, **_named_ticks(names))


def fit_error(result: Result, quality: FitQuality | None = None, *, marked: int | None = None) -> hv.Overlay:
    """Σ |H − S|² / Σ |H|² of every FRF, in the order of `H.reshape(lines, -1)`; `marked` rings one."""
    errors, frf = 100 * (quality or result.fit_quality()).error.ravel(), result.frf
    names = np.array([f"{a} / {b}" for a in frf.output_labels for b in frf.input_labels], object)
    numbers, which = np.arange(1, len(errors) + 1), [] if marked is None else [marked]
    points = hv.Scatter((numbers, errors, names), "x", ["y", "pair"]).opts(
        color=BLUE, size=6, **style.hover(("FRF", "@pair"), ("Error", "@y{0.00} %"))
    )
    layers = [points, style.ring(numbers[which], errors[which])]
    ylim = (0, style.limits([0, *errors], 0.2)[1])
    hooks = [partial(style.whole_ticks, axes="x")]
    label = "Half spectrum" if result.frf.ambient else "FRF"
    return framed(layers, label, "Error (%)", (0.5, len(errors) + 0.5), ylim, hooks=hooks)


def _named_ticks(names: list[str], longest: int = 14) -> dict[str, Any]:
    step = -(-len(names) // MOST_NAMES)
    short = [name if len(name) <= longest else name[: longest - 1] + "…" for name in names]
    return {
        "hooks": [style.labels_apart],
        "xticks": [(n + 1, style.plain(short[n])) for n in range(0, len(names), step)],
        "xrotation": 60 if sum(map(len, short)) > LETTERS_ACROSS else 0,
    }
