"""Controls for the method's settings and for the options of reading."""

from collections.abc import Callable
from typing import Any

import panel as pn
import panel_material_ui as mui
import param

from automodal import InputError, Settings
from automodal.data.options import OPTIONS, Option

from ..stages import Analysis, Stage
from .parts import WIDE, Text, bar, button, choice, side_panel

_FIELD: dict[str, Any] = {
    **WIDE,
    "size": "small",
    "sx": {"& input, & label, & .MuiSelect-select": {"fontSize": "14px"}, "& p": {"mx": "4px", "my": 0}},
}
_AUTOMATIC = "automatic"


class NumberField:
    """A number that is typed. Left empty it is automatic, and the value that was chosen shows below it."""

    def __init__(self, label: str, apply: Callable[[float | None], None], about: str = "") -> None:
        self._apply, self._helper, self._text = apply, "", ""
        self.widget = mui.TextInput(label=label, description=about, **_FIELD)
        self.widget.param.watch(self._typed, "value")

    def show(self, value: float | None, chosen: float | None = None, automatic: bool = False) -> None:
        """Show the setting, and what was chosen if it is automatic."""
        self._text = "" if value is None else f"{value:.10g}"
        known = "" if chosen is None else f": {chosen:.5g}"
        self._helper = f"Auto{known}" if automatic and value is None else ""
        self.widget.param.update(value=self._text, helper_text=self._helper, error_state=False)

    def _typed(self, event: param.parameterized.Event) -> None:
        self.widget.param.update(helper_text=self._helper, error_state=False)
        if event.new == self._text:
            return
        try:
            self._apply(_number(event.new))
        except InputError as error:
            self.widget.param.update(helper_text=str(error), error_state=True)


def _number(text: str) -> float | None:
    try:
        number = float(text.replace(",", ".")) if text.strip() else None
    except ValueError:
        raise InputError("Type a number, or leave it empty.") from None
    return int(number) if number is not None and number.is_integer() else number


def band_fields(analysis: Analysis) -> pn.Row:
    """The two edges of the band."""
    stage = analysis.data

    def apply(edge: int, value: float | None) -> None:
        if analysis.frf is None:
            return
        whole = [float(hz) for hz in analysis.frf.freq_hz[[0, -1]]]
        band = list(stage.band or whole)
        band[edge] = whole[edge] if value is None else value
        stage.band = None if band == whole else Settings(band=(band[0], band[1])).band

    def update(*_: Any) -> None:
        chosen = stage.chosen.get("band", (None, None))
        for edge, field in enumerate(fields):
            field.show(stage.band[edge] if stage.band else None, chosen[edge], automatic=True)

    fields = [
        NumberField(label, lambda value, edge=edge: apply(edge, value))  # type: ignore[misc]
        for edge, label in enumerate(("From (Hz)", "To (Hz)"))
    ]
    stage.param.watch(update, ["band", "output"])
    update()
    return bar(*(field.widget for field in fields), styles={"align-items": "start"})


def _setting_field(stage: Stage, name: str) -> mui.TextInput:
    parameter: Any = stage.param[name]

    def apply(value: Any) -> None:
        value = getattr(Settings(), name) if value is None else value
        # The method's own check has the better message; the parameter's bounds catch the rest.
        Settings(**{name: value})
        try:
            setattr(stage, name, value)
        except ValueError:
            raise InputError(f"It can be at most {parameter.bounds[1]}.") from None
        update()

    def update(*_: Any) -> None:
        field.show(getattr(stage, name), stage.chosen.get(name), automatic=parameter.allow_None)

    field = NumberField(parameter.label, apply, parameter.doc)
    stage.param.watch(update, [name, "output"])
    update()
    return field.widget


def method_panel(analysis: Analysis) -> pn.Column:
    """Every setting of every stage."""
    data = analysis.data
    method = choice(
        {"Default": "default", "As in the paper": "paper"},
        value=data.method,
        sizing_mode="stretch_width",
    )
    method.link(data, value="method", bidirectional=True)
    items: list[Any] = [Text("Method and band", strong=True).pane, method, band_fields(analysis)]
    for stage in analysis.stages[1:]:
        items.append(Text(stage.title, strong=True).pane)
        names = [name for name in stage.settings if isinstance(stage.param[name], param.Number)]
        fields = [_setting_field(stage, name) for name in names]
        items += fields[:1] + ([bar(*fields[1:], styles={"align-items": "start"})] if fields[1:] else [])
        for name in stage.settings:
            if isinstance(stage.param[name], param.Boolean):
                look = ".MuiFormControlLabel-label { font-size: 14px !important; margin-left: 6px; }"
                items.append(
                    mui.Switch.from_param(stage.param[name], size="small", margin=(0, 6), stylesheets=[look])
                )
    return side_panel(*items, width=280, css_classes=["settings"])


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
        self._source: Any = None
        analysis.param.watch(self._update, ["frf", "error"])
        self._show_group()
        self._update()

    @staticmethod
    def _widget(option: Option) -> Any:
        label = option.name.replace("_", " ").capitalize()
        if option.choices:
            return mui.Select(
                label=label, options=[_AUTOMATIC, *option.choices], description=option.help, **_FIELD
            )
        return mui.TextInput(label=label, description=option.help, **_FIELD)

    def _show_group(self, *_: Any) -> None:
        self._fields.objects = [self._widgets[o.name] for o in OPTIONS if o.group == self._group.value]

    def _update(self, *_: Any) -> None:
        source = self._analysis._unread or self._analysis._source
        if source is self._source:
            return
        self._source, self._form.visible = source, bool(source.files)
        about = f"Of {source.name}. What is left empty, the files decide."
        self._about.show(about if source.files else "Its options appear here when you open a file.")
        for option in OPTIONS:
            value = source.options.get(option.name) or ""
            text = ", ".join(value) if isinstance(value, list | tuple) else str(value)
            chosen = next((known for known in option.choices if known.lower() == text.lower()), _AUTOMATIC)
            self._widgets[option.name].value = chosen if option.choices else text

    def _read_again(self) -> None:
        options = dict(self._source.options)
        for option in OPTIONS:
            value = self._widgets[option.name].value
            options[option.name] = None if option.choices and value == _AUTOMATIC else value.strip()
        self._analysis._load(self._source.with_options(options))
