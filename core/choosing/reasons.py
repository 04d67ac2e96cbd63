"""Why a candidate is no mode, in words that are true of its data."""

from .rules import Verdict

OUTSIDE = "Refined, it lies outside the band, where it stands for the modes beyond."
HUM = "It is a steady tone at a harmonic of the mains, with no damping of its own."
DROPPED = "It was dropped by the user."
ADRIFT = "Fitted to the FRFs, it does not stay in its place: there is no peak that holds it."

_WORDS = {
    "adrift": ADRIFT,
    "white": "What it explains is within the random noise around it.",
    "noise": "It does not stand clear of the noise around it.",
    "ripple": "The FRFs have other ripples of nearly its size around it, so it may be one of those.",
    "false peaks": "Noise makes peaks about as high here, with a phase that turns as no mode's does.",
    "cancelling": "It fits only by cancelling other terms of the model, and is far larger than the data.",
    "damping": "Fitted to the FRFs, it is too broad for a resonance; it follows the background.",
    "broad": "It is far broader than the modes of this test and hardly stands out, as the background does.",
    "comb": "It is one of a row of peaks that each show in a single FRF, as a double hit leaves them.",
    "drift": "It is explained nearly as well by a stronger neighbour that shifts a little from FRF to FRF.",
}


def in_words(verdict: Verdict) -> str:
    """What the evidence was short of."""
    if verdict.short_of in _WORDS:
        return _WORDS[verdict.short_of]
    together, one = (_per_cent(height) for height in verdict.height)
    if verdict.short_of == "share":
        return f"It adds only {together} to the power at its peak, which is less than the least share asks."
    best = "" if one == together else f", and {one} in the FRF that shows it best"
    return (
        f"It is too faint to tell from the test's errors: it adds {together} to the power at its peak{best}."
    )


def part_of(hz: float) -> str:
    """For a candidate within the peak of the mode at `hz`."""
    return (
        f"It lies within the peak of the mode at {hz:.5g} Hz, and the FRFs do not show a second mode there."
    )


def _per_cent(share: float) -> str:
    return "under 0.01 %" if share < 1e-4 else f"{float(f'{100 * share:.2g}'):g} %"
