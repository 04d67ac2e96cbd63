"""From the scaled rows and columns that were fitted to modes in the units and channels of the test."""

from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array, deviation
from ..model.frf import FRF, KINDS, driving_points
from ..model.mode import Mode
from ..preparation.prepared import Prepared

# The two-sided 95 % point of Student's t for the default 100 resamples.
COVERAGE_FACTOR = 1.984


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """A mode in the terms of `Prepared.scaled`, to which it adds rows · columnsᵀ / (iω − pole).

    shape_deviation belongs to the outputs of H: the rows or, if it is transposed, the columns.
    """

    pole: complex
    pole_samples: Array
    rows: Array
    columns: Array
    shape_deviation: Array
    drift: float = 0.0
    notices: tuple[str, ...] = ()


def as_mode(
    prepared: Prepared,
    estimate: Estimate,
    *,
    candidate: int,
    physicalness: float,
    reason: str = "",
) -> Mode:
    """Undo the scaling and the window, and turn the samples into intervals."""
    frf, pole = prepared.frf, estimate.pole
    shape, participation = estimate.rows * prepared.row_scale, estimate.columns * prepared.column_scale
    if prepared.transposed:
        shape, participation = participation, shape
    scatter = estimate.shape_deviation * (
        prepared.column_scale if prepared.transposed else prepared.row_scale
    )
    participation = participation / pole**prepared.derivatives
    samples = estimate.pole_samples + frf.window_decay
    pole += frf.window_decay
    participation = participation * 2j * pole.imag / pole ** KINDS[frf.kind]
    notices = estimate.notices
    if estimate.drift:
        notices += (
            f"Its frequency drifts between the FRFs by {100 * estimate.drift:.2g} % (standard deviation).",
        )
    if pole.real > 0:
        notices += ("The stated window accounts for more than all of its damping, which is given as 0.",)
        pole = 1j * pole.imag
    factor, unit_modal_mass = _scale(frf, shape, participation)
    frequency_hz, damping = abs(pole) / (2 * np.pi), -pole.real / abs(pole)
    return Mode(
        candidate=int(candidate),
        pole=complex(pole),
        frequency_interval=_interval(frequency_hz, abs(samples) / (2 * np.pi)),
        damping_interval=_interval(damping, -samples.real / abs(samples)),
        physicalness=float(physicalness),
        shape=shape * factor,
        participation=participation / factor,
        unit_modal_mass=unit_modal_mass,
        shape_deviation=scatter * abs(factor),
        pole_samples=samples,
        drift=float(estimate.drift),
        notices=notices,
        reason=reason,
    )


def _scale(frf: FRF, shape: Array, participation: Array) -> tuple[complex, bool]:
    """At unit modal mass a shape equals its participation at every driving point."""
    if points := driving_points(frf):
        outputs, inputs, signs = np.array(points).T
        overlap = np.vdot(shape[outputs], signs * participation[inputs])
        if overlap:
            factor = np.sqrt(overlap / np.vdot(shape[outputs], shape[outputs]))
            return factor * np.copysign(1, (factor * shape[np.argmax(abs(shape))]).real), True
    return 1 / shape[np.argmax(abs(shape))], False


def _interval(centre: float, samples: Array) -> tuple[float, float]:
    if len(samples) < 2:
        return np.nan, np.nan
    margin = COVERAGE_FACTOR * float(deviation(samples))
    return float(max(centre - margin, 0)), float(centre + margin)
