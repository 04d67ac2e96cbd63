"""LDAQ's measurements: for each source a group of `time`, `data`, `channel_names` and `sample_rate`."""

from ...options import ReadSettings
from ..common.adding import add_entry, add_signal
from ..common.contents import Contents
from ..common.variables import Variables, columns_of, numbers, scalar, structs_with, texts

NAME = "LDAQ"


def from_variables(variables: Variables, file: str, settings: ReadSettings) -> Contents | None:
    found = Contents()
    for source in structs_with(variables, "data", "time", "sample_rate"):
        data, times = numbers(variables, f"{source}data"), numbers(variables, f"{source}time")
        names, rate = texts(variables, f"{source}channel_names"), scalar(variables, f"{source}sample_rate")
        columns = {} if data is None or times is None else columns_of(f"{source}data", data, times.size)
        if names and len(names) == len(columns):
            add_entry(found, file, f"{source}time", "time", len(next(iter(columns.values()))))
            for name, (key, samples) in zip(names, columns.items(), strict=True):
                add_signal(found, file, key, samples.real, rate, title=name).group = f"{source}data"
    # Sources run on clocks of their own; a slow one, such as a thermometer, is no part of the test.
    forces = [signal for signal in found.signals if signal.quantity == "force"]
    rate = max((signal.rate or 0 for signal in forces or found.signals), default=0)
    for signal in found.signals:
        if signal.rate != rate:
            signal.entry.leave_out("from a source with another rate")
            found.notices.append(f"{signal.name} is from a source with another rate, and was left out.")
    found.signals = [signal for signal in found.signals if signal.rate == rate]
    return found or None
