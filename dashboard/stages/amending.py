"""Changes to the data of an open test. Each turns one `Moment` into the next."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from automodal import FRF, Channel, Geometry
from automodal.data.placing import with_geometry
from automodal.model.frf import driving_points
from automodal.signals.setups import with_hits

from ..content.origins import Origin
from .editing import EDITS, candidates, with_comments
from .history import Moment

# How the notices of `with_geometry` start. They hold for one placing only.
_OF_PLACING = ("The geometry has no coordinates", "The inputs have no node", "The outputs have no node")


def attached(now: Moment, geometry: Geometry, files: list[tuple[str, bytes]]) -> Moment:
    """With the geometry that these files hold."""
    origin = now.origin.with_options({**now.origin.options, "geometry": files})
    return _relabelled(now, with_geometry(now.frf, geometry), origin)


def placed(
    now: Moment, geometry: Geometry | None, outputs: Sequence[Channel], inputs: Sequence[Channel]
) -> Moment:
    """With this geometry and these labels, which come from no file."""
    notices = tuple(notice for notice in now.frf.notices if not notice.startswith(_OF_PLACING))
    frf = replace(now.frf, geometry=None, outputs=tuple(outputs), inputs=tuple(inputs), notices=notices)
    frf = with_geometry(frf, geometry)
    labels = {
        side: new for side in ("outputs", "inputs") if (new := getattr(frf, side)) != getattr(now.frf, side)
    }
    if labels:
        exclude = tuple(by_number(now.frf, name) for name in now.settings["exclude"])
        shown = now.shown and replace(now.shown, settings=replace(now.shown.settings, exclude=exclude))
        now = replace(now, settings=now.settings | {"exclude": exclude}, shown=shown)
    return _relabelled(now, frf, now.origin.changed(geometry=geometry, **labels))


def renamed(now: Moment, name: str) -> Moment:
    """Under another name."""
    return _relabelled(now, replace(now.frf, name=name), now.origin.changed(name=name))


def windowed(now: Moment, **window: Any) -> Moment:
    """With another `window` or `window_decay`, as an analyser applied them."""
    return _remeasured(now, replace(now.frf, **window), now.origin.changed(**window))


def averaged(now: Moment, setup: int, hits: list[int]) -> Moment:
    """With one set-up averaged from these hits."""
    origin = replace(now.origin, hits={**now.origin.hits, setup: hits})
    return _remeasured(now, with_hits(now.frf, hits, setup), origin)


def commented(now: Moment, candidate: int, text: str) -> Moment:
    """With this comment on a mode of the result on show, which is up to date."""
    assert now.shown is not None
    shown = now.shown.comment(candidate, text)
    number = now.selected and now.selected.candidate
    selected = next((mode for mode in candidates(shown) if mode.candidate == number), None)
    return replace(now, shown=shown, outputs=(*now.outputs[:-1], shown.refinement), selected=selected)


def by_number(frf: FRF, name: str) -> str:
    """A name in `Settings.exclude` as "output 3", "input 1" or both, which holds whatever the labels are."""
    outputs, inputs = (
        {label: f"{side} {n}" for n, label in reversed([*enumerate(labels, 1)])}
        for side, labels in (("output", frf.output_labels), ("input", frf.input_labels))
    )
    if name in outputs and (frf.H.shape[1] > 1 or name not in inputs):
        return outputs[name]
    output, _, input = (part.strip() for part in name.rpartition("/"))
    if name in inputs or not output:
        return inputs.get(name, name)
    return f"{outputs.get(output, output)} / {inputs.get(input, input)}"


def _relabelled(now: Moment, frf: FRF, origin: Origin) -> Moment:
    """The values are the same, so every stage stands; but the last scales the shapes by a driving point."""
    shown = now.shown and replace(now.shown, prepared=replace(now.shown.prepared, frf=frf))
    prepared, *between, refinement = now.outputs
    rescaled = driving_points(frf) != driving_points(now.frf)
    outputs = (prepared and replace(prepared, frf=frf), *between, None if rescaled else refinement)
    return replace(now, origin=origin, frf=frf, outputs=outputs, shown=shown, passing=now.passing or rescaled)


def _remeasured(now: Moment, frf: FRF, origin: Origin) -> Moment:
    """The settings and the zoom stay. The edits go, since the candidates will be others."""
    settings = now.settings | dict.fromkeys(EDITS, ())
    return Moment(
        origin,
        frf,
        settings,
        (None,) * len(now.outputs),
        zoom=now.zoom,
        commented=now.commented or with_comments(now.shown),
    )
