"""Pieces that the views are laid out from: text, cards and compact controls."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

import panel as pn
import panel_material_ui as mui

from automodal.common.words import counted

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
_FOLD = """
summary { overflow: hidden; text-overflow: ellipsis; white-space: nowrap; cursor: pointer; }
details { contain: inline-size; }
details[open] span { display: none; }
ul { max-height: 120px; margin: 2px 0; padding-left: 18px; overflow-y: auto; overflow-wrap: anywhere; }
"""
# Below this width (menu.css and findings.css have it too) cards stand above each other, and the page scrolls.
NARROW = "(max-width: 900px)"


def when_narrow(*declarations: str) -> str:
    """A style sheet that overrules a part's own layout in a narrow window."""
    return f"@media {NARROW} {{ :host {{ {' '.join(f'{each} !important;' for each in declarations)} }} }}"


_GROWING = "flex: 1 0 auto", "height: auto", "max-height: none", "width: auto", "align-self: stretch"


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
        sheets += [] if "sizing_mode" in layout else [when_narrow(f"min-width: {110 if strong else 300}px")]
        layout = {**WIDE, "align": "center", **layout, "styles": styles | layout.get("styles", {})}
        self.pane = Markup(disable_math=True, stylesheets=sheets, **layout)
        self.show(text)

    def show(self, text: str) -> None:
        """Replace the text; line breaks are kept."""
        self.pane.object = escape(text).replace("\n", "<br>")


class Fold:
    """A list of texts that takes one line until it is opened."""

    def __init__(self, noun: str, **layout: Any) -> None:
        self._noun = noun
        styles = {"font-size": "12px", "color": SOFT, "min-width": "0", "flex": "none"}
        self.pane = Markup(disable_math=True, stylesheets=[_FOLD], styles=styles, **WIDE | layout)

    def show(self, texts: Sequence[str]) -> None:
        """Replace the texts; without any, it is hidden."""
        start, items = escape(" ".join(texts[:1])), "".join(f"<li>{escape(text)}</li>" for text in texts)
        summary = f"<summary>{counted(len(texts), self._noun)}<span>: {start}</span></summary>"
        self.pane.param.update(object=f"<details>{summary}<ul>{items}</ul></details>", visible=bool(texts))


def row(*items: Any, weight: float = 1, **layout: Any) -> pn.Row:
    """Items side by side, which share what space there is."""
    sheets = [when_narrow(*_GROWING, "flex-direction: column")]
    return pn.Row(*items, **STRETCH | layout, styles=_shared(weight) | {"gap": GAP}, stylesheets=sheets)


def column(*items: Any, weight: float = 1, **layout: Any) -> pn.Column:
    """Items above each other, which share what space there is."""
    sheets = [_NO_SCROLL_BUTTON, when_narrow(*_GROWING)]
    return pn.Column(*items, **STRETCH | layout, styles=_shared(weight) | {"gap": GAP}, stylesheets=sheets)


def stack(*plots: Any) -> pn.Column:
    """Plots above each other with no gap, over one frequency axis."""
    sheets = [when_narrow(f"min-height: {170 * len(plots)}px")]
    return pn.Column(*plots, **STRETCH, styles=_shared(1), stylesheets=sheets)


def bar(*items: Any, **layout: Any) -> pn.Row:
    """A line of controls."""
    styles = {"gap": GAP, "align-items": "center", "min-width": "0"} | layout.pop("styles", {})
    sheets = [
        when_narrow(
            "flex-wrap: wrap",
            "height: auto",
            "row-gap: 4px",
            "flex-shrink: 0",
            "flex-basis: auto",
            "max-height: none",
            "max-width: 100%",
        )
    ]
    return pn.Row(*items, **WIDE | layout, styles=styles, stylesheets=sheets)


def card(title: str | Text, *body: Any, controls: Iterable[Any] = (), weight: float = 1) -> pn.Column:
    """A frame with a title, and controls to the right of it."""
    heading = title if isinstance(title, Text) else heading_text(title)
    styles = _shared(weight) | {"border": LINE, "border-radius": "8px", "overflow": "hidden"}
    wrapping = {"flex-wrap": "wrap", "row-gap": "2px", "flex": "none"}
    top = bar(heading.pane, *controls, min_height=30, margin=(4, 8, 0, 12), styles=wrapping)
    return pn.Column(
        top, *body, **STRETCH, styles=styles, stylesheets=[when_narrow(*_GROWING, "min-height: 340px")]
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
    inner.stylesheets = [when_narrow(*_GROWING, "position: static")]
    sheets = [when_narrow(*_GROWING)]
    return pn.Column(inner, width=width, sizing_mode="stretch_height", margin=0, stylesheets=sheets, **layout)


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


def small_field(placeholder: str, **params: Any) -> mui.TextInput:
    """A compact line of text for a card's title or foot."""
    look = {"& input": {"fontSize": "13px", "py": "3px", "px": "8px"}}
    params = {"margin": 0, "align": "center", **params}
    return mui.TextInput(placeholder=placeholder, size="small", sx=look, **params)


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
