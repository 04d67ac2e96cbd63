"""One way in for every kind of file."""

import io
from typing import Any

import numpy as np

from automodal import FRF, InputError

from .options import checked


def read(source: Any, *, kind: str | None = None, geometry: Any = None, **options: Any) -> FRF:
    """Read FRFs from a path or an upload `(name, bytes)`; `OPTIONS` lists the keywords."""
    settings = checked({"kind": kind, **options})
    if isinstance(source, list) and len(source) == 1:
        source = source[0]
    name, content = (source[0], io.BytesIO(source[1])) if isinstance(source, tuple) else (source, source)
    try:
        with np.load(content, allow_pickle=False) as file:
            arrays = dict(file)
        freq_hz, H, stated = arrays["freq_hz"], arrays["H"], str(arrays["kind"])
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{name} is not a .npz with freq_hz, H and kind.") from None
    return FRF(freq_hz, H, settings.kind or stated, coherence=arrays.get("coherence"))
