"""Taking the result away: files, the report, and the Python that reproduces it."""

from collections.abc import Callable
from functools import partial
from html import escape
from typing import Any

import panel as pn
import panel_material_ui as mui

from automodal import Result
from automodal.data import export
from automodal.data.writers.formats import FORMATS

from ..components import Clipping, Downloader
from ..content import paper
from ..content.script import script
from ..content.shapes import file_stem
from ..stages.jobs import Job
from ..widgets.parts import (
    FIELD,
    STRETCH,
    WIDE,
    Markup,
    Text,
    bar,
    button,
    card,
    choice,
    column,
    row,
    when_narrow,
)
from .base import View

_TABLE_FORMS = {"Word, Excel": paper.tabbed, "Markdown": paper.markdown, "LaTeX": paper.latex}
_SAVED = "automodal"


class ExportView(View):
    """The report, the saved analysis, every export, the table for a paper, and this result's Python."""

    title = "Export"
    hint = (
        "Every file holds the result on screen, with your edits. To reopen a saved analysis, drop it on the "
        "page; nothing is computed again."
    )

    def _build(self) -> pn.Row:
        self._downloader = Downloader(width=0, height=0, margin=0)
        self._buttons: list[mui.Button] = []
        self._code = Markup(
            disable_math=True, sizing_mode="stretch_width", margin=(4, 12), css_classes=["python"]
        )
        self._details = {
            "title": mui.TextInput(label="Title", **FIELD),
            "author": mui.TextInput(label="Author", **FIELD),
            "date": mui.TextInput(label="Date", placeholder="today", **FIELD),
            "comments": mui.TextAreaInput(label="Comments", rows=2, max_length=10**5, **FIELD),
        }
        self._details["comments"].sx = {"& textarea, & label": {"fontSize": "14px"}}
        for name, field in self._details.items():
            field.param.watch(partial(self._typed, name), "value_input")
        self._form, self._clipping = self._control(choice(list(_TABLE_FORMS))), Clipping(**STRETCH)
        title, author, date, comments = self._details.values()
        for field in (title, author, date):
            field.styles = {"min-width": "0", "flex": "2 1 0" if field is title else "1 1 0"}
            field.stylesheets = [
                when_narrow(f"min-width: {240 if field is title else 130}px", "margin-top: 6px")
            ]
        whole = [
            bar(title, author, date, margin=(8, 12, 4, 12)),
            bar(comments, margin=(6, 12, 2, 12)),
            self._offer(
                "Download report",
                "One HTML file that needs no network. Print it for a PDF.",
                self._report,
                "contained",
            ),
            self._offer(
                "Save analysis",
                "The data, the settings and every stage.",
                partial(self._export, _SAVED),
                "contained",
            ),
        ]
        exports = [
            self._offer(name.upper().replace("UFF", "UFF "), each.description, partial(self._export, name))
            for name, each in FORMATS.items()
            if name != _SAVED
        ]
        download = button(
            "Download script", lambda: self._downloader.send(f"{self._stem()}.py", self._python().encode())
        )
        return row(
            column(_scrolling("The whole analysis", *whole), _scrolling("For other programs", *exports)),
            column(
                card("Table for a paper, ± 95 %", self._clipping, controls=[self._form], weight=1.4),
                _scrolling("The same in Python", self._code, self._downloader, controls=[download]),
            ),
        )

    def _offer(self, label: str, about: str, act: Callable[[], None], variant: str = "outlined") -> pn.Row:
        self._buttons.append(button(label, act, variant, width=140))
        return bar(
            self._buttons[-1],
            Text(about, soft=True, sizing_mode="stretch_width").pane,
            **WIDE | {"margin": (5, 12)},
            styles={"gap": "14px"},
        )

    def _update(self) -> None:
        for each in self._buttons:
            each.disabled = self.analysis.stale
        for name, field in self._details.items():
            if (text := self.analysis._report_fields.get(name, "")) != (field.value_input or ""):
                field.param.update(value=text, value_input=text)
        self._details["title"].placeholder = self._shown.frf.name
        self._clipping.param.update(
            text=_TABLE_FORMS[self._form.value](self._shown),
            html=paper.html(self._shown) if _TABLE_FORMS[self._form.value] is paper.tabbed else "",
        )
        style = (
            "margin: 0; white-space: pre-wrap; overflow-wrap: anywhere; user-select: all; line-height: 1.5; "
            "font-size: 12px"
        )
        self._code.object = f'<pre style="{style}">{escape(self._python())}</pre>'

    def _typed(self, name: str, event: Any) -> None:
        self.analysis._report_fields[name] = event.new or ""

    def _python(self) -> str:
        return script(self.analysis._origin, self._shown.settings)

    def _stem(self) -> str:
        return file_stem(self._shown.frf)

    def _export(self, format: str) -> None:
        result: Result = self._shown
        extension = FORMATS[format].extension
        shared = sum(each.extension == extension for each in FORMATS.values()) > 1
        name = f"{self._stem()}{f'_{format}' if shared else ''}{extension}"

        def done(job: Job) -> None:
            if job.error:
                self.analysis.error = job.error
            else:
                self._downloader.send(name, job.value)

        Job(lambda _: export(result, format), done).start()

    def _report(self) -> None:
        from ..reporting.document import report

        # Not on a thread: HoloViews keeps the options of all plots in one table that has no lock.
        details = self.analysis._report_fields
        page = report(self._shown, python=self._python(), reference=self.analysis.reference, **details)
        self._downloader.send(f"{self._stem()}_report.html", page.encode())


def _scrolling(title: str, *body: Any, **options: Any) -> pn.Column:
    made = card(title, *body, **options)
    made.styles = made.styles | {"overflow": "hidden auto", "scrollbar-width": "thin"}
    return made
