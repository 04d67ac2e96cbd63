"""Which lines and channels of an FRF can be fitted, with a notice for all that is left out."""

import numpy as np

from ..common.arrays import PASS_SIZE, Array, blocks
from ..common.errors import InputError
from ..common.notices import Caution
from ..common.words import listed
from ..model.frf import FRF

# One mode, its residual terms and a noise estimate need about this many lines.
FEWEST_LINES = 16
# Beyond this fraction, NaN lines are a fault of the export and not a few dropouts.
MOST_NAN_LINES = 0.25


def screen(
    frf: FRF, band: tuple[float, float] | None, exclude: tuple[str, ...] = ()
) -> tuple[Array, Array, list[str]]:
    """The indices of the lines to fit, which pairs (outputs, inputs) were measured, and notices."""
    freq_hz, notices = frf.freq_hz, []
    low, high = band or (0, np.inf)
    lines = np.flatnonzero((freq_hz >= low) & (freq_hz <= high))
    if not lines.size:
        raise InputError(
            f"The band from {low:g} to {high:g} Hz is empty: the data runs from {freq_hz[0]:g} to "
            f"{freq_hz[-1]:g} Hz. Choose a band that holds lines of it."
        )
    if freq_hz[lines[0]] == 0:
        lines = lines[1:]
        notices.append("The 0 Hz line says nothing about modes and was left out of the fit.")
    _require_enough(len(lines), band)

    unknown = np.empty((len(lines), *frf.H.shape[1:]), bool)
    varies, blank = np.zeros(frf.H.shape[1:], bool), np.empty(len(lines), bool)
    for part in blocks(len(lines), PASS_SIZE // frf.H[0].size):
        values = frf.H[lines[part]]
        unknown[part] = np.isnan(values)
        varies |= (~unknown[part] & (values != 0)).any(axis=0)
        blank[part] = ((values == 0) | unknown[part]).all(axis=(1, 2))
    if not varies.any():
        raise InputError("H is all zeros or NaN in the band. There is nothing to fit; choose another band.")
    missing = unknown[~blank].mean(axis=0) > MOST_NAN_LINES
    excluded = _named_pairs(frf, exclude)
    if exclude and not (varies & ~missing & ~excluded).any():
        raise InputError("exclude leaves no FRF to fit. Keep at least one output and one input.")
    measured = varies & ~missing & ~excluded
    gaps = unknown[:, measured if measured.any() else varies].any(axis=1)
    if gaps.mean() > MOST_NAN_LINES:
        raise InputError(
            f"H is NaN on {gaps.sum()} of {len(lines)} lines, first at {freq_hz[lines[gaps][0]]:g} Hz. At "
            f"most {MOST_NAN_LINES:.0%} can be left out; choose a band without them, or mend the export."
        )
    for which, what in ((gaps, "NaN"), (blank & ~gaps, "only zeros")):
        if which.any():
            where = listed([f"{hz:g}" for hz in freq_hz[lines[which]]], "Hz")
            notices.append(f"Lines that hold {what} were left out of the fit: {where}.")
    for which, what in ((missing, "Not measured (NaN)"), (~varies & ~missing, "Dead (all zeros)")):
        if (which := which & ~excluded).any():
            notice = f"{what}, and left out of the fit: {name_pairs(frf, which)}."
            notices.append(Caution(notice) if what.startswith("Dead") else notice)
    if exclude:
        notices.append(f"Left out of the fit, as asked: {name_pairs(frf, excluded)}.")
    lines = lines[~gaps & ~blank]
    _require_enough(len(lines), band)
    return lines, measured, notices


def _named_pairs(frf: FRF, names: tuple[str, ...]) -> Array:
    """Which pairs (outputs, inputs) the names stand for: a channel, or "output / input" for one FRF."""
    outputs, inputs = (
        {f"{side} {n + 1}": n for n in range(len(labels))}
        | {label: n for n, label in reversed([*enumerate(labels)])}
        for side, labels in (("output", frf.output_labels), ("input", frf.input_labels))
    )
    pairs = np.zeros(frf.H.shape[1:], bool)
    for name in names:
        output, _, force = (part.strip() for part in name.rpartition("/"))
        if name in outputs and (len(pairs) > 1 or name not in inputs):
            pairs[outputs[name]] = True
        elif name in inputs:
            pairs[:, inputs[name]] = True
        elif output in outputs and force in inputs:
            pairs[outputs[output], inputs[force]] = True
        else:
            raise InputError(
                f"exclude names {name!r}, which is no channel. The outputs are "
                f"{listed(frf.output_labels)}, and "
                f'the inputs {listed(frf.input_labels)}; "output 2" and "input 1" count them.'
            )
    return pairs


def _require_enough(lines: int, band: tuple[float, float] | None) -> None:
    if lines < FEWEST_LINES:
        way_out = "Widen the band." if band else "Measure with more lines."
        raise InputError(
            f"There are too few lines to fit: {lines}, and a fit needs {FEWEST_LINES}. {way_out}"
        )


def complete_block(measured: Array) -> tuple[Array, Array]:
    """Rows and columns of a large block of `measured` without a gap, found by dropping sparse columns."""
    columns = np.argsort(-measured.sum(axis=0), kind="stable")
    complete = np.cumprod(measured[:, columns], axis=1)
    sizes = complete.sum(axis=0) * np.arange(1, len(columns) + 1)
    last = len(sizes) - 1 - int(np.argmax(sizes[::-1]))
    return np.flatnonzero(complete[:, last]), np.sort(columns[: last + 1])


def name_pairs(frf: FRF, which: Array) -> str:
    """The marked pairs (outputs, inputs) in words, by their row or column where all of it is marked."""
    outputs, inputs = frf.output_labels, frf.input_labels
    rows = np.logical_and(which.all(axis=1), len(outputs) > 1).ravel()
    columns = which.all(axis=0) & (len(inputs) > 1)
    names = [outputs[o] for o in np.flatnonzero(rows)] + [inputs[i] for i in np.flatnonzero(columns)]
    return listed(
        names + [f"{outputs[o]} / {inputs[i]}" for o, i in np.argwhere(which & ~rows[:, None] & ~columns)]
    )
