"""Controls for the options of reading."""

from typing import Any

import panel as pn
import panel_material_ui as mui

from automodal.data.options import OPTIONS, Option, chosen, statements

from ..content.origins import Origin
from ..content.remedies import field_label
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

    @property
    def origin(self) -> Origin:
        """The files that could not be read, or else those of the open test."""
        return self._analysis._opener.unread or self._analysis._origin

    def state(self, option: str, key: str, value: str) -> None:
        """Write KEY=VALUE into an option's field, or strike the key if the value is empty."""
        field = self._widgets[option]
        stated = statements((field.value,)) | {key: value}
        field.value = ", ".join(f"{name}={each}" for name, each in stated.items() if each)
        if option == "roles":
            left_out = self._widgets["leave_out"]
            left_out.value = ", ".join(name for name in chosen([left_out.value], [key]) if name != key)
        self._read.variant = "contained"

    def field(self, option: str) -> Any:
        """Bring an option's field to the front."""
        self._group.value = next(each.group for each in OPTIONS if each.name == option)
        return self._widgets[option]

    @staticmethod
    def _widget(option: Option) -> Any:
        label = field_label(option.name)
        if option.choices:
            return mui.Select(
                label=label, options=[_AUTOMATIC, *option.choices], description=option.help, **FIELD
            )
        return mui.TextInput(label=label, description=option.help, **FIELD)

    def _show_group(self, *_: Any) -> None:
        self._fields.objects = [self._widgets[o.name] for o in OPTIONS if o.group == self._group.value]

    def _update(self, *_: Any) -> None:
        if self.origin is self._origin:
            return
        self._origin, origin = self.origin, self.origin.anew()
        self._form.visible, self._read.variant = bool(origin.files), "outlined"
        about = f"Of {origin.name}. What is left empty, the files decide."
        self._about.show(about if origin.files else "Its options appear here when you open a file.")
        for option in OPTIONS:
            value = origin.options.get(option.name) or ""
            text = ", ".join(value) if isinstance(value, list | tuple) else str(value)
            named = next((known for known in option.choices if known.lower() == text.lower()), _AUTOMATIC)
            self._widgets[option.name].value = named if option.choices else text

    def _read_again(self) -> None:
        origin = self.origin.anew()
        options = dict(origin.options)
        for option in OPTIONS:
            value = self._widgets[option.name].value
            options[option.name] = None if option.choices and value == _AUTOMATIC else value.strip()
        self._analysis._load(origin.with_options(options))
