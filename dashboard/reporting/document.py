"""The report: one HTML file that needs no server and no network."""

import datetime
from dataclasses import fields
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from bokeh.embed import components
from bokeh.resources import Resources
from jinja2 import Environment

from automodal import InputError, Result
from automodal.data.doubts import all_warnings

from .. import plots
from ..components import asset
from ..components.shape import SHAPE_SCRIPT
from ..content import shapes
from ..content.comparison import Comparable, Reference, pair_rows, paired, pairing_summary
from ..content.text import describe, mode_cells, modes_found
from ..plots.one_frf import overlaid
from ..widgets.drawing import rendered

PLOT_HEIGHT = 290


def report(
    result: Result,
    *,
    python: str = "",
    title: str = "",
    author: str = "",
    date: str | datetime.date = "",
    comments: str = "",
    reference: Comparable | Reference | None = None,
) -> str:
    """The modes, their animated shapes, the main plots and the settings, as the text of an HTML file.

    python: the lines that reproduce the result, to print at the end. title, date: by default the test's
    name and today. reference: what to compare with, as for `Analysis.compare`.
    """
    if not isinstance(result, Result):
        raise InputError(f"A {type(result).__name__} has no report. Pass what identify returns.")
    frf, quality = result.frf, result.fit_quality()
    figures = {"cmif": plots.cmif(result), "physicalness": plots.physicalness(result)}
    # The median FRF is typical; the worst shows what the modes leave unexplained.
    ranked = np.argsort(quality.error, axis=None)[: np.isfinite(quality.error).sum()]
    fits, synthesized = {}, result.synthesize()
    for flat, which in {ranked[-1]: "worst", ranked[len(ranked) // 2]: "median"}.items():
        output, input = map(int, np.unravel_index(flat, quality.error.shape))
        figures[which] = plots.magnitude(result, output, input, synthesized=synthesized)
        pair = f"{frf.output_labels[output]} over {frf.input_labels[input]}"
        fits[which] = f"{pair}, with an error of {100 * quality.error[output, input]:.2g} %"
    has_shapes = bool(result.modes) and shapes.has_shapes(frf)
    if result.modes:
        figures["poles"] = plots.eigenvalues(result)
    if has_shapes:
        figures["mac"] = plots.mac(result)
    comparison = None
    if reference is not None:
        reference = reference if isinstance(reference, Reference) else Reference.of(reference, frf)
        comparison = _comparison(result, reference, figures, has_shapes)
    sized = {name: plot.opts(height=PLOT_HEIGHT, backend="bokeh") for name, plot in figures.items()}
    script, divs = components({name: rendered(plot) for name, plot in sized.items()})
    source = (Path(__file__).parent / "report.html").read_text(encoding="utf-8")
    return (
        Environment(autoescape=True, trim_blocks=True)
        .from_string(source)
        .render(
            title=title.strip() or frf.name or "Unnamed test",
            name=frf.name if title.strip() not in ("", frf.name) else "",
            author=author.strip(),
            date=str(date).strip() or datetime.date.today().isoformat(),
            comments=comments.strip(),
            comparison=comparison,
            about=describe(frf),
            found=modes_found(result),
            warnings=all_warnings(result),
            notes=result.notices[len(result.warnings) :],
            doubtful=[mode_cells(mode) for mode in result.doubtful],
            modes=[mode_cells(mode, number) for number, mode in enumerate(result.modes, 1)],
            rejected=[mode_cells(mode) for mode in result.rejected],
            settings=_settings(result),
            fits=fits,
            function="half spectrum" if frf.ambient else "FRF",
            python=python,
            version=version("automodal"),
            gallery=shapes.gallery(result) if has_shapes else None,
            plots=divs,
            plot_script=script,
            # Only the inlined scripts: the links beside them are Panel's, and lead to a server.
            bokeh=Resources(mode="inline", components=["bokeh"], log_level="warn").js_raw,
            shape_script=SHAPE_SCRIPT,
            shape_style=asset("shape.css"),
        )
    )


def _comparison(
    result: Result, reference: Reference, figures: dict[str, Any], has_shapes: bool
) -> dict[str, Any]:
    """Its text and table. Its plots are added to `figures`."""
    pairs, overlay = paired(result, reference), ""
    if has_shapes:
        figures["cross_mac"] = plots.mac(result, reference.shapes)
    if reference.frf is not None:
        shared = np.isfinite(reference.frf.H).any(axis=0)
        levels = np.where(shared, np.nan_to_num(abs(result.frf.H), posinf=0).sum(axis=0), -1)
        output, input = map(int, np.unravel_index(levels.argmax(), levels.shape))
        figures["overlaid"] = overlaid(result, reference.frf, output, input)
        overlay = f"{result.frf.output_labels[output]} over {result.frf.input_labels[input]}"
    return {
        "summary": pairing_summary(result, reference, pairs),
        "note": reference.note,
        "rows": pair_rows(result, reference, pairs),
        "overlay": overlay,
    }


def _settings(result: Result) -> dict[str, str]:
    chosen = {
        "band": "{:g} to {:g} Hz".format(*result.prepared.band),
        "exhaustive_order": result.exhaustive.order,
        "bootstrap_order": result.bootstrap.order,
        "min_share": f"{result.refinement.min_share:.2g}",
    }
    values = {field.name: getattr(result.settings, field.name) for field in fields(result.settings)}
    chosen |= {name: ", ".join(map(str, values[name])) for name in ("accept", "drop", "add", "exclude")}
    return {
        name: f"{chosen.get(name, value)}{' (automatic)' if value is None else ''}"
        for name, value in values.items()
        if value != ()
    }
