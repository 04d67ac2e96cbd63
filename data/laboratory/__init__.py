"""A virtual laboratory: random structures, measured with the errors of real tests.

`experiment(seed)` chooses a frequency `grid`, draws one of the `structures` and measures it. The measurement
changes the `resonances`, multiplies them by the errors of the measurement `chain`, and adds `disturbances`.
`chance` holds the random draws that they share.
"""

from .chance import ERRORS
from .experiment import Experiment, experiment

__all__ = ["ERRORS", "Experiment", "experiment"]
