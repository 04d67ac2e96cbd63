"""Step VI: from candidates to modes."""

from dataclasses import dataclass

import numpy as np

from ._arrays import Frozen
from ._running import Progress, one_blas_thread, silent
from .classification import PHYSICAL, Classification
from .cluster_statistics import shape_deviation
from .clustering import Clustering
from .modal_fit import Lines
from .mode import Mode
from .modeset import ModeSet
from .preparation import Prepared
from .scaling import Estimate, as_mode
from .settings import DEFAULTS, Settings
from .synthesis import ModalModel, modal_model
from .trimming import Trimming


@dataclass(frozen=True, eq=False)
class Refinement(Frozen):
    """The reported modes, the rejected candidates, and the model that synthesizes the FRFs.

    min_share: the share of the local response below which a mode was too faint, as given or chosen.
    """

    modes: tuple[Mode, ...]
    rejected: tuple[Mode, ...]
    model: ModalModel
    min_share: float
    notices: tuple[str, ...]


@one_blas_thread()
def refine(
    prepared: Prepared,
    clustering: Clustering,
    trimming: Trimming,
    classification: Classification,
    settings: Settings = DEFAULTS,
    *,
    previous: Refinement | None = None,
    progress: Progress = silent,
) -> Refinement:
    """Refine the candidates. `previous`, from the same inputs but other accept and drop, saves the selection."""
    st = classification.statistics
    full = ModeSet(
        st.means.poles,
        st.means.shapes @ prepared.row_basis.T,
        st.means.participation @ prepared.column_basis.T,
    )
    keep = (classification.physicalness >= PHYSICAL) & prepared.in_band(st.means.frequency_hz)
    keep[list(settings.accept)] = True
    keep[list(settings.drop)] = False
    modes = []
    for n, label in enumerate(st.labels):
        members = clustering.members[trimming.labels == label]
        if prepared.transposed:
            deviation = shape_deviation(
                members.participation @ prepared.column_basis.T, full.participation[n]
            )
        else:
            deviation = shape_deviation(members.shapes @ prepared.row_basis.T, full.shapes[n])
        estimate = Estimate(
            pole=full.poles[n],
            pole_samples=members.poles,
            rows=full.shapes[n],
            columns=full.participation[n],
            shape_deviation=deviation,
        )
        modes.append(
            as_mode(
                prepared,
                estimate,
                candidate=n,
                physicalness=classification.physicalness[n],
                reason="" if keep[n] else classification.reasons[n] or "Dropped.",
            )
        )
    model = modal_model(prepared, Lines(prepared.omega, prepared.weights), full[np.flatnonzero(keep)])
    return Refinement(
        tuple(m for m in modes if not m.reason),
        tuple(m for m in modes if m.reason),
        model,
        settings.min_share or 0.0,
        (),
    )
