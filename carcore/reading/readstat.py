"""SAS, SPSS and Stata files. Special and user-defined missing values become missing."""

import io
from collections.abc import Mapping
from dataclasses import replace

from carcore import limits
from carcore.errors import ReadError, quoted
from carcore.plan.read_options import ReadOptions
from carcore.reading.formats import damaged
from carcore.reading.frames import table_from_frame
from carcore.table import Table

_XPORT_RECORD = 80


def read_readstat(kind: str, content: bytes, name: str, options: ReadOptions) -> Table:
    import pyreadstat

    read = getattr(pyreadstat, f"read_{kind}")
    encoding, notes = options.encoding, []
    if kind == "xport":
        _check_transport_file(content, name)
    for attempt in (encoding, "WINDOWS-1252"):
        try:
            declared = {"user_missing": True} if kind == "sav" else {}
            _, about = read(io.BytesIO(content), metadataonly=True, encoding=attempt, **declared)
            limits.check_shape(name, about.number_rows or 0, about.number_columns)
            frame, _ = read(io.BytesIO(content), encoding=attempt, row_limit=limits.ROWS + 1)
            break
        except (UnicodeDecodeError, pyreadstat.ReadstatError) as error:
            if attempt or not (isinstance(error, UnicodeDecodeError) or "convert" in str(error)):
                raise
            notes.append(
                "The text is not in the encoding that the file implies and was read as cp1252."
            )
    # The SAS reader checks the count itself, and skips rows that are marked as deleted.
    if kind != "sas7bdat" and (about.number_rows or 0) > len(frame):
        raise damaged(name, kind)
    if kind == "xport" and _ends_inside_a_row(content, len(frame), about.variable_storage_width):
        raise damaged(name, kind)
    if about.missing_ranges:
        notes.append(
            f"The file's own missing-value codes were applied in {quoted(about.missing_ranges)}."
        )
    table = table_from_frame(
        frame, name, options, about.column_names_to_labels, about.variable_value_labels
    )
    return replace(table, notes=(*notes, *table.notes))


def _check_transport_file(content: bytes, name: str) -> None:
    """The format gives no row count, and the reader runs one data set into the next."""
    if len(content) % _XPORT_RECORD:
        raise damaged(name, "xport")
    if content.count(b"HEADER RECORD*******MEMB") > 1:
        raise ReadError(
            f'"{name}" holds several data sets. Export the one you need to its own file.'
        )


def _ends_inside_a_row(content: bytes, rows: int, widths: Mapping[str, int]) -> bool:
    """Only padding may follow the last row; the reader drops a partial one without a word."""
    start = content.index(b"HEADER RECORD*******OBS") + _XPORT_RECORD
    return bool(content[start + rows * sum(widths.values()) :].strip(b" \0"))
