"""The case weight of an SPSS file, which the library does not report."""

import struct
from collections.abc import Sequence

import pandas as pd

from carcore.errors import counted
from carcore.plan.checks import number_text

_LAYOUT_AT, _WEIGHT_AT, _VARIABLES_AT = 64, 76, 176  # places in the file's header
_VARIABLE_RECORD = 32


def weight_warnings(content: bytes, frame: pd.DataFrame, numeric: Sequence[str]) -> list[str]:
    """``numeric`` names the file's numeric variables, in order."""
    rank = _rank_of_weight(content)
    if rank is None or (frame[numeric[rank]] == 1).all():
        return []
    weights = frame[numeric[rank]]
    return [
        f'The file weights its cases by "{numeric[rank]}", which sums to '
        f"{number_text(round(weights[weights > 0].sum(), 2))} over {counted(len(frame), 'row')}. "
        "Weights are not applied: each row is analysed as one patient. If they are counts, save "
        "the data with one row per patient."
    ]


def _rank_of_weight(content: bytes) -> int | None:
    """Its place among the numeric variables. The header counts records, and long text has many."""
    order = "<" if struct.unpack_from("<i", content, _LAYOUT_AT)[0] in (2, 3) else ">"
    (records,) = struct.unpack_from(f"{order}i", content, _WEIGHT_AT)
    place, numeric, width = _VARIABLES_AT, 0, None
    for _ in range(records):
        record, width, has_label, codes = struct.unpack_from(f"{order}4i", content, place)
        if record != 2:
            return None
        place += _VARIABLE_RECORD
        if has_label:
            (length,) = struct.unpack_from(f"{order}i", content, place)
            place += 4 + length + -length % 4
        place += 8 * abs(codes)
        numeric += width == 0
    return numeric - 1 if width == 0 else None
