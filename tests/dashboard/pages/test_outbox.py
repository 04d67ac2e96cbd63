"""The patch of Panel's queue of changes takes hold, and is still needed."""

import asyncio
import importlib.util

import pytest
from bokeh.document import Document

from automodal.dashboard.components import outbox


class Connection:
    """Stands for its own socket and protocol too."""

    def __init__(self):
        self._socket = self.protocol = self
        self.sent, self.written = [], asyncio.Future()

    def create(self, _, events):
        return events

    def write(self, msg):
        self.sent += msg
        return [self.written]


@pytest.mark.parametrize(("mended", "arrived"), [(False, ["first"]), (True, ["first", "second"])])
def test_a_change_that_is_queued_as_a_sending_ends_is_sent(monkeypatch, mended, arrived):
    # A copy of Panel's module as it is installed, since the mend is for good.
    spec = importlib.util.find_spec("panel.io.document")
    spec.loader.exec_module(sending := importlib.util.module_from_spec(spec))
    sending.extra_socket_handlers[Connection] = Connection.write
    monkeypatch.setattr(outbox, "sending", sending)
    if mended:
        outbox.keep_sending.__wrapped__()

    async def scenario():
        document, connection = Document(), Connection()
        sending.schedule_write_events(document, [connection], ["first"])
        await asyncio.sleep(0)
        connection.written.set_result(None)
        sending.schedule_write_events(document, [connection], ["second"])
        await asyncio.gather(*sending._write_tasks[document])
        return connection.sent

    assert asyncio.run(scenario()) == arrived
