"""Numbers as people write them."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from carcore.reading.column_types.cells import as_floats, blanked, containing, matching
from carcore.table.column import PLAIN_NUMBER

SPREADSHEET_ERRORS = frozenset((
    "#n/a", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!", "#spill!", "#calc!",
    "#field!", "#blocked!", "#connect!", "#busy!", "#unknown!", "#python!", "#getting_data",
    "#nv", "#wert!", "#zahl!", "#bezug!", "#überlauf!", "#valeur!", "#nom?", "#nombre!", "#n/d",
    "#¡div/0!", "#¡valor!", "#¡ref!", "#¡num!", "#¿nombre?",
    *(f"err:{code}" for code in range(501, 540)),
))  # fmt: skip
MISSING_WORDS = SPREADSHEET_ERRORS | {"na", "n/a", "n.a.", "<na>", "nan", "null", "."}

_SPACES = "' ’\xa0\u202f\u2009"
_NUMBER_START = r"^[-+−–]?(?:[.,]?[0-9]|[iI][nN][fF])"


def _written_with(decimal: str, thousands: str) -> str:
    """The pattern of a number with these marks. Lakhs are India's groups, as in 12,34,567."""
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{thousands}{_SPACES}][0-9]{{3}})+"
    lakhs = rf"[1-9][0-9]?(?:[{thousands}][0-9]{{2}})+[{thousands}][0-9]{{3}}"
    mantissa = rf"(?:[0-9]+|{grouped}|{lakhs})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+"
    return rf"[+-]?(?:{mantissa})(?:[eE][+-]?[0-9]+)?"


def _read_with(texts: pa.Array, decimal: str, thousands: str) -> np.ndarray:
    """Return the texts as numbers with these marks, and NaN for those that are none."""
    numbers = blanked(texts, ~matching(texts, _written_with(decimal, thousands)))
    ungrouped = pc.replace_substring_regex(numbers, f"[{thousands}{_SPACES}]", "")
    return as_floats(pc.replace_substring(ungrouped, ",", "."))


@dataclass(frozen=True)
class Readings:
    """Distinct texts as numbers under each decimal mark; NaN where they are none."""

    texts: pa.Array
    point: np.ndarray
    comma: np.ndarray

    @classmethod
    def of(cls, texts: pa.Array) -> "Readings":
        point, comma = np.full((2, len(texts)), np.nan)
        places = np.flatnonzero(containing(texts, _NUMBER_START))
        if not len(places):
            return cls(texts, point, comma)
        signed = pc.replace_substring_regex(texts.take(places), "^[−–]", "-")
        plain = matching(signed, PLAIN_NUMBER)
        point[places] = as_floats(blanked(signed, ~plain))
        comma[places] = np.where(containing(signed, r"\."), np.nan, point[places])
        may_be_grouped = ~plain | matching(signed, r"[+-]?[0-9]{1,3}\.[0-9]{3}")
        if may_be_grouped.any():
            signed = signed.filter(may_be_grouped)
            places = places[may_be_grouped]
            point[places] = _read_with(signed, decimal=".", thousands=",")
            comma[places] = _read_with(signed, decimal=",", thousands=".")
        return cls(texts, point, comma)

    @property
    def is_number(self) -> np.ndarray:
        return ~(np.isnan(self.point) & np.isnan(self.comma))

    @property
    def ambiguous(self) -> np.ndarray:
        """Which texts are a different number under each mark, as 1,234 and 1.234 are."""
        return ~np.isnan(self.point) & ~np.isnan(self.comma) & (self.point != self.comma)

    @property
    def marks(self) -> set[str]:
        """The decimal marks that some text proves, by being no number under the other mark."""
        proofs = {".": np.isnan(self.comma), ",": np.isnan(self.point)}
        return {mark for mark, proof in proofs.items() if (proof & self.is_number).any()}

    def values(self, decimal: str | None) -> np.ndarray:
        """Return each text as a number, read with the mark that it proves.

        An ambiguous text is read with ``decimal`` or, if that is None, with the mark that it has.
        """
        if decimal is None:
            prefer_comma = containing(self.texts, ",")
        else:
            prefer_comma = np.full(len(self.texts), decimal == ",")
        use_comma = np.isnan(self.point) | (prefer_comma & ~np.isnan(self.comma))
        return np.where(use_comma, self.comma, self.point)
