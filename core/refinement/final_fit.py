"""Step VI, second half: the last fit of the chosen modes, with their whole shapes and their scatter."""

from dataclasses import replace

import numpy as np

from ..common.arrays import Array, squared
from ..fitting.lines import Lines, Weighted
from ..fitting.modal_fit import Fit
from ..fitting.recovery import recover
from ..fitting.synthesis import ModalModel, modal_model
from ..model.modeset import ModeSet
from ..model.settings import Settings
from ..preparation.noise import line_weights, running_level
from ..preparation.prepared import Prepared
from .doubles import real_basis, unresolved_pairs
from .drift import ChannelView
from .residuals import relative_error
from .scaling import Estimate
from .uncertainty import resample_fit

# The last fit goes on until a step gains a small part of the error of one value.
STEPS = 12
TOLERANCE = 0.01
# In the last fit a pole that moves by more than this many half-widths has become another mode, as happens
# after an edit. It is held where it was.
WANDERING = 2


def final_fit(
    prepared: Prepared, start: ModeSet, reported: list[bool], settings: Settings
) -> tuple[list[Estimate], ModalModel]:
    """Fit `start` under weights that its residual has corrected, and bootstrap it. One estimate for each."""
    lines = Lines(prepared.omega, prepared.weights)
    if not len(start):
        return [], modal_model(prepared, lines, prepared.expanded(start))
    power = squared(prepared.data).sum(axis=(1, 2))
    lines = _reweighted(
        prepared, Fit(Weighted(lines, prepared.data), start.poles, start.participation), power
    )
    fit = _converged(Fit(Weighted(lines, prepared.data), start.poles, start.participation), reported)

    rng = np.random.default_rng(settings.seed)
    deviations = resample_fit(fit, power * lines.weights, settings.resamples, rng)
    poles, changes, drift = _with_drift(ChannelView(prepared, fit), reported, deviations.poles, rng)
    modes = recover(prepared, lines, replace(fit.modes, poles=poles))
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
    return estimates, modal_model(prepared, lines, modes)


def _reweighted(prepared: Prepared, fit: Fit, power: Array) -> Lines:
    """The lines under the weights that a fit's residual implies. power: (lines,) of the data, unweighted."""
    weights, channels = fit.lines.weights, prepared.data[0].size
    error = relative_error(fit, power * weights)
    # Differences between lines miss the noise that is smooth; the residual has all of it.
    residual = running_level(squared(fit.residual).mean(axis=(1, 2)) / weights, channels)
    return Lines(prepared.omega, line_weights(np.maximum(prepared.noise, residual), power / channels, error))


def _with_drift(
    view: ChannelView, reported: list[bool], changes: Array, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """The poles, their resampled `changes` and their drift; a drifting one gets its FRFs' mean and spread."""
    poles, changes, drift = view.modes.poles.copy(), changes.copy(), np.zeros(len(changes))
    for r in np.flatnonzero(reported):
        if (one := view.as_one(np.array([r]))).drifts:
            poles[r], drift[r] = one.pole, one.spread.imag / abs(one.pole)
            decay, frequency = rng.standard_normal((2, changes.shape[1]))
            changes[r] += one.spread.real * decay + 1j * one.spread.imag * frequency
    return poles, changes, drift


def _double_modes(
    prepared: Prepared, modes: ModeSet, pairs: list[list[int]]
) -> tuple[list[list[int]], Array]:
    """For each mode, the modes that span its plane; and the matrix that mixes each pair into real shapes."""
    planes, mixing = [[r] for r in range(len(modes))], np.eye(len(modes), dtype=complex)
    for pair in pairs:
        planes[pair[0]] = planes[pair[1]] = pair
        mixing[np.ix_(pair, pair)] = real_basis(prepared, modes[pair])
    return planes, mixing


def _converged(fit: Fit, reported: list[bool]) -> Fit:
    # A broad pole in the band that is not reported could narrow into a peak that nobody has judged.
    poles, (low, high) = fit.modes.poles, fit.lines.band
    held = ~np.array(reported) & (poles.imag > low) & (poles.imag < high)
    while True:
        better = fit.improved(STEPS, TOLERANCE, held)
        wandered = abs(better.modes.poles - poles) > WANDERING * (fit.lines.spacing(poles) - poles.real)
        if not wandered.any():
            return better
        held |= wandered


def _shape_deviation(prepared: Prepared, plane: Array, changes: Array) -> Array:
    """The standard deviation of each output's entry, without changes that only rescale or mix `plane`."""
    basis = prepared.column_basis if prepared.transposed else prepared.row_basis
    span = np.linalg.qr(plane.T)[0]
    changes = changes - span @ (span.conj().T @ changes)
    # The directions that were left out are as noisy as the last one that was kept.
    left_out = (1 - squared(basis).sum(axis=1)).clip(min=0) * squared(changes[-1]).mean()
    seen = prepared.measured.any(axis=0 if prepared.transposed else 1)
    return np.sqrt(squared(basis @ changes).mean(axis=1) + left_out) * seen
