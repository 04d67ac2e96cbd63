"""Files to and from the browser."""

from collections.abc import Callable
from typing import Any

import param
from panel.custom import JSComponent

from .display import asset

# Of one drop. It is held in memory twice while it is read, on a server that a class may share.
UPLOAD_LIMIT = 500 * 10**6
# Well below the 20 MB at which a Bokeh server closes the connection, and Jupyter's 10 MB.
CHUNK_BYTES = 4 * 10**6


class DropArea(JSComponent):
    """Takes files by drop or by dialog, and hands them on as `(name, bytes)`. Nothing touches the disk."""

    text = param.String("Drop files here, or browse")
    whole_page = param.Boolean(False, doc="Also take what is dropped anywhere else on the page.")
    limit = param.Integer(UPLOAD_LIMIT, doc="The most bytes of one drop.")
    chunk = param.Integer(CHUNK_BYTES)

    _esm = asset("drop.js")
    _stylesheets = [asset("drop.css")]  # noqa: RUF012

    def __init__(
        self,
        on_files: Callable[[list[tuple[str, bytes]]], None],
        on_refusal: Callable[[str], None],
        **params: Any,
    ) -> None:
        super().__init__(**params)
        self._on_files, self._on_refusal = on_files, on_refusal
        # The browser could change the parameter, so the server goes by its own copy.
        self._limit = self.limit
        self._files: dict[int, tuple[str, bytearray]] | None = None
        self._received = 0

    def _handle_msg(self, data: Any) -> None:
        if data["event"] == "begin":
            self._files, self._received = {}, 0
            self._check(data["bytes"])
        elif data["event"] == "unreadable":
            self._refuse(f"The browser could not read {data['name']}. Check that it is still there.")
        elif self._files is not None and data["event"] == "chunk":
            self._files.setdefault(data["file"], (str(data["name"]), bytearray()))[1].extend(data["data"])
            self._received += len(data["data"])
            self._check(self._received)
        elif self._files is not None and data["event"] == "end":
            files, self._files = self._files, None
            self._on_files([(name, bytes(content)) for name, content in files.values()])
        # The browser sends the next chunk only after this answer.
        self._send_msg({"go": self._files is not None})

    def _check(self, size: int) -> None:
        if size > self._limit:
            self._refuse(
                f"These files come to {size / 1e6:,.0f} MB, and the page takes {self._limit / 1e6:,.0f} MB "
                "at a time. Zip them, or open them from the disk with: automodal serve PATH"
            )

    def _refuse(self, message: str) -> None:
        self._files = None
        self._on_refusal(message)


class Downloader(JSComponent):
    """Invisible; makes the browser save a file."""

    _esm = asset("download.js")

    def send(self, name: str, content: bytes) -> None:
        """Offer `content` under this name."""
        self._send_msg({"name": name, "content": content})
