"""Why a candidate is no mode, in words that are true of its data."""

from .features import Evidence
from .network import Verdicts

OUTSIDE = "Refined, it lies outside the band, where it stands for the modes beyond."
HUM = "It is a steady tone at a harmonic of the mains, with no damping of its own."
DROPPED = "It was dropped by the user."
NOT_HELD = "Fitted to the FRFs, it explains no more than random noise does, or it moves to another peak."
COMPUTATIONAL = "It is a computational pole, which follows what the modes leave of the FRFs."
NOISE = "What it explains is within the random noise around it."
ONE_FRF = "Only one FRF shows it, and there it looks like an error, such as a double hit or a loose sensor."
LIKE_AN_ERROR = "Its peak and its phase are more like an error of the test than like a mode of the structure."


def in_words(evidence: Evidence, verdicts: Verdicts, row: int, min_share: float | None) -> str:
    """What the evidence for one pole lacks most."""
    height, best = evidence.height[row], evidence.best_height[row]
    if evidence.hum[row]:
        return HUM
    added = f"{_per_cent(height)} to the power at its peak"
    if min_share is not None and height / (1 + height) < min_share:
        return f"It adds only {added}, which is less than the least share asks."
    if evidence.fitted.significance[row] < 1:
        return NOISE
    if min_share is None and verdicts.clear[row] < verdicts.real[row] and height < 1:
        one = f", and {_per_cent(best)} in the FRF that shows it best" if best > 2 * height else ""
        return f"It is too faint to tell from the test's errors: it adds {added}{one}."
    return ONE_FRF if evidence.alone[row] else LIKE_AN_ERROR


def part_of(hz: float) -> str:
    """For a candidate within the peak of the mode at `hz`."""
    return (
        f"It lies within the peak of the mode at {hz:.5g} Hz, and the FRFs do not show a second mode there."
    )


def second_mode(hz: float) -> str:
    """For the doubtful half of a double mode at `hz`."""
    return f"The shape at {hz:.5g} Hz differs a little between the inputs, but errors can cause that too."


def _per_cent(share: float) -> str:
    return "under 0.01 %" if share < 1e-4 else f"{float(f'{100 * share:.2g}'):g} %"
