"""Open a file, tell its format from its content, and hand it to a reader."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO

from carcore import limits
from carcore.errors import ReadError
from carcore.plan import checks
from carcore.plan.read_options import ReadOptions
from carcore.reading.compression import decompressed
from carcore.reading.formats import BINARY_FORMATS, detect_format
from carcore.reading.isolation.parent import read_in_child
from carcore.reading.progress import reading_a_file
from carcore.reading.statistical.dataset_json import read_dataset_json
from carcore.reading.text.delimited import read_text
from carcore.table import Table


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

    Returns
    -------
    A ``Table`` with the data, their labels, the options that were used, and ``notes`` on whatever
    was assumed or changed in reading.
    """
    as_options = checks.record(ReadOptions)
    given = as_options("reading", reading or {})
    options = as_options("reading", given.to_dict() | overrides)
    name, content = _load(source, name)
    with reading_a_file():
        return _read(content, name, options)


def _read(content: bytes, name: str, options: ReadOptions) -> Table:
    digest = hashlib.sha256(content).hexdigest()
    content = decompressed(content, name)
    if not content or content.isspace():
        raise ReadError(f'"{name}" is empty. Export the data again.')
    kind = detect_format(content, name)
    if kind in BINARY_FORMATS:
        table = read_in_child(kind, content, name, options)
    elif kind == "json":
        table = read_dataset_json(content, name, options)
    else:
        table = read_text(content, name, options)
    if table.frame.empty:
        raise ReadError(f'"{name}" has no rows of data. Check the file, and its header row.')
    return replace(table, sha256=digest, file_format=kind)


def _load(source: str | PathLike[str] | bytes | BinaryIO, name: str | None) -> tuple[str, bytes]:
    """Return the name that messages will use for the file, and its bytes."""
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
