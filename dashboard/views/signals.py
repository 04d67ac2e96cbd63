"""The time records, to be judged before their modes are."""

from typing import Any

import numpy as np
import panel as pn

from automodal import InputError
from automodal.model.records import Setup

from ..components import Table
from ..content.origins import Origin
from ..plots import output_only, signals
from ..stages import amending
from ..widgets.parts import STRETCH, Text, card, choice, column, heading_text, offer, picker, row
from .base import View

_NO_RECORDS = "This test has FRFs only. Open time records of a hammer or shaker test to see them here."


class SignalsView(View):
    """Each hit's or record's force and responses under their windows, with a switch for each."""

    title = "Signals"
    hint = (
        "A good hit is one clean pulse, its responses die out within the block, and the coherence stays "
        "near 1 at the peaks. Switch a hit off to average without it."
    )
    _hint_without_force = "Look for knocks, clipping, and stretches in which a channel falls silent."
    _needs_result = False

    def _build(self) -> pn.Column:
        self._setup, self._response = self._control(picker("setup", 140)), self._control(picker("response"))
        self._whole = self._control(choice({"Start": False, "Whole record": True}))
        self._force, self._responses, self._spectrum, self._coherence = (self._plot() for _ in range(4))
        self._take = 0
        self._listed: Setup | None = None
        self._table = Table(
            self._select, on_edit=self._switch, caption="Hits", css_classes=["wrapped"], **STRETCH
        )
        self._count, self._force_title, self._coherence_title = heading_text(), heading_text(), heading_text()
        self._records = row(
            card(self._count, self._table, controls=[self._setup], weight=0.8),
            column(
                card(self._force_title, self._force.pane, controls=[self._whole]),
                card("Responses", self._responses.pane, controls=[self._response], weight=1.2),
                weight=1.5,
            ),
            column(
                card("Force spectrum", self._spectrum.pane),
                card(self._coherence_title, self._coherence.pane, weight=1.2),
                weight=1.15,
            ),
        )
        self._unassigned, self._unread_title, self._page = (
            self._plot(),
            heading_text(),
            self._control(picker("page")),
        )
        self._unread = card(self._unread_title, self._unassigned.pane, controls=[self._page])
        self._nothing = Text(
            _NO_RECORDS, size=15, soft=True, styles={"text-align": "center"}, margin=(120, 0)
        ).pane
        self.analysis.param.watch(self._refresh, "error")
        return column(self._records, self._unread, self._nothing)

    def _update(self) -> None:
        unread, records = self.analysis._opener.unread, self._data.records
        ambient = self._data.ambient
        asking = unread is not None and self._show_unread(unread)
        self._unread.visible, self._records.visible = asking, not asking and records is not None
        self._nothing.visible = not asking and records is None and ambient is None
        if ambient and not asking:
            self._unread.visible, self._page.visible = True, len(ambient.recordings) > 1
            offer(self._page, (f"Set-up {n + 1}" for n in range(len(ambient.recordings))))
            self._unread_title.show("The records without drift and tones, each scaled to its peak")
            self._unassigned.show(output_only.records, self._data, self._page.value)
        if records and not asking:
            offer(self._setup, map(self._place, records.setups))
            self._setup.visible = len(records.setups) > 1
            self._show(records.setups[self._setup.value])

    def _show_unread(self, origin: Origin) -> bool:
        """The signals of files that wait for an answer; False if they have none."""
        most = signals.MOST_TRACES

        def found(_: Any) -> tuple[Any, ...]:
            entries = origin.account().entries
            held = [
                (e.title or e.key, e.samples, e.rate) for e in entries if e.samples is not None and e.size
            ]
            return tuple(held[n : n + most] for n in range(0, len(held), most))

        pages = self._derive("signals", origin, found)
        self._unread_title.show(
            "Reading the files…"
            if pages is None
            else f"The signals of {origin.name}, each scaled to its peak"
        )
        self._page.visible = len(pages or ()) > 1
        if pages:
            offer(self._page, (f"{n * most + 1} to {n * most + len(page)}" for n, page in enumerate(pages)))
            self._unassigned.show(signals.unassigned, pages[self._page.value])
        return pages != ()

    def _show(self, setup: Setup) -> None:
        frf, noun = self._data, "Hit" if setup.excitation == "hammer" else "Record"
        self._take = min(self._take, len(setup.takes) - 1)
        take = setup.takes[self._take]
        if setup is not self._listed:
            self._listed = setup
            self._table.param.update(columns=_columns(noun), rows=_rows(setup))
        self._table.selected = self._take
        self._count.show(f"{len(setup.used)} of {len(setup.takes)} {noun.lower()}s in use")
        self._force_title.show(f"Force of {noun.lower()} {self._take + 1}")
        self._coherence_title.show(
            "Coherence" if frf.coherence is not None else "No coherence: nothing was averaged"
        )

        held = [n for n, output in enumerate(setup.outputs) if output >= 0]
        names = [frf.output_labels[setup.outputs[n]] for n in held]
        together = "All" if len(held) <= signals.MOST_TRACES else f"The first {signals.MOST_TRACES}"
        offer(self._response, [together, *names] if len(held) > 1 else names)
        which = slice(self._response.value - 1, self._response.value) if self._response.value else slice(None)
        forces, columns = tuple(frf.input_labels[n] for n in setup.inputs), tuple(held[which])
        self._force.show(signals.forces, setup, take, forces, self._whole.value)
        self._responses.show(signals.responses, setup, take, columns, tuple(names[which]), self._whole.value)
        self._spectrum.show(signals.force_spectrum, frf, setup, take)
        self._coherence.show(
            signals.coherences, frf, tuple(setup.outputs[n] for n in columns), setup.inputs[0]
        )

    def _place(self, setup: Setup) -> str:
        output = self._data.output_labels[max(setup.outputs)]
        return f"{output} / {self._data.input_labels[setup.inputs[0]]}"

    def _select(self, take: int) -> None:
        self._take = take
        self._refresh()

    def _switch(self, take: int, _: str, on: bool) -> None:
        if self._listed is None:
            return
        hits = [n + 1 for n, each in enumerate(self._listed.takes) if (on if n == take else each.used)]
        try:
            self.analysis._amend(amending.averaged, self._setup.value, hits)
        except InputError as error:
            self.analysis.error = error
            self._table.rows = []  # or the browser would keep the switch as it was clicked
            self._table.rows = _rows(self._listed)


def _columns(noun: str) -> list[dict[str, str]]:
    return [
        {"field": "number", "title": noun},
        {"field": "used", "title": "Use", "edit": "switch"},
        {"field": "peak", "title": "Peak force"},
        {"field": "faults", "title": "Faults", "style": "words"},
    ]


def _rows(setup: Setup) -> list[dict[str, Any]]:
    return [
        {
            "key": n,
            "number": str(n + 1),
            "used": bool(take.used),
            "peak": f"{abs(take.force - np.median(take.force, axis=0)).max():.4g}",
            "faults": "; ".join(take.faults),
            "faint": not take.used,
            "warned": bool(take.faults),
            "locked": len(take) < setup.block_size or setup.used == (take,),
        }
        for n, take in enumerate(setup.takes)
    ]
