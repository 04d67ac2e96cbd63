"""Which source a test has, and modes carried between its terms and those of `Prepared`."""

import numpy as np

from ..model.frf import FRF
from ..model.modeset import ModeSet
from ..model.windows import TAPERS
from ..preparation.prepared import Prepared
from .pieces import Source
from .recorded import Recorded
from .tapers import block_seconds

# An entry that the start knows nothing of begins at this share of the largest, so that it can grow.
# So does a half-width that the window seems to account for, as a share of a line.
SEED = 1e-3


def has_records(prepared: Prepared) -> bool:
    """Whether the test has time records that can be fitted."""
    records = prepared.frf.records
    return records is not None and not prepared.conjugated and Recorded.can_fit(records.setups)


def taper_seconds(frf: FRF) -> float | None:
    """The length of the window that has smeared the FRF, if one is stated and the lines are its own."""
    return block_seconds(frf) if frf.window in TAPERS else None


def into_source(prepared: Prepared, source: Source, modes: ModeSet) -> ModeSet:
    """Modes of `prepared.data` as a start for fits of `source`."""
    full = prepared.expanded(modes)
    shapes, participation = (full.shapes, full.participation)[:: -1 if source.swapped else 1]
    largest = abs(participation).max(axis=1, keepdims=True, initial=0)
    participation = np.where(participation, participation, np.where(largest, SEED * largest, 1))
    decay = np.maximum(-modes.poles.real - source.shift, SEED * source.line)
    return ModeSet(-decay + 1j * modes.poles.imag, shapes + 0j, participation + 0j)


def out_of_source(prepared: Prepared, source: Source, modes: ModeSet) -> ModeSet:
    """Modes of `source` over the scaled rows and columns, with their poles as the FRF has them."""
    poles = modes.poles - source.shift
    rows, columns = (modes.shapes, modes.participation)[:: -1 if source.swapped else 1]
    columns = columns * poles[:, None] ** prepared.derivatives
    return ModeSet(poles, rows * prepared.measured.any(axis=1), columns * prepared.measured.any(axis=0))


def reduced(prepared: Prepared, modes: ModeSet) -> ModeSet:
    """Modes over the scaled rows and columns, in the channels of `prepared.data`."""
    return ModeSet(
        modes.poles, modes.shapes @ prepared.row_basis, modes.participation @ prepared.column_basis
    )
