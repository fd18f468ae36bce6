"""The form in which every table reaches a page, a report or the terminal."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd


@dataclass(frozen=True)
class TextTable:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    data: pd.DataFrame | None = field(default=None, repr=False)  # unrounded, for export
    text_columns: int = 1  # the leading columns that are words; the rest align as numbers
    marked: int | None = None  # a row to emphasise
    keep_with_next: bool = False
    caption: str = ""  # in a report; by default the title, which also names a workbook's sheet
    note: str = ""  # under the table
    label: str = ""  # "Table 2", once a report has numbered it
    headings: Sequence[int] = ()  # the rows that head a group
    indented: Sequence[int] = ()  # the rows that belong to one above them
    is_list: bool = False  # of names and what they stand for, with no header and no number

    def is_bold(self, row: int) -> bool:
        return row == self.marked or row in self.headings
