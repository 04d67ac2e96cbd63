"""The overview of a batch: its tracks, what needs a look, and the modes against test or time."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import panel as pn
import panel_material_ui as mui

from automodal import InputError
from automodal.common.words import counted
from automodal.data import Batch

from ..components import Table
from ..plots.batch import MOST_POINTS, history, points
from ..widgets.live_plot import LivePlot
from ..widgets.parts import STRETCH, Text, bar, card, choice, column, heading_text, row
from .base import REACH

# The lists end here; modes.csv and tests.csv have the rest.
MOST_ROWS = 500
MOST_NOTICES = 3
ALL_TRACKS = 0
HINT = "Click a point or a flag to open that test's analysis. Choose a track to see its limits."
_TRACK_COLUMNS = [
    {"field": "track", "title": "Track"},
    {"field": "hz", "title": "Hz", "tip": "The median frequency"},
    {"field": "damping", "title": "Damping (%)", "tip": "The median damping ratio"},
    {"field": "tests", "title": "Found", "tip": "In how many tests"},
    {"field": "flags", "title": "Flagged", "tip": "In how many tests"},
]
_EVENT_COLUMNS = [
    {"field": "test", "title": "Test", "style": "words"},
    {"field": "what", "title": "What", "style": "words"},
]
_EVENT_WIDTHS = ".words { width: 58%; } .words:first-child { width: 42%; overflow-wrap: anywhere; }"
_NUMBER = {
    "& input": {"py": "3px", "px": "8px", "fontSize": "13px"},
    "& .MuiInputAdornment-root": {"display": "none"},
}


class Overview:
    """`on_open(test, mode)` gets the indices of the test and of the mode that were clicked."""

    def __init__(self, batch: Batch, on_open: Callable[[int, int], None]) -> None:
        self.batch, self._on_open, self._track = batch, on_open, ALL_TRACKS
        self._events: list[tuple[int, int] | None] = []
        self._tracks = Table(
            self._choose, columns=_TRACK_COLUMNS, caption="Tracks", selected=ALL_TRACKS, **STRETCH
        )
        self._attention = Table(
            self._open_event,
            columns=_EVENT_COLUMNS,
            caption="Flags",
            empty="No flags, and no test failed.",
            stylesheets=[_EVENT_WIDTHS],
            css_classes=["wrapped"],
            **STRETCH,
        )
        self._notices, self._title = Text(size=12, css_classes=["batch-notices"]), heading_text()
        self._plots = {
            name: LivePlot(on_tap=partial(self._tapped, name)) for name in ("frequency", "damping")
        }
        self._scale = choice({"Values": False, "Change": True}, value=False)
        self._against = choice({"Test": "test", "Time": "time"}, value="test", visible=any(batch.times))
        baseline = batch.tracking.baseline or (0,)
        self._baseline = self._pair("baseline", baseline[0] + 1, baseline[-1] + 1, self._rejudge)
        self._shown = self._pair("shown", 1, len(batch.tests), self.draw)
        for control in (self._scale, self._against):
            control.param.watch(self.draw, "value")
        ranges = _labelled("Baseline: tests", self._baseline)
        if sum(len(each.tests) for each in batch.tracking.tracks) > MOST_POINTS:
            ranges = [*_labelled("Only extremes are drawn. Narrow to tests", self._shown), *ranges]
        lists = column(card("Tracks", self._tracks), card("Flags and failures", self._attention), weight=3)
        plots = (plot.pane for plot in self._plots.values())
        self.pane = column(
            bar(Text(HINT, size=12, soft=True).pane, *ranges, min_height=33),
            self._notices.pane,
            row(lists, card(self._title, *plots, controls=[self._scale, self._against], weight=7)),
        )
        self._list()
        self.draw()

    def draw(self, *_: Any) -> None:
        """Draw both plots anew."""
        with pn.io.hold():
            self._title.show(f"Track {self._track}" if self._track else "All tracks")
            for quantity, plot in self._plots.items():
                plot.show(history, self.batch, quantity, **self._options())

    def work(self) -> tuple[int, list[Any]]:
        """The chosen track, and the value of each control."""
        return self._track, [control.value for control in self._controls()]

    def resume(self, work: tuple[int, list[Any]]) -> None:
        """Choose what `work` gave."""
        track, values = work
        for control, value in zip(self._controls(), values, strict=True):
            control.value = value
        self._choose(track)

    def _controls(self) -> list[Any]:
        return [*self._baseline, *self._shown, self._scale, self._against]

    def _options(self) -> dict[str, Any]:
        return {
            "track": self._track or None,
            "against": self._against.value,
            "relative": self._scale.value,
            "tests": _between(self._shown),
        }

    def _pair(self, name: str, first: int, last: int, changed: Callable[..., None]) -> list[mui.IntInput]:
        count = len(self.batch.tests)
        look = {
            "size": "small",
            "margin": 0,
            "align": "center",
            "sx": _NUMBER,
            "width": 30 + 9 * len(str(count)),
        }
        pair = [
            mui.IntInput(value=value, start=1, end=count, css_classes=[f"{name}-{end}"], **look)
            for end, value in (("first", first), ("last", last))
        ]
        for field in pair:
            field.param.watch(changed, "value")
        return pair

    def _rejudge(self, *_: Any) -> None:
        try:
            self.batch = self.batch.with_baseline([self.batch.tests[n] for n in _between(self._baseline)])
        except InputError as error:
            self._say([f"{error} The flags are still those of the last baseline."])
        else:
            self._list()
            self.draw()

    def _list(self) -> None:
        self._list_tracks()
        self._list_events()

    def _list_tracks(self) -> None:
        tracks = self.batch.tracking.tracks
        commonest = sorted(tracks, key=lambda each: -len(each.tests))[:MOST_ROWS]
        rows = [{"key": ALL_TRACKS, "track": "All", "hz": "", "damping": "", "tests": "", "flags": ""}]
        self._tracks.rows = rows + [
            {
                "key": each.number,
                "track": each.number,
                "hz": f"{np.median(each.frequency.values):#.5g}".rstrip("."),
                "damping": f"{100 * np.median(each.damping.values):#.3g}",
                "tests": len(each.tests),
                "flags": int((each.frequency.flagged | each.damping.flagged).sum()) or "",
            }
            for each in sorted(commonest, key=lambda each: np.median(each.frequency.values))
        ]

    def _list_events(self) -> None:
        batch, tracks = self.batch, self.batch.tracking.tracks
        onsets, failures = batch.tracking.onsets, list(batch.failures.items())
        rows: list[dict[str, Any]] = []
        self._events = []
        for flag in onsets[:MOST_ROWS]:
            each = tracks[flag.track - 1]
            what = f"Track {flag.track}: {flag.quantity} {flag.kind}, {100 * flag.change:+.3g} %"
            rows.append({"key": len(rows), "test": batch.tests[flag.test], "what": what})
            self._events.append((flag.test, int(each.modes[np.searchsorted(each.tests, flag.test)])))
        for name, reason in failures[:MOST_ROWS]:
            rows.append({"key": len(rows), "test": name, "what": f"Failed: {reason}", "faint": True})
            self._events.append(None)
        self._attention.param.update(rows=rows, selected=None)
        notices = list(batch.tracking.notices)
        if max(len(onsets), len(failures), len(tracks)) > MOST_ROWS:
            notices.insert(0, f"The lists end at {MOST_ROWS} rows; the CSV files have all.")
        self._say(notices)

    def _say(self, notices: list[str]) -> None:
        if (more := len(notices) - MOST_NOTICES) > 0:
            notices = [*notices[:MOST_NOTICES], f"And {counted(more, 'more notice')}."]
        self._notices.show("\n".join(notices))
        self._notices.pane.visible = bool(notices)

    def _choose(self, number: int) -> None:
        if number in range(len(self.batch.tracking.tracks) + 1):
            self._track = self._tracks.selected = number
            self.draw()

    def _open_event(self, key: int) -> None:
        if key in range(len(self._events)) and (event := self._events[key]):
            self._on_open(*event)

    def _tapped(self, quantity: str, x: float, y: float) -> None:
        """Open the test nearest to the click, at the mode nearest to it."""
        candidates = []
        for each in points(self.batch, quantity, **self._options()):
            n = np.lexsort((abs(each.y - y), abs(each.x - x)))[0]
            test, mode = (int(column[each.rows[n]]) for column in (each.track.tests, each.track.modes))
            candidates.append((abs(each.x[n] - x), abs(each.y[n] - y), test, mode))
        if candidates and min(candidates)[0] <= REACH * np.ptp(self._plots[quantity].limits[0]):
            self._on_open(*min(candidates)[2:])


def _between(pair: list[mui.IntInput]) -> range:
    """The indices of the tests from one field's number to the other's. An empty field is the end."""
    first, last = sorted((pair[0].value or 1, pair[1].value or pair[1].end or 1))
    return range(first - 1, last)


def _labelled(words: str, pair: list[mui.IntInput]) -> list[Any]:
    first, between = (Text(text, size=12, sizing_mode=None).pane for text in (words, "to"))
    return [first, pair[0], between, pair[1]]
