"""LabVIEW's measurement files: .lvm text in segments, and TDMS through npTDMS."""

import io
import logging
import re
from dataclasses import dataclass, field

import numpy as np

from automodal.common.arrays import Array
from automodal.common.notices import Caution

from ...files.limits import check_size
from ...options import UNUSED, ReadSettings
from ..common import words
from ..common.adding import add_entry
from ..common.contents import Contents, Table, grouped, is_rising
from ..common.entries import tell_apart
from ..tables.columns import interpret

NAME = "LabVIEW"
# A step of more than so many usual ones is the pause between two records; rounding makes none so long.
JUMP = 10
_NUMBER = re.compile(r"(?i)[-+]?(\d|[.,]\d|nan$|inf$)")


@dataclass
class _Segment:
    """header: the cells after each key, which stand above their columns."""

    header: dict[str, list[str]]
    rows: list[list[str]] = field(default_factory=list)

    def cell(self, key: str, column: int) -> str:
        cells = self.header.get(key, [])
        # With an X column for each channel, some writers put a channel's facts above that one.
        shifted = len(self.header.get("X_Columns", [])) > 1 and self.header["X_Columns"][1] == "Multi"
        near = [cells[n] for n in (column, column - 1)[: 1 + shifted] if 0 < n < len(cells)]
        return next(filter(None, near), "")


def from_bytes(content: bytes, file: str, settings: ReadSettings) -> Contents | None:
    found = Contents()
    if content.startswith(b"LabVIEW Measurement"):
        tables = _lvm_tables(words.decoded(content), file, found)
    elif content.startswith(b"TDSm"):
        tables = _tdms_tables(content, file, found)
    else:
        return None
    tell_apart([entry for table in tables for entry in table.entries])
    for table in tables:
        found.add(interpret(table, settings))
    if not found:
        found.others["no channel with values"] += 1
    return found


def _table(file: str, along: str, axis: Array | None, channels: list[tuple[str, str, Array]]) -> Table:
    """channels: the name, unit and values of each. along: the name of the axis, with its unit."""
    names = [f"{name} [{unit}]" if words.is_unit(unit) else name for name, unit, _ in channels]
    columns = [values for _, _, values in channels]
    if axis is None:
        return Table(file, file, columns, names)
    return Table(file, file, [axis, *columns], [along, *names], roles={0: words.role(along)})


def _lvm_tables(text: str, file: str, found: Contents) -> list[Table]:
    separator = "," if re.search(r"(?m)^Separator,", text[:400]) else "\t"
    segments = [_Segment({})]
    for line in text.splitlines():
        cells = [cell.strip() for cell in line.split(separator)]
        if "X_Value" in segments[-1].header and any(cells) and (not cells[0] or _NUMBER.match(cells[0])):
            segments[-1].rows.append(cells)
        elif cells[0] and not cells[0].startswith("***"):
            if segments[-1].rows:
                segments.append(_Segment(dict(segments[-1].header)))
            segments[-1].header[cells[0]] = cells
    tables: list[Table] = []
    end = np.nan
    for segment in (each for each in segments if each.rows):
        table = _lvm_table(segment, file, found)
        axis, start = table.columns[0], _seconds(segment.cell("Time", 1))
        step = (axis[-1] - axis[0]) / max(len(axis) - 1, 1)
        last = (
            tables[-1] if tables and tables[-1].names == table.names and table.roles == {0: "time"} else None
        )
        # A continuous recording is written in pieces, which follow on by their axis or by the clock.
        if (
            last
            and min(abs(axis[0] - last.columns[0][-1] - step), np.nan_to_num(abs(start - end), nan=np.inf))
            < step
        ):
            table.columns[0] = axis - axis[0] + last.columns[0][-1] + step
            tables[-1] = Table(
                file, file, list(np.hstack([last.columns, table.columns])), table.names, roles=table.roles
            )
        else:
            tables.append(table)
        end = start + step * len(axis)
    return [piece for table in tables for piece in _at_breaks(table)]


def _lvm_table(segment: _Segment, file: str, found: Contents) -> Table:
    names = segment.header["X_Value"]
    width = names.index("Comment") if "Comment" in names else len(names)
    cells = ([*row, *[""] * width][:width] for row in segment.rows)
    columns = np.array([[_number(cell or "nan") for cell in row] for row in cells]).T
    held = [n for n in range(1, width) if names[n] != "X_Value" and not np.isnan(columns[n]).all()]
    columns = columns[:, : np.flatnonzero(~np.isnan(columns[held]).all(axis=0))[-1] + 1]
    start, step = (_number(segment.cell(key, held[0]) or "nan") for key in ("X0", "Delta_X"))
    axis = columns[0]
    if np.isnan(axis).all():
        axis = np.nan_to_num(start) + step * np.arange(len(axis))
        rounded = re.fullmatch(r"0[.,]0*([1-9]\d{0,2})", segment.cell("Delta_X", held[0]))
        if rounded and round(1 / step, 6) % 1:
            found.notices.append(
                Caution(
                    f"The file gives its step only as {rounded[0]}, so frequencies may be off by "
                    f"{50 / int(rounded[1]):.1g} %. Give the exact rate as the option sample_rate."
                )
            )
    over_frequency = "freq" in segment.cell("X_Dimension", held[0]).lower() or "Hz" in segment.cell(
        "X_Unit_Label", held[0]
    )
    along = "Frequency [Hz]" if over_frequency else "Time [s]"
    channels = [(names[n], segment.cell("Y_Unit_Label", n), columns[n]) for n in held]
    # LabVIEW calls the axis of a plain array time, with a step of 1.
    if step == 1 and not over_frequency:
        return _table(file, along, None, channels)
    return _table(file, along, axis, channels)


def _at_breaks(table: Table) -> list[Table]:
    """Records that were appended under one heading, where time starts again or jumps between equal parts."""
    if not table.roles or len(table.columns[0]) < 3:
        return [table]
    steps = np.diff(table.columns[0])
    breaks = (
        np.flatnonzero((steps < 0) | (steps > JUMP * np.mean(steps[steps <= np.quantile(steps, 0.9)]))) + 1
    )
    if not breaks.size or len(set(np.diff([0, *breaks, len(steps) + 1]))) > 1 or table.roles[0] != "time":
        return [table]
    pieces = np.split(np.array(table.columns), breaks, axis=1)
    return [Table(table.file, table.place, list(piece), table.names, roles=table.roles) for piece in pieces]


def _number(cell: str) -> float:
    return float(cell.replace(",", "."))


def _seconds(clock: str) -> float:
    parts = re.fullmatch(r"(\d+):(\d+):([\d.,]+)", clock)
    return 3600 * int(parts[1]) + 60 * int(parts[2]) + _number(parts[3]) if parts else np.nan


def _tdms_tables(content: bytes, file: str, found: Contents) -> list[Table]:
    from nptdms import TdmsFile
    from nptdms.log import log_manager

    log_manager.set_level(logging.ERROR)
    tables = []
    with TdmsFile.open(io.BytesIO(content)) as tdms:
        if tdms.file_status.incomplete_final_segment:
            found.notices.append(f"{file} is cut short; what it holds was read.")
        channels = [channel for group in tdms.groups() for channel in group.channels() if len(channel)]
        check_size(8 * sum(map(len, channels)), file, len(content))
        alike = grouped(channels, lambda c: (c.group_name, len(c), c.properties.get("wf_increment")))
        for (_, length, step), members in alike.items():
            facts, kept = members[0].properties, []
            for channel in members:
                values = channel[:]
                if values.dtype.kind == "M":
                    kept.append((channel.name, "s", (values - values[0]) / np.timedelta64(1, "s")))
                elif values.dtype.kind in "iufc" and length > 1:
                    unit = channel.properties.get("unit_string") or channel.properties.get(
                        "NI_UnitDescription", ""
                    )
                    kept.append(
                        (
                            channel.name,
                            str(unit),
                            values if values.dtype.kind == "c" else values.astype(float),
                        )
                    )
                else:
                    add_entry(found, file, channel.name, UNUSED, length, "no series of numbers")
            about = f"{facts.get('wf_xname', '')} {facts.get('wf_xunit_string', '')}"
            over_frequency = words.says(about, r"freq\w*|hz") or any(
                np.iscomplexobj(each[2]) for each in kept
            )
            # A step of 1 is what a plain array gets, and a channel of times or frequencies knows better.
            own = any(
                words.role(name) in ("time", "frequency") and is_rising(values) for name, _, values in kept
            )
            stated = step and not own and (step != 1 or over_frequency)
            axis = float(facts.get("wf_start_offset", 0)) + step * np.arange(length) if stated else None
            if kept:
                tables.append(_table(file, "Frequency [Hz]" if over_frequency else "Time [s]", axis, kept))
    return tables
