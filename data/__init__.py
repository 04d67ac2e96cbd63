"""Files in and out: `read` gives an FRF from whatever the analyser saved."""

from .options import OPTIONS, AmbiguousInput, Option
from .reading import read

__all__ = ["OPTIONS", "AmbiguousInput", "Option", "read"]
