"""The window that dataset 1858 states for the function after it."""

from automodal.common.notices import Caution
from automodal.model.windows import NO_LEAKAGE

from ..common.contents import Trace
from .datasets import Dataset

# The standard's codes: narrow and broad Hanning; flat top; exponential, a force window, or both.
WINDOWS = {1: "hann", 2: "hann", 3: "flattop", **dict.fromkeys((4, 5, 6), NO_LEAKAGE)}
EXPONENTIAL = (4, 6)
# A window that falls by more than e¹⁴, a million, within its block leaves nothing to measure.
STRONGEST_FALL = 14


def uff_window(dataset: Dataset) -> tuple[int, float]:
    """The window's code, and the damping factor of an exponential one."""
    lines = dataset.lines()
    if len(lines) < 4:
        raise dataset.error("has too few lines")
    codes, values = dataset.numbers(lines[1], (6,)), dataset.numbers(lines[3], (15,))
    code = next((known for known in range(7) if len(codes) > 1 and codes[1] == known), 0)
    return code, float(values[4]) if len(values) > 4 else 0.0


def set_window(trace: Trace, code: int, factor: float, notices: list[str]) -> None:
    """Put the window on an FRF, with a warning where its decay rate is in doubt."""
    trace.window = WINDOWS.get(code)
    if code in EXPONENTIAL and not trace.window_decay and len(trace.frequencies) > 1:
        if 0 < factor < STRONGEST_FALL * abs(trace.frequencies[1] - trace.frequencies[0]):
            trace.window_decay = factor
            what = (
                f"with the factor {factor:g}, to which the standard gives no unit. It was taken as a "
                "decay rate in 1/s and comes off the damping; if the analyser means something else,"
            )
        else:
            what = "but no usable decay rate, so damping will be too high. To correct that,"
        notices.append(Caution(f"The file states an exponential window {what} set the option window_decay."))
