"""The FRFs that the modes imply, and how well they match the measured ones."""

from dataclasses import dataclass, replace

import numpy as np

from ..common.arrays import Array, Frozen, squared
from ..model.frf import FRF
from ..model.modeset import ModeSet
from ..preparation.noise import MODEL_ERROR, line_weights, roughness, running_level
from ..preparation.prepared import Prepared
from .lines import Lines, background_terms


@dataclass(frozen=True, eq=False)
class ModalModel(Frozen):
    """Modes over the scaled rows and columns, and residual terms (terms, rows, columns).

    Beside the reported modes it holds the poles that stand for the structure outside the band.
    """

    modes: ModeSet
    background: Array


@dataclass(frozen=True, eq=False)
class FitQuality(Frozen):
    """Synthesized (S) against measured (H) FRFs over the fitted lines, each (outputs, inputs).

    error: Σ |H − S|² / Σ |H|². correlation: |Σ H̄ S|² / (Σ |H|² · Σ |S|²). NaN for a pair without data.
    """

    error: Array
    correlation: Array


def modal_model(prepared: Prepared, lines: Lines, modes: ModeSet) -> ModalModel:
    """Fit the residual terms to what `modes` leave of every FRF."""
    if prepared.derivatives:
        lines = lines.under(_weights_as_measured(prepared))
    weighted, (poles, residues) = lines.background * lines.root[:, None], modes.mirrored()
    left = -np.tensordot(lines.smooth_parts(poles).T, residues, 1)
    for part in prepared.line_blocks():
        left += np.tensordot(weighted[part].T, prepared.scaled(part).view(float), 1).view(complex)
    return ModalModel(modes, np.tensordot(lines.to_terms, left, 1) * prepared.measured)


def _weights_as_measured(prepared: Prepared) -> Array:
    """An accelerance all but vanishes on the first lines, where a receptance must still be matched."""
    size = prepared.omega**prepared.derivatives
    data = prepared.data.reshape(len(size), -1) / size[:, None]
    noise = running_level(roughness(data).mean(axis=1), data.shape[1])
    return line_weights(noise, squared(data).mean(axis=1), MODEL_ERROR) / size**2


def synthesize(prepared: Prepared, model: ModalModel) -> FRF:
    """The model on every line from the first fitted one to the last, in the form of the measured FRF."""
    frf = prepared.frf
    freq_hz = frf.freq_hz[prepared.lines[0] : prepared.lines[-1] + 1]
    H = _evaluate(prepared, model, 2 * np.pi * freq_hz)
    H *= np.outer(prepared.row_scale, prepared.column_scale)
    H = H.conj() if prepared.conjugated else H
    name = f"{frf.name} (synthesized)" if frf.name else "synthesized"
    H = H.swapaxes(1, 2) if prepared.transposed else H
    return replace(frf, freq_hz=freq_hz, H=H, coherence=None, name=name, notices=())


def fit_quality(prepared: Prepared, model: ModalModel) -> FitQuality:
    """The normalised error and the correlation of every synthesized FRF."""
    measured_power, model_power, cross = np.zeros((3, *prepared.measured.shape), complex)
    for part in prepared.line_blocks():
        omega = prepared.omega[part]
        H, S = _as_measured(prepared, prepared.scaled(part), omega), _evaluate(prepared, model, omega)
        measured_power += squared(H).sum(axis=0)
        model_power += squared(S).sum(axis=0)
        cross += (H.conj() * S).sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        error = (measured_power + model_power - 2 * cross).real.clip(min=0) / measured_power.real
        correlation = np.minimum(squared(cross) / (measured_power * model_power).real, 1)
    pair = (np.where(prepared.measured, values, np.nan) for values in (error, correlation))
    return FitQuality(*(values.T if prepared.transposed else values for values in pair))


def on_lines(lines: Lines, model: ModalModel, rows: Array) -> Array:
    """The model of some `rows` of `Prepared.scaled`, (lines, rows, columns)."""
    terms = background_terms(lines.omega, lines.band, len(model.background))
    modes = replace(model.modes, shapes=model.modes.shapes[:, rows])
    return lines.synthesis(modes) + np.tensordot(terms, model.background[:, rows], 1)


def _evaluate(prepared: Prepared, model: ModalModel, omega: Array) -> Array:
    """The model with its residual terms at any frequencies, those that were left out of the fit too."""
    poles, residues = model.modes.mirrored()
    fitted = prepared.omega
    terms = background_terms(omega, (fitted[0], fitted[-1]), len(model.background))
    values = np.tensordot(np.reciprocal(1j * omega[:, None] - poles), residues, 1)
    values += np.tensordot(terms, model.background, 1)
    return _as_measured(prepared, values, omega)


def _as_measured(prepared: Prepared, values: Array, omega: Array) -> Array:
    """Fitted values (lines, rows, columns) as the kind of FRF that was given."""
    return values / (1j * omega[:, None, None]) ** prepared.derivatives if prepared.derivatives else values
