"""The warnings for what leakage has left in doubt."""

from ..common.arrays import Array
from ..common.notices import Caution
from ..common.words import listed
from ..model.modeset import ModeSet
from ..preparation.prepared import Prepared
from .sources import taper_seconds
from .suspicion import few_lines_wide, rules_out

STATE_IT = 'State the window of the FRF, such as "hann", or "none" if the test needed none.'
MAY_HAVE_LEAKED = Caution(
    f"Its peak is too few lines wide to rule leakage out, so its damping may be too high. {STATE_IT}"
)
NOT_CORRECTED = Caution(
    "A fit without leakage found no clear resonance here, so its values are those of the averaged FRF, and "
    "its damping may be too high."
)


def window_notices(
    prepared: Prepared, modes: ModeSet, reported: Array, suspect_hz: list[float]
) -> tuple[str, ...]:
    """A warning if the stated window cannot be the FRF's, or if these modes need one to be stated."""
    frf = prepared.frf
    if suspect_hz:
        where = listed([f"{hz:.4g}" for hz in sorted(suspect_hz)], "Hz")
        return (Caution(f"Leakage may have raised the damping at {where}. {STATE_IT}"),)
    if frf.window in (None, "none") or frf.records:
        return ()
    if not (seconds := taper_seconds(frf)):
        return (Caution(f"The lines are not evenly spaced, so the {frf.window} window is not allowed for."),)
    narrow = reported & few_lines_wide(modes.poles, seconds)
    if narrow.any() and rules_out(prepared, seconds, modes, narrow, None, frf.window):
        notice = (
            f"The peaks are sharper than a {frf.window} window leaves them, so their damping may be too low. "
            "Check the window, and that no lines were skipped in the export."
        )
        return (Caution(notice),)
    return ()
