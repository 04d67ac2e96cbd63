"""Controls for the method's settings."""

from collections.abc import Callable
from typing import Any

import panel as pn
import panel_material_ui as mui
import param

from automodal import InputError, Settings

from ..stages import Analysis, Stage
from .parts import FIELD, Text, bar, choice, side_panel


class NumberField:
    """A number that is typed. Left empty it is automatic, and the value that was chosen shows below it."""

    def __init__(self, label: str, apply: Callable[[float | None], None], about: str = "") -> None:
        self._apply, self._helper, self._text = apply, "", ""
        self.widget = mui.TextInput(label=label, description=about, **FIELD)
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
