"""How much memory some data takes."""

import sys
from dataclasses import is_dataclass
from typing import Any

import numpy as np


def footprint(data: Any) -> int:
    """The bytes of nested dataclasses, containers and arrays. What is shared counts once."""
    return sum(parts(data).values())


def parts(data: Any) -> dict[int, int]:
    """The bytes of each object within `data`, by its `id`."""
    sizes: dict[int, int] = {}
    waiting = [data]
    while waiting:
        each = waiting.pop()
        if id(each) in sizes:
            continue
        # An array's size includes its values only if it owns them.
        sizes[id(each)] = sys.getsizeof(each)
        if isinstance(each, np.ndarray):
            waiting.append(each.base)
        elif isinstance(each, memoryview):
            waiting.append(each.obj)
        elif isinstance(each, dict):
            waiting += each.values()
        elif isinstance(each, tuple | list | set | frozenset):
            waiting += each
        elif is_dataclass(each):
            waiting += getattr(each, "__dict__", {}).values()
    return sizes
