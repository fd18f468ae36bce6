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
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{thousands}{_SPACES}][0-9]{{3}})+"
    lakhs = rf"[1-9][0-9]?(?:[{thousands}][0-9]{{2}})+[{thousands}][0-9]{{3}}"
    mantissa = rf"(?:[0-9]+|{grouped}|{lakhs})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+"
    return rf"[+-]?(?:{mantissa})(?:[eE][+-]?[0-9]+)?"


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
        unusual = ~plain | matching(signed, r"[+-]?[0-9]{1,3}\.[0-9]{3}")
        if unusual.any():
            signed, places = signed.filter(unusual), places[unusual]
            for values, decimal, thousands in ((point, ".", ","), (comma, ",", ".")):
                some = blanked(signed, ~matching(signed, _written_with(decimal, thousands)))
                some = pc.replace_substring_regex(some, f"[{thousands}{_SPACES}]", "")
                values[places] = as_floats(pc.replace_substring(some, ",", "."))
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
            prefer_comma = containing(self.texts, ",")
        else:
            prefer_comma = np.full(len(self.texts), decimal == ",")
        use_comma = np.isnan(self.point) | (prefer_comma & ~np.isnan(self.comma))
        return np.where(use_comma, self.comma, self.point)
