"""The quick way through delimited text: PyArrow parses the stretches that are regular."""

import csv

import numpy as np
import pyarrow as pa

from carcore.reading.column_types.cells import TEXT, as_cells, matching


def parse_regular(lines: str, delimiter: str, width: int) -> pa.Table | None:
    """The cells that Python's ``csv`` gives for these lines, or None if the two might differ.

    Regular lines each end in a line feed and hold ``width`` cells. No cell begins with a space,
    and quotation marks only enclose whole cells.
    """
    from pyarrow import csv as arrow_csv

    if width < 2 or delimiter == " " or not delimiter.isascii() or lines.startswith("\ufeff"):
        return None
    mark = rf"\x{ord(delimiter):02x}"
    cell = rf'(?:"(?:[^"\r\n]|"")*"|[^ "{mark}\r\n][^"{mark}\r\n]*)?'
    line = rf"{cell}(?:{mark}{cell})+\r?\n"
    if not matching(as_cells([lines]), f"(?:{line})+")[0]:
        return None
    content = lines.encode()
    line_ends = np.flatnonzero(np.frombuffer(content, np.uint8) == ord("\n"))
    longest_line = np.diff(line_ends, prepend=0).max()
    if longest_line >= csv.field_size_limit():
        return None
    names = [str(index) for index in range(width)]
    try:
        return arrow_csv.read_csv(
            pa.BufferReader(content),
            arrow_csv.ReadOptions(use_threads=False, block_size=len(content), column_names=names),
            arrow_csv.ParseOptions(delimiter=delimiter),
            arrow_csv.ConvertOptions(check_utf8=False, column_types=dict.fromkeys(names, TEXT)),
        )
    except pa.ArrowInvalid:  # a line of another width
        return None
