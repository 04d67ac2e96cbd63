"""How much each pole explains in its own band, beyond what other explanations could.

Every quantity is a weighted linear least-squares fit on the bins of `Bands`, done for all poles at once. The
errors of a real test are smooth, so they are measured by *trial resonances* of the pole's own width, fitted
to the residual beside it. No structure has unstable poles, so whatever the unstable trials find is error.
"""

import numpy as np

from ..common.arrays import Array, adjoint, squared
from .bands import Bands
from .local_fits import OTHER_SLOPES, OTHERS, OWN, RIDGE, SLOPE, TREND, LocalFits

# Where the trial resonances lie, in steps of `Bands` from the pole.
TRIALS = np.array([-13, -8.5, -5.5, -3, 3, 5.5, 8.5, 13])
# A resonance that drifts is sought at these places along a pair of poles, and at these relative widths.
PLACES = np.linspace(0, 1, 11)
WIDTHS = np.array([0.6, 1, 1.7])


def outside(terms: Array) -> Array:
    """(poles, bins, bins) matrices that take from a column what unit `terms` (poles, k, bins) explain."""
    terms = terms.swapaxes(1, 2)
    gram = adjoint(terms) @ terms + RIDGE * np.eye(terms.shape[2])
    return np.eye(terms.shape[1]) - terms @ np.linalg.inv(gram) @ adjoint(terms)


def unit(rows: Array) -> Array:
    """Each row along the last axis at length 1; a row of zeros stays."""
    return rows * ((np.vecdot(rows, rows).real + np.finfo(rows.dtype).tiny) ** -0.5)[..., None]


def left_of(rows: Array, projector: Array) -> tuple[Array, Array]:
    """What `outside` leaves of the rows (poles, k, bins), at length 1; and which share of each that is."""
    left = unit(rows) @ projector.swapaxes(1, 2)
    share = np.vecdot(left, left).real
    return left * ((share + RIDGE) ** -0.5)[..., None], share


def _without(projector: Array, row: Array) -> Array:
    """A projector that also takes out one more `row` (poles, 1, bins), which is of those that it leaves."""
    return projector - row.swapaxes(1, 2) * row.conj()


class Regression:
    """Unless stated, arrays are (poles, FRFs), in units of the weighted error of `Bands`.

    own, residual: (poles, bins, FRFs) the pole's own term and the mean of what `fits` leave, unweighted.
    misfit, scatter: (poles, bins, FRFs) the mean square of what they leave, and its part within the bins.
    amplitude: the part of the data that only this pole explains, beside a parabola and its neighbours.
    beyond_drift: the same if the neighbours may also shift from FRF to FRF.
    shares: (poles, 2) the share of the pole's own resonance that each of these two can see.
    steady: its residues if the pole itself may shift too. shift: the amplitude of that shift.
    left: (poles, bins, FRFs) the weighted residual after all of these.
    stable, unstable: (poles, trials, FRFs) the amplitudes of the trial resonances.
    pair, unexplained: the energy of the pole with its first neighbour, and what one pole for each FRF leaves.
    """

    def __init__(self, fits: LocalFits) -> None:
        bands, poles, terms, root = fits.bands, fits.poles, fits.terms, fits.bands.root[:, None]
        own, slope, fixed = terms[:, OWN, None], terms[:, SLOPE, None], terms[:, :OWN]
        drifting = np.hstack([fixed, terms[:, OTHER_SLOPES]])
        self.own = fits.kernels[:, -1, :, None] * fits.residues[:, None]
        target = fits.residual + self.own * bands.root[..., None]
        self.fits, self.scatter = fits, bands.scatter()
        self.residual = fits.residual * (1 / (bands.root + (bands.counts == 0)))[..., None]
        self.misfit = self.scatter + squared(self.residual)
        self.without_trend = outside(terms[:, TREND])

        beside, beside_drift = outside(fixed), outside(drifting)
        _, alone = left_of(own, self.without_trend)
        (first, share), (second, drift_share) = (left_of(own, each) for each in (beside, beside_drift))
        self.amplitude, self.beyond_drift = ((each.conj() @ target)[:, 0] for each in (first, second))
        self.shares = np.hstack([share, drift_share]) / (alone + RIDGE)

        beside = _without(beside, first)
        steady, _ = left_of(own, _without(beside_drift, left_of(slope, beside_drift)[0]))
        slope, _ = left_of(slope, beside)
        self.shift, self.steady = ((each.conj() @ target)[:, 0] for each in (slope, steady))
        beside = _without(beside, slope)
        self.left = beside @ target

        width = np.maximum(-poles.real, 0.7 * bands.spacing)[:, None]
        places = 1j * (bands.centre[:, None] + bands.step[:, None] * TRIALS)
        trials, _ = left_of(bands.kernels(np.hstack([places - width, places + width])) ** 2 * root, beside)
        self.stable, self.unstable = np.split(trials.conj() @ self.left, 2, axis=1)

        pair = target + (fits.kernels[:, 0] * bands.root)[..., None] * fits.partner[:, None]
        partners = np.where(fits.present[:, 0], poles[fits.neighbours[:, 0]], poles)
        self.pair, self.unexplained = _one_pole_each(
            bands, pair, poles, partners, np.delete(fixed, OTHERS.start, axis=1)
        )


def _one_pole_each(
    bands: Bands, pair: Array, poles: Array, partners: Array, terms: Array
) -> tuple[Array, Array]:
    """A mode that drifts has one peak in each FRF. A true pair has two, or a notch."""
    width = np.sqrt(poles.real * partners.real)
    margin = bands.spacing / 2 + width
    low, high = np.minimum(poles.imag, partners.imag) - margin, np.maximum(poles.imag, partners.imag) + margin
    places = low[:, None] + (high - low)[:, None] * PLACES
    grid = (1j * places[..., None] - width[:, None, None] * WIDTHS).reshape(len(poles), -1)
    projector = outside(terms)
    # The grid is far coarser than single precision, which takes a third of the time.
    distance = (1j * bands.omega[:, None] - np.column_stack([grid, poles, partners])[..., None]) / margin[
        :, None, None
    ]
    kernels = bands.root[:, None].astype(np.float32) / distance.astype(np.complex64)
    trials, _ = left_of(kernels, projector.astype(np.complex64))
    pair = (projector @ pair).astype(np.complex64)
    energy = squared(pair).sum(axis=1)
    return energy, (energy - squared(trials.conj() @ pair).max(axis=1)).clip(min=0)
