"""The server behind `automodal serve`."""

import ctypes
import gc
import ipaddress
import logging
import socket
import sys
import webbrowser
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

import panel as pn
import param
from bokeh.document import Document
from panel.io.server import get_server
from tornado.ioloop import PeriodicCallback
from tornado.websocket import WebSocketClosedError

from automodal import FRF, InputError, Result, Settings

from ..content.origins import Origin
from ..stages import Analysis
from ..stages.opening import READING
from .single_test import Dashboard

_LOCAL_NAMES = ("localhost", "127.0.0.1")
# A page without a connection ends after this long, which also bounds how long a browser may take to load it.
LINGER_SECONDS = 30
# How often such pages are looked for.
SWEEP_SECONDS = 5


def page_of(result: Result, origin: Origin) -> pn.viewable.Viewable:
    """A page that starts from `result`, in an analysis of its own."""
    analysis = Analysis()
    analysis._begin(result, origin, result.settings)
    return Dashboard(analysis).page()


class AwaitedTest:
    """A test that is analysed on the page. Once a visitor has its result, the later ones start from that."""

    def __init__(self, frf: FRF, origin: Origin, settings: Settings) -> None:
        self._frf, self._origin, self._settings = frf, origin, settings
        self._result: Result | None = None

    def page(self) -> pn.viewable.Viewable:
        """One visitor's page."""
        if self._result:
            return page_of(self._result, self._origin)
        analysis = Analysis()
        analysis.param.watch(self._keep, "shown")
        dashboard = Dashboard(analysis)
        # The page that warms the server up has no visitor to run for.
        if pn.state.curdoc:
            dashboard._when_connected(
                READING, lambda: analysis._begin(self._frf, self._origin, self._settings)
            )
        return dashboard.page()

    def _keep(self, event: param.parameterized.Event) -> None:
        result = event.new
        if result and result.frf is self._frf and result.settings == self._settings:
            self._result = self._result or result


def serve(
    make_page: Callable[[], pn.viewable.Viewable],
    *,
    address: str,
    ports: Sequence[int],
    origins: Sequence[str],
    browser: bool,
) -> None:
    """Serve until Ctrl-C. Each visitor gets a page of their own."""
    port = _free_port(address, ports)
    allowed = [f"{name}:{port}" for name in _own_names(address)]
    allowed += [
        name for origin in origins for name in ({origin} if ":" in origin else {origin, f"{origin}:{port}"})
    ]
    try:
        server: Any = get_server(
            {"/": make_page},
            port=port,
            address=address,
            # A browser sends the host's name in small letters, however it was typed.
            websocket_origin=[name.lower() for name in allowed],
            location=False,
            unused_session_lifetime_milliseconds=1000 * LINGER_SECONDS,
            check_unused_sessions_milliseconds=1000 * SWEEP_SECONDS,
        )
    except (OSError, ValueError) as error:
        raise InputError(f"The server cannot start ({error}). Check --port and --allow-origin.") from None
    logging.getLogger("bokeh").setLevel(logging.ERROR)
    for name in ("asyncio", "panel.io.document"):
        logging.getLogger(name).addFilter(_is_news)
    # The first page of a process takes seconds longer than the others; no visitor should wait for that.
    make_page().get_root(Document())
    # The libraries' objects live for ever; going through them again and again would stall each page.
    gc.freeze()
    server.start()
    server.io_loop.add_callback(PeriodicCallback(_give_back_memory, 1000 * SWEEP_SECONDS).start)
    url = f"http://{'localhost' if address in ('0.0.0.0', '127.0.0.1') else address}:{port}/"
    print(f"automodal is at {url} (Ctrl-C stops it)", flush=True)
    if not _is_loopback(address):
        print("Notice: other machines can reach this page, and it asks for no password.", file=sys.stderr)
    if browser:
        server.io_loop.add_callback(server.io_loop.run_in_executor, None, webbrowser.open, url)
    with suppress(KeyboardInterrupt):
        server.io_loop.start()


def _give_back_memory() -> None:
    """glibc keeps what closed visits have freed, in a pool for each thread, unless it is asked."""
    if sys.platform == "linux" and (trim := getattr(_c_library(), "malloc_trim", None)):
        trim(0)


@cache
def _c_library() -> ctypes.CDLL:
    return ctypes.CDLL(None)


def _is_news(record: logging.LogRecord) -> bool:
    """A visitor who closes the tab while a message is on its way is no error."""
    closed = record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError)
    return not (closed or record.getMessage().endswith("as connection was closed"))


def _free_port(address: str, ports: Sequence[int]) -> int:
    """The first of `ports` that is free, where 0 is any. The allowed origins need its number beforehand."""
    problem = ""
    for port in ports:
        try:
            with socket.create_server((address, port)) as trial:
                return int(trial.getsockname()[1])
        except OSError as error:
            problem = (
                f"Port {port} of {address} cannot be used ({(error.strerror or str(error)).split(' (')[0]})."
            )
    raise InputError(f"{problem} Choose another with --port or --address.")


def _own_names(address: str) -> list[str]:
    if address == "0.0.0.0":
        return [*_LOCAL_NAMES, socket.gethostname()]
    return [*_LOCAL_NAMES, address]


def _is_loopback(address: str) -> bool:
    try:
        return ipaddress.ip_address(address).is_loopback
    except ValueError:
        return address == "localhost"
