"""What stands around every view: progress, messages, and the selected mode with its verdict."""

from collections.abc import Callable
from typing import Any

import panel as pn
import panel_material_ui as mui

from automodal import InputError, Mode
from automodal.data.files.sources import Upload
from automodal.data.options import NO_FORCE, OPTIONS, AmbiguousInput

from ..components import DropArea
from ..content.remedies import field_label, in_page_words
from ..content.text import mode_name
from ..stages import Analysis
from .parts import Text, bar, button, choice, inert, small_field

_BANNER = {"padding": "6px 12px", "border-radius": "8px"}
_FADED = {"opacity": "0.4", "transition": "opacity 0.2s 0.2s"}
_CLEAR = {"opacity": "1", "transition": "none"}
_ON_A_PHONE = """@media (max-width: 520px) {
  :host { flex: none !important; font-size: 12px !important; }
  :host, div { width: 160px !important; min-width: 0 !important; }
}"""
_TINTS = {"error": "#d5442c", "question": "#e8821e", "note": "#2b84c6"}


def dim_while_stale(analysis: Analysis, content: pn.Column) -> None:
    """Fade `content` while it shows the result of other settings. Quick changes end before it does."""

    def update(*_: Any) -> None:
        fade = _FADED if analysis.stale and analysis.shown is not None else _CLEAR
        content.styles = content.styles | fade

    analysis.param.watch(update, ["stale", "shown"])
    update()


def drop_area(
    analysis: Analysis, on_files: Callable[[list[Upload]], None], text: str, **layout: Any
) -> DropArea:
    """A place to drop files, whose refusals show in the analysis' banner."""

    def refused(message: str) -> None:
        analysis.error = InputError(message)

    return DropArea(on_files, refused, text=text, **{"height": 26, "margin": 0, "align": "center", **layout})


class Status:
    """The running step with Cancel; after that, the way on from a result that is out of date."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._text = Text(sizing_mode=None, one_line=True, css_classes=["status"])
        self._bar = mui.LinearProgress(value=0, variant="determinate", width=120, margin=0, align="center")
        self._cancel = button("Cancel", analysis.cancel)
        self._run = button("Run again", self._resume)
        self.pane = bar(self._text.pane, self._bar, self._cancel, self._run, sizing_mode=None, align="center")
        analysis.param.watch(self._update, ["step", "progress", "stale", "error"])
        self._update()

    def _resume(self) -> None:
        self._analysis._dismiss()
        self._analysis.run()

    def _update(self, *_: Any) -> None:
        analysis = self._analysis
        running, halted = bool(analysis.step), analysis.stale and not analysis.step
        stopped = "Stopped: the result is out of date" if analysis.shown else "Stopped"
        self._text.show(f"{analysis.step}…" if running else stopped if halted else "")
        self._bar.param.update(value=round(100 * analysis.progress), visible=running)
        self._cancel.visible, self._run.visible = running, halted


class Banner:
    """An error, a note, or a reader's question with the control that answers it.

    `show_reading()` leads to the account of files that could not be read.
    """

    def __init__(self, analysis: Analysis, show_reading: Callable[[], None] | None = None) -> None:
        self._analysis, self._can_show = analysis, show_reading is not None
        self._show = button("See what was read", show_reading)
        self._text = Text(css_classes=["message"])
        layout = {"size": "small", "width": 220, "margin": (6, 0, 2, 0), "css_classes": ["answer"]}
        self._choices, self._typed = mui.Select(**layout), mui.TextInput(**layout)
        self._read = button("Read", self._answer, "contained")
        close = button("Close", analysis._dismiss, "text")
        self.pane = bar(self._text.pane, self._choices, self._typed, self._read, self._show, close)
        analysis.param.watch(self._update, ["error", "note"])
        self._update()

    def _question(self) -> AmbiguousInput | None:
        error = self._analysis.error
        return error if isinstance(error, AmbiguousInput) and self._analysis._opener.unread else None

    def _update(self, *_: Any) -> None:
        analysis, question = self._analysis, self._question()
        message = in_page_words(analysis._message()) or analysis.note
        if question:
            label = field_label(question.option)
            explanation = next((option.help for option in OPTIONS if option.name == question.option), "")
            message = f"{in_page_words(question.problem)}\n{label}: {explanation}"
            answers = (*question.candidates, *[NO_FORCE] * (question.option == "force"))
            options = {inert(answer): answer for answer in answers}
            self._choices.param.update(label=label, options=options, value=next(iter(options.values()), None))
            self._typed.param.update(label=label, value="", value_input="")
        self._choices.visible = bool(question and question.candidates)
        self._typed.visible = bool(question and not question.candidates)
        self._read.visible = bool(question)
        self._show.visible = self._can_show and bool(analysis.error and analysis._opener.unread)
        self._text.show(message)
        tint = _TINTS["question" if question else "error" if analysis.error else "note"]
        look = _BANNER | {"background": f"{tint}22", "border-left": f"4px solid {tint}"}
        self.pane.param.update(visible=bool(message), styles=self.pane.styles | look)

    def _answer(self) -> None:
        if (question := self._question()) and (origin := self._analysis._opener.unread):
            value = self._choices.value if question.candidates else self._typed.value_input
            self._analysis._load(origin.with_options({**origin.options, question.option: value}))


class SelectionBar:
    """The selected mode, the steps to its neighbours, Reject or Accept, and Undo."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        styles = {"text-align": "center", "font-variant-numeric": "tabular-nums"}
        self._text = Text(
            sizing_mode=None, width=225, one_line=True, styles=styles, css_classes=["selection"]
        )
        self._text.pane.stylesheets = [*self._text.pane.stylesheets, _ON_A_PHONE]
        self._steps = [button(sign, lambda by=by: self._step(by)) for sign, by in (("‹", -1), ("›", 1))]
        self._verdict = button("Reject", lambda: reverse_verdict(analysis, analysis.selected), width=62)
        self._undo = button("Undo", analysis.undo)
        parts = self._steps[0], self._text.pane, self._steps[1], self._verdict, self._undo
        self.pane = bar(*parts, sizing_mode=None, styles={"gap": "6px"}, css_classes=["selection-bar"])
        analysis.param.watch(self._update, ["selected", "shown", "stale"])
        self._update()

    def _step(self, by: int) -> None:
        result, selected = self._analysis.shown, self._analysis.selected
        if result is None or not result.modes:
            return
        if selected in result.modes:
            index = result.modes.index(selected) + by
        else:
            index = sum(mode.frequency_hz < selected.frequency_hz for mode in result.modes) if selected else 0
            index += min(by, 0)
        self._analysis.selected = result.modes[index % len(result.modes)]

    def _update(self, *_: Any) -> None:
        analysis, mode = self._analysis, self._analysis.selected
        self._text.show(mode_name(analysis.shown, mode))
        for step in self._steps:
            step.disabled = not (analysis.shown and analysis.shown.modes)
        label = "Accept" if mode and mode.reason else "Reject"
        self._verdict.param.update(label=label, disabled=mode is None or analysis.stale)
        self._undo.disabled = not analysis.can_undo


def reverse_verdict(analysis: Analysis, mode: Mode | None) -> None:
    """Reject a mode, or accept a rejected candidate."""
    if mode is None:
        return
    try:
        (analysis.accept if mode.reason else analysis.drop)(mode)
    except InputError:
        analysis.note = "These modes are out of date. Wait for the new result, or go back with Undo."


def add_mode(analysis: Analysis, hz: float) -> None:
    """Add a mode, or say why that cannot be done."""
    try:
        analysis.add(hz)
    except InputError as error:
        analysis.note = str(error)


def add_field(analysis: Analysis) -> mui.TextInput:
    """For a mode that has no peak of its own to click."""

    def typed(event: Any) -> None:
        if not event.new.strip():
            return
        field.value = field.value_input = ""
        try:
            hz = float(event.new.lower().removesuffix("hz").replace(",", "."))
        except ValueError:
            analysis.note = "To add a mode, type its frequency in Hz as a number."
        else:
            add_mode(analysis, hz)

    field = small_field("Add a mode at … Hz", width=156)
    field.param.watch(typed, "value")
    return field


def axis_choice(analysis: Analysis) -> mui.RadioButtonGroup:
    """Linear or logarithmic, for all frequency axes."""
    widget = choice({"Linear": False, "Log": True}, value=analysis.log_frequency)
    widget.link(analysis, value="log_frequency", bidirectional=True)
    return widget
