"""Pieces that the views are laid out from: text, cards and compact controls."""

from collections.abc import Iterable
from html import escape
from typing import Any

import panel as pn
import panel_material_ui as mui

LINE = "1px solid #8b95a140"
GAP = "8px"
SOFT = "var(--mui-palette-text-secondary, var(--jp-ui-font-color2, #6b7887))"
STRETCH: dict[str, Any] = {"sizing_mode": "stretch_both", "margin": 0}
WIDE: dict[str, Any] = {"sizing_mode": "stretch_width", "margin": 0}
FIELD: dict[str, Any] = {
    **WIDE,
    "size": "small",
    "sx": {"& input, & label, & .MuiSelect-select": {"fontSize": "14px"}, "& p": {"mx": "4px", "my": 0}},
}
_PLAIN_BUTTON = {
    "textTransform": "none",
    "minWidth": 0,
    "whiteSpace": "nowrap",
    "px": "10px",
    "fontSize": "13px",
}
SMALL_BUTTON = _PLAIN_BUTTON | {"&.MuiButton-sizeSmall": {"py": "2px"}}
# A column ends with a hidden button, which would still get its gap.
_NO_SCROLL_BUTTON = ".scroll-button { display: none; }"
_ONE_LINE = "div { overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }"


class Markup(pn.pane.HTML):
    """Sends only its text when that changes. Panel would send its style sheets again, as links to a CDN."""

    priority = False  # `pn.panel` must not choose it for strings

    def _update(self, ref: str, model: Any) -> None:
        model.text = self._transform_object(self.object)["object"]


class Text:
    """A pane whose content is always text, never markup."""

    def __init__(
        self, text: str = "", *, size: int = 13, strong: bool = False, soft: bool = False, **layout: Any
    ) -> None:
        styles = {
            "font-size": f"{size}px",
            "min-width": "0",
            "overflow-wrap": "anywhere",
            "line-height": "1.35",
        }
        styles |= {"font-weight": "600"} if strong else {}
        styles |= {"color": SOFT} if soft else {}
        sheets = [_ONE_LINE] if layout.pop("one_line", False) else []
        layout = {**WIDE, "align": "center", **layout, "styles": styles | layout.get("styles", {})}
        self.pane = Markup(disable_math=True, stylesheets=sheets, **layout)
        self.show(text)

    def show(self, text: str) -> None:
        """Replace the text; line breaks are kept."""
        self.pane.object = escape(text).replace("\n", "<br>")


def row(*items: Any, weight: float = 1, **layout: Any) -> pn.Row:
    """Items side by side, which share what space there is."""
    return pn.Row(*items, **STRETCH | layout, styles=_shared(weight) | {"gap": GAP})


def column(*items: Any, weight: float = 1, **layout: Any) -> pn.Column:
    """Items above each other, which share what space there is."""
    return pn.Column(
        *items, **STRETCH | layout, styles=_shared(weight) | {"gap": GAP}, stylesheets=[_NO_SCROLL_BUTTON]
    )


def stack(*plots: Any) -> pn.Column:
    """Plots above each other with no gap, over one frequency axis."""
    return pn.Column(*plots, **STRETCH, styles=_shared(1))


def bar(*items: Any, **layout: Any) -> pn.Row:
    """A line of controls."""
    styles = {"gap": GAP, "align-items": "center", "min-width": "0"} | layout.pop("styles", {})
    return pn.Row(*items, **WIDE | layout, styles=styles)


def card(title: str | Text, *body: Any, controls: Iterable[Any] = (), weight: float = 1) -> pn.Column:
    """A frame with a title, and controls to the right of it."""
    heading = title if isinstance(title, Text) else heading_text(title)
    styles = _shared(weight) | {"border": LINE, "border-radius": "8px", "overflow": "hidden"}
    return pn.Column(
        bar(heading.pane, *controls, height=30, margin=(4, 8, 0, 12)), *body, **STRETCH, styles=styles
    )


def heading_text(text: str = "") -> Text:
    """A card's title."""
    return Text(text, strong=True, one_line=True)


def side_panel(*items: Any, width: int = 270, **layout: Any) -> pn.Column:
    """A framed column of controls that scrolls."""
    styles = {
        "border": LINE,
        "border-radius": "8px",
        "padding": "10px 12px",
        "gap": "10px",
        "min-height": "0",
    }
    styles |= {"overflow": "hidden auto", "scrollbar-width": "thin"}
    # Without a height of its own, the column would grow with its content and never scroll.
    inner = pn.Column(*items, **STRETCH, styles=styles | {"position": "absolute", "inset": "0"})
    return pn.Column(inner, width=width, sizing_mode="stretch_height", margin=0, **layout)


def button(label: str, on_click: Any, variant: str = "outlined", **params: Any) -> mui.Button:
    """A small button that calls `on_click()`."""
    params = {"margin": 0, "align": "center", "size": "small", "disable_elevation": True, **params}
    return mui.Button(label=label, on_click=lambda _: on_click(), variant=variant, sx=SMALL_BUTTON, **params)


def choice(options: list[str] | dict[str, Any], **params: Any) -> mui.RadioButtonGroup:
    """A few alternatives, side by side."""
    look = {
        "& .MuiToggleButton-root": _PLAIN_BUTTON
        | {"fontSize": "12px", "py": "1px", "flex": "1 0 auto", "width": "auto"}
    }
    return mui.RadioButtonGroup(options=options, size="small", margin=0, align="center", sx=look, **params)


def picker(name: str, width: int = 150) -> mui.Select:
    """A compact drop-down for a card's title line. `offer` fills it."""
    look = {"fontSize": "13px", "& .MuiSelect-select": {"py": "2px"}}
    return mui.Select(size="small", width=width, margin=0, align="center", sx=look, css_classes=[name])


def offer(select: mui.Select, names: Iterable[str]) -> None:
    """Let `select` choose the index of one of these names, which may repeat."""
    options: dict[str, int] = {}
    for index, name in enumerate(map(inert, names)):
        options[f"{name} ({index + 1})" if name in options else name] = index
    if options != select.options:
        select.param.update(options=options, value=0, disabled=len(options) < 2)
        # The browser holds the chosen name, which is sent only with the value, and that may be 0 already.
        select.param.trigger("value")


def bulleted(notices: Iterable[str]) -> str:
    """One notice to a line."""
    return "\n".join(f"• {notice}" for notice in notices)


def inert(name: str) -> str:
    """Widgets draw :material/name: in a label as an icon; an invisible space keeps it text."""
    return name.replace(":material", ":\u200bmaterial")


def _shared(weight: float) -> dict[str, str]:
    return {"flex": f"{weight} 1 0", "min-width": "0", "min-height": "0"}
