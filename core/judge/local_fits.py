"""Every pole fitted again in its own band, with its nearest neighbours and a parabola. All are done at once.

A fit over the whole band is pulled by all that the model lacks, and its weights are common to the FRFs.
Here the parabola takes up what is smooth, and each FRF counts by its own error at that pole.
"""

import numpy as np

from ..common.arrays import Array, squared
from ..local.channels import TINY
from ..local.scanning import chance_gain
from ..local.window import overlap
from .bands import EDGES, Bands
from .pole_fit import PoleFit

# So many other poles are fitted again with each pole, if they overlap it by this much.
NEIGHBOURS = 3
LEAST_OVERLAP = 0.02
# Added to a unit diagonal: terms that are nearly alike count as one.
RIDGE = 1e-7
# The same for the steps of the poles: a fixed Levenberg–Marquardt damping.
STEP_DAMPING = 2e-3
# The rows of `LocalFits.terms`: a parabola, the neighbours, the pole, and the slopes of these two.
TREND, OTHERS, OWN = slice(3), slice(3, 3 + NEIGHBOURS), 3 + NEIGHBOURS
LINEAR, OTHER_SLOPES, SLOPE = slice(OWN + 1), slice(OWN + 1, OWN + 1 + NEIGHBOURS), OWN + 1 + NEIGHBOURS


class LocalFits:
    """The fits of at least one pole. Arrays over FRFs are in the units of `Bands`.

    neighbours, overlaps: (poles, NEIGHBOURS) the other poles that overlap each one most, and by how much.
    kernels: (poles, 1 + NEIGHBOURS, bins) of the neighbours and then of the pole itself.
    terms: (poles, terms, bins) weighted, and of length 1; those of an absent neighbour are 0.
    residues, partner: (poles, FRFs) of the pole, and of its first neighbour.
    residual: (poles, bins, FRFs) weighted.
    white: (poles, FRFs) the random variance that the pole's gain has to beat.
    gains: (poles, FRFs) the rise in squared error without the pole, over `white`.
    significance: (poles,) its gain over the most that random noise gives, in all FRFs together or in one.
    steps: (poles,) its Gauss–Newton step.
    """

    def __init__(self, fit: PoleFit, poles: Array, *, robust: bool = False) -> None:
        self.poles, self.bands, count = poles, (bands := Bands(fit, poles, robust=robust)), len(poles)
        blurred, root = poles - bands.spacing / 2, bands.root[:, None]
        near = np.zeros((count, count + NEIGHBOURS))
        near[:, :count] = overlap(blurred[:, None], blurred) * (1 - np.eye(count))
        ranked = np.argsort(-near, axis=1, kind="stable")[:, :NEIGHBOURS]
        self.overlaps, self.neighbours = np.take_along_axis(near, ranked, 1), ranked.clip(max=count - 1)
        self.present = self.overlaps > LEAST_OVERLAP
        self.kernels = g = bands.kernels(np.column_stack([poles[self.neighbours], poles]))
        g[:, :-1] *= self.present[..., None]
        x = ((bands.omega - bands.centre[:, None]) / (EDGES[-1] * bands.step[:, None]))[:, None]
        terms = np.hstack([root, root * x, root * x * x, g * root, g * g * root])
        lengths = np.sqrt(np.vecdot(terms, terms).real) + TINY**0.5
        self.terms = terms * (1 / lengths[..., None])
        gram, residual = self.terms.conj() @ self.terms.swapaxes(1, 2), bands.residual * bands.root[..., None]

        inverse = np.linalg.inv(gram[:, LINEAR, LINEAR] + RIDGE * np.eye(OWN + 1))
        fitting = inverse @ self.terms[:, LINEAR].conj()
        changes = fitting @ residual
        self.residual = residual - self.terms[:, LINEAR].swapaxes(1, 2) @ changes
        self.residues = bands.residues / bands.scale + changes[:, OWN] / lengths[:, OWN, None]
        self.partner = bands.residues[self.neighbours[:, 0]] / bands.scale
        self.partner = (
            self.partner + changes[:, OTHERS.start] / lengths[:, OTHERS.start, None]
        ) * self.present[:, :1]

        unseen = abs(inverse[:, OWN, OWN, None])
        shares = squared(fitting[:, OWN]) * bands.weights
        self.white = (shares[:, None] @ bands.noise)[:, 0] / (
            squared(fitting[:, OWN]).sum(1, keepdims=True) + TINY
        )
        self.white += TINY**0.5
        self.gains = squared(self.residues * lengths[:, OWN, None]) / (unseen * self.white)
        lines, frfs = fit.power.shape
        together = (self.gains.sum(axis=1) - frfs) / (chance_gain(frfs, lines) - frfs)
        self.significance = np.maximum(together, self.gains.max(axis=1) / chance_gain(1, lines * frfs))

        coupling = gram[:, OWN + 1 :, LINEAR]
        normal = gram[:, OWN + 1 :, OWN + 1 :] - coupling @ inverse @ coupling.conj().swapaxes(1, 2)
        last = np.linalg.inv(normal + STEP_DAMPING * np.eye(NEIGHBOURS + 1))[:, -1:]
        shifts = (last @ self.terms[:, OWN + 1 :].conj() @ self.residual)[:, 0] / lengths[:, SLOPE, None]
        # An FRF that is poorly fitted here has less weight.
        votes = self.residues.conj() / (1 + squared(self.residual).mean(axis=1))
        self.steps = (votes * shifts).sum(axis=1) / ((votes * self.residues).real.sum(axis=1) + TINY)

    def __len__(self) -> int:
        return len(self.poles)
