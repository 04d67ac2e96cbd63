"""Controls for the method's settings."""

from collections.abc import Callable
from typing import Any

import panel as pn
import panel_material_ui as mui
import param

from automodal import InputError, Settings
from automodal.model.windows import WINDOWS

from ..stages import Analysis, Stage, amending
from .parts import FIELD, WIDE, Text, bar, choice, inert, side_panel

_IN_PER_CENT = {"max_damping": "Highest damping (%)", "min_share": "Least share of a peak (%)"}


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


def exclude_field(analysis: Analysis) -> mui.MultiChoice:
    """The channels and single FRFs that are left out of the fit."""
    field = mui.MultiChoice(label="Leave out", **WIDE | {"margin": (0, 0, 8, 0)}, css_classes=["exclude"])

    def present() -> list[str]:
        return (
            [amending.by_number(analysis.frf, name) for name in analysis.data.exclude] if analysis.frf else []
        )

    def update(*_: Any) -> None:
        if (frf := analysis.frf) is None:
            return
        sides = {"output": frf.output_labels, "input": [] if frf.ambient else frf.input_labels}
        labels = {f"{side} {n}": label for side, each in sides.items() for n, label in enumerate(each, 1)}
        offered = [name for name in labels if len(sides[name.split()[0]]) > 1]
        options: dict[str, str] = {}
        for name in dict.fromkeys(offered + present()):
            label = inert(" / ".join(labels.get(part, part) for part in name.split(" / ")))
            options[f"{label} ({name})" if label in options else label] = name
        field.param.update(options=options, value=present(), disabled=not options)

    def chosen(_: Any) -> None:
        if set(field.value or ()) != set(present()):
            analysis.data.exclude = tuple(field.value or ())

    update()
    field.param.watch(chosen, "value")
    analysis.param.watch(update, "frf")
    analysis.data.param.watch(update, "exclude")
    return field


def window_fields(analysis: Analysis) -> tuple[mui.Select, mui.TextInput]:
    """What an analyser did to the FRFs. For time records that is known, and they are hidden."""

    def chosen(_: Any) -> None:
        if (
            analysis.frf
            and (name := None if window.value == "unknown" else window.value) != analysis.frf.window
        ):
            analysis._amend(amending.windowed, window=name)

    def typed(value: float | None) -> None:
        if value is not None and not 0 <= value < float("inf"):
            raise InputError("Type a rate of 0 or more.")
        if analysis.frf and (value or 0) != analysis.frf.window_decay:
            analysis._amend(amending.windowed, window_decay=value or 0)

    def update(*_: Any) -> None:
        if frf := analysis.frf:
            window.value = frf.window or "unknown"
            decay.show(frf.window_decay or None)
            window.visible = decay.widget.visible = frf.records is None and frf.ambient is None

    about = "Of the blocks of a random force. Choose none for hits, bursts, whole periods and stepped sines."
    window = mui.Select(
        label="Analyser's window",
        options=["unknown", *WINDOWS],
        description=about,
        css_classes=["window"],
        **FIELD,
    )
    about = "β of an exponential window exp(−βt) on the responses. It is taken off the damping."
    decay = NumberField("Window decay (1/s)", typed, about)
    update()
    window.param.watch(chosen, "value")
    analysis.param.watch(update, "frf")
    return window, decay.widget


def _setting_field(stage: Stage, name: str) -> mui.TextInput:
    parameter: Any = stage.param[name]
    label, per_cent = _IN_PER_CENT.get(name, parameter.label), name in _IN_PER_CENT

    def shown(value: float | None) -> float | None:
        return 100 * value if per_cent and value is not None else value

    def apply(value: Any) -> None:
        if per_cent and value is not None:
            if not 0 <= value < 100 or (value == 0 and name == "max_damping"):
                raise InputError("Type per cent, between 0 and 100.")
            value /= 100
        value = getattr(Settings(), name) if value is None else value
        # The method's own check has the better message; the parameter's bounds catch the rest.
        Settings(**{name: value})
        try:
            setattr(stage, name, value)
        except ValueError:
            raise InputError(f"It can be at most {parameter.bounds[1]}.") from None
        update()

    def update(*_: Any) -> None:
        field.show(shown(getattr(stage, name)), shown(stage.chosen.get(name)), automatic=parameter.allow_None)

    field = NumberField(label, apply, parameter.doc)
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
