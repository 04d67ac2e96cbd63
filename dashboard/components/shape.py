"""The animated shape."""

import param
from panel.custom import JSComponent

from .display import asset


class ShapeCanvas(JSComponent):
    """A mode shape that moves and turns in the browser. See `shapes.scene` and `shapes.motion`."""

    shape = param.Dict({}, doc="The `scene` and the `motion` together, so that they always match.")

    _esm = asset("shape.js")
    _stylesheets = [asset("shape.css")]  # noqa: RUF012
