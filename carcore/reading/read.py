"""Open a file, tell its format from its content, and hand it to a reader."""

import gzip
import hashlib
import io
import re
import zlib
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO

from carcore import limits
from carcore.errors import ReadError
from carcore.plan import checks
from carcore.plan.read_options import ReadOptions
from carcore.reading.formats import BINARY_FORMATS, detect_format
from carcore.reading.isolation.parent import read_in_child
from carcore.reading.progress import report
from carcore.reading.statistical.dataset_json import read_dataset_json
from carcore.reading.text.delimited import read_text
from carcore.table import Table

_BLOCK = 2**22


def read_table(
    source: str | PathLike[str] | bytes | BinaryIO,
    reading: ReadOptions | Mapping[str, Any] | None = None,
    *,
    name: str | None = None,
    **overrides: Any,
) -> Table:
    """Read a data file of any supported format.

    Parameters
    ----------
    source : a path, the file's bytes, or a file opened in binary mode
    reading : overrides for what is detected, such as a plan's ``reading``
    name : what to call the file in messages
    **overrides : single fields of ``ReadOptions``, such as ``sheet="Data"``
    """
    as_options = checks.record(ReadOptions)
    options = as_options("reading", as_options("reading", reading or {}).to_dict() | overrides)
    name, content = _load(source, name)
    report(0)
    digest = hashlib.sha256(content).hexdigest()
    content = _decompress(content, name)
    if not content or content.isspace():
        raise ReadError(f'"{name}" is empty. Export the data again.')
    kind = detect_format(content, name)
    if kind in BINARY_FORMATS:
        table = read_in_child(kind, content, name, options)
    else:
        table = (read_dataset_json if kind == "json" else read_text)(content, name, options)
    if table.frame.empty:
        raise ReadError(f'"{name}" has no rows of data. Check the file, and its header row.')
    report(1)
    return replace(table, sha256=digest, file_format=kind)


def _load(source: str | PathLike[str] | bytes | BinaryIO, name: str | None) -> tuple[str, bytes]:
    if isinstance(source, str | PathLike):
        path = Path(source)
        try:
            limits.check_file_size(name or path.name, path.stat().st_size)
            with path.open("rb") as file:
                return _load(file, name or path.name)
        except OSError as error:
            raise ReadError(f'Cannot open "{path}": {error.strerror}. Check the path.') from None
    name = name or Path(str(getattr(source, "name", "data"))).name
    content = source if isinstance(source, bytes) else source.read(limits.FILE_BYTES + 1)
    limits.check_file_size(name, len(content))
    return name, content.encode() if isinstance(content, str) else content


def _decompress(content: bytes, name: str) -> bytes:
    """Unpack gzip, bzip2, xz or zlib, measuring first so that a refusal costs no memory."""
    import bz2
    import lzma

    openers: dict[bytes, Any] = {
        rb"\x1f\x8b": gzip.open,
        rb"BZh[1-9](?:1AY&SY|\x17rE8P\x90)": bz2.open,
        rb"\xfd7zXZ": lzma.open,
    }
    opener = next((f for magic, f in openers.items() if re.match(magic, content)), None)
    try:
        if opener:
            with opener(io.BytesIO(content)) as file:
                while file.read(_BLOCK):
                    limits.check_decompressed_size(name, file.tell())
                file.seek(0)
                return bytes(file.read())
        if _is_zlib(content, name):
            stream, rest, size = zlib.decompressobj(), content, 0
            while block := stream.decompress(rest, _BLOCK):
                rest, size = stream.unconsumed_tail, size + len(block)
                limits.check_decompressed_size(name, size)
            return zlib.decompress(content)
    except (OSError, EOFError, zlib.error, lzma.LZMAError):
        raise ReadError(
            f'"{name}" is cut off or damaged and does not unpack. Copy it again.'
        ) from None
    return content


def _is_zlib(content: bytes, name: str) -> bool:
    """Its two-byte header can also begin a text, such as "x^2", so more evidence is needed."""
    if len(content) < 2 or content[0] & 0x8F != 8 or int.from_bytes(content[:2]) % 31:
        return False
    if name.lower().endswith(".dsjc"):
        return True
    try:
        return zlib.decompressobj().decompress(content[:4096], 64).lstrip().startswith(b'{"')
    except zlib.error:
        return False
