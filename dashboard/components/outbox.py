"""A mend of how Panel's server sends the changes that had to wait for a busy connection."""

from functools import cache

from bokeh.document import Document
from panel.io import document as sending


@cache
def keep_sending() -> None:
    """Send what was queued just as the last sending ended.

    That one clears Panel's flag, so the next finds nothing to do, and the page stays as it was until
    something else changes.
    """
    send = sending._dispatch_msgs

    async def send_all(doc: Document) -> None:
        if doc in sending._WRITE_MSGS:
            sending._WRITE_BLOCK[doc] = True
        await send(doc)

    sending._dispatch_msgs = send_all
