"""Parquet files."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from carcore import limits
from carcore.plan.read_options import ReadOptions
from carcore.reading.frames import table_from_frame
from carcore.reading.progress import ReportingFile
from carcore.reading.statistical.dates import impossible_dates_note
from carcore.table import Table

_NOT_PLAIN = "A list, record or binary column cannot be analysed. Save its parts as plain columns."
_DAYS = (-719_162, 2_932_896)  # the years 1 to 9999, counted from 1970
_PER_DAY = {"s": 86_400, "ms": 86_400_000, "us": 86_400_000_000}


def read_parquet(content: bytes, name: str, options: ReadOptions) -> Table:
    from pyarrow import parquet

    file = parquet.ParquetFile(ReportingFile(content))
    about = file.metadata
    limits.check_shape(name, about.num_rows, about.num_columns)
    stored = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
    as_doubles = 8 * about.num_rows * about.num_columns
    limits.check_decompressed_size(name, max(stored, as_doubles))

    data = file.read(use_threads=False)
    skipped = {}
    misdated = []
    for index, (title, column) in enumerate(zip(data.column_names, data.columns, strict=True)):
        plain = _plain(column)
        if plain is None:
            skipped[title] = _NOT_PLAIN
        elif plain is not column:
            data = data.set_column(index, title, plain)
            if plain.null_count > column.null_count:
                misdated.append(title)
    frame = data.drop_columns(list(skipped)).to_pandas()
    if any(frame.index.names):  # a named index is data, often the subject
        frame = frame.reset_index(allow_duplicates=True)
    table = table_from_frame(frame, name, options)
    return table.skipping(skipped).noting(impossible_dates_note(misdated))


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray | None:
    """Return the column in a form that pandas can take, or None. Impossible dates become null."""
    kind = column.type
    if pa.types.is_nested(kind):
        return None
    if pa.types.is_binary(kind) or pa.types.is_large_binary(kind):  # older writers' text
        try:
            return column.cast(pa.large_string())
        except pa.ArrowInvalid:
            return None
    if pa.types.is_date32(kind) or (pa.types.is_timestamp(kind) and kind.unit in _PER_DAY):
        counts = column.cast(f"int{kind.bit_width}").fill_null(0).to_numpy()
        days = counts if pa.types.is_date32(kind) else counts // _PER_DAY[kind.unit]
        impossible = days != np.clip(days, *_DAYS)
        return pc.if_else(impossible, None, column) if impossible.any() else column
    return column
