"""The windows that an FRF can have been averaged with."""

from typing import Any

from ..common.errors import InputError

# Each taper is Σ aⱼ cos(2πjt / T) over a block of length T. Makers' flat tops differ a little.
TAPERS = {
    "hann": (0.5, -0.5),
    "hamming": (0.54, -0.46),
    "flattop": (1.0, -1.933, 1.286, -0.388, 0.0322),
    "rectangular": (1.0,),
}
# No window was needed, so nothing leaked: hits, bursts, whole periods, stepped sines, computed FRFs.
NO_LEAKAGE = "none"
WINDOWS = (*TAPERS, NO_LEAKAGE)
# A window smears a peak over this many lines to each side; a broader mode looks as it is.
SMEAR = 3
_OTHER_NAMES = {"hanning": "hann", "boxcar": "rectangular", "uniform": "rectangular"}


def checked_window(window: Any) -> str | None:
    """One of `WINDOWS`, however an analyser spells it; None for a window that is not known."""
    if window is None:
        return None
    name = "".join(filter(str.isalpha, window.lower())) if isinstance(window, str) else ""
    name = _OTHER_NAMES.get(name, name)
    if name not in WINDOWS:
        raise InputError(
            f"window is {window!r}. It must be {', '.join(TAPERS)} for blocks of a random force, or "
            f'"{NO_LEAKAGE}" for a test without leakage. An exponential window is given as window_decay.'
        )
    return name
