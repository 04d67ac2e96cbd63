"""Simulated tests whose true modes are known, to learn from and to check `identify` against.

>>> from automodal.data import examples
>>> example = examples.plate(noise=0.05, rng=0)
>>> example.frf
FRF(accelerance, 2001 lines × 8 outputs × 2 inputs, 0 to 200 Hz)
"""

from collections.abc import Callable, Mapping
from types import MappingProxyType

from .campaign import Campaign, campaign
from .cantilever import beam
from .corner_plate import plate
from .example import Example
from .flaws import untidy
from .footbridge import footbridge
from .hammer import hammer_test
from .mass_chain import chain
from .pentagon_frame import pentagon
from .shaker import shaker_test
from .simulation import simulate

EXAMPLES: Mapping[str, Callable[..., Example]] = MappingProxyType(
    {"plate": plate, "pentagon": pentagon, "beam": beam, "chain": chain}
)

__all__ = [
    "EXAMPLES",
    "Campaign",
    "Example",
    "beam",
    "campaign",
    "chain",
    "footbridge",
    "hammer_test",
    "pentagon",
    "plate",
    "shaker_test",
    "simulate",
    "untidy",
]
