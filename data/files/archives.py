"""Zip and gzip, unpacked within the limits."""

import io
import re
import zipfile
import zlib
from collections.abc import Sequence

from automodal import InputError

from .limits import check_size, parsing

# Deflate expands about a thousand times at most, so a step of this many bytes stays harmless.
INFLATE_STEP = 1 << 14
# The first bytes of a zip, and of one with no members.
ZIP_START, EMPTY_ZIP_START = b"PK\x03\x04", b"PK\x05\x06"
SAVED_INDEX, MANIFEST = "automodal.json", "manifest.json"


def open_zip(content: bytes, name: str, packed: int) -> zipfile.ZipFile:
    """The archive, once its declared sizes are known to be sane; `zipfile` never reads beyond them."""
    with parsing(name, "zip archive"):
        archive = zipfile.ZipFile(io.BytesIO(content))
    members = archive.infolist()
    check_size(sum(member.file_size for member in members), name, packed)
    if any(member.flag_bits & 1 for member in members):
        raise InputError(f"{name} is protected by a password. Unzip it and read the folder.")
    # The other methods are unpacked without a bound on the size.
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        raise InputError(f"{name} uses a compression other than deflate. Unzip it and read the folder.")
    return archive


def unzip(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> bytes:
    """One member's bytes, checked against its checksum."""
    with parsing(name, "zip archive"), archive.open(member) as stream:
        return stream.read(member.file_size + 1)


def inflate(data: bytes | memoryview, name: str, packed: int, before: int = 0) -> bytes:
    """A gzip or zlib stream unpacked within the limits, of which `before` bytes are already spent."""
    unpacker, pieces = zlib.decompressobj(wbits=47), []
    for at in range(0, len(data), INFLATE_STEP):
        pieces.append(unpacker.decompress(data[at : at + INFLATE_STEP]))
        before += len(pieces[-1])
        check_size(before, name, packed)
        if unpacker.unused_data.strip(b"\0"):
            raise ValueError("more follows the end of the compressed data")
    if not unpacker.eof:
        raise ValueError("the compressed data is cut short")
    return b"".join(pieces)


def zip_format(names: Sequence[str]) -> str:
    """Which of the formats that are zips has these members: "saved", "xlsx", "workbook" (.xlsb or .ods),
    another "document", "npz" (also with a manifest, as pydvma saves) or a plain "zip"."""
    if SAVED_INDEX in names:
        return "saved"
    if "xl/workbook.bin" in names or {"mimetype", "content.xml"} <= set(names):
        return "workbook"
    if MANIFEST in names and any(re.fullmatch(r"arrays/\d+_\w+\.npy", name) for name in names):
        return "npz"
    if "[Content_Types].xml" in names or "mimetype" in names:
        return "xlsx" if any(name.startswith("xl/") for name in names) else "document"
    return "npz" if names and all(name.endswith(".npy") and "/" not in name for name in names) else "zip"
