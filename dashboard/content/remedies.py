"""Warnings in the page's words, and where on the page each is settled."""

import re
from dataclasses import dataclass

from automodal.data.options import OPTIONS

_NAME = "(?:{})".format("|".join(sorted((option.name for option in OPTIONS), key=len, reverse=True)))
_OPTION = re.compile(rf"\b([Tt]he) option(s?) ({_NAME}(?: and {_NAME})?)\b")
# Keywords that cannot be mistaken for plain words or for names in a file.
_KEYWORD = re.compile(
    r"(?<![\w./\\:])(block_size|window_decay|exponential_window|sample_rate|^exclude)(?![\w]|\.\w)"
)
_PEAKS = re.compile(r"(?:prominent peaks?|flanks, were left out of the fit) at (.*?) Hz")


@dataclass(frozen=True)
class Remedy:
    """A button beside a warning. It leads to a view, and perhaps to a control there or to a frequency."""

    label: str
    view: str
    control: str = ""
    hz: float | None = None


# Each with the words of the warnings that it settles. Saved results hold their warnings as text alone.
REMEDIES = {
    Remedy("See the signals", "Signals"): (
        "used, although",
        "where the FRF is noisy",
        "as from a dead sensor",
        "Full of gaps",
        "do not follow the force",
    ),
    Remedy("State the window", "Data", "window"): (
        "State the window",
        "window leaves",
        "window is not",
        "option window",
    ),
    Remedy("Choose the band", "Data", "band"): ("choose a band", "where the FRF is noisy"),
    Remedy("See the fit", "Validation"): (
        "fit is poor",
        "worse fitted",
        "can be told apart",
        "without leakage",
    ),
    Remedy("Leave channels out", "Data", "exclude"): (
        "leave them out",
        "leave some out",
        "Only noise",
        "Dead (",
        "in other units",
    ),
    Remedy("Check units and points", "Reading"): (
        "their units",
        "in other units",
        "the shapes mix",
        "driving point",
        "Reciprocity fails",
        "do not follow the force",
    ),
    Remedy("See the uncertainty", "Uncertainty"): (
        "No damping can be measured",
        "damping is hardly known",
        "uncertain by more than",
    ),
    Remedy("See the spectrogram", "Data"): ("the spectrogram",),
    Remedy("See the geometry", "Shapes"): ("coordinate system",),
}


def field_label(keyword: str) -> str:
    """What the page calls a keyword of `read` or `identify`."""
    return "Leave out" if keyword == "exclude" else keyword.replace("_", " ").capitalize()


def in_page_words(text: str) -> str:
    """With the labels of the page's fields in place of keywords."""

    def fields(found: re.Match[str]) -> str:
        labels = " and ".join(f"“{field_label(name)}”" for name in found[3].split(" and "))
        return f"{found[1]} field{found[2]} {labels}"

    return _KEYWORD.sub(lambda found: f"“{field_label(found[1])}”", _OPTION.sub(fields, text))


def remedies(warning: str) -> list[Remedy]:
    """The ways on from a warning; at least one."""
    found = [remedy for remedy, phrases in REMEDIES.items() if any(each in warning for each in phrases)]
    if peaks := _PEAKS.search(warning):
        found += [Remedy(f"Look at {float(hz):g} Hz", "Modes", hz=float(hz)) for hz in peaks[1].split(", ")]
    for option in _OPTION.finditer(warning):
        if (name := option[3].split(" and ")[0]) not in ("hits", "window", "window_decay"):
            found.append(Remedy(f"Set “{field_label(name)}”", "Reading", name))
    return found or [Remedy("See the data", "Data")]
