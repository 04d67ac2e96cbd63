"""Among the signals of any files: which were sampled together."""

from collections import Counter
from dataclasses import replace

from ...files.sources import stem
from ...options import ReadSettings, chosen
from ..common import words
from ..common.contents import Signal, grouped

# What people call the files and variables of the two sides of a system.
INPUT_NAMES, OUTPUT_NAMES = r"u|f|in|inputs?|ref|reference", r"y|a|out|outputs?|resp\w*"


def simultaneous(signals: list[Signal], settings: ReadSettings) -> list[list[Signal]]:
    """The signals in groups that were sampled together."""
    by_file = grouped(signals, lambda signal: signal.file)
    stems = {file: stem(file) for file in by_file}
    wanted = [name.casefold() for name in chosen(settings.force or (), stems.values())]
    names = list(stems.values())
    apart = (
        any(name.casefold() in wanted for name in names)
        or any(all(signal.entry.role == "force" for signal in each) for each in by_file.values())
        or all(len(each) == 1 for each in by_file.values())
        or (
            any(words.says(n, INPUT_NAMES) for n in names) and any(words.says(n, OUTPUT_NAMES) for n in names)
        )
        or {words.quantity(name) == "force" for name in names} == {True, False}
    )
    if len(by_file) > 1 and apart:
        # Each file holds some channels of one test, and is named after them.
        signals = [
            replace(
                signal,
                name=stems[file] if len(each) == 1 else f"{stems[file]} {signal.name}",
                group=stems[file],
                quantity=signal.quantity or words.quantity(stems[file]),
            )
            for file, each in by_file.items()
            for signal in each
        ]
        return _takes(signals)
    return [take for each in by_file.values() for take in _takes(each)]


def _takes(signals: list[Signal]) -> list[list[Signal]]:
    """Signals split into successive takes, where a channel stands more than once."""
    keys = [(signal.channel or signal.name, signal.quantity) for signal in signals]
    counts = Counter(keys)
    takes = max(counts.values())
    if takes == 1:
        return [signals]
    if len(counts) == 1:
        return [[replace(signal, name=f"channel {n}", channel=None) for n, signal in enumerate(signals, 1)]]
    if set(counts.values()) == {takes}:
        same = [[s for s, key in zip(signals, keys, strict=True) if key == each] for each in counts]
        return [list(take) for take in zip(*same, strict=True)]
    size = len(signals) // takes
    if len(signals) % takes == 0 and all(
        len(set(keys[n : n + size])) == size for n in range(0, len(keys), size)
    ):
        return [signals[n : n + size] for n in range(0, len(signals), size)]
    return [[replace(s, name=f"{s.name} ({n})", channel=None) for n, s in enumerate(signals, 1)]]
