"""The table, and how scripts and style sheets reach the page."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import param
from panel.custom import JSComponent

FOLDER = Path(__file__).parent


def asset(name: str) -> str:
    """A script or style sheet of this folder. It travels inside the page, so it also works offline."""
    return (FOLDER / name).read_text(encoding="utf-8")


# What a page and a notebook both change in Bokeh's and Panel's own scripts.
MENDS = asset("keep_changes.js") + asset("known_models.js")


class Table(JSComponent):
    """Rows of text. A click or an arrow key selects one; a row's button acts on it; a title sorts by it.

    columns: each has `field`, `title`, and perhaps `tip` and `style` ("soft", "bar", "name" or "words"). Its
        cells can be changed if it has `edit`: "text", "switch" or a list of choices. `on_edit(key, field,
        value)` follows.
    rows: each has a `key`, its fields, and perhaps `action` (its button's text), `faint`, `warned` and
        `locked`.
    """

    columns = param.List()
    rows = param.List()
    selected = param.Integer(None)
    empty = param.String("", doc="What to say when there are no rows.")
    caption = param.String("", doc="The table's name for screen readers.")

    _esm = asset("table.js")
    _stylesheets = [asset("table.css")]  # noqa: RUF012

    def __init__(
        self,
        on_select: Callable[[int], None],
        on_action: Callable[[int], None] | None = None,
        on_edit: Callable[[int, str, Any], None] | None = None,
        **params: Any,
    ) -> None:
        super().__init__(**params)
        self._handlers = {"select": on_select, "action": on_action}
        self._on_edit = on_edit

    def _handle_msg(self, data: Any) -> None:
        if data["event"] == "edit" and self._on_edit:
            self._on_edit(data["key"], data["field"], data["value"])
        elif handler := self._handlers.get(data["event"]):
            handler(data["key"])
