"""The browser tab that shows a served page."""

from collections.abc import Callable
from typing import Any

import param
from panel.custom import JSComponent

from .display import asset


class Tab(JSComponent):
    """Holds a key through reloads, and says so when the connection to the server is lost.

    `on_arrival(key)` gets the key that the tab holds, or None; `welcome` must follow.
    """

    minutes = param.Number(doc="How long the server keeps the work of a page that has gone.")

    _esm = asset("tab.js")
    _stylesheets = [asset("tab.css")]  # noqa: RUF012

    def __init__(self, on_arrival: Callable[[str | None], None], **params: Any) -> None:
        super().__init__(**params)
        self._on_arrival = on_arrival

    def welcome(self, key: str, forgotten: bool) -> None:
        """Give the tab its key. forgotten: tell the visitor that the earlier work is gone."""
        self._send_msg({"key": key, "forgotten": forgotten})

    def _handle_msg(self, data: Any) -> None:
        self._on_arrival(data["key"] if isinstance(data.get("key"), str) else None)
