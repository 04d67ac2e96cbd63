"""The warnings for what leakage has left in doubt."""

import numpy as np

from ..common.arrays import Array
from ..common.notices import Caution
from ..common.words import listed
from ..model.modeset import ModeSet
from ..preparation.prepared import Prepared
from .bands import Scatter
from .sources import has_records, taper_seconds
from .suspicion import few_lines_wide, rules_out, suspected

# A window has blurred a damping that it leaves with a deviation above this share: an interval of ±10 %.
BLURRED = 0.05

STATE_IT = 'State the window of the FRF, such as "hann", or "none" if the test needed none.'
MEASURE_IT = "Longer blocks, more averages or the time records would tell it better."
MAY_HAVE_LEAKED = Caution(
    f"Its peak is too few lines wide to rule leakage out, so its damping may be too high. {STATE_IT}"
)
NOT_CORRECTED = Caution(
    "A fit without leakage found no clear resonance here, so its values are those of the averaged FRF, and "
    "its damping may be too high."
)
TOO_SHARP = Caution(
    "Its peak is so much narrower than the window's that its damping is uncertain by more than 10 %. The "
    f"interval assumes that the blocks overlapped, and is too narrow if they did not. {MEASURE_IT}"
)


def cautions(
    prepared: Prepared, start: ModeSet, reported: Array, fitted: ModeSet, scatters: dict[int, Scatter | None]
) -> tuple[dict[int, str], tuple[str, ...]]:
    """The warnings of single modes, and those of the test. The last two arguments are from `refitted`."""
    suspects = np.flatnonzero(suspected(prepared, start, reported)).tolist()
    blurred = _blurred(prepared, fitted, scatters)
    own: dict[int, str] = {mode: NOT_CORRECTED for mode, scatter in scatters.items() if scatter is None}
    own |= dict.fromkeys(suspects, MAY_HAVE_LEAKED) | dict.fromkeys(blurred, TOO_SHARP)
    if suspects:
        return own, (Caution(f"Leakage may have raised the damping at {_at(start[suspects])}. {STATE_IT}"),)
    if wrong := _wrong_window(prepared, start, reported):
        return own, (Caution(wrong),)
    notice = (
        f"The window makes the damping at {_at(fitted[blurred])} uncertain by more than 10 %. {MEASURE_IT}"
    )
    return own, (Caution(notice),) if blurred else ()


def _at(modes: ModeSet) -> str:
    return listed([f"{hz:.4g}" for hz in np.sort(modes.frequency_hz)], "Hz")


def _blurred(prepared: Prepared, fitted: ModeSet, scatters: dict[int, Scatter | None]) -> list[int]:
    """The fit takes out the mean of leakage. Its randomness stays, and grows as a peak gets narrower."""
    if has_records(prepared) or not (seconds := taper_seconds(prepared.frf)):
        return []
    narrow, widths = few_lines_wide(fitted.poles, seconds), -fitted.poles.real
    return [n for n, each in scatters.items() if each and narrow[n] and each.pole.real > BLURRED * widths[n]]


def _wrong_window(prepared: Prepared, modes: ModeSet, reported: Array) -> str:
    """Why the stated window cannot be the FRF's, or ""."""
    frf = prepared.frf
    if frf.window in (None, "none") or frf.records:
        return ""
    if not (seconds := taper_seconds(frf)):
        return f"The lines are not evenly spaced, so the {frf.window} window is not allowed for."
    narrow = reported & few_lines_wide(modes.poles, seconds)
    if narrow.any() and rules_out(prepared, seconds, modes, narrow, None, frf.window):
        return (
            f"The peaks are sharper than a {frf.window} window leaves them, so their damping may be too low. "
            "Check the window, and that no lines were skipped in the export."
        )
    return ""
