"""Further computational poles, which keep the model on the data where the modes cannot be told apart.

Pruning leaves one pole on each peak. In a dense band the FRFs hold more than that, and the fit would give up.
"""

import numpy as np

from ..common.arrays import Array
from ..local.window import CLOSE, overlap
from .choice import INVISIBLE
from .local_fits import LocalFits
from .pole_fit import PoleFit, stepped
from .ratings import Rating
from .reasons import COMPUTATIONAL
from .search import missing_poles

# Searches of the residual, the most poles that each adds, and the steps that these then take.
SEARCHES = 3
MOST_ADDED = 20
STEPS = 2
# The last fit's time grows with the cube of the poles, so a model of this size gets no more.
LARGEST_MODEL = 120


def completion(fit: PoleFit, ratings: list[Rating]) -> list[Rating]:
    """Poles for what the rated ones leave of the FRFs, as far as it would show in a plot.

    None lies within the peak of a reported mode, from whose shape it would take.
    """
    channels, held = fit.channels, np.unique([rating.pole for rating in ratings])
    modes = channels.blurred(np.array([rating.pole for rating in ratings if not rating.reason], complex))

    def apart(poles: Array) -> Array:
        return overlap(channels.blurred(poles)[:, None], modes).max(axis=1, initial=0) < CLOSE

    added = np.zeros(0, complex)
    for _ in range(SEARCHES if len(modes) else 0):
        if (room := min(MOST_ADDED, LARGEST_MODEL - len(held) - len(added))) <= 0:
            break
        found = missing_poles(fit, fit.solved(np.r_[held, added])[1], 2 * room, INVISIBLE)
        if not len(found := found[apart(found)][:room]):
            break
        added = np.r_[added, found]
        for _ in range(STEPS):
            fits = LocalFits(fit, np.r_[held, added])
            moved = stepped(fits.poles, fits.steps, fits.bands.spacing)[len(held) :]
            added = np.where(apart(moved), moved, added)
    residues = fit.solved(np.r_[held, added])[0][len(held) :] if len(added) else ()
    return [Rating(p, channels.as_matrix(r), 0, COMPUTATIONAL) for p, r in zip(added, residues, strict=True)]
