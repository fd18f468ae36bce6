"""Compressed files. A huge one is measured before it is kept, so a refusal costs little memory."""

import gzip
import io
import re
import zlib
from typing import Any

from carcore import limits
from carcore.errors import ReadError
from carcore.reading.progress import report_unpacked

_BLOCK = 2**22  # bytes
_KEPT_UNMEASURED = 2**27  # bytes; a file that unpacks to more is unpacked twice


def decompressed(content: bytes, name: str) -> bytes:
    """Unpack gzip, bzip2, xz or zlib. Any other content is returned as it is."""
    import bz2
    import lzma

    openers: dict[bytes, Any] = {
        rb"\x1f\x8b": gzip.open,
        rb"BZh[1-9](?:1AY&SY|\x17rE8P\x90)": bz2.open,
        rb"\xfd7zXZ": lzma.open,
    }
    try:
        for signature, opener in openers.items():
            if re.match(signature, content):
                return _unpack_with(opener, content, name)
        if _is_zlib(content, name):
            return _unpack_zlib(content, name)
    except (OSError, EOFError, zlib.error, lzma.LZMAError):
        raise ReadError(
            f'"{name}" is cut off or damaged and does not unpack. Copy it again.'
        ) from None
    return content


def _unpack_with(opener: Any, content: bytes, name: str) -> bytes:
    packed = io.BytesIO(content)
    unpacked = io.BytesIO()
    with opener(packed) as file:
        while block := file.read(_BLOCK):
            limits.check_decompressed_size(name, file.tell())
            report_unpacked(packed.tell() / len(content))
            if file.tell() <= _KEPT_UNMEASURED:
                unpacked.write(block)
        if unpacked.tell() == file.tell():
            return unpacked.getvalue()
        unpacked.close()
        file.seek(0)
        return bytes(file.read())


def _unpack_zlib(content: bytes, name: str) -> bytes:
    stream = zlib.decompressobj()
    rest = content
    size = 0
    while block := stream.decompress(rest, _BLOCK):
        rest = stream.unconsumed_tail
        size += len(block)
        limits.check_decompressed_size(name, size)
    return zlib.decompress(content)


def _is_zlib(content: bytes, name: str) -> bool:
    """Its two-byte header can also begin a text, such as "x^2", so more evidence is needed."""
    if not _has_zlib_header(content):
        return False
    if name.lower().endswith(".dsjc"):  # compressed Dataset-JSON
        return True
    try:
        opening = zlib.decompressobj().decompress(content[:4096], 64)
    except zlib.error:
        return False
    return opening.lstrip().startswith(b'{"')


def _has_zlib_header(content: bytes) -> bool:
    """The first byte names the deflate method, and the first two make a multiple of 31."""
    return len(content) >= 2 and content[0] & 0x8F == 8 and int.from_bytes(content[:2]) % 31 == 0
