"""Taking the result away: files, the report, and the Python that reproduces it."""

import re
from collections.abc import Callable
from functools import partial
from html import escape

import panel as pn
import panel_material_ui as mui

from automodal import Result
from automodal.data import export
from automodal.data.writers.formats import FORMATS

from ..components import Downloader
from ..content.script import script
from ..stages.jobs import Job
from ..widgets.parts import WIDE, Markup, Text, bar, button, card, column, row
from .base import View

# Leaves room for a suffix within what every file system takes.
LONGEST_NAME = 80
_SAVED = "automodal"


class ExportView(View):
    """The report, the saved analysis, every export, and the lines of Python that give this result."""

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
        whole = [
            self._offer(
                "Download report",
                "One HTML file with the table, the shapes and the plots. It needs no network.",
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
            column(card("The whole analysis", *whole), card("For other programs", *exports, weight=2.6)),
            card("The same in Python", self._code, self._downloader, controls=[download]),
        )

    def _offer(self, label: str, about: str, act: Callable[[], None], variant: str = "outlined") -> pn.Row:
        self._buttons.append(button(label, act, variant, width=140))
        return bar(
            self._buttons[-1],
            Text(about, soft=True).pane,
            **WIDE | {"margin": (7, 12)},
            styles={"gap": "14px"},
        )

    def _update(self) -> None:
        for each in self._buttons:
            each.disabled = self.analysis.stale
        style = (
            "margin: 0; white-space: pre-wrap; overflow-wrap: anywhere; user-select: all; line-height: 1.5"
        )
        self._code.object = f'<pre style="{style}">{escape(self._python())}</pre>'

    def _python(self) -> str:
        return script(self.analysis._origin, self._shown.settings)

    def _stem(self) -> str:
        return re.sub(r"[^\w.-]+", "_", self._shown.frf.name)[:LONGEST_NAME].strip("._") or "modes"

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
        page = report(self._shown, python=self._python())
        self._downloader.send(f"{self._stem()}_report.html", page.encode())
