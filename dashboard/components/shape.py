"""The animated shape."""

from collections.abc import Callable
from typing import Any

import param
from panel.custom import JSComponent

from .display import asset

SHAPE_SCRIPT = "\n".join(asset(f"shape{part}.js") for part in ("_surface", "_drawing", "_gif", ""))


class ShapeCanvas(JSComponent):
    """Shapes that move and turn in the browser, and are saved there as a picture or a GIF.

    `shape` has the `scene` and the `name` of a saved file. For one shape it has its `motion` and `title`; for
    several in step, `frames` with those two and perhaps a `key`, which a click sends to `on_select`.
    `gallery` wraps them into rows, and `numbered` shows the node numbers. See `content.shapes`.
    """

    shape = param.Dict({}, doc="All in one, so that the scene and the motion always match.")
    selected = param.Integer(None, doc="The key of the frame to mark.")

    _esm = SHAPE_SCRIPT
    _stylesheets = [asset("shape.css")]  # noqa: RUF012

    def __init__(self, on_select: Callable[[int], None] | None = None, **params: Any) -> None:
        super().__init__(**params)
        self._on_select = on_select
        self._subject: tuple[Any, ...] = ()

    def draw(self, make: Callable[..., dict[str, Any]], *args: Any) -> None:
        """Draw `make(*args)`, unless that is on show."""
        if (make, *args) != self._subject:
            self._subject, self.shape = (make, *args), make(*args)

    def clear(self) -> None:
        """Show nothing, and let go of what was shown."""
        self._subject, self.shape = (), {}

    def _handle_msg(self, data: Any) -> None:
        if self._on_select:
            self._on_select(data["key"])
