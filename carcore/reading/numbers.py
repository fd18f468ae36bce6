"""Numbers as people write them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from carcore.table.column import PLAIN_NUMBER

SPREADSHEET_ERRORS = frozenset(
    ("#n/a", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!", "#nv", "#wert!", "#zahl!")
)
MISSING_WORDS = SPREADSHEET_ERRORS | {"na", "n/a", "n.a.", "<na>", "nan", "null", "."}

_SPACES = "' ’\xa0\u202f\u2009"


def _written_with(decimal: str, thousands: str) -> str:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{thousands}{_SPACES}][0-9]{{3}})+"
    lakhs = rf"[1-9][0-9]?(?:[{thousands}][0-9]{{2}})+[{thousands}][0-9]{{3}}"
    mantissa = rf"(?:[0-9]+|{grouped}|{lakhs})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+"
    return rf"[+-]?(?:{mantissa})(?:[eE][+-]?[0-9]+)?"


@dataclass(frozen=True)
class Readings:
    """Distinct texts as numbers under each decimal mark; NaN where they are none."""

    texts: pd.Series
    point: np.ndarray
    comma: np.ndarray

    @classmethod
    def of(cls, texts: pd.Series) -> "Readings":
        signed = texts.str.replace("^[−–]", "-", regex=True)
        plain = signed.str.fullmatch(PLAIN_NUMBER).to_numpy(bool)
        point = signed.where(plain).astype(float).to_numpy(copy=True)
        comma = np.where(signed.str.contains(".", regex=False), np.nan, point)
        unusual = ~plain | signed.str.fullmatch(r"[+-]?[0-9]{1,3}\.[0-9]{3}").to_numpy(bool)
        for values, decimal, thousands in ((point, ".", ","), (comma, ",", ".")):
            some = signed[unusual]
            some = some.where(some.str.fullmatch(_written_with(decimal, thousands)))
            some = some.str.replace(f"[{thousands}{_SPACES}]", "", regex=True)
            values[unusual] = some.str.replace(",", ".", regex=False).astype(float)
        return cls(texts, point, comma)

    @property
    def is_number(self) -> np.ndarray:
        return ~(np.isnan(self.point) & np.isnan(self.comma))

    @property
    def ambiguous(self) -> np.ndarray:
        """Such as 1,234 and 1.234."""
        return ~np.isnan(self.point) & ~np.isnan(self.comma) & (self.point != self.comma)

    @property
    def marks(self) -> set[str]:
        """The decimal marks that some text proves."""
        proofs = {".": np.isnan(self.comma), ",": np.isnan(self.point)}
        return {mark for mark, proof in proofs.items() if (proof & self.is_number).any()}

    def values(self, decimal: str | None) -> np.ndarray:
        """Each text by its own mark, the ambiguous by ``decimal``; None takes any mark as one."""
        if decimal is None:
            prefer_comma = self.texts.str.contains(",", regex=False).to_numpy(bool)
        else:
            prefer_comma = np.full(len(self.texts), decimal == ",")
        use_comma = np.isnan(self.point) | (prefer_comma & ~np.isnan(self.comma))
        return np.where(use_comma, self.comma, self.point)
