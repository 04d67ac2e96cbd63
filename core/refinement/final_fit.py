"""Step VI, second half: the last fit of the chosen modes, with their whole shapes and their scatter."""

from dataclasses import replace

import numpy as np

from ..choosing.channels import TINY, Channels
from ..choosing.rules import WHITE
from ..choosing.window import CLOSE, overlap
from ..common.arrays import Array, squared
from ..fitting.lines import Lines, Weighted
from ..fitting.modal_fit import Fit
from ..fitting.recovery import recover, recover_each
from ..fitting.synthesis import ModalModel, modal_model
from ..model.modeset import ModeSet
from ..model.settings import Settings
from ..preparation.noise import line_weights, running_level
from ..preparation.prepared import Prepared
from .doubles import real_basis, unresolved_pairs
from .local_fit import LocalMode, fit_locally
from .residuals import relative_error
from .scaling import Estimate
from .uncertainty import resample_fit

# The last fit goes on until a step gains a small part of the error of one value.
STEPS = 12
TOLERANCE = 0.01
# A peak with more misfit than this is not fitted down to its noise.
ROUGH = 5
# The joint fit may move a pole this many of its local standard deviations, and this share of its half-width.
AGREEMENT = 4
SLACK = 0.02
# It is believed if it gives a pole no more than this many times the local deviation.
BLINDNESS = 3
# The fit takes about this share of an even, smooth error out of the residual.
ABSORBED = 0.15
# A residual that rises more than this on a peak is the peak's wrong shape, which the level holds already.
MOST_RISE = 2


def final_fit(
    channels: Channels, start: ModeSet, reported: list[bool], settings: Settings
) -> tuple[list[Estimate], ModalModel]:
    """Fit `start` under weights that its residual has corrected, and bootstrap it. One estimate for each.

    Where a peak is fitted down to its noise, the joint fit over the whole band gives the best pole. Elsewhere
    what the model lacks would pull it, so the pole is held as its own lines give it.
    """
    prepared, lines = channels.prepared, channels.lines
    if not len(start):
        return [], modal_model(prepared, lines, prepared.expanded(start))
    distinct, which, counts = np.unique(start.poles, return_inverse=True, return_counts=True)
    local = [*map(fit_locally(channels, distinct).__getitem__, which)]
    start = replace(start, poles=np.array([mode.pole for mode in local]))
    power = squared(prepared.data).sum(axis=(1, 2))
    lines = _reweighted(
        prepared, Fit(Weighted(lines, prepared.data), start.poles, start.participation), power
    )
    fit = Fit(Weighted(lines, prepared.data), start.poles, start.participation)
    fit, held = _converged(fit, local, np.array(reported), double := counts[which] > 1)

    rng = np.random.default_rng(settings.seed)
    deviations = resample_fit(fit, settings.resamples, rng)
    poles, changes, drift = fit.modes.poles.copy(), deviations.poles.copy(), np.zeros(len(fit))
    for r, mode in enumerate(local):
        joint, single = np.sqrt(squared(changes[r]).mean() / 2) + TINY, not double[r]
        deviation = joint
        if held[r] or (single and joint > BLINDNESS * mode.deviation):
            poles[r], deviation = mode.pole, mode.deviation
        changes[r] *= (_with_hidden_errors(deviation, mode) if single else deviation) / joint
        if reported[r] and single and mode.spread:
            decay, frequency = rng.standard_normal((2, settings.resamples))
            changes[r] += mode.spread.real * decay + 1j * mode.spread.imag * frequency
            drift[r] = mode.spread.imag / abs(mode.pole)
    modes = recover(prepared, lines, replace(fit.modes, poles=poles))
    background = None
    if (weights := channels.own_weights()) is not None:
        modes, background = recover_each(prepared, lines, weights, modes)
    planes, mixing = _double_modes(prepared, modes, unresolved_pairs(fit.modes, changes))
    unmixing = np.linalg.inv(mixing).T
    modes = ModeSet(poles, mixing @ modes.shapes, unmixing @ modes.participation)
    if prepared.transposed:
        vectors, scatter = fit.modes.participation, np.tensordot(unmixing, deviations.participation, 1)
    else:
        vectors, scatter = fit.modes.shapes, np.tensordot(mixing, deviations.shapes, 1)
    estimates = [
        Estimate(
            pole=poles[r],
            pole_samples=poles[r] + changes[r],
            rows=modes.shapes[r],
            columns=modes.participation[r],
            shape_deviation=_shape_deviation(prepared, vectors[planes[r]], scatter[r]),
            drift=drift[r],
        )
        for r in range(len(fit))
    ]
    model = modal_model(prepared, lines, modes) if background is None else ModalModel(modes, background)
    return estimates, model


def _with_hidden_errors(deviation: float, mode: LocalMode) -> float:
    """A pole's deviation, raised for the errors that a fit hides; unless they are counted as drift."""
    if mode.spread:
        return deviation
    # The more the residual shows of such errors, the more of the FRFs' disagreement the deviation holds.
    other = deviation * max(mode.misfit, 1) ** -0.25
    smooth, rise = max(1 - WHITE / (mode.misfit + TINY), 0), min(mode.rise, MOST_RISE)
    # The level is measured beside the peak, but it is the error on the peak that moves the pole. The fit
    # flattens the rise of a smooth error to about its root.
    on_peak = deviation * np.sqrt(rise * (rise / (1 - ABSORBED)) ** smooth)
    return float(max(deviation, np.hypot(other, mode.disagreement), on_peak))


def _reweighted(prepared: Prepared, fit: Fit, power: Array) -> Lines:
    """The lines under the weights that a fit's residual implies. power: (lines,) of the data, unweighted."""
    weights, channels = fit.lines.weights, prepared.data[0].size
    error = relative_error(fit, power * weights)
    # Differences between lines miss the noise that is smooth; the residual has all of it.
    residual = running_level(squared(fit.residual).mean(axis=(1, 2)) / weights, channels)
    # The power is not smoothed: the one high line of a sharp peak has an error to match, which a fit hides.
    variance = np.maximum(prepared.noise, residual) + error**2 * power / channels
    return fit.lines.under(line_weights(variance, power / channels, 0))


def _double_modes(
    prepared: Prepared, modes: ModeSet, pairs: list[list[int]]
) -> tuple[list[list[int]], Array]:
    """For each mode, the modes that span its plane; and the matrix that mixes each pair into real shapes."""
    planes, mixing = [[r] for r in range(len(modes))], np.eye(len(modes), dtype=complex)
    for pair in pairs:
        planes[pair[0]] = planes[pair[1]] = pair
        mixing[np.ix_(pair, pair)] = real_basis(prepared, modes[pair])
    return planes, mixing


def _converged(fit: Fit, local: list[LocalMode], reported: Array, double: Array) -> tuple[Fit, Array]:
    """The joint fit, and which poles it has to leave where they are."""
    poles = fit.modes.poles
    inside, width = fit.lines.holds(poles), fit.lines.spacing(poles) - poles.real
    rough = np.array([mode.misfit > ROUGH or bool(mode.spread) for mode in local])
    leeway = AGREEMENT * np.array([mode.deviation for mode in local]) + SLACK * width
    # Only the joint fit can part a double mode, and that moves its neighbours too.
    parting = (overlap(poles[:, None], poles[double]) > CLOSE).any(axis=1)
    leeway = np.where(parting | ~inside, np.maximum(leeway, width), leeway)
    # A broad pole in the band that is not reported could narrow into a peak that nobody has judged.
    held = inside & (~reported | (rough & ~double))
    while not held.all():
        better = fit.improved(STEPS, TOLERANCE, held)
        wandered = (abs(better.modes.poles - poles) > leeway) & (inside | fit.lines.holds(better.modes.poles))
        if not wandered.any():
            return better, held
        held |= wandered
    return fit, held


def _shape_deviation(prepared: Prepared, plane: Array, changes: Array) -> Array:
    """The standard deviation of each output's entry, without changes that only rescale or mix `plane`."""
    basis = prepared.column_basis if prepared.transposed else prepared.row_basis
    span = np.linalg.qr(plane.T)[0]
    changes = changes - span @ (span.conj().T @ changes)
    # The directions that were left out are as noisy as the last one that was kept.
    left_out = (1 - squared(basis).sum(axis=1)).clip(min=0) * squared(changes[-1]).mean()
    seen = prepared.measured.any(axis=0 if prepared.transposed else 1)
    return np.sqrt(squared(basis @ changes).mean(axis=1) + left_out) * seen
