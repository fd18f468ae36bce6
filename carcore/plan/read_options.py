"""How a file is read."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from carcore.plan import checks


@dataclass(frozen=True)
class ReadOptions:
    """Overrides for ``read_table``. Whatever is None is detected.

    Parameters
    ----------
    sheet : a workbook's sheet, or an R file's object
    header_row : the row that holds the column names, counted from 1; 0 for none
    delimiter : one character; a space stands for any run of spaces
    decimal : ``"."`` or ``","``; settles numbers such as 1,234
    encoding : a Python codec name
    text_columns : columns to keep exactly as written, "NA" included
    """

    sheet: str | None = None
    header_row: int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    text_columns: Sequence[str] = ()

    def __post_init__(self) -> None:
        checks.normalise(self, _CHECKS)

    def to_dict(self) -> dict[str, Any]:
        return checks.to_plain(self)


def _delimiter(key: str, value: Any) -> str:
    value = "\t" if value in ("tab", "\\t") else checks.text(key, value)
    if len(value) != 1 or value in '"\r\n\0':
        raise checks.refuse(key, value, 'one character, or "tab"')
    return str(value)


def _encoding(key: str, value: Any) -> str:
    value = checks.text(key, value)
    try:
        "a".encode(value)
    except (LookupError, ValueError):
        raise checks.refuse(key, value, 'an encoding such as "utf-8" or "cp1252"') from None
    return str(value)


_CHECKS = {
    "sheet": checks.text,
    "header_row": checks.whole_number(0),
    "delimiter": _delimiter,
    "decimal": checks.one_of((".", ",")),
    "encoding": _encoding,
    "text_columns": checks.list_of(checks.name),
}
