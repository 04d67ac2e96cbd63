"""What leads a visitor on: the list of views, and the warnings with their remedies."""

from collections.abc import Callable
from typing import Any

import param
from panel.custom import JSComponent

from .display import asset


class Menu(JSComponent):
    """The views: a list at the side, or a strip in a narrow window. `on_choice(title)` follows a click.

    sections: each has `titles` and a `heading`, which may be empty. badges: a count, by title.
    """

    sections = param.List()
    active = param.String("")
    badges = param.Dict({})

    _esm = asset("menu.js")
    _stylesheets = [asset("menu.css")]  # noqa: RUF012

    def __init__(self, on_choice: Callable[[str], None], **params: Any) -> None:
        super().__init__(**params)
        self._on_choice = on_choice

    def _handle_msg(self, data: Any) -> None:
        self._on_choice(str(data["title"]))


class Findings(JSComponent):
    """Lines of text with buttons. `on_button(line, button)` gets their indices.

    lines: each has a `kind` ("warning" or "doubt"), a `lead`, a `text` and the labels of its `buttons`.
    """

    lines = param.List()

    _esm = asset("findings.js")
    _stylesheets = [asset("findings.css")]  # noqa: RUF012

    def __init__(self, on_button: Callable[[int, int], None], **params: Any) -> None:
        super().__init__(**params)
        self._on_button = on_button

    def _handle_msg(self, data: Any) -> None:
        self._on_button(data["line"], data["button"])
