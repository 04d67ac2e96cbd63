"""The saved analysis, described in docs/files.md.

`layout` says what a file holds of each step, in the terms of `entries`. `container` keeps that as a zip of
one JSON index and named arrays. `version_1` reads the older format. `analysis` joins them, and offers
`saved_bytes`, `load` and `is_saved`.
"""

from .analysis import VERSION, is_saved, load, saved_bytes

__all__ = ["VERSION", "is_saved", "load", "saved_bytes"]
