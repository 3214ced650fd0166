"""A single file that is compressed: by gzip, bzip2 or xz, or by zlib as Dataset-JSON's dsjc is."""

import bz2
import lzma
import re
import zlib
from collections.abc import Callable
from typing import Any

from monitor.data import limits
from monitor.data.table import Request

_UNPACKERS: dict[str, Callable[[], Any]] = {
    "gzip": lambda: zlib.decompressobj(16 + zlib.MAX_WBITS),
    "zlib": zlib.decompressobj,
    "bzip2": bz2.BZ2Decompressor,
    "xz": lambda: lzma.LZMADecompressor(memlimit=2**30),
}
_SIGNATURES = {"gzip": rb"\x1f\x8b", "bzip2": rb"BZh[1-9]1AY&SY", "xz": rb"\xfd7zXZ"}
# Of packed bytes at a time, so that a file of many small streams is not copied for each.
_STEP = 2**16


def compression(content: bytes) -> str | None:
    for method, signature in _SIGNATURES.items():
        if re.match(signature, content):
            return method
    try:
        # Zlib's two bytes could begin a text, so what follows them must unpack to JSON.
        start = zlib.decompressobj().decompress(content[:_STEP], 64)
    except zlib.error:
        return None
    return "zlib" if start.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{") else None


def unpack(request: Request, method: str) -> bytes:
    """Stops as soon as the limit is passed. A file may hold several streams, end to end."""
    content, parts, size = request.source.content, [], 0
    unpacker = _UNPACKERS[method]()
    damaged = request.unreadable("is compressed, and is damaged or cut short. Transfer it again.")
    for start in range(0, len(content), _STEP):
        packed = content[start : start + _STEP]
        while packed := packed.lstrip(b"\0") if unpacker.eof else packed:
            if unpacker.eof:
                unpacker = _UNPACKERS[method]()
            try:
                parts.append(unpacker.decompress(packed, limits.BYTES + 1 - size))
            except (zlib.error, lzma.LZMAError, OSError):
                raise damaged from None
            size += len(parts[-1])
            limits.enforce(request.source.name, size, limits.BYTES, "bytes when unpacked")
            packed = unpacker.unused_data
    if not unpacker.eof:
        raise damaged
    return b"".join(parts)
