"""The text of a SAS, SPSS or Stata file, in any encoding that Python knows.

The library takes only iconv's names for encodings. So it reads the file as Latin-1, which keeps
every byte, and the bytes are decoded here.
"""

from collections.abc import Callable
from typing import Any

import pandas as pd

from carcore.reading.encoding import decode_cells

AS_BYTES = "ISO-8859-1"
_METADATA = (
    "column_names_to_labels", "variable_value_labels", "missing_ranges", "variable_measure",
    "original_variable_types", "readstat_variable_types", "variable_storage_width",
)  # fmt: skip


def recode(
    frame: pd.DataFrame, about: Any, name: str, encoding: str | None
) -> tuple[str, list[str]]:
    """Decode the frame and its metadata in place. Returns the encoding, and notes."""
    distinct_texts: dict[str, None] = {}

    def collect(text: str) -> str:
        distinct_texts[text] = None
        return text

    _change_texts(frame, about, collect)
    non_ascii = [text for text in distinct_texts if not text.isascii()]
    as_bytes = [text.encode("latin-1") for text in non_ascii]
    texts, encoding, notes = decode_cells(as_bytes, name, encoding)
    decoded = dict(zip(non_ascii, texts, strict=True))
    _change_texts(frame, about, lambda text: decoded.get(text, text))
    return encoding, notes


def _change_texts(frame: pd.DataFrame, about: Any, change: Callable[[str], str]) -> None:
    """Apply ``change`` to every text in the cells, the column names and the metadata."""

    def changed(value: Any) -> Any:
        if isinstance(value, dict):
            return {changed(key): changed(item) for key, item in value.items()}
        return change(value) if isinstance(value, str) else value

    for column in frame.select_dtypes(exclude="number"):
        frame[column] = frame[column].map(changed)
    frame.columns = frame.columns.map(change)
    for attribute in _METADATA:
        setattr(about, attribute, changed(getattr(about, attribute)))
