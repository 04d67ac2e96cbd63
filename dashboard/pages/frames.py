"""What stands around a dashboard's header and body: a page of its own, or a notebook's cell."""

import panel as pn
import panel_material_ui as mui
from panel.util import edit_readonly
from panel_material_ui.base import BASE_TEMPLATE

from ..components.display import MENDS
from ..components.notebook import fitted_cell
from ..components.outbox import keep_sending
from ..plots.style import BLUE
from ..widgets.parts import GAP, LINE, NARROW, Text, column, when_narrow
from .visits import Resumable, Visit

HEADER_HEIGHT = 50
_DARK = {"default": "#14181d", "paper": "#14181d"}
_THEME = {
    "light": {"palette": {"primary": {"main": "#1b6fae"}}, "chart_style": "standard"},
    "dark": {"palette": {"primary": {"main": "#6cb4ea"}, "background": _DARK}, "chart_style": "standard"},
}
# The dashboard has its own header, which a notebook shows too.
_NO_APP_BAR = {"& .header, & .MuiToolbar-root": {"display": "none"}}
_SCROLLING = {f"@media {NARROW}": {"& .main-scroll": {"overflowY": "auto !important"}}}
_TEMPLATE = BASE_TEMPLATE.environment.from_string(
    "{% extends page %}{% block postamble %}{{ super() }}<script>{{ mend | safe }}</script>{% endblock %}",
    {"page": BASE_TEMPLATE, "mend": MENDS},
)


def framed_page(header: pn.Row, body: pn.layout.ListPanel, dashboard: Resumable | None = None) -> mui.Page:
    """A page that fills the window, with the name and the choice of theme around its header.

    On a server, a reload brings back the work on `dashboard`.
    """
    keep_sending()
    brand = Text("automodal", size=18, strong=True, sizing_mode=None, width=122, styles={"color": BLUE})
    theme = mui.ThemeToggle(margin=0, align="center")
    header.objects = [brand.pane, *header.objects, theme]
    if dashboard and (document := pn.state.curdoc) and document.session_context:
        header.append(Visit(dashboard, theme, document).tab)
    header.styles = header.styles | {"border-bottom": LINE, "padding": "3px 6px 3px 12px"}
    header.height, body.margin = HEADER_HEIGHT, (0, 10, 10, 4)
    body.stylesheets = [*body.stylesheets, when_narrow("margin-inline: 8px 6px")]
    page = mui.Page(
        main=[column(header, body)],
        meta_title="automodal",
        busy_indicator=None,
        theme_toggle=False,
        theme_config=_THEME,
        sx=_NO_APP_BAR | _SCROLLING,
        template=_TEMPLATE,
    )
    # A page follows the server's one busy flag, so any visitor's click would walk every page's models twice.
    with edit_readonly(page):
        page.busy = False
    return page


def framed_cell(header: pn.Row, body: pn.layout.ListPanel) -> pn.Column:
    """A block as wide as a notebook, which has no window to fill."""
    return fitted_cell(header, body, styles={"gap": GAP})
