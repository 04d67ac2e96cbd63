"""Numbers and tests in words, the same in the terminal, on the page and in the report."""

import math
from typing import TYPE_CHECKING

from automodal.common.notices import warnings_first
from automodal.common.words import counted
from automodal.model.summary import said_of

if TYPE_CHECKING:
    from automodal import FRF, Mode, Result

# Without noise an interval has no width, and rounding error would otherwise set the digits.
MOST_DIGITS = 7
# For a value that has no interval.
USUAL_DIGITS = 4
# A half-width that starts with 1 or 2 keeps a second digit, as is the custom for uncertainties.
SECOND_DIGIT_BELOW = 3


def rounded(value: float, interval: tuple[float, float], dash: str = "–") -> tuple[str, str]:
    """The value and its interval as text, with the digits that the interval justifies."""
    low, high = interval
    magnitude = math.floor(math.log10(abs(value))) if value and math.isfinite(value) else 0
    if not math.isfinite(high - low):
        return f"{value:.{max(USUAL_DIGITS - 1 - magnitude, 0)}f}", "unknown"
    decimals = MOST_DIGITS - 1 - magnitude
    if high > low:
        decimals = min(decimals, -math.floor(math.log10((high - low) / 2 / SECOND_DIGIT_BELOW)))
    decimals = max(decimals, 0)
    return f"{value:.{decimals}f}", f"{low:.{decimals}f} {dash} {high:.{decimals}f}"


def mode_cells(mode: "Mode", number: int | None = None, dash: str = "–") -> dict[str, str]:
    """A mode's row of a table. Damping is in per cent."""
    frequency, frequency_interval = rounded(mode.frequency_hz, mode.frequency_interval, dash)
    low, high = mode.damping_interval
    damping, damping_interval = rounded(100 * mode.damping_ratio, (100 * low, 100 * high), dash)
    return {
        "number": "" if number is None else str(number),
        "frequency": frequency,
        "frequency_interval": frequency_interval,
        "damping": damping,
        "damping_interval": damping_interval,
        "physicalness": f"{mode.physicalness:.2f}",
        "mpc": f"{mode.mpc:.2f}",
        "notes": " ".join(filter(None, (*said_of(mode), mode.reason, *warnings_first(mode.notices)))),
    }


def mode_name(result: "Result | None", mode: "Mode | None") -> str:
    """As in "Mode 3 · 12.50 Hz · 1.02 %"."""
    if result is None or mode is None:
        return "No mode selected"
    cells = mode_cells(mode)
    what = "Doubtful" if mode in result.doubtful else "Rejected"
    what = f"Mode {result.modes.index(mode) + 1}" if mode in result.modes else what
    return f"{what} · {cells['frequency']} Hz · {cells['damping']} %"


def modes_found(result: "Result") -> str:
    """As in "3 modes from 0.1 to 80 Hz"."""
    low, high = result.prepared.band
    return f"{counted(len(result.modes), 'mode') if result.modes else 'No modes'} from {low:g} to {high:g} Hz"


def describe(frf: "FRF") -> str:
    """The size and kind of a test in one line."""
    lines, outputs, inputs = frf.H.shape
    if frf.ambient:
        setups = len(frf.ambient.recordings)
        merged = f" in {setups} set-ups" if setups > 1 else ""
        return f"output-only, {counted(outputs, 'channel')}, {frf.ambient.seconds:,.0f} s{merged}"
    return f"{frf.kind}, {counted(outputs, 'output')}, {counted(inputs, 'input')}, {counted(lines, 'line')}"


def in_terms_of(frf: "FRF | None", text: str) -> str:
    """A text about FRFs, in the words that are true of this test."""
    if frf is None or frf.ambient is None:
        return text
    return text.replace("FRFs", "half spectra").replace("FRF", "half spectrum")


def modal_mass(mode: "Mode", frf: "FRF") -> str:
    """The modal mass in kg, or what it lacks."""
    if frf.ambient:
        return "Unscaled shape: no force was measured"
    mass = mode.modal_mass(frf)
    if math.isfinite(mass):
        return f"Modal mass {float(f'{mass:.3g}'):g} kg, for a largest entry of 1"
    return "No modal mass without known units and a driving point"
