"""Parquet files."""

import io

from carcore import limits
from carcore.plan.read_options import ReadOptions
from carcore.reading.frames import table_from_frame
from carcore.table import Table


def read_parquet(content: bytes, name: str, options: ReadOptions) -> Table:
    from pyarrow import parquet

    file = parquet.ParquetFile(io.BytesIO(content))
    about = file.metadata
    limits.check_shape(name, about.num_rows, about.num_columns)
    stored = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
    limits.check_decompressed_size(name, max(stored, 8 * about.num_rows * about.num_columns))
    frame = file.read(use_threads=False).to_pandas()
    if any(frame.index.names):  # a named index is data, often the subject
        frame = frame.reset_index(allow_duplicates=True)
    return table_from_frame(frame, name, options)
