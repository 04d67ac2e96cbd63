"""Modes as rows of a table, and tests and results as the HTML that a notebook shows."""

import math
from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING, Any

from ..common.notices import Caution, warnings_of
from ..common.words import counted, listed

if TYPE_CHECKING:
    from .frf import FRF
    from .mode import Mode

COLUMNS = (
    *("mode", "frequency_hz", "frequency_low", "frequency_high"),
    *("damping_ratio", "damping_low", "damping_high", "physicalness", "mpc", "notices"),
)
_HEADINGS = ("Frequency (Hz)", "± 95 %", "Damping (%)", "± 95 %", "Physicalness", "MPC", "Notes")
_WARNING_STYLE = "margin: 4px 0; padding: 4px 10px; border-left: 4px solid #e8821e; background: #e8821e22"


def mode_rows(modes: Sequence["Mode"]) -> list[dict[str, Any]]:
    """One dictionary of plain numbers and text for each mode, with the keys `COLUMNS`."""
    rows = (
        (
            *(n, mode.frequency_hz, *mode.frequency_interval, mode.damping_ratio, *mode.damping_interval),
            *(mode.physicalness, mode.mpc, " ".join((*said_of(mode), *mode.notices))),
        )
        for n, mode in enumerate(modes, 1)
    )
    return [dict(zip(COLUMNS, row, strict=True)) for row in rows]


def said_of(mode: "Mode") -> list[str]:
    """The user's comment, if any, marked so that it is not taken for a notice."""
    return [f"Comment: “{mode.comment}”"] if mode.comment else []


def mode_warnings(modes: Sequence["Mode"]) -> list[tuple[int, str]]:
    """The warnings of single modes, each after its mode's number."""
    return [(n, warning) for n, mode in enumerate(modes, 1) for warning in warnings_of(mode.notices)]


def kind_of(frf: "FRF") -> str:
    """The kind of its FRFs, or "output-only"."""
    return "output-only" if frf.ambient else frf.kind


def frf_html(frf: "FRF") -> str:
    """The warnings, what was measured, and the notes."""
    low, high = frf.freq_hz[[0, -1]]
    facts = {
        "Kind": f"{kind_of(frf)} in {frf.units}" if frf.units else kind_of(frf),
        "Frequencies": f"{low:g} to {high:g} Hz, {counted(len(frf.freq_hz), 'line')}",
        counted(frf.H.shape[1], "output"): listed(frf.output_labels) if frf.outputs else "not labelled",
        counted(frf.H.shape[2], "input"): listed(frf.input_labels) if frf.inputs else "not labelled",
        "Coherence": "none" if frf.coherence is None else "given",
        "Geometry": counted(len(frf.geometry.nodes), "node") if frf.geometry else "none",
    }
    return _framed(frf.name or "FRF", frf.notices, _table((), facts.items(), "left"))


def result_html(
    name: str,
    band: tuple[float, float],
    modes: Sequence["Mode"],
    doubtful: Sequence["Mode"],
    notices: Sequence[str],
) -> str:
    """The warnings, the modes, the doubtful candidates, and the notes."""
    title = f"{counted(len(modes), 'mode')} from {band[0]:g} to {band[1]:g} Hz"
    tables = (
        _table((first, *_HEADINGS), ((n, *_cells(mode)) for n, mode in enumerate(some, 1)), "right")
        for first, some in (("Mode", modes), ("Doubtful", doubtful))
        if some
    )
    own = [Caution(f"Mode {n}: {warning}") for n, warning in mode_warnings(modes)]
    return _framed(f"{name}: {title}" if name else title, [*notices, *own], "".join(tables))


def _cells(mode: "Mode") -> list[str]:
    def margin(half_width: float) -> str:
        return f"{float(f'{half_width:.2g}'):g}" if math.isfinite(half_width) else "unknown"

    notes = [notice for notice in mode.notices if mode.reason or not isinstance(notice, Caution)]
    return [
        *(f"{mode.frequency_hz:#.6g}", margin(mode.frequency_interval[1] - mode.frequency_hz)),
        *(f"{100 * mode.damping_ratio:#.3g}", margin(100 * (mode.damping_interval[1] - mode.damping_ratio))),
        *(
            f"{mode.physicalness:.2f}",
            f"{mode.mpc:.2f}",
            " ".join((*said_of(mode), mode.reason, *notes)).strip(),
        ),
    ]


def _table(headings: Sequence[str], rows: Iterable[Sequence[Any]], align: str) -> str:
    def line(tag: str, cells: Sequence[Any]) -> str:
        sides = [align] * (len(cells) - 1) + ["left"]
        tags = (
            f'<{tag} style="text-align: {side}">{escape(str(cell))}</{tag}>'
            for cell, side in zip(cells, sides, strict=True)
        )
        return f"<tr>{''.join(tags)}</tr>"

    head = f"<thead>{line('th', headings)}</thead>" if headings else ""
    body = "".join(line("td", row) for row in rows)
    return f'<table style="margin-left: 0">{head}<tbody>{body}</tbody></table>'


def _framed(title: str, notices: Sequence[str], body: str) -> str:
    warnings = "".join(
        f'<div style="{_WARNING_STYLE}">{escape(each)}</div>' for each in notices if isinstance(each, Caution)
    )
    notes = [f"<li>{escape(each)}</li>" for each in notices if not isinstance(each, Caution)]
    folded = f"<details><summary>{counted(len(notes), 'note')}</summary><ul>{''.join(notes)}</ul></details>"
    # The classes keep MathJax from reading a name with dollar signs as TeX.
    start = '<div class="tex2jax_ignore mathjax_ignore">'
    return f"{start}<b>{escape(title)}</b>{warnings}{body}{folded if notes else ''}</div>"
