"""Points that share a node number and differ in name, as the set-ups and components of Testlab do."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

from automodal import Channel

from ..common.contents import Contents, grouped
from ..common.points import points_in

# A point as a file numbers it, its name there, and that file.
_Named = tuple[Channel, str, str]


def with_needed_names(found: Contents) -> None:
    """Give points their names where the numbers alone do not tell them apart."""
    traces = found.frfs + found.coherences
    forces = [signal for signal in found.signals if signal.channel and signal.quantity == "force"]
    responses = [signal for signal in found.signals if signal.channel and signal.quantity != "force"]
    for n, side in enumerate(("output", "input")):
        named = _namer([(getattr(trace, side), trace.aliases[n], trace.file) for trace in traces])
        for trace in traces:
            setattr(trace, side, named(getattr(trace, side), trace.aliases[n]))
    for signals in grouped(
        (s for s in found.signals if s.alias and not s.channel), lambda s: s.file
    ).values():
        for signal in signals if len({each.alias for each in signals}) == len(signals) else ():
            signal.name = signal.alias
    taken: set[int] = set()
    for signals in (responses, forces):
        named = _namer([(signal.channel, signal.alias, signal.file) for signal in signals if signal.channel])
        for signal in signals:
            if signal.channel and (point := named(signal.channel, signal.alias)) != signal.channel:
                taken |= {point.node} if point.name == signal.alias else set()
                signal.channel, signal.name = point, point.name
            elif signal.channel and signal.quantity == "force" and taken:
                # Its number counts channels, like those that the names replaced; it is no driving point.
                numbers = [each.node for each in points_in(signal.alias)] or [max(taken) + 1]
                signal.channel = Channel(numbers[-1], signal.channel.direction, signal.alias)


def _namer(points: list[_Named]) -> Callable[[Channel, str], Channel]:
    names: dict[Channel, set[str]] = defaultdict(set)
    within_file: dict[tuple[Channel, str], set[str]] = defaultdict(set)
    for point, name, file in points:
        names[point] |= {name} - {""}
        within_file[point, file] |= {name} - {""}
    if all(len(each) <= 1 for each in names.values()):
        return lambda point, name: point
    numbers = {name: [each.node for each in points_in(name)] for _, name, _ in points}
    # Set-ups count their channels from 1 again, and then the names carry the points' own numbers.
    numbered = (
        all(len(each) <= 1 for each in within_file.values())
        and all(len(each) == 1 for each in numbers.values())
        and len({(numbers[name][0], point.direction) for point, name, _ in points})
        == len({(name, point) for point, name, _ in points})
    )

    def named(point: Channel, name: str) -> Channel:
        if not point.node or not (name or numbered):
            return point
        if numbered:
            return Channel(numbers[name][0], point.direction, name)
        return replace(point, name=f"{name} {point.node}{point.direction}")

    return named
