"""The report: one HTML file that needs no server and no network."""

from dataclasses import fields
from importlib.metadata import version
from pathlib import Path

import numpy as np
from bokeh.embed import components
from bokeh.resources import Resources
from jinja2 import Environment

from automodal import InputError, Result

from .. import plots
from ..components import asset
from ..content import shapes
from ..content.text import describe, mode_cells, modes_found
from ..widgets.drawing import rendered

PLOT_HEIGHT = 360


def report(result: Result, *, python: str = "") -> str:
    """The modes, their animated shapes, the main plots and the settings, as the text of an HTML file.

    python: the lines that reproduce the result, to print at the end.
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
    if result.modes:
        figures |= {"mac": plots.mac(result), "poles": plots.eigenvalues(result)}
    sized = {name: plot.opts(height=PLOT_HEIGHT, backend="bokeh") for name, plot in figures.items()}
    script, divs = components({name: rendered(plot) for name, plot in sized.items()})
    source = (Path(__file__).parent / "report.html").read_text(encoding="utf-8")
    return (
        Environment(autoescape=True, trim_blocks=True)
        .from_string(source)
        .render(
            name=frf.name or "Unnamed test",
            about=describe(frf),
            found=modes_found(result),
            warnings=result.warnings,
            notes=result.notices[len(result.warnings) :],
            doubtful=[mode_cells(mode) for mode in result.doubtful],
            modes=[mode_cells(mode, number) for number, mode in enumerate(result.modes, 1)],
            rejected=[mode_cells(mode) for mode in result.rejected],
            settings=_settings(result),
            fits=fits,
            python=python,
            version=version("automodal"),
            scene=shapes.scene(frf),
            motions=[shapes.motion(frf, mode) for mode in result.modes],
            plots=divs,
            plot_script=script,
            # Only the inlined scripts: the links beside them are Panel's, and lead to a server.
            bokeh=Resources(mode="inline", components=["bokeh"], log_level="warn").js_raw,
            shape_script=asset("shape.js"),
            shape_style=asset("shape.css"),
        )
    )


def _settings(result: Result) -> dict[str, str]:
    chosen = {
        "band": "{:g} to {:g} Hz".format(*result.prepared.band),
        "exhaustive_order": result.exhaustive.order,
        "bootstrap_order": result.bootstrap.order,
        "min_share": f"{result.refinement.min_share:.2g}",
    }
    values = {field.name: getattr(result.settings, field.name) for field in fields(result.settings)}
    return {
        name: f"{chosen.get(name, value)}{' (automatic)' if value is None else ''}"
        for name, value in values.items()
        if value != ()
    }
