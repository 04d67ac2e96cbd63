"""Making a geometry from a simple figure, and editing it and the channels' places as text."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import panel as pn
import panel_material_ui as mui

from automodal import FRF, InputError
from automodal.common.words import counted
from automodal.data.meshes.layouts import LAYOUTS, laid_out, usual_row
from automodal.data.meshes.surfaces import triangulated
from automodal.data.meshes.typed import channels_text, geometry_texts, typed_channels, typed_geometry
from automodal.data.placing import numbered_channels, roving_force
from automodal.data.writers.uff import geometry_bytes

from ..components import Downloader
from ..content.shapes import file_stem
from ..stages import Analysis
from .parts import FIELD, WIDE, Text, bar, button, card, choice, heading_text

_TABLES = {
    "Nodes": "A row for each node: number, x, y, z. A table from a spreadsheet can be pasted.",
    "Lines": "Each row is a run of nodes to join, such as 1, 2, 3.",
    "Surfaces": "Each row is the corners of one face in turn, such as 1, 2, 5, 4.",
    "Outputs": "A row for each response in turn: its node and direction, such as 12 -Z.",
    "Inputs": "A row for each force in turn: its node and direction, such as 12 -Z.",
}
# The labels of a figure's points per row and two sizes; "" where it has none.
_FIELDS = {
    "line": ("", "Length", ""),
    "grid": ("Points per row", "Width", "Height"),
    "ring": ("", "Diameter", ""),
    "cylinder": ("Points per ring", "Diameter", "Height"),
}
_TEXT_LOOK = {"& textarea": {"fontFamily": "monospace", "fontSize": "12px"}}
_INSET: dict[str, Any] = {"margin": (8, 12, 0, 12)}
_WRAPPING = {"flex-wrap": "wrap"}


class GeometryEditor:
    """Every change goes through the analysis, so Undo takes it back and the saved analysis holds it."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._frf: FRF | None = None
        self._layout = choice({name.capitalize(): name for name in LAYOUTS}, value="grid")
        self._sizes = [mui.TextInput(**FIELD, styles={"min-width": "0"}) for _ in range(3)]
        tick = {"size": "small", "margin": 0, "align": "center", "sx": {"& + span": {"fontSize": "13px"}}}
        self._winding = mui.Checkbox(label="Back and forth", **tick)
        self._radial = mui.Checkbox(label="Z points outward", value=True, **tick)
        self._table = choice(list(_TABLES))
        self._texts = {
            name: mui.TextAreaInput(label=name, rows=7, max_length=10**7, sx=_TEXT_LOOK, **WIDE | _INSET)
            for name in _TABLES
        }
        self._help = Text(size=12, soft=True, margin=(6, 12, 0, 12))
        self._heading, self._downloader = heading_text(), Downloader(width=0, height=0, margin=0)
        self._download = button("Download geometry", self._export)
        self._triangulate = button("Triangulate", lambda: self._try(self._span))
        make = button("Make geometry", lambda: self._try(self._make), "contained")
        apply = button("Apply", lambda: self._try(self._apply), "contained")
        self.pane: pn.Column = card(
            self._heading,
            bar(self._layout, **_INSET),
            bar(*self._sizes, margin=(12, 12, 0, 12)),
            bar(make, self._winding, self._radial, styles=_WRAPPING, min_height=36, **_INSET),
            bar(self._table, margin=(18, 12, 0, 12)),
            self._help.pane,
            *self._texts.values(),
            bar(
                apply,
                self._triangulate,
                self._download,
                self._downloader,
                margin=(8, 12),
                styles=_WRAPPING,
            ),
        )
        self.pane.styles = self.pane.styles | {"overflow": "hidden auto", "scrollbar-width": "thin"}
        for widget in (self._layout, self._table):
            widget.param.watch(self._arrange, "value")

    def update(self) -> None:
        """Show the analysis' present geometry, if that is another than before."""
        frf = self._analysis.frf
        if frf is None or frf is self._frf:
            return
        self._frf, geometry = frf, frf.geometry
        texts = (*geometry_texts(geometry), channels_text(frf.outputs), channels_text(frf.inputs))
        for area, text in zip(self._texts.values(), texts, strict=True):
            area.param.update(value=text, value_input=text)
        self._heading.show(f"Lay out {counted(len(self._nodes()), 'measured point')}")
        self._download.disabled = geometry is None
        self._arrange()

    def _nodes(self) -> list[int]:
        assert self._frf
        return sorted({channel.node for channel in numbered_channels(self._frf)})

    def _arrange(self, *_: Any) -> None:
        layout = self._layout.value
        usual = (f"Auto: {usual_row(layout, len(self._nodes()))}", "Auto: 1", "Auto: square cells")
        for field, label, automatic in zip(self._sizes, _FIELDS[layout], usual, strict=True):
            field.param.update(label=label, visible=bool(label), helper_text=automatic)
        self._winding.visible, self._radial.visible = bool(_FIELDS[layout][0]), layout in ("ring", "cylinder")
        self._help.show(_TABLES[self._table.value])
        for name, area in self._texts.items():
            area.visible = name == self._table.value

    def _try(self, act: Callable[[FRF], None]) -> None:
        assert self._frf
        try:
            act(self._frf)
        except InputError as error:
            self._analysis.error = error

    def _make(self, frf: FRF) -> None:
        per_row, width, height = map(_number, self._sizes)
        if per_row is not None and not per_row.is_integer():
            raise InputError(f"{self._sizes[0].label} is {per_row:g}. Give a whole number.")
        geometry = laid_out(
            self._layout.value,
            self._nodes(),
            None if per_row is None else int(per_row),
            width=width,
            height=height,
            back_and_forth=self._winding.value,
            radial=self._radial.value,
        )
        numbered = numbered_channels(frf)
        if not (frf.outputs or frf.inputs):
            numbered = tuple(replace(channel, direction="+Z") for channel in numbered)
        sides = (frf.outputs, numbered) if roving_force(frf) else (numbered, frf.inputs)
        self._analysis._place(geometry, *sides)

    def _span(self, frf: FRF) -> None:
        self._apply(frf, span=True)

    def _apply(self, frf: FRF, span: bool = False) -> None:
        nodes, lines, faces, outputs, inputs = (area.value_input or "" for area in self._texts.values())
        geometry, notices = typed_geometry(nodes, lines, "" if span else faces, frf.geometry)
        if span:
            geometry = replace(geometry, faces=triangulated(geometry))
            if not len(geometry.faces):
                raise InputError("These nodes lie on one line, so they span no surface.")
        self._analysis._place(
            geometry,
            typed_channels(outputs, frf.outputs, frf.H.shape[1], "Outputs"),
            typed_channels(inputs, frf.inputs, frf.H.shape[2], "Inputs"),
        )
        self._analysis.note = " ".join([self._analysis.note, *notices]).strip()

    def _export(self) -> None:
        if (frf := self._frf) and frf.geometry:
            self._downloader.send(f"{file_stem(frf)}_geometry.uff", geometry_bytes(frf.geometry, frf.name))


def _number(field: mui.TextInput) -> float | None:
    if not (field.visible and (text := (field.value_input or "").strip())):
        return None
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise InputError(f"{field.label} is {text[:40]!r}. Give a number, or leave it empty.") from None
