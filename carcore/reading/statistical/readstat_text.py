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
    """Decode the frame and its metadata in place. Gives the encoding, and notes."""
    found: dict[str, None] = {}

    def collect(text: str) -> str:
        found[text] = None
        return text

    _change_texts(frame, about, collect)
    unusual = [text for text in found if not text.isascii()]
    texts, encoding, notes = decode_cells([t.encode("latin-1") for t in unusual], name, encoding)
    decoded = dict(zip(unusual, texts, strict=True))
    _change_texts(frame, about, lambda text: decoded.get(text, text))
    return encoding, notes


def _change_texts(frame: pd.DataFrame, about: Any, change: Callable[[str], str]) -> None:
    def changed(value: Any) -> Any:
        if isinstance(value, dict):
            return {changed(key): changed(each) for key, each in value.items()}
        return change(value) if isinstance(value, str) else value

    for column in frame.select_dtypes(exclude="number"):
        frame[column] = frame[column].map(changed)
    frame.columns = frame.columns.map(change)
    for attribute in _METADATA:
        setattr(about, attribute, changed(getattr(about, attribute)))
