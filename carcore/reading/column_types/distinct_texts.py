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
    """The masks have an entry for each of ``texts``; ``codes`` places them in the rows."""

    def __init__(self, column: pd.Series | pa.Array) -> None:
        dtype = getattr(column, "dtype", None)
        self.is_factor = isinstance(dtype, pd.CategoricalDtype)
        self.is_declared_text = self.is_factor or isinstance(dtype, pd.StringDtype)
        self.codes, written = self._factorize(column)
        self.texts = trimmed(written)
        if pc.any(pc.starts_with(self.texts, '="')).as_py():  # Excel's way to keep zeros
            self.texts = pc.replace_substring_regex(self.texts, r'^="(.*)"$', r"\1")
        folded = pc.utf8_lower(self.texts)
        self.blank = among(self.texts, [""])
        self.marker = self.error = self.bare_na = among(folded, MISSING_WORDS)
        if self.marker.any():
            self.error = among(folded, SPREADSHEET_ERRORS | {"."})
            self.bare_na = matching(written, "NA *")
        real = ~self.blank & ~self.marker
        self.is_empty = not real.any()
        self.is_percent = not self.is_empty and self._are_percentages(real)
        numbers = pc.utf8_rtrim(self.texts, "% ") if self.is_percent else self.texts
        self.readings = Readings.of(numbers)
        self.stray = real & ~self.readings.is_number
        counts = np.bincount(self.codes + 1, minlength=len(written) + 1)[1:]
        self.is_numeric = not self.is_empty and is_mostly_numeric(
            counts[real].sum(), counts[self.stray].sum(), real.sum(), self.stray.sum()
        )

    def _factorize(self, column: pd.Series | pa.Array) -> tuple[np.ndarray, pa.Array]:
        if isinstance(column, pa.Array):
            encoded = column.dictionary_encode()
            return encoded.indices.to_numpy(), encoded.dictionary
        if column.dtype == object:
            column = column.map(unmistakable_text, na_action="ignore")
        codes, uniques = pd.factorize(column, sort=self.is_factor)
        if self.is_factor:
            return codes, as_cells([cell_text(value) for value in uniques])
        return codes, pa.chunked_array(pa.array(uniques.astype("str"), TEXT)).combine_chunks()

    def _are_percentages(self, real: np.ndarray) -> bool:
        first = self.texts[int(real.argmax())].as_py()
        return first.endswith("%") and bool(matching(self.texts, r"[-+0-9., ]+%")[real].all())

    def as_numbers(self, values: np.ndarray) -> np.ndarray:
        return np.append(values, np.nan)[self.codes]

    def as_text(self, missing: np.ndarray) -> Any:
        """A pandas array."""
        texts: Any = pd.array(blanked(self.texts, missing), dtype=_STR)
        if self.is_factor:
            texts = pd.Categorical(texts, list(texts.dropna().unique()))
        return texts.take(self.codes, allow_fill=True)
