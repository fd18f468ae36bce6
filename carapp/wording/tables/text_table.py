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
