"""A column of text, judged by its distinct values."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from carcore.reading.column_types.cells import TEXT, among, as_cells, blanked, matching, trimmed
from carcore.reading.column_types.numbers import MISSING_WORDS, SPREADSHEET_ERRORS, Readings
from carcore.reading.column_types.stored import unmistakable_text
from carcore.table.column import cell_text, is_mostly_numeric

_STR = pd.StringDtype(na_value=np.nan)


class DistinctTexts:
    """The distinct texts of a column, and what each of them could be.

    Attributes
    ----------
    texts : the distinct texts, trimmed; each mask below has an entry for each of them
    codes : for each row, the position of its text; -1 where it has none
    readings : the texts as numbers, under each decimal mark
    blank : the mask of empty texts
    marker : the mask of words for a missing value, such as "NA" or "null"
    error : the mask of those markers that are never a category: "." and spreadsheet errors
    bare_na : the mask of an NA without quotation marks, which is how R writes a gap
    stray : the mask of texts that are neither missing nor a number
    is_empty : whether the column has only blanks and markers
    is_percent : whether all else in it is written as in 12%
    is_numeric : whether it is mostly numbers
    is_declared_text : whether its file or data frame types it as text or as a factor
    """

    def __init__(self, column: pd.Series | pa.Array) -> None:
        dtype = getattr(column, "dtype", None)
        self.is_factor = isinstance(dtype, pd.CategoricalDtype)
        self._is_ordered = bool(getattr(dtype, "ordered", False))
        self.is_declared_text = self.is_factor or isinstance(dtype, pd.StringDtype)
        self.codes, written = self._factorize(column)
        self.texts = _without_text_formulas(trimmed(written))

        folded = pc.utf8_lower(self.texts)
        self.blank = among(self.texts, [""])
        self.marker = among(folded, MISSING_WORDS)
        if self.marker.any():
            self.error = among(folded, SPREADSHEET_ERRORS | {"."})
            self.bare_na = matching(written, "NA *")
        else:
            self.error = self.bare_na = np.zeros_like(self.marker)

        present = ~self.blank & ~self.marker
        self.is_empty = not present.any()
        self.is_percent = not self.is_empty and self._are_percentages(present)
        numbers = pc.utf8_rtrim(self.texts, "% ") if self.is_percent else self.texts
        self.readings = Readings.of(numbers)
        self.stray = present & ~self.readings.is_number
        counts = np.bincount(self.codes + 1, minlength=len(written) + 1)[1:]
        self.is_numeric = not self.is_empty and is_mostly_numeric(
            cells=counts[present].sum(),
            stray_cells=counts[self.stray].sum(),
            values=present.sum(),
            stray_values=self.stray.sum(),
        )

    def _factorize(self, column: pd.Series | pa.Array) -> tuple[np.ndarray, pa.Array]:
        """Return each row's code, and the distinct texts as they were written."""
        if isinstance(column, pa.Array):
            encoded = column.dictionary_encode()
            return encoded.indices.to_numpy(), encoded.dictionary
        if column.dtype == object:
            column = column.map(unmistakable_text, na_action="ignore")
        codes, uniques = pd.factorize(column, sort=self.is_factor)
        if self.is_factor:
            return codes, as_cells([cell_text(value) for value in uniques])
        texts = pa.array(uniques.astype("str"), TEXT)
        return codes, pa.chunked_array(texts).combine_chunks()

    def _are_percentages(self, present: np.ndarray) -> bool:
        first = self.texts[int(present.argmax())].as_py()
        return first.endswith("%") and bool(matching(self.texts, r"[-+0-9., ]+%")[present].all())

    def as_numbers(self, values: np.ndarray) -> np.ndarray:
        """Return a number for each row, given one for each distinct text."""
        return np.append(values, np.nan)[self.codes]

    def as_text(self, missing: np.ndarray) -> Any:
        """Return each row's text in a pandas array, with gaps for the texts that are missing."""
        texts: Any = pd.array(blanked(self.texts, missing), dtype=_STR)
        if self.is_factor:
            texts = pd.Categorical(texts, list(texts.dropna().unique()), self._is_ordered)
        return texts.take(self.codes, allow_fill=True)


def _without_text_formulas(texts: pa.Array) -> pa.Array:
    """Turn ="007", which is Excel's way to keep zeros, into 007."""
    if pc.any(pc.starts_with(texts, '="')).as_py():
        return pc.replace_substring_regex(texts, r'^="(.*)"$', r"\1")
    return texts
