"""Counts and lists in the words of a message."""

from collections.abc import Iterable

# More items than this would bury the message.
MOST_LISTED = 12


def listed(items: Iterable[object], unit: str = "") -> str:
    """The first few items, joined by commas and followed by their unit and by how many more there are."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - MOST_LISTED} more" if len(texts) > MOST_LISTED else ""
    return ", ".join(texts[:MOST_LISTED]) + (f" {unit}" if unit else "") + rest


def counted(count: int, noun: str) -> str:
    """As in "1 mode" and "1,200 lines"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
