"""The case weight of an SPSS file, which the library does not report."""

import struct
from collections.abc import Sequence

import pandas as pd

from carcore.errors import counted
from carcore.plan.checks import number_text

# Places in the file's header, in bytes
_LAYOUT_AT = 64
_WEIGHT_AT = 76
_VARIABLES_AT = 176
_VARIABLE_RECORD_TYPE = 2
_VARIABLE_RECORD_BYTES = 32


def weight_warnings(content: bytes, frame: pd.DataFrame, numeric: Sequence[str]) -> list[str]:
    """Return a warning if the file has case weights other than 1.

    ``numeric`` names the file's numeric variables, in order.
    """
    rank = _rank_of_weight(content)
    if rank is None:
        return []
    weights = frame[numeric[rank]]
    if (weights == 1).all():
        return []
    total = round(weights[weights > 0].sum(), 2)
    return [
        f'The file weights its cases by "{numeric[rank]}", which sums to '
        f"{number_text(total)} over {counted(len(frame), 'row')}. "
        "Weights are not applied: each row is analysed as one patient. If they are counts, save "
        "the data with one row per patient."
    ]


def _rank_of_weight(content: bytes) -> int | None:
    """The weight's place among the numeric variables, or None if the file has no weight.

    The header gives its place among the variable records, of which a long text has many.
    """
    (layout,) = struct.unpack_from("<i", content, _LAYOUT_AT)
    byte_order = "<" if layout in (2, 3) else ">"
    (n_records,) = struct.unpack_from(f"{byte_order}i", content, _WEIGHT_AT)
    place = _VARIABLES_AT
    n_numeric = 0
    is_numeric = False
    for _ in range(n_records):
        fields = struct.unpack_from(f"{byte_order}4i", content, place)
        record_type, text_width, has_label, n_missing_codes = fields
        if record_type != _VARIABLE_RECORD_TYPE:
            return None
        place += _VARIABLE_RECORD_BYTES
        if has_label:
            (length,) = struct.unpack_from(f"{byte_order}i", content, place)
            padding = -length % 4
            place += 4 + length + padding
        place += 8 * abs(n_missing_codes)  # the count is negative for a range
        is_numeric = text_width == 0
        if is_numeric:
            n_numeric += 1
    return n_numeric - 1 if is_numeric else None  # the last record is the weight's
