"""Controls for the options of reading."""

from typing import Any

import panel as pn
import panel_material_ui as mui

from automodal.data.options import OPTIONS, Option

from ..stages import Analysis
from .parts import FIELD, WIDE, Text, button, choice

_AUTOMATIC = "automatic"


class ReadingPanel:
    """The options of `read`, for files that were read wrongly or not at all."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._widgets = {option.name: self._widget(option) for option in OPTIONS}
        self._about = Text(size=12, soft=True)
        groups = list(dict.fromkeys(option.group for option in OPTIONS))
        self._group = choice({group.capitalize(): group for group in groups}, sizing_mode="stretch_width")
        self._group.param.watch(self._show_group, "value")
        self._fields = pn.Column(**WIDE, styles={"gap": "14px", "padding-top": "6px"})
        self._read = button("Read again", self._read_again, sizing_mode="stretch_width")
        self._form = pn.Column(self._read, self._group, self._fields, **WIDE, styles={"gap": "10px"})
        self.pane = pn.Column(self._about.pane, self._form, **WIDE, styles={"gap": "8px"})
        self._origin: Any = None
        analysis.param.watch(self._update, ["frf", "error"])
        self._show_group()
        self._update()

    @staticmethod
    def _widget(option: Option) -> Any:
        label = option.name.replace("_", " ").capitalize()
        if option.choices:
            return mui.Select(
                label=label, options=[_AUTOMATIC, *option.choices], description=option.help, **FIELD
            )
        return mui.TextInput(label=label, description=option.help, **FIELD)

    def _show_group(self, *_: Any) -> None:
        self._fields.objects = [self._widgets[o.name] for o in OPTIONS if o.group == self._group.value]

    def _update(self, *_: Any) -> None:
        origin = self._analysis._opener.unread or self._analysis._origin
        if origin is self._origin:
            return
        self._origin, self._form.visible = origin, bool(origin.files)
        about = f"Of {origin.name}. What is left empty, the files decide."
        self._about.show(about if origin.files else "Its options appear here when you open a file.")
        for option in OPTIONS:
            value = origin.options.get(option.name) or ""
            text = ", ".join(value) if isinstance(value, list | tuple) else str(value)
            chosen = next((known for known in option.choices if known.lower() == text.lower()), _AUTOMATIC)
            self._widgets[option.name].value = chosen if option.choices else text

    def _read_again(self) -> None:
        options = dict(self._origin.options)
        for option in OPTIONS:
            value = self._widgets[option.name].value
            options[option.name] = None if option.choices and value == _AUTOMATIC else value.strip()
        self._analysis._load(self._origin.with_options(options))
