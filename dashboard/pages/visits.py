"""The visits to a served page, and their work, which is kept for a reload.

A closed visit leaves plain data behind. Its page, views and `Analysis` are freed.
"""

import asyncio
import secrets
from contextvars import Context
from dataclasses import dataclass
from typing import Any, Protocol
from weakref import ReferenceType, ref

import panel as pn
import panel_material_ui as mui
from bokeh.document import Document

from ..components import Tab
from ..content.footprint import parts

# Long enough for a coffee or a sleeping laptop.
KEPT_MINUTES = 30
# For all closed visits together: several large tests, or a class on one lesson, whose data is shared.
KEPT_BYTES = 300 * 10**6

# Who is logged in, if the server asks for that, and the secret that their tab holds.
Key = tuple[str | None, str]


class Resumable(Protocol):
    """A dashboard whose work can go on in another."""

    def _work(self, undo: bool) -> Any:
        """Plain data, in tuples and dataclasses; with the steps that Undo goes back to, or without."""

    def _resume(self, work: Any) -> None: ...

    def _stop(self) -> None: ...


@dataclass(frozen=True)
class Left:
    """What a visit leaves: the work on its dashboard, and the theme."""

    work: Any
    dark: bool
    dashboard: ReferenceType[Resumable]


class Keep:
    """What closed visits have left, for `KEPT_MINUTES` and within `KEPT_BYTES`. The oldest goes first."""

    def __init__(self) -> None:
        self._kept: dict[Key, tuple[Left, dict[int, int], asyncio.TimerHandle]] = {}

    def put(self, key: Key, left: Left) -> bool:
        """Keep it; or say that it alone is too large."""
        self.take(key)
        sizes = parts(left)
        if sum(sizes.values()) > KEPT_BYTES:
            return False
        # In a context of its own, since the present one leads to the page.
        timer = asyncio.get_running_loop().call_later(60 * KEPT_MINUTES, self.take, key, context=Context())
        self._kept[key] = left, sizes, timer
        while self._bytes() > KEPT_BYTES:
            self.take(next(iter(self._kept)))
        return True

    def take(self, key: Key) -> Left | None:
        """What was left under this key, which is then no longer kept."""
        if key not in self._kept:
            return None
        left, _, timer = self._kept.pop(key)
        timer.cancel()
        return left

    def _bytes(self) -> int:
        shared: dict[int, int] = {}
        for _, sizes, _ in self._kept.values():
            shared |= sizes
        return sum(shared.values())


_keep = Keep()
_open: dict[Key, "Visit"] = {}


class Visit:
    """One loading of a page. Its `tab` must be on that page."""

    def __init__(self, dashboard: Resumable, theme: mui.ThemeToggle, document: Document) -> None:
        self._dashboard, self._theme, self._document = dashboard, theme, document
        self._key: Key | None = None
        self.tab = Tab(self._greeted, minutes=KEPT_MINUTES, width=0, height=0, margin=0)
        # Bokeh would reconnect to a new session, and show its first screen in place of the work.
        document.config.update(reconnect_session=False, notifications=None)
        document.on_session_destroyed(self._closed)

    def _greeted(self, secret: str | None) -> None:
        # Panel loses what changes before the browser has drawn the page.
        pn.state.onload(lambda: self._arrive(secret))

    def _arrive(self, secret: str | None) -> None:
        if self._key:
            self.tab.welcome(self._key[1], forgotten=False)
            return
        key = (pn.state.user, secret or "")
        before = _open.get(key)
        left = before._left() if before else _keep.take(key)
        if before and not before._connected():
            before._key = None
            before._dashboard._stop()
        elif before or not left:
            # A duplicated tab starts from a copy, and goes its own way.
            key = (pn.state.user, secrets.token_urlsafe())
        self._key, _open[key] = key, self
        try:
            if left:
                with pn.io.hold():
                    self._theme.value = left.dark
                    # One that all visitors share has moved on since.
                    if left.dashboard() is not self._dashboard:
                        self._dashboard._resume(left.work)
        finally:
            self.tab.welcome(key[1], forgotten=bool(secret) and not left)

    def _connected(self) -> bool:
        session = getattr(self._document.session_context, "session", None)
        return bool(session and session.connection_count)

    def _left(self, undo: bool = True) -> Left:
        return Left(self._dashboard._work(undo), bool(self._theme.value), ref(self._dashboard))

    def _closed(self, _: Any) -> None:
        key, self._key = self._key, None
        if key:
            del _open[key]
            if not _keep.put(key, self._left()):
                _keep.put(key, self._left(undo=False))
        self._dashboard._stop()
