"""What keeps a damaged or hostile file from doing harm: limits of size, and our own error for any failure."""

from collections.abc import Iterator
from contextlib import contextmanager

from automodal import InputError

# A file is held in memory while it is parsed, so this is what a well-equipped workstation can take.
MAX_BYTES = 8 * 10**9
# One file for each pair of 1,000 outputs and 50 inputs; more is a wrong folder.
MAX_FILES = 50_000
# Measurements compress 2 to 20 times and constant data about 1,000 times.
MAX_EXPANSION = 200
# Below this size even a wild expansion does no harm.
HARMLESS_BYTES = 50 * 10**6


def check_size(size: int, name: str, packed: int | None = None) -> None:
    """Refuse a size in bytes beyond the limit, or out of all proportion to the `packed` size."""
    if size > MAX_BYTES:
        raise InputError(
            f"{name} comes to {size / 1e9:,.1f} GB. The limit is {MAX_BYTES / 1e9:g} GB; export fewer "
            "points or a narrower band."
        )
    if packed is not None and size > max(HARMLESS_BYTES, MAX_EXPANSION * packed):
        raise InputError(
            f"{name} expands from {packed:,} to at least {size:,} bytes. No measurement packs more than "
            f"{MAX_EXPANSION} times; if this one does, save it without compression."
        )


@contextmanager
def parsing(name: str, what: str) -> Iterator[None]:
    """Turn whatever another library raises on a damaged file into our own error."""
    try:
        yield
    except InputError:
        raise
    except BaseException as error:
        # A library written in Rust reports a failure as a panic, which is no Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        detail = " ".join(str(error).split())[:120] or type(error).__name__
        raise InputError(f"{name} is a damaged {what} ({detail}). Copy or export it again.") from None
