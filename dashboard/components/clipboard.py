"""Text to paste into another program."""

import param
from panel.custom import JSComponent

from .display import asset


class Clipping(JSComponent):
    """Shows `text`, with a button that copies it. Where there is `html`, a word processor pastes that."""

    text = param.String("")
    html = param.String("", doc="It only goes to the clipboard, and is never put into the page.")

    _esm = asset("clipboard.js")
    _stylesheets = [asset("clipboard.css")]  # noqa: RUF012
